import { LIMITS } from '../limits.js';
import { cellNumber, isNoLevel, quote } from '../text/cells.js';
import { parseClockMs, parseDay } from '../text/dates.js';

/** One hop of rtl_power and its kin: date, time, lowest Hz, highest Hz, bin width, samples, levels in dB. */
export interface SweepRow {
  date: string;
  clockMs: number;
  lowHz: number;
  binHz: number;
  /** NaN where the tool had no level. */
  levelsDb: Float64Array;
}

const FIRST_LEVEL = 6;

/** Rounding where rtl_power crops its hops adds up to this many values, on top of its repeated last one. */
const MOST_EXTRA_VALUES = 3;
const MOST_LEVEL_DB = 1000;

/** A spreadsheet may have joined the date and the time. */
export function withDateApart(cells: string[]): string[] {
  const joined = cells[0]?.includes(':') ? /^\s*(\S.{4,20}?)[T ]+(\d{1,2}:.{2,20})$/.exec(cells[0]) : null;
  return joined ? [joined[1], joined[2], ...cells.slice(1)] : cells;
}

export function isSweepRow(cells: string[]): boolean {
  return (
    cells.length > FIRST_LEVEL &&
    parseDay(cells[0]) !== undefined &&
    parseClockMs(cells[1]) !== undefined &&
    cellNumber(cells[3]) > cellNumber(cells[2])
  );
}

/** Returns what is wrong with the row if it cannot be read. */
export function parseSweepRow(cells: string[]): SweepRow | string {
  const clockMs = parseClockMs(cells[1] ?? '');
  if (clockMs === undefined) return `${quote(cells[1])} is not a time of day`;
  const [lowHz, highHz, stepHz] = [cellNumber(cells[2]), cellNumber(cells[3]), cellNumber(cells[4])];
  if (!(lowHz >= 0 && highHz > lowHz && highHz < 1e12 && stepHz > 0)) {
    return `${quote(cells[2])}, ${quote(cells[3])} and ${quote(cells[4])} are not a lowest frequency, a highest one and a bin width`;
  }
  const exact = (highHz - lowHz) / stepHz;
  const bins = Math.round(exact);
  if (bins > LIMITS.bins) return `the row has more than ${LIMITS.bins} bins`;
  const values = cells.length - FIRST_LEVEL;
  if (bins < 1 || values < bins || values > bins + MOST_EXTRA_VALUES) {
    return `the row has ${Math.max(0, values)} levels, and its frequencies and bin width call for ${bins}`;
  }
  const levelsDb = new Float64Array(bins);
  for (let bin = 0; bin < bins; bin++) {
    const cell = cells[FIRST_LEVEL + bin];
    levelsDb[bin] = cellNumber(cell);
    if (Number.isNaN(levelsDb[bin]) ? !isNoLevel(cell) : Math.abs(levelsDb[bin]) > MOST_LEVEL_DB)
      return `${quote(cell)} is not a level in dB`;
  }
  // The printed width is rounded, which would add up over a long row.
  return {
    date: cells[0],
    clockMs,
    lowHz,
    binHz: Math.abs(exact - bins) < 0.05 ? (highHz - lowHz) / bins : stepHz,
    levelsDb,
  };
}

/** Whether the last cell has lost digits, judging by those before it. */
export function endsMidNumber(cells: string[]): boolean {
  const decimals = (cell: string): number => /[.,](\d*)\s*$/.exec(cell)?.[1].length ?? 0;
  const others = cells.slice(FIRST_LEVEL, -1).filter((cell) => !isNoLevel(cell));
  const last = cells[cells.length - 1];
  return (
    others.length > 0 &&
    !isNoLevel(last) &&
    others.every((cell) => decimals(cell) === decimals(others[0]) && decimals(cell) > decimals(last))
  );
}
