import { sumOver } from '../dsp/spectrum.js';
import { sum } from '../dsp/statistics.js';
import { meanOver, type Observation, type Recheck } from '../measurement/observation.js';
import { CLEARLY_RATIO, COVERAGE_FACTOR } from '../measurement/uncertainty.js';
import { fromDb, type Range, round, toDb, widthHz } from '../units.js';
import { type Compared, compare, levelChange, samplingVariance, total } from './comparison.js';
import { type Cause, withdrawn } from './doubts.js';
import type { WindowResult } from './types.js';

/** What a finding rests on. */
export interface Grounds {
  observation: Observation;
  /** The share of each bin that counts. Left out, all of it does. */
  basis?: Float64Array;
  /** The level is that during bursts, so that a recheck's mean says nothing about it. */
  isBursts?: boolean;
  /** It was found through another carrier, which is all that a recheck's spectrum would show. */
  isUnderCarrier?: boolean;
}

export interface Outcome {
  window: WindowResult;
  /** Why the finding does not stand. */
  cause?: Cause;
  /** A longer recheck would add little. */
  isSettled: boolean;
}

/**
 * Derived: with the gain 6 dB down, a receiver's distortion reads 6 to 12 dB lower and a transmitter's the same. The
 * line is drawn nearer to the transmitter.
 */
const MOST_FALL = fromDb(2.5);

/** Derived: a saturated front end gives the same at both gains, so that the lower one reads 6 dB higher. */
const MOST_SATURATION = fromDb(4);

/** Chosen: what is left at the lower gain proves nothing if it could be an error in the noise that was taken off. */
const WORST_NOISE_ERROR_SHARE = 0.3;

/**
 * Chosen: where tunings have different gains, a saturated part could make up for a distorted one. So parts of this
 * width are tested too, and those that hold must have this share of the power.
 */
const PARTS = { widthHz: 1e6, steadyShare: 0.6 };

/** Chosen: the level is measured until the load leaves this much error in it, as a standard deviation. */
const WANTED_ERROR = fromDb(0.12) - 1;

/** Chosen: the error of a thorough recheck whose dwells do not show theirs. A finding is not given up on with more. */
const UNKNOWN_ERROR = fromDb(0.4) - 1;

function objection(window: WindowResult, range: Range, bins: Compared[]): Cause | undefined {
  const atLimit = total(bins, 'first') * fromDb(window.marginDb ?? 0);
  if (!(total(bins, 'higher') > atLimit)) return 'vanished';
  if (total(bins, 'lower') < WORST_NOISE_ERROR_SHARE * total(bins, 'lower', 'noise')) return 'distortion';
  const count = Math.ceil(widthHz(range) / PARTS.widthHz);
  const parts = Array.from({ length: count }, (_, index) =>
    bins.filter(({ hz }) => Math.floor(((hz - range.lowHz) / widthHz(range)) * count) === index),
  );
  const keeps = (part: Compared[], mostFall: number): boolean =>
    total(part, 'lower') * mostFall > total(part, 'higher') &&
    total(part, 'lower') < MOST_SATURATION * total(part, 'higher');
  const steady = sum(
    parts.filter((part) => keeps(part, CLEARLY_RATIO * MOST_FALL)).map((part) => total(part, 'lower')),
  );
  return keeps(bins, MOST_FALL) && steady > Math.max(atLimit, PARTS.steadyShare * total(bins, 'lower'))
    ? undefined
    : 'distortion';
}

/** Lets a violation or suspect stand only if the recheck shows it too, and takes its level from the recheck. */
export function confirm(
  window: WindowResult,
  grounds: Grounds,
  { higher, lower, rounds = 1, isThorough }: Recheck,
): Outcome {
  const { emission, eirpDbm, limitDbm, leastDbm = Number.NEGATIVE_INFINITY, uncertaintyDb = 0 } = window;
  if (!emission || eirpDbm === null || limitDbm === null) return { window, isSettled: true };
  if (!lower || grounds.isUnderCarrier)
    return { window: withdrawn(window, 'gainFixed'), cause: 'gainFixed', isSettled: true };
  const sampled = samplingVariance([higher, lower], emission, rounds);
  const refused = (cause: Cause): Outcome => ({
    window: withdrawn(window, cause),
    cause,
    isSettled: !!isThorough && (sampled ?? 0) < UNKNOWN_ERROR ** 2,
  });
  if ([higher, lower].some((seen) => seen.overloaded && sumOver(seen, seen.overloaded, emission).sum > 0))
    return refused('clipped');
  const bins = compare(emission, { first: grounds.observation, higher, lower }, grounds.basis);
  const cause = objection(window, emission, bins);
  if (cause) return refused(cause);
  const confirmed = { ...window, confirmed: true };
  if (grounds.isBursts) return { window: confirmed, isSettled: true };

  const isSettled = sampled === undefined ? !!isThorough : sampled < WANTED_ERROR ** 2;
  const variance = sampled ?? UNKNOWN_ERROR ** 2;
  const seconds = ({ observedS, ...grid }: Observation): number =>
    observedS ? meanOver(grid, observedS, emission) : 0;
  const change = levelChange(bins, variance, seconds(grounds.observation) / (seconds(higher) + seconds(lower)) || 0);
  if (change === undefined) return { window: confirmed, isSettled: !!isThorough };
  const levelDbm = round(eirpDbm + toDb(change), 2);
  // The sweep saw what it saw, so only a recheck that is surely lower takes away from it.
  const least = Math.min(
    levelDbm,
    leastDbm + Math.min(0, toDb(change * (1 + COVERAGE_FACTOR * Math.sqrt(variance + WANTED_ERROR ** 2)))),
  );
  const measured = { ...confirmed, eirpDbm: levelDbm, marginDb: round(limitDbm - levelDbm, 2) };
  const falls =
    window.verdict === 'violation' ? least < leastDbm && least <= limitDbm + uncertaintyDb : levelDbm <= limitDbm;
  if (falls) return { window: withdrawn(measured, 'marginal'), cause: 'marginal', isSettled };
  return { window: { ...measured, ...(Number.isFinite(least) && { leastDbm: round(least, 1) }) }, isSettled };
}
