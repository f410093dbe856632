import { fromDb } from '../../units.js';
import { meanOf, medianOf, quantileOf } from './terrain.js';

/** One side of a carrier, in even steps, nearest first. */
export interface Side {
  levels: Float64Array;
  noise: Float64Array;
  perMHz: number;
  /** Whether others are licensed in each step. */
  licensed: boolean[];
}

/** Regrowth falls smoothly. A drop of this much within 300 kHz, beyond fast ripple, is another signal's edge. */
const CLIFF = fromDb(6);

/** Products of third order end one carrier width from its edge, and there regrowth itself can drop by nearly this. */
const KNEE = fromDb(12);

/** For each step, the most that the signals can add whose edges show as cliffs further on. */
function beforeCliffs({ levels, noise, perMHz, licensed }: Side, cliffAt: (step: number) => number): Float64Array {
  const hidden = new Float64Array(levels.length);
  const few = Math.ceil(0.2 * perMHz);
  for (let edge = perMHz + few; edge + few <= levels.length; edge++) {
    const after = Math.max(meanOf(levels, edge, edge + few), noise[edge] / 2);
    const before = (share: number, steps: number): number => quantileOf(levels, edge - 1 - steps, edge - 1, share);
    if (!(levels[edge - 2] > after * CLIFF && Math.min(before(0.2, perMHz), before(0, few)) > after * cliffAt(edge)))
      continue;
    // It reaches back to where the level is clearly lower, or a licensed range ends.
    const top = before(0.5, perMHz);
    const goesOn = (first: number): boolean =>
      (licensed[first - 1] || !licensed[edge - perMHz]) &&
      meanOf(levels, first - few, first) * CLIFF > top &&
      medianOf(levels, first - perMHz, first) * 2.5 > top;
    let first = edge - perMHz;
    while (first > 0 && goesOn(first)) first--;
    // Its own path may have a trough at this edge.
    const most = Math.min(top * CLIFF, quantileOf(levels, Math.max(first, edge - 5 * perMHz), edge, 0.9));
    for (let step = first; step < edge; step++) hidden[step] = Math.max(hidden[step], most);
  }
  return hidden;
}

/** For each step, the most from weak carriers that lie under a shoulder and show only by an edge. */
export function edgedCarriers(side: Side, widthSteps: number, fastRipple: number): Float64Array {
  const turned = {
    ...side,
    levels: side.levels.toReversed(),
    noise: side.noise.toReversed(),
    licensed: side.licensed.toReversed(),
  };
  const afterRises = beforeCliffs(turned, () => CLIFF * fastRipple).reverse();
  const isKnee = (step: number): boolean => step > 0.8 * widthSteps && step < 1.05 * widthSteps;
  return beforeCliffs(side, (step) => (isKnee(step) ? KNEE : CLIFF) * fastRipple).map((level, step) =>
    Math.max(level, afterRises[step]),
  );
}

/**
 * Where the resolution is too coarse to show the guard bands between carriers, a weak one shows no edge at all. It
 * can be as strong as the lowest level before the skirt rises over `most`, but for its `ripple`.
 */
export function edgelessCarrier({ levels, perMHz }: Side, most: Float64Array, ripple: number): number {
  let lowest = Number.POSITIVE_INFINITY;
  for (let step = 0; step < levels.length && (step < perMHz || levels[step] <= most[step]); step++)
    lowest = Math.min(lowest, meanOf(levels, step + 1 - perMHz, step + 1));
  return lowest * ripple;
}
