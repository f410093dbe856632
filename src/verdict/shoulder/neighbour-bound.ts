import { mean } from '../../dsp/statistics.js';
import { fromDb, MHZ, widthHz } from '../../units.js';
import { carrierOf } from '../carrier.js';
import { findBusyCells } from '../full-load.js';
import type { FullObservation } from '../observation.js';
import { findPath, type PathGain, troughLoss } from '../path.js';
import { envelope, leastFallDb, type Slack } from './envelope.js';
import { mostFollowing } from './load-bound.js';
import { type Direction, meanOf, quantileOf, type Stretch, type Terrain } from './terrain.js';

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

/** A neighbour's carrier, and what is known of its path. */
interface Source {
  terrain: Terrain;
  carrier: Stretch;
  station: Stretch;
  /** It runs out of the measurement, so that it may be of any width. */
  isCut: boolean;
  widthSteps: number;
  slack: Slack;
  gain?: PathGain;
}

/** One side of it, nearest step first. */
interface Flank {
  direction: Direction;
  steps: number[];
  levels: Float64Array;
  gains: Float64Array;
  /** The most that its shoulder can be in each step, and at its very edge, from this side alone. */
  most: Float64Array;
  atEdge: number;
}

function flankOf(observation: FullObservation, source: Source, direction: Direction): Flank {
  const { terrain, carrier, station, widthSteps, slack, gain } = source;
  const steps = terrain.beyond(carrier, direction);
  const gains = Float64Array.from(steps, (step) => gain?.(terrain.hzAt(step)) ?? 1);
  const most = envelope(terrain, carrier, widthSteps, direction, slack, gain);
  const near = steps.slice(0, NEAR_MHZ * terrain.perMHz);
  const shape = near.map((_, index) => fallFromEdge(index / widthSteps) * gains[index]);
  let atEdge = Math.min(...shape.map((part, index) => most[index] / part));
  if (!source.isCut && near.length === NEAR_MHZ * terrain.perMHz) {
    const beside = terrain.rangeOf({ first: Math.min(...near) + 1, end: Math.max(...near) });
    const following = mostFollowing(observation, beside, terrain.rangeOf(carrier), terrain.rangeOf(station));
    atEdge = Math.min(atEdge, (following * slack.slow) / SCATTER / mean(shape));
  }
  return { direction, steps, gains, most, atEdge, levels: Float64Array.from(steps, (step) => terrain.levels[step]) };
}

/** The most that its shoulder can be in each step of a flank. */
function shoulderOn(source: Source, flank: Flank, twin: Flank): Float64Array {
  const { terrain, carrier, station, widthSteps, slack, gain } = source;
  const { direction, steps, levels, gains, most } = flank;
  const { perMHz } = terrain;
  const widest = WIDEST_CARRIER_HZ / terrain.stepHz;
  const deepest = quantileOf(terrain.levels, carrier.first, carrier.end, 0.9) / NEIGHBOUR_DEPTH;
  const start = Math.min(deepest, flank.atEdge, twin.atEdge * ASYMMETRY);
  const underStation = steps.findIndex((step) => step >= station.first && step < station.end);
  const inSight = underStation < 0 ? steps.length : underStation;
  const slowest = envelope(
    terrain,
    carrier,
    underStation < 0 ? Number.POSITIVE_INFINITY : widest,
    direction,
    slack,
    gain,
  );
  const expected = (index: number): number =>
    Math.min(most[index], start * gains[index] * (inSight > NEAR_MHZ * perMHz ? 1 : fallFromEdge(index / widthSteps)));
  const past = inSight + station.end - station.first + 1;
  const share = Math.min(1, expected(past) / meanOf(levels, past, past + NEAR_MHZ * perMHz)) || 0;
  let lowest = start;
  return levels.map((level, index) => {
    // Where its skirt is in plain sight, that may all be its own, however slowly it falls.
    if (index < inSight) {
      const fallen = deepest * fromDb(-leastFallDb(index / Math.max(widthSteps, widest / 2)));
      return Math.min(slowest[index], Math.min(start, fallen) * gains[index]);
    }
    // Where its other shoulder is seen to fall more slowly than regrowth should, this one may do so too.
    const seen = index < twin.levels.length ? meanOf(twin.levels, index - perMHz, index + 1) : 0;
    lowest = Math.min(lowest, seen);
    const mirrored = seen < lowest * ASYMMETRY ? Math.min(slowest[index], lowest * SCATTER) : 0;
    // What it can be of the skirt just past the station, it can be of all that skirt.
    const alongside = index >= past ? share * Math.min(slowest[index], level) : 0;
    return Math.max(expected(index), mirrored, alongside);
  });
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
  const { first, end } = carrier;
  const isCut = first === 0 || end === terrain.levels.length;
  const widthSteps = Math.max(end - first, isCut ? WIDEST_CARRIER_HZ / terrain.stepHz : 0);
  const source = { terrain, carrier, station, isCut, widthSteps, ...pathOf(observation, terrain, carrier) };
  const [below, above] = [flankOf(observation, source, -1), flankOf(observation, source, 1)];
  const most = new Float64Array(terrain.levels.length);
  most.set(shoulderOn(source, below, above).reverse());
  most.set(shoulderOn(source, above, below), end);
  const edge = Math.ceil(0.05 * (end - first)) + 1;
  return { most, inner: { first: first + edge, end: end - edge } };
}
