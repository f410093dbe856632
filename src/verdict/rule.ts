// The rule. It reads a station's interval in a window against the limit, and nothing else.
import type { MaskWindow } from '../mask/mask.js';
import { fromDb, toDb, widthHz } from '../units.js';
import type { Named } from './budget.js';
import { type LowerBound, limitOf, type UpperBound } from './evidence/evidence.js';
import type { Scale, Uncertainty } from './scale.js';

/** The powers, in the air's unit, at which the verdict changes. */
export interface Thresholds {
  passes: number;
  violates: number;
  /** For an emission that is tied to the station, for one that is not, and for such a one from a single amplifier. */
  suspects: number;
  suspectsUntied: number;
  suspectsSingle: number;
}

/** `strongest` is how many times stronger than the station a carrier arrives whose emission an untied one may be. */
export function thresholds(
  window: MaskWindow,
  limitDbm: number,
  antennas: number,
  scale: Scale,
  { pass, accuse }: Record<'pass' | 'accuse', Uncertainty>,
  strongest: number,
): Thresholds {
  // The probe hears all antennas together. One of them may send it all, and the worst sends at least its share.
  const sharedDb = window.per === 'antenna' ? toDb(antennas) : 0;
  return {
    // A window narrower than its measurement bandwidth passes only under its share of the limit.
    passes: (fromDb(limitDbm - pass.totalDb - scale.passDb) * widthHz(window)) / window.bandwidthHz,
    violates: fromDb(limitDbm + accuse.totalDb + sharedDb - scale.accuseDb),
    suspects: fromDb(limitDbm + Math.max(accuse.setUpDb, sharedDb) - scale.bestDb),
    suspectsUntied: strongest * fromDb(limitDbm + Math.max(accuse.totalDb, sharedDb) - scale.bestDb),
    suspectsSingle: strongest * fromDb(limitDbm + accuse.totalDb - scale.bestDb),
  };
}

/** What the bounds leave open of the station's emission, and what else they have found. */
export interface Interval {
  most?: Named<UpperBound>;
  /** The lower bounds, the highest first: those that are tied to the station, and then the others. */
  least: Named<LowerBound>[];
}

export const isTied = ({ tie }: LowerBound): boolean => tie !== 'unattributed';

/** The likeliest level of an emission, less all that the receiver may have made of it. */
export const likely = ({ best, terms, made = -(terms.distortion ?? 0) }: LowerBound): number => best - made;

/** `damaged` is what the slices that were left out as doubtful would add. No bound has seen them. */
export function intervalOf(bounds: readonly Named[], damaged: number): Interval {
  const proven = (bound: LowerBound): number => (bound.lacks ? 0 : limitOf(bound));
  const least = bounds
    .filter((bound) => bound.side === 'least')
    .sort((a, b) => +isTied(b) - +isTied(a) || proven(b) - proven(a) || b.best - a.best);
  // A lower bound may come from other moments than an upper one. What a gate leaves out may be the station's own bursts.
  const found = (isGated = false): number =>
    Math.max(0, ...least.map((bound) => (isGated && isTied(bound) ? bound.best : limitOf(bound))));
  const upper = bounds
    .filter((bound) => bound.side === 'most')
    .map((bound) => {
      const terms = { ...bound.terms, found: Math.max(0, found(bound.isGated) - limitOf(bound)), damaged };
      return { ...bound, terms };
    });
  return { most: upper.sort((a, b) => limitOf(a) - limitOf(b))[0], least };
}

export type Ruling =
  { verdict: 'pass' | 'inconclusive' } | { verdict: 'violation' | 'suspect'; bound: Named<LowerBound> };

export function rule({ most, least }: Interval, limits: Thresholds): Ruling {
  if (most && limitOf(most) <= limits.passes) return { verdict: 'pass' };
  const proof = least.find((bound) => isTied(bound) && !bound.lacks && limitOf(bound) > limits.violates);
  if (proof) return { verdict: 'violation', bound: proof };
  const suspects = (one: LowerBound): number =>
    isTied(one) ? limits.suspects : one.isSingle ? limits.suspectsSingle : limits.suspectsUntied;
  const bound = least.find((one) => likely(one) > suspects(one));
  return bound ? { verdict: 'suspect', bound } : { verdict: 'inconclusive' };
}

/** The interval as it would be with a receiver that does not distort. */
export const ifLinear = ({ most, least }: Interval): Interval => ({
  most,
  least: least.map((bound) => ({ ...bound, terms: { ...bound.terms, distortion: 0 }, made: 0 })),
});
