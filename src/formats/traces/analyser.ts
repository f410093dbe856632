import { at, InputError, quote } from '../../errors.js';
import { isNumber, type Marks, plainNumber } from '../../numbers.js';
import { FREQUENCY, RESOLUTION_BANDWIDTH, splitQuantity } from '../../quantities.js';
import { findUnit, readHeading, type Unit } from '../../unit-names.js';
import { formatMHz, readHz } from '../../units.js';
import { LIMITS } from '../limits.js';
import type { Format, InputOptions, Trace } from '../recording.js';
import type { ByteSource } from '../source.js';
import { addNote, BlockList, marksOf, NUMBERS, readAxis, readColumn, suffixOf } from '../text/columns.js';
import { headLines } from '../text/decode.js';
import type { Key, Statement } from '../text/settings.js';
import { RowReader } from '../text/table.js';
import { levelReading, looksLinear, type Points, type TraceSettings, traceOf } from './levels.js';
import { evenRuns } from './runs.js';
import { type FoundTrace, findTraces, type Part } from './sections.js';
import { VENDORS, type Vendor } from './vendors.js';

interface Reading {
  place: string;
  vendor: Vendor | undefined;
  options: InputOptions;
  notes: string[];
}

/** Columns of numbers that are no levels, though they may be in the same unit. */
const NO_LEVEL =
  /^(limit|margin|delta|phase|angle|real|imag|time|index|corr|azimuth|height|ref|threshold|occupancy|rbw)/;

/** What a heading may say in brackets that is no unit. */
const NO_UNIT =
  /^(view|write|clear\W*write|clrwr|live|act\w*|max\w*\W*(hold)?|min\w*\W*(hold)?|avg|aver\w*|mean|rms|peak|pk|qp|sample|t\d|\d+|log\w*)$/i;

const HOLD_WORDS = /\b(max|min)(im\w+|h| ?hold)?\b|\b(quasi ?)?peak( hold)?|\b(pk|qp|maxh|spitze\w*|crete|pico)\b/;
const MEAN_WORDS = /\b(avg|aver\w*|mean|rms)\b/;

function choose({ place, vendor, options, notes }: Reading, traces: FoundTrace[]): FoundTrace {
  const words = (trace: FoundTrace): string => readHeading(trace.heading, 'level').words;
  const live = traces.filter((trace) => !trace.isBlank && !NO_LEVEL.test(words(trace)));
  const name = (trace: FoundTrace): string => `${trace.number}${trace.heading && ` (${quote(trace.heading)})`}`;
  const choices = live.length > 0 ? `. Choose from these with --trace: ${live.slice(0, 10).map(name).join(', ')}` : '';
  if (traces.length === 0)
    throw new InputError(
      `${place}: it is text, but holds no sweep or trace: no rows of a frequency and a level were found`,
    );
  const chosen =
    options.trace === undefined
      ? (live.find((trace) => !HOLD_WORDS.exec(words(trace))?.[0].startsWith('min')) ?? live[0] ?? traces[0])
      : traces.find((trace) => trace.number === options.trace);
  if (!chosen) throw new InputError(`${place}: it has no trace ${options.trace}, or that is blank${choices}`);
  if (chosen.isBlank)
    throw new InputError(
      `${place}: trace ${chosen.number} is blank: it was never swept, and holds no levels${choices}`,
    );
  if (options.trace !== undefined) return chosen;
  const { count, settings } = chosen.parts[0];
  const isNamed =
    vendor ||
    settings.has('points') ||
    readHeading(chosen.heading, 'level').unit ||
    /trace|level|max|av|write|amp|mag|pow/i.test(chosen.heading);
  if (live.length === 0 || (count > 1 && !isNamed && !(chosen.heading && live.length === 1))) {
    throw new InputError(
      `${place}: it has ${count} column(s) after the frequency, and nothing says which holds the levels. Choose them with --trace, counted from 1`,
    );
  }
  if (traces.length > 1) notes.push(`using trace ${name(chosen)} of its ${traces.length}; choose another with --trace`);
  return chosen;
}

/** A frequency or a bandwidth in a setting, with its unit after it, in the next cell or in the setting's name. */
function statedHz({ name, values }: Statement, part: Part, marks: Marks, bare: string, kind = FREQUENCY): number {
  const cells = values
    .map((value) => value.replace(/^(auto|man)\w*\W*|\W*\(?(auto|man)\w*\W*$|\)$/gi, ''))
    .filter(Boolean);
  // A word after the number is its unit, or the name of the next setting if a number follows that.
  const end = cells.findIndex((cell, index) => index > 0 && !splitQuantity(cell));
  const numbers = cells.slice(0, end < 0 ? undefined : end).filter((cell) => splitQuantity(cell));
  if (new Set(numbers).size > 1 && (numbers.length !== part.count || numbers.some((cell) => /^0\d/.test(cell))))
    throw new InputError(
      `${quote(`${name} ${values.join(',')}`)} holds several numbers. Write one, without a thousands mark`,
    );
  const cell = numbers[part.index] ?? numbers[0] ?? cells[0];
  const isUnit =
    end > 0 && (findUnit(cells[end], 'frequency') || (cells[end].length < 6 && !splitQuantity(cells[end + 1] ?? '')));
  const text = isNumber(cell) && isUnit ? `${cell} ${cells[end]}` : cell;
  return readHz(text, kind, { marks, unit: readHeading(name, 'frequency').unit ?? findUnit(bare, 'frequency') });
}

/** Points this many bandwidths apart show hardly anything, so the bandwidth is likelier to be in kHz or MHz. */
const MOST_STEPS_IN_RBW = 100;

function rbwOf(
  { place, vendor, options, notes }: Reading,
  part: Part,
  marks: Marks,
  stepHz: number,
): number | undefined {
  const all = part.settings.get('rbw') ?? [];
  const actual = all.filter(({ name }) => /actual/i.test(name));
  const statements = actual.length > 0 ? actual : all;
  try {
    const found = statements.map((one) =>
      at(`${place}:${one.line}`, () => statedHz(one, part, marks, vendor?.rbwUnit ?? 'Hz', RESOLUTION_BANDWIDTH)),
    );
    if (new Set(found).size > 1)
      throw new InputError(`${place}:${statements[1].line}: it gives more than one resolution bandwidth for one trace`);
    const isBare = statements.some(({ name, values }) => !/hz|\d\s*[km]/i.test(name + values.join('')));
    if (isBare && !vendor && found[0] < 1000 && stepHz > MOST_STEPS_IN_RBW * found[0])
      throw new InputError(
        `${place}:${statements[0].line}: its resolution bandwidth of ${found[0]} has no unit, and could be Hz, kHz or MHz`,
      );
    if (isBare && !vendor) addNote(notes, `the resolution bandwidth has no unit, so ${found[0]} Hz is assumed`);
    return found[0];
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    if (options.rbwHz === undefined) throw new InputError(`${error.message}. Or give it with --rbw`);
    return undefined;
  }
}

/** Each trace may have a value of its own. A vendor's number stands for a word, which we may not know. */
function stated({ vendor }: Reading, { settings, index }: Part, key: Key): string[] {
  const codes = vendor?.codes?.[key as 'unit'];
  return (settings.get(key) ?? []).map(({ values }) => {
    const value = values[Math.min(index, values.length - 1)];
    return codes && isNumber(value) ? (codes[plainNumber(value)] ?? `code ${plainNumber(value)}`) : value;
  });
}

/** The nearer to the numbers, the more it counts: their cells, their heading, a setting, a title, the reference level. */
function levelUnitOf(reading: Reading, part: Part): Unit | string | undefined {
  const { block, levelColumns, settings } = part;
  const text = block.headings[levelColumns[0]] ?? '';
  const { unit, unknown, words } = readHeading(text, 'level');
  const setting = stated(reading, part, 'unit').at(-1);
  const isUnit = unknown !== undefined && (setting === undefined ? !NO_UNIT.test(unknown) : /^db/i.test(unknown));
  // A heading's plain "dB" is loose speech where a setting gives the unit.
  const inHeading = unit?.base === 'dB' && !unit.perHz && setting !== undefined ? undefined : unit;
  const direct = suffixOf(block.columns[levelColumns[0]]) ?? inHeading ?? (isUnit ? unknown : setting);
  if (inHeading && setting !== undefined && findUnit(setting, 'level')?.base !== inHeading.base)
    addNote(reading.notes, `a setting gives the unit ${quote(setting)}; using the heading's, ${quote(text)}`);
  if (direct !== undefined) return direct;
  const reference = settings.get('referenceLevel')?.at(-1);
  const referenceUnit =
    reference &&
    readHeading(
      reference.values
        .slice(0, 2)
        .join(' ')
        .replace(/^[^a-z]+/i, ''),
      'level',
    ).unit;
  const hint = settings.get('unitInPassing')?.at(-1);
  if (hint ?? referenceUnit)
    addNote(
      reading.notes,
      `the level unit is taken from line ${(hint ?? reference)?.line}. Otherwise add --level-unit`,
    );
  return hint?.values[0] ?? referenceUnit ?? (/\b(psd|density|lin(ear)?)\b/.test(words) ? text : undefined);
}

function settingsOf(reading: Reading, part: Part): TraceSettings {
  const { words } = readHeading(part.block.headings[part.levelColumns[0]] ?? '', 'level');
  const hold = HOLD_WORDS.exec(words)?.[0];
  const detectors = stated(reading, part, 'detector');
  const modes = stated(reading, part, part.settings.has('mode') ? 'mode' : 'modeInPassing');
  return {
    unit: levelUnitOf(reading, part),
    detectors: detectors.length > 0 ? detectors : (MEAN_WORDS.exec(words)?.slice(0, 1) ?? []),
    mode: [...modes, hold ?? ''].join(' ').trim(),
    averaging: stated(reading, part, 'averaging').join(' '),
    filter: stated(reading, part, 'filter').join(' '),
  };
}

function frequenciesOf(reading: Reading, part: Part, marks: Marks): Float64Array {
  const { place, options, notes } = reading;
  const { block, hzColumn, settings } = part;
  const unit = stated(reading, part, 'frequencyUnit').at(-1);
  const heading = block.headings[hzColumn ?? 0] ?? block.above.at(-1)?.cells[0] ?? '';
  if (findUnit(unit ?? '', 'time') || /^\W*time\b.*\b[mu]?s\W*$/i.test(heading))
    throw new InputError(`${place}: it is a zero-span trace, of level against time. Export a spectrum`);
  if (hzColumn !== undefined)
    return readAxis(place, block, hzColumn, {
      given: options.frequencyUnit,
      stated: unit,
      marks,
      remedy: 'add --frequency-unit',
      notes,
    });
  const [firstHz, lastHz] = (['start', 'stop'] as const).map((key) => {
    const statement = settings.get(key)?.at(-1);
    if (!statement)
      throw new InputError(`${place}: it has one column of numbers, and no first and last frequency to go with it`);
    return at(`${place}:${statement.line}`, () =>
      statedHz(statement, part, marks, options.frequencyUnit ?? unit ?? ''),
    );
  });
  return Float64Array.from(block.lines, (_, row) => firstHz + (row * (lastHz - firstHz)) / (block.lines.length - 1));
}

function readPart(reading: Reading, part: Part): { bands: Points[]; sweeps: number } {
  const { place, options, notes } = reading;
  const { block, levelColumns } = part;
  const rows = block.lines.length;
  const points = plainNumber(part.settings.get('points')?.at(-1)?.values[0]);
  if (points > 0 && rows % points !== 0)
    throw new InputError(`${place}: its header says ${points} points and it holds ${rows}: it was cut short or edited`);
  if (rows > LIMITS.bins) throw new InputError(`${place}: the trace has more than ${LIMITS.bins} points`);
  const marks = marksOf(block, block.columns[levelColumns[0]]);
  const hz = frequenciesOf(reading, part, marks);
  const rbwHz = rbwOf(reading, part, marks, Math.abs(hz[1] - hz[0]));
  const levels = levelReading(place, { ...settingsOf(reading, part), rbwHz }, options, notes);
  const [total, counts] = [new Float64Array(rows), new Uint32Array(rows)];
  for (const column of levelColumns) {
    const values = readColumn(place, block, column, levels.kind, levels.unit, marks);
    if (
      !levels.unit.isLinear &&
      options.levelUnit === undefined &&
      looksLinear(values.map((value) => value - levels.unit.toBase(0)))
    )
      throw new InputError(
        `${place}: its levels look linear, not like decibels. Give their unit with --level-unit W, mW or V`,
      );
    let row = 0;
    at(
      () => `${place}:${block.lines[row]}`,
      () => {
        for (; row < rows; row++) {
          const power = levels.toPower(values[row]);
          total[row] += power || 0;
          counts[row] += Number.isNaN(power) ? 0 : 1;
        }
      },
    );
  }
  const missing = block.lines.filter((_, row) => counts[row] === 0);
  if (missing.length === rows)
    throw new InputError(`${place}: the trace holds no levels that an instrument could have measured`);
  if (missing.length > 0)
    notes.push(
      `${missing.length} of its points, the first on line ${missing[0]}, hold no level or a filler, and count as not measured`,
    );
  const { runs, strayHz, sweeps } = evenRuns({ hz, power: total.map((sum, row) => sum / counts[row]) });
  if (runs.length === 0 || runs.length > LIMITS.parts || strayHz.length > rows / 4)
    throw new InputError(`${place}: its frequencies are not evenly spaced, so it is no sweep`);
  if (strayHz.length > 0)
    notes.push(
      `${strayHz.length} of its points, the first at ${formatMHz(strayHz[0])} MHz, lie apart from any evenly spaced run and were left out`,
    );
  if (sweeps * levelColumns.length > 1)
    addNote(notes, `the levels are the mean of ${sweeps * levelColumns.length} sweeps`);
  return { bands: runs.map((run) => ({ ...run, reading: levels })), sweeps: sweeps * levelColumns.length };
}

async function readTrace(source: ByteSource, reading: Reading): Promise<Trace> {
  const { place, vendor, notes } = reading;
  const prefix = vendor?.rowPrefix;
  const rows = new RowReader(source, { ...NUMBERS, clean: prefix && ((text) => text.replace(prefix, '')) });
  const list = new BlockList(place);
  for (let row = await rows.next(); row; row = rows.ready() ?? (await rows.next())) list.add(row);
  const trace = choose(reading, findTraces(place, list.blocks, rows.table.footer, notes));
  const parts = trace.parts.map((part) => readPart(reading, part));
  return traceOf(
    place,
    parts.flatMap((part) => part.bands),
    parts[0].sweeps,
    notes,
  );
}

/** One trace from a spectrum analyser: settings, if any, and then rows of a frequency and a level. */
export const analyserTrace: Format = {
  recognises: (source, options) => options.format === undefined && headLines(source.head).length > 0,
  async open(source, options) {
    const head = headLines(source.head)
      .map((line) => line.slice(0, 200))
      .join('\n')
      .replaceAll('\0', '');
    const vendor = VENDORS.find(({ mark }) => mark.test(head));
    const notes: string[] = [];
    const traces = [await readTrace(source, { place: source.name, vendor, options, notes })];
    return {
      kind: 'trace',
      formatName: `${vendor?.name ?? 'an'} analyser trace`,
      source,
      notes,
      next: async () => traces.pop(),
    };
  },
};
