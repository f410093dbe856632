import { CELL_BINS, type Look } from '../../dsp/look.js';
import { deviation, mean, median, quantile, sum } from '../../dsp/statistics.js';
import { InputError } from '../../errors.js';
import { toDb } from '../../units.js';
import { busyLevel } from '../../verdict/full-load.js';
import type { GainRange } from '../receiver.js';
import { isNearDc, usableBins } from './view.js';

export type GainSetting = number | 'auto';

const LEAST_STEP_DB = 6;

/** Tuners round a gain to steps of their own and still echo the request. This is a step's error until it is measured. */
const UNMEASURED_SIGMA_DB = 1.2;

/** A step further over its nominal size than this was measured on the receiver's own distortion. */
const MOST_EXCESS_DB = 4.5;
const KEPT_PAIRS = 24;
const FEWEST_PAIRS = 3;
const GOOD_SIGMA_DB = 0.1;

function rungsFor(setting: GainSetting, { minDb, maxDb, stepDb }: GainRange): number[] {
  const step = stepDb > 0 ? Math.ceil(LEAST_STEP_DB / stepDb) * stepDb : LEAST_STEP_DB;
  if (setting === 'auto')
    return Array.from({ length: Math.floor((maxDb - minDb) / step) + 1 }, (_, rung) => minDb + rung * step);
  // A driver that gives no range may still have a gain. Whether a step acts is measured either way.
  if (minDb === maxDb) return [setting - step, setting];
  if (setting < minDb || setting > maxDb)
    throw new InputError(`the receiver's gain runs from ${minDb} to ${maxDb} dB, so source.gain cannot be ${setting}`);
  if (setting - step >= minDb) return [setting - step, setting];
  return setting + step <= maxDb ? [setting, setting + step] : [setting];
}

/** The gains in use, from the lowest up, and what each step between them really gives. */
export class GainLadder {
  readonly gainsDb: number[];
  /** The rung that levels are referred to. */
  reference: number;
  /** Measurements of the step from each rung to the next. */
  private readonly pairs: number[][];

  constructor(setting: GainSetting, range: GainRange, referenceDb?: number) {
    this.gainsDb = rungsFor(setting, range);
    const wanted = this.gainsDb.indexOf(setting === 'auto' ? (referenceDb ?? Number.NaN) : setting);
    this.reference = wanted >= 0 ? wanted : this.gainsDb.length >> 1;
    this.pairs = this.gainsDb.map(() => []);
  }

  /** The step from a rung to the next. */
  step(rung: number): { db: number; variance: number; measured: boolean } {
    const pairs = this.pairs[rung];
    // A spread found from few values is often too small.
    const variance =
      pairs.length < FEWEST_PAIRS ? Number.POSITIVE_INFINITY : (deviation(pairs) ** 2 * 1.5) / (pairs.length - 2);
    if (variance < UNMEASURED_SIGMA_DB ** 2) return { db: (mean(pairs) + median(pairs)) / 2, variance, measured: true };
    return { db: this.gainsDb[rung + 1] - this.gainsDb[rung], variance: UNMEASURED_SIGMA_DB ** 2, measured: false };
  }

  isKnown(rung: number): boolean {
    return this.step(rung).variance <= GOOD_SIGMA_DB ** 2 || this.pairs[rung].length >= KEPT_PAIRS;
  }

  /** A rung's gain over the reference, and its variance, which is negative below the reference. */
  overReference(rung: number): { db: number; variance: number } {
    const [from, to] = [Math.min(rung, this.reference), Math.max(rung, this.reference)];
    const steps = Array.from({ length: to - from }, (_, index) => this.step(from + index));
    const sign = Math.sign(rung - this.reference);
    return { db: sign * sum(steps.map((step) => step.db)), variance: sign * sum(steps.map((step) => step.variance)) };
  }

  /**
   * Measures a step from looks at one tuning on its two rungs. `floor` is the converter's noise in a bin, which the
   * gain does not move. Returns false if nothing stood far enough over it.
   */
  learn(rung: number, lower: Look, higher: Look, floor: number): boolean {
    const cellFloor = floor * CELL_BINS;
    const cells = busyPairs(lower, higher).map(({ low, high }) => ({ low: low - cellFloor, high: high - cellFloor }));
    const strongest = quantile(
      cells.map(({ low, high }) => low * high),
      0.9,
    );
    const strong = cells.filter(({ low, high }) => low > cellFloor && low * high * 100 > strongest);
    const stepDb = toDb(median(strong.map(({ low, high }) => high / low)));
    if (strong.length < 2 || !(stepDb < this.gainsDb[rung + 1] - this.gainsDb[rung] + MOST_EXCESS_DB)) return false;
    this.pairs[rung] = [...this.pairs[rung], stepDb].slice(-KEPT_PAIRS);
    return true;
  }

  /** Whether a good part of the passband rose much more than the gain from a rung to the next, or what is over the noise much less. */
  distorts(rung: number, lower: Look, higher: Look, floor: number): boolean {
    const cells = busyPairs(lower, higher);
    const excess = (some: typeof cells): number[] => some.map(({ low, high }) => toDb(high / low) - this.step(rung).db);
    const heard = cells.filter(({ low }) => low > 5 * floor * CELL_BINS);
    return (
      quantile(excess(cells), 0.75) > MOST_EXCESS_DB - 1 ||
      (heard.length > cells.length / 3 && median(excess(heard)) < 1 - MOST_EXCESS_DB)
    );
  }
}

/** Each usable cell's busiest stretches in two looks. Those are the same in both, whatever the load was. */
function busyPairs(lower: Look, higher: Look): { low: number; high: number }[] {
  const n = lower.power.length;
  const [first, end] = usableBins(n, 0.75);
  const busy = (look: Look, bin: number): number =>
    busyLevel(
      look.slices.map((slice) => slice[bin / CELL_BINS]),
      look.sliceSpread,
    );
  const cells = [];
  for (let bin = first; bin < end; bin += CELL_BINS)
    if (!isNearDc(bin, n)) cells.push({ low: busy(lower, bin), high: busy(higher, bin) });
  return cells;
}
