import { fromDb } from '../../units.js';
import type { FullObservation } from '../observation.js';
import { envelope, type Slack } from './envelope.js';
import { NEIGHBOUR_DEPTH, type Neighbour, neighbourAt, WIDEST_CARRIER_HZ } from './neighbour-bound.js';
import { type Direction, meanOf, medianOf, type Stretch, type Terrain } from './terrain.js';

const MOST_CARRIERS = 12;

/** For a carrier out of sight. A deep trough at the very place that bounds its shoulder would be a rare chance. */
const UNSEEN_SLACK = { fine: fromDb(5), slow: fromDb(1.5) };

/** The same where the station's own skirt shows how much the paths ripple. */
const OPEN_SLACK = fromDb(0.3);

/** Carriers that are this alike and side by side may share an amplifier, whose regrowth then has their joint width. */
const ALIKE = fromDb(2);

export interface Foreign {
  neighbours: Neighbour[];
  /** For each step, the most from carriers that are out of sight, and from all. */
  unseen: Float64Array;
  most: Float64Array;
}

/** The most that carriers beyond the ends of the measurement can send into each step. */
function unseenShoulders(terrain: Terrain, slackFrom: (direction: Direction) => Slack): Float64Array {
  const from = (at: number, direction: Direction): Float64Array =>
    envelope(terrain, { first: at, end: at }, WIDEST_CARRIER_HZ / terrain.stepHz, direction, slackFrom(direction));
  const [up, down] = [from(0, 1), from(terrain.levels.length, -1).reverse()];
  return up.map((level, step) => Math.max(level, down[step]));
}

/**
 * For each step, the most that the shoulders of other carriers can account for. A carrier is whatever is wide and
 * stands over `own`, the most that the station can send there, and over the shoulders of stronger carriers. `ripple`
 * is how much the site's paths may lift one out of sight.
 */
export function foreignShoulders(
  observation: FullObservation,
  terrain: Terrain,
  station: Stretch,
  own: Float64Array,
  ripple: number,
): Foreign {
  const { levels, noise, perMHz } = terrain;
  const half = perMHz >> 1;
  const wide = levels.map((_, step) => medianOf(levels, step - half, step + half + 1));
  const [foreign, below, above] = [0, 1, 2].map(() => new Float64Array(levels.length));
  const taken = new Uint8Array(levels.length).fill(1, station.first, station.end);
  const carriers: Stretch[] = [];
  const neighbours: Neighbour[] = [];
  const add = (carrier: Stretch): void => {
    const neighbour = neighbourAt(observation, terrain, carrier, station);
    neighbours.push(neighbour);
    // Neighbours on one side are bounded by the same levels, so that their bounds do not add up.
    const side = carrier.first < station.first ? below : above;
    for (let step = 0; step < levels.length; step++) {
      side[step] = Math.max(side[step], neighbour.most[step]);
      foreign[step] = below[step] + above[step];
    }
  };
  const standsOut = (step: number): boolean => !taken[step] && wide[step] > own[step] + foreign[step] + noise[step];
  while (carriers.length < MOST_CARRIERS) {
    let seed = -1;
    for (let step = 0; step < levels.length; step++) if (standsOut(step) && !(wide[step] <= wide[seed])) seed = step;
    if (seed < 0) break;
    const belongs = (step: number): boolean => standsOut(step) && levels[step] * NEIGHBOUR_DEPTH > wide[seed];
    const carrier = { first: seed, end: seed + 1 };
    while (carrier.first > 0 && belongs(carrier.first - 1)) carrier.first--;
    while (carrier.end < levels.length && belongs(carrier.end)) carrier.end++;
    taken.fill(1, carrier.first, carrier.end);
    if (carrier.end - carrier.first < perMHz) continue;
    carriers.push(carrier);
    add(carrier);
  }
  const level = ({ first, end }: Stretch): number => meanOf(levels, first, end);
  for (const lower of carriers) {
    const upper = carriers.find(({ first }) => first >= lower.end && first - lower.end <= 2 * perMHz);
    if (upper && level(upper) < ALIKE * level(lower) && level(lower) < ALIKE * level(upper))
      add({ first: lower.first, end: upper.end });
  }
  // A skirt that runs on to the end of the measurement may hold a weak carrier whose edge is never seen.
  const isOpen = (direction: Direction): boolean =>
    carriers.every(({ first }) => direction * (first - station.first) > 0);
  const unseen = unseenShoulders(terrain, (direction) =>
    isOpen(direction) ? { fine: UNSEEN_SLACK.fine * ripple, slow: OPEN_SLACK * ripple } : UNSEEN_SLACK,
  );
  return { neighbours, unseen, most: foreign.map((level, step) => Math.max(level, unseen[step])) };
}
