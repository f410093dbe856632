// A compressed amplifier spreads power beside its carrier, and that shoulder gets weaker with distance. Where the
// spectrum rises again, or stops falling, the rest may be anyone's. Its error is the path's, which the guard band covers.

import { binCenterHz } from '../../dsp/spectrum.js';
import { licensedRanges } from '../../mask/plan.js';
import { FILL, SLOT_HZ, WORST_REGROWTH } from '../../measurement/base-station.js';
import { clearOfSpill, emissionIn } from '../../measurement/excess.js';
import { downlinks, guardLevel } from '../../measurement/neighbours.js';
import { binsOf, meanOver } from '../../measurement/observation.js';
import { fromDb, MHZ, middleHz, overlaps, type Range, widthHz } from '../../units.js';
import type { Evidence, Scene } from './evidence.js';
import { guardBandAt } from './guard-band.js';

/** Chosen: the spectrum is followed in steps of this width. */
const STEP_HZ = 0.25 * MHZ;

/** Chosen: each step is the mean over this width, which evens out the finer ripple of a path. */
const SMOOTH_HZ = MHZ;

/** Chosen: regrowth of a 20 MHz carrier, the widest, falls by more than this within so many steps: 1.5 dB in 5 MHz. */
const LEAST_FALL = { ratio: fromDb(1.5), steps: 20 };

/** Chosen: a shoulder may stand this far over the lowest level nearer to its carrier, or by the ripple of its path. */
const LEAST_RIPPLE = fromDb(2);

/** Chosen: memory in an amplifier, and the path, can make one shoulder this much stronger than the other. */
const UNEVEN = fromDb(6);

/** Chosen: where no one else can be, only this share of the level at which a shoulder stops falling is set aside. */
const LONE_FLOOR_SHARE = 0.5;

/** Chosen: a smaller share of a shoulder that is mostly another's may be only its ripple. */
const LEAST_TIED_SHARE = 1 / 3;

/** Derived: the cube of a flat carrier falls by 6 dB in half that carrier's width from its edge, and faster beyond. */
const FALL_IN_A_WIDTH = fromDb(12);

/** Derived: the gap between two LTE carriers of 5 MHz. A spectrum that is blurred over more shows no guard band. */
const NARROWEST_GAP_HZ = (1 - FILL.lte) * SLOT_HZ;

export interface Shoulder {
  /** The most in a bin that runs on from the edge. */
  ceiling: (hz: number) => number;
  /** The level at which it stops falling, or is lost from sight. */
  floor: number;
}

/** Follows the spectrum from a carrier's edge for as long as it falls, and no further than the next carrier. */
export function shoulderFrom(scene: Scene, edgeHz: number, direction: 1 | -1, stops: readonly Range[]): Shoulder {
  const { seen, carrier } = scene;
  const lowest: number[] = [];
  for (let step = 0; ; step++) {
    const [near, far] = [0, SMOOTH_HZ].map((byHz) => edgeHz + direction * (step * STEP_HZ + byHz));
    const range = { lowHz: Math.min(near, far), highHz: Math.max(near, far) };
    const level = meanOver(seen, seen.power, range) - meanOver(seen, seen.noise, range);
    const hasStopped =
      step >= LEAST_FALL.steps && lowest[step - LEAST_FALL.steps] <= LEAST_FALL.ratio * lowest[step - 1];
    if (hasStopped) lowest.length = step - LEAST_FALL.steps + 1;
    if (hasStopped || Number.isNaN(level) || stops.some((stop) => overlaps(stop, range))) break;
    lowest.push(Math.max(0, Math.min(level, lowest.at(-1) ?? level)));
  }
  const ripple = Math.max(LEAST_RIPPLE, carrier?.ripple ?? 1);
  const stepAt = (hz: number): number => Math.max(0, Math.floor((direction * (hz - edgeHz) - SMOOTH_HZ) / STEP_HZ));
  return {
    ceiling: (hz) => (direction * (hz - edgeHz) >= 0 && ripple * lowest[stepAt(hz)]) || 0,
    floor: lowest.at(-1) ?? 0,
  };
}

/** The edges, from the block to the window, at which another base station's carrier may start. */
function slotEdgesOnTheWay({ station }: Scene, window: Range, direction: 1 | -1): number[] {
  const { block, plan } = station.mask;
  const way =
    direction > 0 ? { lowHz: block.highHz, highHz: window.highHz } : { lowHz: window.lowHz, highHz: block.lowHz };
  const slots = downlinks(plan).flatMap((range) =>
    Array.from({ length: Math.ceil(widthHz(range) / SLOT_HZ) }, (_, at) => ({
      lowHz: range.lowHz + at * SLOT_HZ,
      highHz: range.lowHz + (at + 1) * SLOT_HZ,
    })),
  );
  return slots.filter((slot) => overlaps(slot, way)).map((slot) => (direction > 0 ? slot.lowHz : slot.highHz));
}

export const shape: Evidence = (scene, window) => {
  const { seen, excess, carrier, neighbours, station } = scene;
  const { block, plan } = station.mask;
  if (!carrier || overlaps(window, block) || neighbours.some((other) => overlaps(other, window))) return undefined;
  const direction = middleHz(window) > middleHz(block) ? 1 : -1;
  const { ceiling, floor } = shoulderFrom(scene, direction > 0 ? carrier.highHz : carrier.lowHz, direction, neighbours);
  // A neighbour's shoulder here is no stronger than what shows at either of its edges.
  const theirs = neighbours.map((other) => {
    const [facing, averted] =
      middleHz(other) > middleHz(window) ? [other.lowHz, other.highHz] : [other.highHz, other.lowHz];
    const shown = [guardLevel(seen, facing), UNEVEN * guardLevel(seen, averted)].filter((level) => level >= 0);
    const isAcross = (facing - middleHz(block)) * direction < 0;
    const theirShoulder = isAcross ? undefined : shoulderFrom(scene, facing, direction > 0 ? -1 : 1, [block]);
    return (hz: number): number =>
      Math.min(WORST_REGROWTH * other.level, ...shown, theirShoulder?.ceiling(hz) ?? Number.POSITIVE_INFINITY);
  });
  const rivals = WORST_REGROWTH * scene.rivals * carrier.level;
  // Where a weak carrier could lie unseen, or others are heard, what does not fall is not tied. The floor may be a
  // trough of the path.
  const isShared =
    neighbours.length > 0 || [...licensedRanges(plan), ...downlinks(plan)].some((range) => overlaps(range, window));
  // A carrier too weak to be found leaves its guard band empty, so only what crosses that is surely the shoulder.
  const guards = slotEdgesOnTheWay(scene, window, direction).map((edgeHz) => ({
    edgeHz,
    level: Math.max(0, guardLevel(seen, edgeHz) - meanOver(seen, seen.noise, guardBandAt(edgeHz))) || 0,
  }));
  const crossing = (hz: number): number =>
    Math.min(
      ...guards.map(({ edgeHz, level }) => level * FALL_IN_A_WIDTH ** (-Math.abs(hz - edgeHz) / widthHz(carrier))),
    );
  const [whole, tied] = [new Float64Array(excess.length), new Float64Array(excess.length)];
  const [first, end] = binsOf(seen, window);
  for (let bin = Math.max(0, first - 1); bin < Math.min(excess.length, end + 1); bin++) {
    const hz = binCenterHz(seen, bin);
    whole[bin] = excess[bin] > 0 ? Math.min(seen.power[bin] - seen.noise[bin], ceiling(hz)) : 0;
    const others = theirs.reduce((total, bound) => total + bound(hz), rivals);
    const setAside = Math.max(others, (isShared ? carrier.ripple : LONE_FLOOR_SHARE) * floor);
    tied[bin] = Math.min(whole[bin], excess[bin] || 0, crossing(hz)) - setAside;
  }
  const least = emissionIn(seen, tied, clearOfSpill(seen, window)).power;
  const { power: best, range } = emissionIn(seen, whole, window);
  const basis = whole.map((power, bin) => +(power > 0 && power >= seen.power[bin] - seen.noise[bin]));
  if (!(least > LEAST_TIED_SHARE * best)) return undefined;
  const isCoarse = guards.length > 0 && seen.blurHz >= NARROWEST_GAP_HZ;
  return { tie: 'shoulder', least: isCoarse ? 0 : least, best, range, basis, isCoarse };
};
