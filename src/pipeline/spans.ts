// Adds the cycles up over a minute, ten minutes, an hour and a day.
import { densityOf } from '../cells/detection.js';
import { byCell } from '../cells/search.js';
import { mean } from '../dsp/statistics.js';
import { areAligned } from '../measurement/spectrum-sums.js';
import { addTallies, type Tally } from '../measurement/tally.js';
import { DEFAULT_UNCERTAINTY_DB } from '../measurement/uncertainty.js';
import { toDb } from '../units.js';

/** Chosen: the spans in seconds. Each is long enough to cut a standard error of the one before to a third or so. */
export const SPANS_S = [60, 600, 3600, 86_400];

interface Sum {
  tally: Tally;
  /** When it began, in the seconds that have been summed. */
  fromS: number;
}

/** Plain data, so that it can be stored. */
export interface Sums {
  /** Names all that the tallies' scale rests on. */
  basis: string;
  summedS: number;
  /** For each span, what has been added since it was last full. */
  filling: (Sum | undefined)[];
  /** By span, block and window: how busy the station was when a plain finding was last seen. */
  seen: Map<string, number>;
  /** By block and window: when one was found to be gone. A sum that reaches back beyond that speaks of the past. */
  goneS: Map<string, number>;
}

export const noSums = (basis: string): Sums => ({ basis, summedS: 0, filling: [], seen: new Map(), goneS: new Map() });

/** What one bad cycle would otherwise spoil for a day is left out. The cycle itself says what was wrong. */
export function soundPart(tally: Tally): Tally {
  const { seconds, overloaded } = tally.spectrum;
  const sound = seconds.map((time, bin) => (overloaded?.[bin] ? 0 : time));
  return { ...tally, spectrum: { ...tally.spectrum, seconds: sound, overloaded: undefined, spoiled: undefined } };
}

/** A sum cannot follow another cell, or a reference signal that has moved by more than the guard band. */
function hasSameCells(sum: Tally, next: Tally): boolean {
  return [...next.cells].every(([block, { cells }]) => {
    const [[before], now] = [byCell(sum.cells.get(block)?.cells ?? []), byCell(cells)];
    if (!before || now.length === 0) return true;
    const same = now.find(([{ pci }]) => pci === before[0].pci) ?? [];
    return Math.abs(toDb(mean(same.map(densityOf)) / mean(before.map(densityOf)))) <= DEFAULT_UNCERTAINTY_DB;
  });
}

/** Nor can it follow a gain step that is measured only now, or no longer. */
function hasSameSteps({ spectrum: sum }: Tally, { spectrum: next }: Tally): boolean {
  const offset = Math.round((next.lowHz - sum.lowHz) / sum.binHz);
  return next.seconds.every(
    (seconds, bin) =>
      !(seconds > 0 && sum.seconds[bin + offset] > 0) ||
      (next.unknownGainSteps?.[bin] ?? 0) === (sum.unknownGainSteps?.[bin + offset] ?? 0),
  );
}

export const canFollow = ({ basis, filling }: Sums, next: Tally, nextBasis: string): boolean =>
  basis === nextBasis &&
  filling
    .flatMap((sum) => sum?.tally ?? [])
    .every((sum) => areAligned(sum.spectrum, next.spectrum) && hasSameSteps(sum, next) && hasSameCells(sum, next));

/** Returns the sums that now say something new, the shortest first. One that is full has gone into the next. */
export function addCycle(sums: Sums, cycle: Tally): (Sum & { span: number; isFull: boolean })[] {
  const grown = [];
  let more = { tally: soundPart(cycle), fromS: sums.summedS };
  sums.summedS += cycle.spanS;
  for (const [span, fullS] of SPANS_S.entries()) {
    const before = sums.filling[span];
    const sum = before ? { ...before, tally: addTallies(before.tally, more.tally) } : more;
    // As near to full as its parts allow.
    const isFull = sum.tally.spanS + more.tally.spanS / 2 >= fullS;
    sums.filling[span] = isFull ? undefined : sum;
    if (before || isFull) grown.push({ ...sum, span, isFull });
    if (!isFull) break;
    more = sum;
  }
  return grown;
}
