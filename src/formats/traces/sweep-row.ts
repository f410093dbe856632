// The rows of rtl_power and its kin: date, time, lowest Hz, highest Hz, bin width, samples, levels.
import { InputError, quote } from '../../errors.js';
import { isNumber, plainNumber } from '../../numbers.js';
import { HIGHEST_HZ, LIMITS } from '../limits.js';
import { endsMidNumber, isNoLevel, splitCells } from '../text/cells.js';
import { parseDay, parseStamp, type Stamp } from '../text/dates.js';
import type { Layout, Row } from '../text/table.js';

/** One visit to one tuning. */
export interface Hop {
  line: number;
  stamp?: Stamp;
  lowHz: number;
  binHz: number;
  /** As printed; NaN where the tool had none. */
  levels: Float64Array;
  /** The levels are per hertz, not per bin. */
  isDensity?: boolean;
}

/** A row that cannot be read. */
export interface Damage {
  why: string;
  lowHz?: number;
}

/** Rounding where rtl_power crops its hops adds up to this many values, on top of its repeated last one. */
const MOST_EXTRA_VALUES = 3;

/** Where a tool that was restarted has gone on writing, after half a row or a message. */
const GLUED_ROW = /(?<=.)(?=\d{4}-\d\d-\d\d(?:T|, ?)\d\d:)/s;

export const SWEEP_ROWS: Layout = {
  isData: ({ text, cells }) =>
    !/^\s*#/.test(text) &&
    ((isNumber(cells[2]) && isNumber(cells[3])) ||
      (/^\W*\d[\d./-]{7}/.test(text) && isNumber(cells[2])) ||
      GLUED_ROW.test(text)),
};

/** The time, in one cell or two, and the column after it. */
function stampOf(cells: string[]): [stamp: Stamp | undefined, next: number] {
  return cells[0]?.includes(':')
    ? [parseStamp(cells[0]), 1]
    : [parseStamp(`${cells[0]?.trim()} ${cells[1]?.trim()}`), 2];
}

/** A row whose date a spreadsheet has spoilt is still told by its count of levels, so that it is not taken for a trace. */
export function isSweepRow(cells: string[]): boolean {
  const [stamp, next] = cells.length > 5 ? stampOf(cells) : [undefined, 0];
  const [lowHz, highHz, stepHz] = cells.slice(next, next + 3).map(plainNumber);
  const values = cells.length - next - 4;
  if (!(values > 0 && highHz > lowHz)) return false;
  return stamp ? parseDay(stamp.date) !== undefined : lowHz > 1e5 && Math.abs(values - (highHz - lowHz) / stepHz) < 2;
}

function readCells(line: number, cells: string[], isUnended: boolean): Hop | Damage {
  const [stamp, next] = stampOf(cells);
  if (!stamp) return { why: `${quote(cells.slice(0, 2).join())} is not a date and a time of day` };
  const [lowHz, highHz, stepHz] = [
    plainNumber(cells[next]),
    plainNumber(cells[next + 1]),
    plainNumber(cells[next + 2]),
  ];
  if (!(lowHz >= 0 && highHz > lowHz && highHz < HIGHEST_HZ && stepHz > 0))
    return {
      why: `${quote(cells.slice(next, next + 3).join())} are not a lowest frequency, a highest one and a bin width`,
    };
  const exact = (highHz - lowHz) / stepHz;
  const bins = Math.round(exact);
  if (bins > LIMITS.bins && !isUnended) throw new InputError(`the row has more than ${LIMITS.bins} bins`);
  const first = next + 4;
  const values = cells.length - first;
  if (bins < 1 || values < bins || values > bins + MOST_EXTRA_VALUES)
    return {
      lowHz,
      why: `the row has ${Math.max(0, values)} levels, and its frequencies and bin width call for ${bins}`,
    };
  if (isUnended && values === bins && endsMidNumber(cells.slice(first))) return { why: 'it is cut short' };
  const levels = new Float64Array(bins);
  for (let bin = 0; bin < bins; bin++) {
    levels[bin] = plainNumber(cells[first + bin]);
    if (Number.isNaN(levels[bin]) && !isNoLevel(cells[first + bin]))
      return { lowHz, why: `${quote(cells[first + bin])} is not a level` };
  }
  // The printed width is rounded, which would add up over a long row.
  return { line, stamp, lowHz, binHz: Math.abs(exact - bins) < 0.05 ? (highHz - lowHz) / bins : stepHz, levels };
}

/** What a line holds: as a rule one hop. */
export function readSweepRow({ line, text, cells, isUnended }: Row): (Hop | Damage)[] {
  const whole = readCells(line, cells, isUnended);
  const pieces = 'why' in whole ? text.split(GLUED_ROW, 100) : [];
  return pieces.length < 2
    ? [whole]
    : pieces.map((piece, index) => readCells(line, splitCells(piece), isUnended || index < pieces.length - 1));
}
