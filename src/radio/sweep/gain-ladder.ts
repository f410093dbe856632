import { deviation, mean, median, sum } from '../../dsp/statistics.js';
import { InputError } from '../../errors.js';
import type { GainRange } from '../receiver.js';

export type GainSetting = number | 'auto';

const LEAST_STEP_DB = 6;

/** Tuners round a gain to steps of their own and still echo the request. This is a step's error until it is measured. */
const UNMEASURED_SIGMA_DB = 1.2;

/** A measurement this far from the median caught a signal that came or went between its two looks. */
const OUTLIER_DB = 1.5;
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

/** The size of a step and its variance, which is infinite unless most of several measurements agree. */
function summary(stepsDb: readonly number[]): { db: number; variance: number } {
  const middleDb = median(stepsDb);
  const kept = stepsDb.filter((db) => Math.abs(db - middleDb) < OUTLIER_DB);
  if (kept.length < FEWEST_PAIRS || kept.length <= stepsDb.length / 2)
    return { db: middleDb, variance: Number.POSITIVE_INFINITY };
  // A spread found from few values is often too small.
  return { db: (mean(kept) + median(kept)) / 2, variance: (deviation(kept) ** 2 * 1.5) / (kept.length - 2) };
}

export const isKnown = (stepsDb: readonly number[]): boolean => summary(stepsDb).variance <= GOOD_SIGMA_DB ** 2;

/** The gains in use, from the lowest up, and what each step between them really gives. */
export class GainLadder {
  readonly gainsDb: number[];
  /** The rung that levels are referred to. */
  reference: number;
  /** Measurements of the step from each rung to the next. */
  private readonly pairs: number[][];
  /** For a step that could not be measured, what a signal that may be distortion showed. */
  private readonly estimatesDb: number[] = [];

  constructor(setting: GainSetting, range: GainRange, referenceDb?: number) {
    this.gainsDb = rungsFor(setting, range);
    const wanted = this.gainsDb.indexOf(setting === 'auto' ? (referenceDb ?? Number.NaN) : setting);
    this.reference = wanted >= 0 ? wanted : this.gainsDb.length >> 1;
    this.pairs = this.gainsDb.map(() => []);
  }

  /** The step from a rung to the next. */
  step(rung: number): { db: number; variance: number; measured: boolean } {
    const { db, variance } = summary(this.pairs[rung]);
    if (variance < UNMEASURED_SIGMA_DB ** 2) return { db, variance, measured: true };
    // Distortion only makes a step look larger, so an estimate cannot raise the nominal size by much.
    const nominalDb = this.nominalDb(rung);
    return {
      db: Math.min(this.estimatesDb[rung] ?? nominalDb, nominalDb + UNMEASURED_SIGMA_DB),
      variance: UNMEASURED_SIGMA_DB ** 2,
      measured: false,
    };
  }

  nominalDb(rung: number): number {
    return this.gainsDb[rung + 1] - this.gainsDb[rung];
  }

  /** A rung's gain over the reference, and its variance, which is negative below the reference. */
  overReference(rung: number): { db: number; variance: number } {
    const [from, to] = [Math.min(rung, this.reference), Math.max(rung, this.reference)];
    const steps = Array.from({ length: to - from }, (_, index) => this.step(from + index));
    const sign = Math.sign(rung - this.reference);
    return { db: sign * sum(steps.map((step) => step.db)), variance: sign * sum(steps.map((step) => step.variance)) };
  }

  measurements(rung: number): number[] {
    return [...this.pairs[rung]];
  }

  /** Takes these measurements of a step if they carry on the old ones, or agree better. Returns whether it did. */
  learn(rung: number, stepsDb: readonly number[], carriesOn: boolean): boolean {
    const isTaken = carriesOn || summary(stepsDb).variance < summary(this.pairs[rung]).variance;
    if (isTaken) this.pairs[rung] = stepsDb.slice(-KEPT_PAIRS);
    return isTaken;
  }

  estimate(rung: number, stepDb: number): void {
    this.estimatesDb[rung] = stepDb;
  }
}
