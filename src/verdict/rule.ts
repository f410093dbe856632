// The rule that turns bounds on an emission into a verdict.
import type { MaskWindow } from '../mask/mask.js';
import { fromDb, toDb, widthHz } from '../units.js';
import { coherence } from './evidence/coherence.js';
import type { Evidence, LowerBound, Scene, UpperBound } from './evidence/evidence.js';
import { gating } from './evidence/gating.js';
import { lines } from './evidence/lines.js';
import { pedestalInSilences, shoulderInSilences } from './evidence/residue.js';
import { shape } from './evidence/shape.js';
import { stray } from './evidence/stray.js';
import { ownByPlace, totalPower } from './evidence/total.js';
import type { GuardBands, Scale } from './scale.js';

const EVIDENCE: readonly Evidence[] = [
  totalPower,
  ownByPlace,
  coherence,
  shape,
  gating,
  shoulderInSilences,
  lines,
  stray,
  pedestalInSilences,
];

export type Ruling =
  | { verdict: 'pass'; bound: UpperBound }
  | { verdict: 'violation' | 'suspect'; bound: LowerBound; best: number }
  | { verdict: 'inconclusive'; strongest?: LowerBound };

/** The powers, in the observation's unit, at which the verdict changes. */
export interface Thresholds {
  passes: number;
  violates: number;
  /** For an emission that all antennas share, and for one that may come from a single amplifier. */
  suspects: number;
  suspectsSingle: number;
}

export function thresholds(
  window: MaskWindow,
  limitDbm: number,
  antennas: number,
  scale: Scale,
  guard: GuardBands,
  uncertaintyDb: number,
): Thresholds {
  // The probe hears all antennas together. One of them may send it all, and the worst sends at least its share.
  const sharedDb = window.per === 'antenna' ? toDb(antennas) : 0;
  return {
    // A window narrower than its measurement bandwidth passes only under its share of the limit.
    passes: (fromDb(limitDbm - guard.passDb - scale.passDb) * widthHz(window)) / window.bandwidthHz,
    violates: fromDb(limitDbm + guard.accuseDb + sharedDb - scale.accuseDb),
    suspects: fromDb(limitDbm + Math.max(uncertaintyDb, sharedDb) - scale.bestDb),
    suspectsSingle: fromDb(limitDbm + uncertaintyDb - scale.bestDb),
  };
}

export function rule(
  scene: Scene,
  window: MaskWindow,
  { passes, violates, suspects, suspectsSingle }: Thresholds,
): Ruling {
  const found: LowerBound[] = [];
  for (const evidence of EVIDENCE) {
    const bound = evidence(scene, window, passes);
    if (bound && 'least' in bound) found.push(bound);
    // What gating leaves out may be the station's own bursts, if something over the pass level is tied to it.
    else if (bound && bound.most <= passes && found.every(({ best }) => best <= passes))
      return { verdict: 'pass', bound };
  }
  const tied = found.filter(({ tie }) => tie !== 'unattributed').sort((a, b) => b.least - a.least);
  const best = Math.max(...tied.map((bound) => bound.best));
  if (tied[0]?.least > violates) return { verdict: 'violation', bound: tied[0], best };
  const untied = found.filter((bound) => !tied.includes(bound)).sort((a, b) => b.best - a.best);
  const suspect = [...tied, ...untied].find((bound) => bound.best > (bound.isSingle ? suspectsSingle : suspects));
  return suspect
    ? { verdict: 'suspect', bound: suspect, best: suspect.best }
    : { verdict: 'inconclusive', strongest: tied[0] };
}
