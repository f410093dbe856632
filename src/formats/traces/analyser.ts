import { InputError } from '../../errors.js';
import { formatMHz } from '../../units.js';
import { LIMITS } from '../limits.js';
import type { Format, InputOptions, Trace } from '../recording.js';
import type { ByteSource } from '../source.js';
import { cellNumber, frequencyUnitHz, guessUnitHz, isNoLevel, quote, splitCells } from '../text/cells.js';
import { headLines } from '../text/decode.js';
import { LineReader } from '../text/lines.js';
import { type AnalyserHeader, readHeaderLine } from './analyser-header.js';
import { levelReading, type Points, traceOf } from './levels.js';

interface Table {
  header: AnalyserHeader;
  frequencies: number[];
  levels: number[];
  columns: number;
}

const isPoint = (cells: string[]): boolean =>
  cells.length >= 2 &&
  !Number.isNaN(cellNumber(cells[0])) &&
  (isNoLevel(cells[1]) || !Number.isNaN(cellNumber(cells[1])));

/** Rohde & Schwarz puts each trace in a section of its own; the others put them side by side. */
async function readTable(source: ByteSource, trace: number, notes: string[]): Promise<Table> {
  const lines = new LineReader(source);
  const table: Table = { header: {}, frequencies: [], levels: [], columns: 0 };
  let section: number | undefined;
  for (let line = await lines.next(); line !== undefined; line = lines.ready() ?? (await lines.next())) {
    const cells = splitCells(line);
    const heading = /^\W*trace\s*(\d+)\s*:?\W*$/i.exec(line);
    if (heading && table.levels.length > 0) break;
    if (heading) section = Number(heading[1]);
    const column = section === undefined ? trace : 1;
    if (section !== undefined && section !== trace) lines.used();
    else if (table.levels.length === 0 && !isPoint(cells)) readHeaderLine(table.header, cells, column);
    else if (/^\W*end\W*$/i.test(line)) break;
    else if (cells.some((cell) => /\d/.test(cell)) && !/^\s*[#!]/.test(line)) {
      const [frequency, level] = [cellNumber(cells[0]), cellNumber(cells[column])];
      const fault = Number.isNaN(frequency)
        ? `${quote(cells[0])} is not a frequency`
        : Number.isNaN(level) &&
          !(cells.length > column && isNoLevel(cells[column])) &&
          `${quote(cells[column])} in column ${column + 1} is not a level`;
      if (fault && lines.unterminated && table.levels.length > 0)
        notes.push(`line ${lines.number} is cut short and was left out`);
      else if (fault) throw lines.error(fault);
      else if (frequency <= (table.frequencies.at(-1) ?? -1))
        throw lines.error(`the frequency ${quote(cells[0])} does not rise from the line before`);
      else if (table.levels.length >= LIMITS.bins) throw lines.error(`the trace has more than ${LIMITS.bins} points`);
      else {
        table.frequencies.push(frequency);
        table.levels.push(level);
        table.columns = Math.max(table.columns, section === undefined ? cells.length : 2);
        lines.used();
      }
    }
  }
  return table;
}

function unitOf(place: string, table: Table, options: InputOptions, notes: string[]): number {
  const stated =
    options.frequencyUnit === undefined ? table.header.frequencyUnitHz : frequencyUnitHz(options.frequencyUnit);
  const highest = table.frequencies[table.frequencies.length - 1];
  const unitHz = stated ?? guessUnitHz(highest);
  if (!unitHz)
    throw new InputError(`${place}: its frequencies, up to ${highest}, could be Hz or kHz. Add --frequency-unit`);
  if (!stated)
    notes.push(
      `the file names no frequency unit, so ${unitHz === 1 ? 'Hz' : 'MHz'} is assumed. Otherwise add --frequency-unit`,
    );
  return unitHz;
}

/** Cuts the points into evenly spaced runs, since a scan may have several ranges, or gaps. */
function evenRuns(hz: number[]): [from: number, to: number][] {
  const runs: [number, number][] = [];
  for (let from = 0, to = 2; from < hz.length - 1; to++) {
    const stepHz = (hz[to - 1] - hz[from]) / (to - 1 - from);
    // Printed frequencies are rounded.
    if (to < hz.length && Math.abs(hz[to] - hz[to - 1] - stepHz) <= 0.35 * stepHz) continue;
    // Two points alone are the sides of a gap, not a run.
    if (to - from > 2 || hz.length === 2) runs.push([from, to]);
    from = to - 1;
  }
  return runs;
}

async function readTrace(source: ByteSource, options: InputOptions, notes: string[]): Promise<Trace> {
  const place = source.name;
  const table = await readTable(source, options.trace ?? 1, notes);
  const { header, frequencies, levels, columns } = table;
  if (levels.length < 2) {
    throw new InputError(
      `${place}: it is text, but holds no ${options.trace ? `trace ${options.trace}` : 'sweep or trace'}: no rows of a frequency and a level were found`,
    );
  }
  if (header.isZeroSpan)
    throw new InputError(`${place}: it is a zero-span trace, of level against time. Export a spectrum`);
  if (header.points !== undefined && header.points !== levels.length) {
    throw new InputError(
      `${place}: its header says ${header.points} points and it holds ${levels.length}: it was cut short or edited`,
    );
  }
  if (columns > 2 && options.trace === undefined) {
    if (header.points === undefined)
      throw new InputError(
        `${place}: it has ${columns - 1} columns after the frequency. Choose the levels with --trace, counted from 1`,
      );
    notes.push(`using the first of its ${columns - 1} traces; choose another with --trace`);
  }
  const unitHz = unitOf(place, table, options, notes);
  const reading = levelReading(place, header, options, notes);
  const hz = frequencies.map((frequency) => frequency * unitHz);
  if (!(hz[hz.length - 1] < 1e12))
    throw new InputError(`${place}: ${formatMHz(hz[hz.length - 1])} MHz is no radio frequency. Check --frequency-unit`);
  const bands: Points[] = evenRuns(hz).map(([from, to]) => ({
    firstHz: hz[from],
    stepHz: (hz[to - 1] - hz[from]) / (to - 1 - from),
    power: Float64Array.from(levels.slice(from, to), reading.toPower),
    reading,
  }));
  if (bands.length === 0 || bands.length > LIMITS.tunings)
    throw new InputError(`${place}: its frequencies are not evenly spaced, so it is no sweep`);
  return traceOf(place, bands, 1, notes);
}

/** One trace from a spectrum analyser: settings, if any, and then rows of a frequency and a level. */
export const analyserTrace: Format = {
  recognises: (source, options) => options.format === undefined && headLines(source.head).length > 0,
  async open(source, options) {
    const notes: string[] = [];
    const traces = [await readTrace(source, options, notes)];
    return { kind: 'trace', formatName: 'an analyser trace', source, notes, next: async () => traces.pop() };
  },
};
