// From a driver's gain setting to decibels.
import type { GainLaw, GainRange } from './receiver.js';

/** Settings are given to a tenth at most. */
const SAME_SETTING = 0.01;

/** The range with its law, unless that is for another tuner. */
export function withLaw(range: GainRange, law: GainLaw | undefined): GainRange {
  const fits = Math.abs((law?.highestSetting ?? range.maxDb) - range.maxDb) < SAME_SETTING;
  return law && fits ? { ...range, law } : range;
}

/** The gain that a setting should give, from any zero, and whether the law vouches for it. */
export function nominalGain(setting: number, law: GainLaw = {}): { gainDb: number; isKnown: boolean } {
  const { steps, rounds, beyondDb = 1, isReduction, sigmaDb } = law;
  const isKnown = sigmaDb !== undefined;
  if (!steps) return { gainDb: isReduction ? -setting : setting, isKnown };
  const last = steps[steps.length - 1];
  if (setting >= last.setting + 1) return { gainDb: last.gainDb + beyondDb * (setting - last.setting), isKnown: false };
  const step =
    rounds === 'up'
      ? (steps.find((one) => one.setting > setting - SAME_SETTING) ?? last)
      : (steps.findLast((one) => one.setting < setting + SAME_SETTING) ?? steps[0]);
  return { gainDb: step.gainDb, isKnown };
}

/** The settings to choose from: the law's steps, and whole ones where it has none. */
export function gainSettings({ minDb, maxDb, stepDb, law }: GainRange): number[] {
  const listed = (law?.steps ?? []).map(({ setting }) => setting).filter((one) => one >= minDb && one <= maxDb);
  // A step finer than a decibel adds nothing to choose from.
  const step = stepDb > 0 ? Math.ceil(1 / stepDb) * stepDb : 1;
  const even = Array.from({ length: Math.floor((maxDb - minDb) / step) + 1 }, (_, index) => minDb + index * step);
  return [...listed, ...even.filter((one) => one >= (listed.at(-1) ?? Number.NEGATIVE_INFINITY) + 1)];
}
