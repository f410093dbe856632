// From a file's blocks of numbers to the traces that it holds.
import { InputError } from '../../errors.js';
import { plainNumber } from '../../numbers.js';
import { splitQuantity } from '../../quantities.js';
import { readHeading } from '../../unit-names.js';
import { LIMITS } from '../limits.js';
import { endsMidNumber, isNoLevel } from '../text/cells.js';
import { append, asHeadings, type Block, isFrequencyHeading, numberColumns } from '../text/columns.js';
import { isStructure, type Settings, SettingsTracker } from '../text/settings.js';
import { LeftOut, type Line, underHeadings } from '../text/table.js';

/** Some of a trace's points, all under the same settings. */
export interface Part {
  block: Block;
  settings: Settings;
  /** Left out where the file gives only the first and last frequency. */
  hzColumn?: number;
  /** Several for a spectrogram, in which each is a sweep. */
  levelColumns: number[];
  /** Its place among the block's traces, from 0, and how many those are. */
  index: number;
  count: number;
}

export interface FoundTrace {
  /** What `--trace` calls it. */
  number: number;
  heading: string;
  /** It was never swept. */
  isBlank: boolean;
  parts: Part[];
}

/** A list of markers or peaks is no longer than this, and an analyser's trace is longer. */
const MOST_MARKERS = 32;

/** No level is as high in any unit, and no frequency of ours as low, but in GHz. */
const LEAST_AXIS_VALUE = 200;

/** Under the thermal noise of any usual bandwidth, in dBm. */
const HIGHEST_FILLER = -150;

const valuesOf = (cells: string[]): number[] =>
  cells.slice(0, 5000).map((cell) => plainNumber(splitQuantity(cell)?.[0]));

/** Frequencies go one way nearly all the time, and levels do not. */
function isAxis(values: number[]): boolean {
  const steps = values.slice(1).map((value, row) => Math.sign(value - values[row]));
  const share = (sign: number): number => steps.filter((step) => step === sign).length / steps.filter(Boolean).length;
  return !values.some((value) => value < 0) && Math.max(share(1), share(-1)) >= 0.75;
}

const isCounter = (values: number[]): boolean =>
  values[0] <= 1 && values.every((value, row) => value === values[0] + row);

/** Which columns are frequencies: by their headings, or else by their numbers. */
function axesOf(block: Block, columns: number[]): number[] {
  const named = columns.filter(
    (column) =>
      isFrequencyHeading(block.headings[column] ?? '') || /hz\s*$/i.test(block.columns[column][0].replace(/\/.*/, '')),
  );
  if (named.length > 0) return named;
  const values = columns.map((column) => valuesOf(block.columns[column]));
  const high = columns.filter(
    (_, index) =>
      isAxis(values[index]) && values[index].some((value) => value > LEAST_AXIS_VALUE) && !isCounter(values[index]),
  );
  if (high.length > 0) return high;
  const first = values.findIndex(
    (some, index) => isAxis(some) && !(index === 0 && columns.length > 2 && isCounter(some)),
  );
  // Rows in no order have their frequency first.
  return columns.length > 1 ? [columns[Math.max(0, first)]] : [];
}

/** The level that a column holds throughout, if it has only one. NaN if it has none. */
function onlyLevel(cells: string[]): number | undefined {
  const first = cells.find((cell) => !isNoLevel(cell))?.trim() ?? '';
  return cells.every((cell) => cell.trim() === first || isNoLevel(cell)) ? valuesOf([first])[0] : undefined;
}

function partsOf(place: string, block: Block, settings: Settings, isTitled: boolean): Part[] {
  const columns = numberColumns(place, block);
  const axes = axesOf(block, columns);
  const others = columns.filter((column) => !axes.includes(column));
  const after = others.filter((column) => column > (axes[0] ?? -1));
  const levels = after.length > 0 ? after : others.filter((column) => !isCounter(valuesOf(block.columns[column])));
  const isSpectrogram = block.above.some(({ text }) => /^\W*timestamp \(/i.test(text));
  // Rohde & Schwarz follows a trace's maxima with its minima.
  const traces = isSpectrogram
    ? [levels]
    : levels.slice(0, isTitled && block.headings.length === 0 ? 1 : undefined).map((one) => [one]);
  return traces
    .filter((levelColumns) => levelColumns.length > 0)
    .map((levelColumns, index) => ({
      block,
      settings,
      hzColumn: axes.findLast((axis) => axis < levelColumns[0]) ?? axes[0],
      levelColumns,
      index,
      count: traces.length,
    }));
}

/** A last line without a line end may have been cut, even within a number. */
function dropCutRow(block: Block, notes: string[]): void {
  const { columns, lines } = block;
  const cells = columns.findLast((some) => some.at(-2)?.trim());
  const last = cells?.at(-1) ?? '';
  if (!cells || !block.isUnended) return;
  if (splitQuantity(last) ? lines.length < MOST_MARKERS || !endsMidNumber(cells) : /\w/.test(last) && isNoLevel(last))
    return;
  notes.push(`line ${lines.pop()} is cut short and was left out`);
  for (const some of columns) some.pop();
}

/** Without a word for frequency that we know, the line just over the numbers may still be their headings. */
function withHeadings(block: Block): Block {
  const last = block.above.at(-1);
  const cells = last && block.headings.length === 0 ? asHeadings(last) : [];
  const areHeadings =
    cells.length === block.columns.length &&
    cells.length > 1 &&
    cells.every((cell) => !splitQuantity(cell)) &&
    cells
      .slice(1)
      .some((cell) => /[([]/.test(cell) || (readHeading(cell, 'level').unit && readHeading(cell, 'level').words));
  return areHeadings ? { ...block, headings: cells } : block;
}

interface Group {
  block: Block;
  settings: Settings;
  title?: number;
  /** The same for all ranges and sweeps of one trace. */
  identity: string;
}

/** Joins the blocks that continue each other: after a comment, in the next frame, or in the next sweep. */
function groupsOf(place: string, blocks: Block[], footer: Line[], notes: string[]): Group[] {
  const tracker = new SettingsTracker();
  const text = new LeftOut(notes, 'lines that are neither points nor settings');
  const lists = new LeftOut(notes, 'short lists beside the trace, such as of markers,');
  const longest = blocks.reduce((most, block) => Math.max(most, block.lines.length), 0);
  const last = new SettingsTracker().read({ above: footer.filter((line) => !/^\W*(marker|limit)/i.test(line.text)) });
  const groups = new Map<string, Group>();
  for (const block of blocks.map(withHeadings)) {
    const settings: Settings = new Map([
      ...[...last].filter(
        ([key]) => /^(rbw|unit|detector|mode)$/.test(key) && !footer.some(({ text }) => /^\W*trace\W*\d/i.test(text)),
      ),
      ...tracker.read(block),
    ]);
    if (
      block.lines.length <= MOST_MARKERS &&
      longest > MOST_MARKERS &&
      block.above.slice(-3).some((line) => /marker|peak (list|table)|limit|result/i.test(line.text))
    ) {
      lists.add({ line: block.lines[0], text: block.columns.map((cells) => cells[0]).join() });
      continue;
    }
    const said = (...keys: Parameters<Settings['get']>[0][]): string =>
      keys.map((key) => settings.get(key)?.at(-1)?.values).join('|');
    const identity = [
      tracker.window,
      tracker.title,
      block.headings,
      said('detector', 'mode', 'modeInPassing', 'unit', 'unitInPassing'),
    ].join('|');
    const key = `${identity}|${said('rbw', 'frequencyUnit', 'start')}`;
    const group = groups.get(key);
    for (const line of group ? block.above : underHeadings(block)) if (!isStructure(line)) text.add(line);
    if (group) append(place, group.block, block);
    else groups.set(key, { block, settings, title: tracker.title, identity });
  }
  for (const line of footer) if (!isStructure(line)) text.add(line);
  const all = [...groups.values()];
  const isTrace = ({ block, title }: Group): boolean =>
    block.lines.length > (longest > MOST_MARKERS && title === undefined ? MOST_MARKERS / 4 : 1);
  for (const { block } of all.filter((group) => !isTrace(group)))
    lists.add({ line: block.lines[0], text: block.columns.map((cells) => cells[0]).join() });
  text.finish();
  lists.finish();
  return all.filter(isTrace);
}

export function findTraces(place: string, blocks: Block[], footer: Line[], notes: string[]): FoundTrace[] {
  if (blocks.length > 0) dropCutRow(blocks[blocks.length - 1], notes);
  const traces = new Map<string, FoundTrace>();
  const numbers = new Set<number>();
  for (const { block, settings, title, identity } of groupsOf(place, blocks, footer, notes)) {
    for (const part of partsOf(place, block, settings, title !== undefined)) {
      if (numbers.size >= LIMITS.traces && !traces.has(`${identity}|${part.index}`))
        throw new InputError(`${place}: it holds more than ${LIMITS.traces} traces`);
      const key = `${identity}|${part.index}`;
      let number = title ?? 1;
      while (numbers.has(number)) number++;
      const trace = traces.get(key) ?? {
        number,
        heading: block.headings[part.levelColumns[0]] ?? '',
        isBlank: false,
        parts: [],
      };
      traces.set(key, trace);
      numbers.add(trace.number);
      trace.parts.push(part);
    }
  }
  const found = [...traces.values()];
  const only = found.map(({ parts: [{ block, levelColumns }] }) => onlyLevel(block.columns[levelColumns[0]]));
  found.forEach((trace, index) => {
    const level = only[index];
    // A flat trace on its own may be a made-up one, unless its level is a filler.
    const isFiller =
      level !== undefined && (only.includes(undefined) || level === 0 || !(level > HIGHEST_FILLER && level < 1e30));
    trace.isBlank = isFiller || /\bblank\b/i.test(trace.heading);
    if (level !== undefined && !trace.isBlank)
      notes.push(`warning: every point of trace ${trace.number} has the same level`);
  });
  return found;
}
