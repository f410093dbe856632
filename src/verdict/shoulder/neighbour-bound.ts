import { mean, quantile } from '../../dsp/statistics.js';
import { fromDb, MHZ, widthHz } from '../../units.js';
import { carrierOf } from '../carrier.js';
import { findBusyCells } from '../full-load.js';
import type { FullObservation } from '../observation.js';
import { findPath, type PathGain, troughLoss } from '../path.js';
import { envelope, leastFallDb, type Slack } from './envelope.js';
import { mostFollowing } from './load-bound.js';
import { meanOf, type Stretch, type Terrain } from './terrain.js';

export const WIDEST_CARRIER_HZ = 18 * MHZ;

/** Even a faulty neighbour's shoulder is this far under its carrier, and ripple and idle resource blocks are not. */
export const NEIGHBOUR_DEPTH = fromDb(19);

/** Memory effects and the path can make one shoulder this much stronger than the other. */
const ASYMMETRY = fromDb(7);

/** A band's filter may cut one shoulder further out than this. */
const NEAR_MHZ = 2;

/** How far a trough lies under the mean where the ripple is 10 dB. */
const DEEPEST_TROUGH = fromDb(7.5);
const SCATTER = fromDb(2);

/** Seen from its edge, regrowth is mostly of third and fifth order. This is the bell curve of the fifth. */
function fallFromEdge(widths: number): number {
  const near = Math.min(1, widths);
  return fromDb(-5.2 * near * (near + 1) - 18 * (widths - near));
}

export interface Neighbour {
  /** The most that its shoulders can be in each step. */
  most: Float64Array;
  /** Its carrier, without the edges. */
  inner: Stretch;
}

/** A carrier's own ripple shows its path, or at least how deep a trough its shoulder may be seen in. */
function pathOf(observation: FullObservation, terrain: Terrain, stretch: Stretch): { slack: Slack; gain?: PathGain } {
  const range = terrain.rangeOf(stretch);
  if (widthHz(range) < 3 * MHZ) return { slack: { fine: SCATTER * DEEPEST_TROUGH, slow: SCATTER * DEEPEST_TROUGH } };
  const carrier = carrierOf(range, terrain.levels.subarray(stretch.first, stretch.end));
  const { ripple, gain } = findPath(observation, carrier, findBusyCells(observation, range));
  const slack = (depth: number): number => SCATTER * Math.min(DEEPEST_TROUGH, troughLoss(depth));
  return { slack: { fine: slack(ripple.fine), slow: slack(ripple.slow) }, gain };
}

/**
 * Bounds the shoulders of one carrier. At its edges they are no stronger than the carrier allows, than the level
 * there, than the level at its other edge allows, or than what follows its load. From there they fall.
 */
export function neighbourAt(
  observation: FullObservation,
  terrain: Terrain,
  carrier: Stretch,
  station: Stretch,
): Neighbour {
  const { levels, perMHz } = terrain;
  const isCut = carrier.first === 0 || carrier.end === levels.length;
  const widest = WIDEST_CARRIER_HZ / terrain.stepHz;
  const width = Math.max(carrier.end - carrier.first, isCut ? widest : 0);
  const { slack, gain } = pathOf(observation, terrain, carrier);
  const gainAt = (step: number): number => gain?.(terrain.hzAt(step)) ?? 1;
  const sides = ([-1, 1] as const).map((direction) => {
    const steps = terrain.beyond(carrier, direction);
    const most = envelope(terrain, carrier, width, direction, slack, gain);
    const near = steps.slice(0, NEAR_MHZ * perMHz);
    let atEdge = Math.min(...near.map((step, index) => most[index] / gainAt(step) / fallFromEdge(index / width)));
    if (!isCut && near.length === NEAR_MHZ * perMHz) {
      const beside = terrain.rangeOf({ first: Math.min(...near) + 1, end: Math.max(...near) });
      const following = mostFollowing(observation, beside, terrain.rangeOf(carrier), terrain.rangeOf(station));
      const shape = mean(near.map((step, index) => fallFromEdge(index / width) * gainAt(step)));
      atEdge = Math.min(atEdge, (following * slack.slow) / SCATTER / shape);
    }
    return { direction, steps, most, atEdge, seen: Float64Array.from(steps, (step) => levels[step]) };
  });
  const deepest = quantile(levels.subarray(carrier.first, carrier.end), 0.9) / NEIGHBOUR_DEPTH;
  const result = new Float64Array(levels.length);
  sides.forEach(({ direction, steps, most, atEdge }, side) => {
    const twin = sides[1 - side];
    const start = Math.min(deepest, atEdge, twin.atEdge * ASYMMETRY);
    // Where its skirt is in plain sight, that may all be its own, however slowly it falls.
    const inSight = steps.includes(direction > 0 ? station.first : station.end - 1)
      ? steps.findIndex((step) => step >= station.first && step < station.end)
      : steps.length;
    const slowest = envelope(
      terrain,
      carrier,
      inSight === steps.length ? Number.POSITIVE_INFINITY : widest,
      direction,
      slack,
      gain,
    );
    const expected = (index: number): number =>
      start * gainAt(steps[index]) * (inSight > NEAR_MHZ * perMHz ? 1 : fallFromEdge(index / width));
    // What it can be of the skirt just past the station, it can be of all that skirt.
    const past = inSight + station.end - station.first + 1;
    const skirt = Float64Array.from(steps, (step) => levels[step]);
    const share =
      Math.min(1, Math.min(expected(past), most[past]) / meanOf(skirt, past, past + NEAR_MHZ * perMHz)) || 0;
    let lowest = start;
    steps.forEach((step, index) => {
      if (index < inSight) {
        const fallen = deepest * fromDb(-leastFallDb(index / Math.max(width, widest / 2)));
        result[step] = Math.min(slowest[index], Math.min(start, fallen) * gainAt(step));
        return;
      }
      // Where its other shoulder is seen to fall more slowly than regrowth should, this one may do so too.
      const seen = index < twin.seen.length ? meanOf(twin.seen, index - perMHz, index + 1) : 0;
      lowest = Math.min(lowest, seen);
      const mirrored = seen < lowest * ASYMMETRY ? Math.min(slowest[index], lowest * SCATTER) : 0;
      const alongside = index >= past ? share * Math.min(slowest[index], skirt[index]) : 0;
      result[step] = Math.max(Math.min(most[index], expected(index)), mirrored, alongside);
    });
  });
  const edge = Math.ceil(0.05 * (carrier.end - carrier.first)) + 1;
  return { most: result, inner: { first: carrier.first + edge, end: carrier.end - edge } };
}
