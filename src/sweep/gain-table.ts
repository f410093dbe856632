import { deviation, mean, median, sum } from '../dsp/statistics.js';
import { InputError } from '../errors.js';
import { gainSettings, nominalGain } from '../receivers/gain-law.js';
import type { GainRange } from '../receivers/receiver.js';

export type GainSetting = number | 'auto';

/** The table's gains lie about this far apart, and no nearer than the second figure. */
const STEP_DB = { usual: 6, least: 4 };

/** How far a step that is neither measured nor known is taken to be off, where only the choice of a gain rests on it. */
const UNKNOWN_SIGMA_DB = 1.2;

/** A measurement this far from the median caught a signal that came or went between its two dwells. */
const OUTLIER_DB = 1.5;
const KEPT_PAIRS = 24;
const FEWEST_PAIRS = 3;
const GOOD_SIGMA_DB = 0.1;

/** A step that was measured on a steady tone has since had other temperatures, and is used at other frequencies. */
const CALIBRATED_SIGMA_DB = 0.3;

/** Under `auto`, levels are referred to this setting unless another is given. Stored series and offsets rest on it. */
export function usualReference({ minDb, maxDb, stepDb }: GainRange): number {
  const step = stepDb > 0 ? Math.ceil(STEP_DB.usual / stepDb) * stepDb : STEP_DB.usual;
  return minDb + step * ((Math.floor((maxDb - minDb) / step) + 1) >> 1);
}

/** The table's settings, by rising gain. */
function settingsFor(setting: GainSetting, range: GainRange, reference: number): number[] {
  const { minDb, maxDb, law } = range;
  const dbOf = (one: number): number => nominalGain(one, law).gainDb;
  const onward = (from: number, direction: 1 | -1): number[] => {
    const riseDb = (one: number): number => direction * (dbOf(one) - dbOf(from));
    const [next] = gainSettings(range)
      .filter((one) => riseDb(one) >= STEP_DB.least)
      .sort((a, b) => Math.abs(riseDb(a) - STEP_DB.usual) - Math.abs(riseDb(b) - STEP_DB.usual));
    return next === undefined ? [] : [next, ...onward(next, direction)];
  };
  // A driver that gives no range may still have a gain. Whether a step acts is measured either way.
  if (setting !== 'auto' && minDb === maxDb) return [setting - STEP_DB.usual, setting];
  if (reference < minDb || reference > maxDb)
    throw new InputError(`the receiver's gain runs from ${minDb} to ${maxDb} dB, so it cannot be set to ${reference}`);
  if (setting !== 'auto') {
    const [lower] = onward(setting, -1);
    return lower === undefined ? [setting, ...onward(setting, 1).slice(0, 1)] : [lower, setting];
  }
  // The same table whatever the reference is, since a noise calibration holds for each of its settings.
  const middle = usualReference(range);
  return [...onward(middle, -1), middle, ...onward(middle, 1)]
    .filter((one) => Math.abs(dbOf(one) - dbOf(reference)) > STEP_DB.usual / 2 - 0.5)
    .concat(reference)
    .sort((a, b) => dbOf(a) - dbOf(b));
}

/** What a setting was found to give, from any zero. */
export interface MeasuredGain {
  setting: number;
  gainDb: number;
}

export interface GainStep {
  db: number;
  variance: number;
  /** `known` is from the driver's law or from a calibration. */
  basis: 'measured' | 'known' | 'unknown';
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
export class GainTable {
  readonly settings: number[];
  /** What each setting should give, from any zero. */
  readonly gainsDb: number[];
  /** The index of the setting that levels are referred to. */
  readonly reference: number;
  /** Measurements of the step from each gain to the next, and what was known of it before. */
  private readonly pairs: number[][];
  private readonly priors: GainStep[];

  constructor(setting: GainSetting, range: GainRange, reference?: number, calibrated: readonly MeasuredGain[] = []) {
    const wanted = setting === 'auto' ? (reference ?? usualReference(range)) : setting;
    this.settings = settingsFor(setting, range, wanted);
    this.reference = this.settings.indexOf(wanted);
    const nominal = this.settings.map((one) => nominalGain(one, range.law));
    this.gainsDb = nominal.map(({ gainDb }) => gainDb);
    this.pairs = this.settings.map(() => []);
    const foundDb = this.settings.map((one) => calibrated.find((gain) => gain.setting === one)?.gainDb ?? Number.NaN);
    this.priors = nominal.slice(1).map((upper, gainIndex): GainStep => {
      const db = foundDb[gainIndex + 1] - foundDb[gainIndex];
      if (Number.isFinite(db)) return { db, variance: CALIBRATED_SIGMA_DB ** 2, basis: 'known' };
      const sigmaDb = upper.isKnown && nominal[gainIndex].isKnown ? range.law?.sigmaDb : undefined;
      const variance = (sigmaDb ?? UNKNOWN_SIGMA_DB) ** 2;
      return { db: this.nominalDb(gainIndex), variance, basis: sigmaDb === undefined ? 'unknown' : 'known' };
    });
  }

  /** The step from an index to the next. */
  step(gainIndex: number): GainStep {
    const measured = summary(this.pairs[gainIndex]);
    return measured.variance < this.priors[gainIndex].variance
      ? { ...measured, basis: 'measured' }
      : this.priors[gainIndex];
  }

  /** The highest index that is tied to this one by steps that are measured or known. */
  highestLinkedTo(gainIndex: number): number {
    return gainIndex + 1 < this.settings.length && this.step(gainIndex).basis !== 'unknown'
      ? this.highestLinkedTo(gainIndex + 1)
      : gainIndex;
  }

  nominalDb(gainIndex: number): number {
    return this.gainsDb[gainIndex + 1] - this.gainsDb[gainIndex];
  }

  /** A setting's gain over the reference; and its variance and unknown steps, which are negative below the reference. */
  overReference(gainIndex: number): { db: number; variance: number; unknownSteps: number } {
    const [from, to] = [Math.min(gainIndex, this.reference), Math.max(gainIndex, this.reference)];
    const steps = Array.from({ length: to - from }, (_, index) => this.step(from + index));
    const total = (part: (step: GainStep) => number): number =>
      Math.sign(gainIndex - this.reference) * sum(steps.map(part));
    return {
      db: total(({ db }) => db),
      variance: total(({ variance }) => variance),
      unknownSteps: total(({ basis }) => +(basis === 'unknown')),
    };
  }

  measurements(gainIndex: number): number[] {
    return [...this.pairs[gainIndex]];
  }

  /** Takes these measurements of a step if they carry on the old ones, or agree better. Returns whether it did. */
  learn(gainIndex: number, stepsDb: readonly number[], carriesOn: boolean): boolean {
    const isTaken = carriesOn || summary(stepsDb).variance < summary(this.pairs[gainIndex]).variance;
    if (isTaken) this.pairs[gainIndex] = stepsDb.slice(-KEPT_PAIRS);
    return isTaken;
  }
}

/** So many steps over the gain that suits the strongest carrier cannot yet saturate the front end. */
export const SAFE_STEPS = 1;
