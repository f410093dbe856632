import { median } from '../dsp/statistics.js';
import { licensedRanges, type Plan } from '../mask/plan.js';
import { contains, fromDb, MHZ, overlaps, type Range, widthHz } from '../units.js';
import { type Carrier, profile } from './carrier.js';
import { binsOf, type FullObservation, meanOver } from './observation.js';
import { type Direction, Skirt } from './skirt.js';

const SLOT_HZ = 5 * MHZ;
const WIDEST_CARRIER_HZ = 20 * MHZ;

/** A shoulder is at least this far under its carrier. */
export const SHOULDER_DEPTH = fromDb(15);

/** Even a faulty neighbour's shoulder is this far under its carrier. */
const NEIGHBOUR_DEPTH = fromDb(20);

/** Memory effects and the path can make one shoulder this much stronger than the other. */
const ASYMMETRY = fromDb(7);

/** A level may exceed the lowest one before it by this much, on top of ripple, and still be the same skirt. */
const SLACK = fromDb(2);

/** Regrowth falls smoothly. A drop of this much within a megahertz, on top of ripple, is the far edge of a carrier. */
const CLIFF = fromDb(7);

/** What falls more slowly than this, in each carrier width, is not a shoulder. */
const FALL_DB_PER_WIDTH = 7;

/** How far a skirt may rise over its lowest step. A shoulder comes in bursts, so it scatters more than its carrier. */
const swingOf = (carrier: Carrier): number => Math.max(carrier.ripple, SLACK) * SLACK;

export interface Slot extends Range {
  /** The median power of a bin. */
  level: number;
}

/** The 5 MHz slots near the block in which others are licensed and that were measured. */
export function foreignSlots(observation: FullObservation, plan: Plan, block: Range): Slot[] {
  const licensed = licensedRanges(plan);
  const slots: Slot[] = [];
  for (let lowHz = block.lowHz - 16 * SLOT_HZ; lowHz < block.highHz + 16 * SLOT_HZ; lowHz += SLOT_HZ) {
    const slot = { lowHz, highHz: lowHz + SLOT_HZ };
    if (contains(block, slot) || !licensed.some((range) => overlaps(range, slot))) continue;
    const level = median(profile(observation, slot));
    if (!Number.isNaN(level)) slots.push({ ...slot, level });
  }
  return slots;
}

/**
 * Regrowth is about the same on both sides of a carrier. This crosses the neighbour that begins at `fromHz` and
 * bounds its shoulder by what lies at its far edge. Infinite if that edge cannot be seen.
 */
function farShoulder(
  observation: FullObservation,
  fromHz: number,
  direction: Direction,
): { most: number; edgeHz?: number } {
  const across = new Skirt(observation, fromHz, direction, 4.5 * SLOT_HZ);
  const { levels, perMHz } = across;
  const level = across.median(0, 3 * perMHz);
  for (let step = 3 * perMHz; step + perMHz <= levels.length; step++) {
    // A stronger carrier beyond it would hide the edge.
    if (across.median(step, step + perMHz) > level * fromDb(8)) break;
    if (levels[step] * fromDb(18) > level) continue;
    const noise = meanOver(observation, observation.noise, across.rangeOf(step + perMHz - 1));
    const most = Math.max(noise / 2, Math.min(levels[step] * ASYMMETRY, across.mean(step, step + perMHz))) * ASYMMETRY;
    return { most, edgeHz: fromHz + direction * step * across.stepHz };
  }
  return { most: Number.POSITIVE_INFINITY };
}

/** Where a skirt stops being the carrier's alone, and how much of it may be another's at that step. */
interface SkirtEnd {
  end: number;
  foreign: number;
  /** Another's skirt is seen to climb beyond it, and so falls on this side. */
  climbs?: boolean;
}

function skirtEnd(observation: FullObservation, skirt: Skirt, carrier: Carrier): SkirtEnd {
  const { perMHz, levels, lowest } = skirt;
  const half = Math.ceil(perMHz / 2);
  const start = Math.max(skirt.median(0, perMHz), skirt.median(1, 2 * perMHz)) * carrier.slowRipple * SLACK;
  const valley = { step: 0, level: Number.POSITIVE_INFINITY };
  const atValley = (step: number, behind: number, foreign: number): SkirtEnd =>
    behind > valley.level * carrier.slowRipple * SLACK
      ? { end: valley.step, foreign, climbs: true }
      : { end: behind > valley.level * SLACK ? valley.step : step, foreign };
  for (let step = 0; step < levels.length; step++) {
    const ahead = skirt.median(step, step + perMHz);
    const behind = skirt.mean(step - perMHz, step);
    // The first steps may still be on the carrier's flank.
    const tooStrong = step >= half && ahead * SHOULDER_DEPTH > carrier.level;
    if (tooStrong || ahead > lowest[step] * swingOf(carrier)) {
      // The skirt of whatever comes next is no stronger on our side of the valley than at its bottom.
      const bottom = Math.min(valley.level, skirt.mean(step - half, step + 1)) * Math.sqrt(carrier.slowRipple);
      const next = skirt.quantile(step, step + 10 * perMHz, 1);
      const mirrored = farShoulder(
        observation,
        skirt.edgeHz + skirt.direction * (step + half) * skirt.stepHz,
        skirt.direction,
      );
      return atValley(step, behind, Math.min(bottom, next / NEIGHBOUR_DEPTH, mirrored.most));
    }
    if (step < perMHz) continue;
    if (behind < valley.level) Object.assign(valley, { step, level: behind });
    const top = skirt.median(step - perMHz, step);
    const mostHere =
      start * fromDb((-FALL_DB_PER_WIDTH * (step - perMHz) * skirt.stepHz) / Math.max(SLOT_HZ, widthHz(carrier)));
    const beyond = Math.max(ahead, lowest[Math.min(step + half, levels.length - 1)]);
    const isSharp = skirt.mean(step - 2, step) > CLIFF * Math.max(beyond, skirt.mean(step + 1, step + 3));
    const isCliff = step >= perMHz + half && isSharp && top > beyond * carrier.ripple * CLIFF;
    if (isCliff) return { end: step, foreign: top };
    if (top > mostHere) return atValley(step, behind, valley.level * Math.sqrt(carrier.slowRipple));
  }
  return { end: levels.length, foreign: valley.level };
}

/** The least that regrowth has fallen at a distance from its carrier, given in carrier widths. */
function leastFall(widths: number): number {
  return fromDb(widths < 0.5 ? -8 * widths : Math.max(-24 - 4 * widths, -4 - 16 * (widths - 0.5)));
}

/** A stronger neighbour's shoulder can pass under the carrier and come out on this side as if it were its own. */
function passingUnder(
  observation: FullObservation,
  carrier: Carrier,
  slots: Slot[],
  direction: Direction,
): (hz: number) => number {
  const farEdgeHz = direction > 0 ? carrier.lowHz : carrier.highHz;
  const nearEdgeHz = (slot: Slot): number => (direction > 0 ? slot.highHz : slot.lowHz);
  const behind = slots.filter(
    (slot) => direction * (farEdgeHz - nearEdgeHz(slot)) >= 0 && Math.abs(farEdgeHz - nearEdgeHz(slot)) < 4 * SLOT_HZ,
  );
  const strongest = Math.max(0, ...behind.map((slot) => slot.level));
  const strong = behind.filter((slot) => slot.level * fromDb(6) > strongest);
  if (strong.length === 0) return () => 0;
  const sourceHz = direction * Math.max(...strong.map((slot) => direction * nearEdgeHz(slot)));
  const sourceWidthHz = Math.min(4, strong.length) * SLOT_HZ;
  const gap = new Skirt(observation, farEdgeHz, -direction as Direction, Math.abs(farEdgeHz - sourceHz) + MHZ);
  const atGap = Math.min(
    (gap.lowest.at(-1) ?? Number.POSITIVE_INFINITY) * Math.sqrt(carrier.ripple),
    strongest / NEIGHBOUR_DEPTH,
  );
  const mirrored = farShoulder(observation, sourceHz - (direction * MHZ) / 2, -direction as Direction);
  const gapWidths = Math.abs(farEdgeHz - sourceHz) / sourceWidthHz;
  const twin =
    mirrored.edgeHz === undefined
      ? undefined
      : new Skirt(observation, mirrored.edgeHz, -direction as Direction, 8 * SLOT_HZ);
  return (hz) => {
    const distanceHz = Math.abs(hz - sourceHz);
    const expected = Math.min(mirrored.most, atGap / leastFall(gapWidths)) * leastFall(distanceHz / sourceWidthHz);
    if (!twin) return expected;
    // Where its other shoulder is seen to fall more slowly than regrowth should, this one may do so too.
    const step = Math.floor(distanceHz / twin.stepHz);
    const seen = twin.mean(step - twin.perMHz, step + 1);
    return seen <= twin.lowest[step] * ASYMMETRY ? Math.max(expected, Math.min(atGap, seen)) : expected;
  };
}

/** By bin: what runs on from the carrier's edge and falls away from it, and the part of that which is no one else's. */
export interface Shoulder {
  whole: Float64Array;
  tied: Float64Array;
}

export function findShoulder(
  observation: FullObservation,
  excess: Float64Array,
  carrier: Carrier,
  slots: Slot[],
): Shoulder {
  const whole = new Float64Array(excess.length);
  const tied = new Float64Array(excess.length);
  const scaleHz = Math.max(SLOT_HZ, widthHz(carrier));
  for (const direction of [-1, 1] as const) {
    const edgeHz = direction > 0 ? carrier.highHz : carrier.lowHz;
    const skirt = new Skirt(observation, edgeHz, direction, 4 * scaleHz);
    const { end, foreign, climbs } = skirtEnd(observation, skirt, carrier);
    // Too little of it is clear to show how it falls.
    if (end < 1.5 * skirt.perMHz) continue;
    const passing = passingUnder(observation, carrier, slots, direction);
    // Ripple can end a skirt a little early. What follows is not tied, but still counts towards the level.
    const reach = Math.min(skirt.levels.length, end + 2 * skirt.perMHz);
    const endHz = edgeHz + direction * reach * skirt.stepHz;
    const [first, last] = binsOf(observation, { lowHz: Math.min(edgeHz, endHz), highHz: Math.max(edgeHz, endHz) });
    for (let bin = first; bin < last; bin++) {
      const step = Math.max(0, Math.min(reach - 1, skirt.stepOfBin(bin)));
      const most = Math.min(skirt.lowest[step] * swingOf(carrier), carrier.level / SHOULDER_DEPTH);
      // A step far over the skirt holds a narrow signal, and what lies under that is unknown.
      if (!(skirt.levels[step] <= 2 * most)) continue;
      whole[bin] = Math.max(0, observation.power[bin] - observation.noise[bin]);
      if (step >= end) continue;
      const level = excess[bin] * Math.min(1, most / skirt.levels[step]);
      tied[bin] =
        Math.max(
          0,
          level -
            foreign * (climbs ? leastFall(((end - step) * skirt.stepHz) / WIDEST_CARRIER_HZ) : 1) -
            passing(edgeHz + direction * step * skirt.stepHz),
        ) || 0;
    }
  }
  return { whole, tied };
}

/** For each bin of the window, the part of `excess` that cannot be the skirt of anyone's licensed carrier. */
export function beyondNeighbours(
  observation: FullObservation,
  excess: Float64Array,
  window: Range,
  slots: Slot[],
  ripple: number,
): Float64Array {
  const rest = excess.slice();
  const level = median(profile(observation, window));
  const [first, end] = binsOf(observation, window);
  for (const slot of slots.filter((one) => one.level > level * SHOULDER_DEPTH && !overlaps(one, window))) {
    const direction = slot.highHz <= window.lowHz ? 1 : -1;
    const edgeHz = direction > 0 ? slot.highHz - MHZ : slot.lowHz + MHZ;
    const skirt = new Skirt(observation, edgeHz, direction, Math.abs(edgeHz - window.lowHz) + widthHz(window) + MHZ);
    for (let bin = first; bin < end; bin++) {
      const step = skirt.stepOfBin(bin);
      if (skirt.levels[step] <= Math.min(skirt.lowest[step] * ripple * SLACK, slot.level / SHOULDER_DEPTH))
        rest[bin] = 0;
    }
  }
  return rest;
}

/** Whether most of the window stands above what runs on from the carrier, as another carrier would. */
export function standsApart(observation: FullObservation, carrier: Carrier, window: Range): boolean {
  const direction = window.lowHz >= carrier.highHz ? 1 : -1;
  const edgeHz = direction > 0 ? carrier.highHz : carrier.lowHz;
  const skirt = new Skirt(observation, edgeHz, direction, Math.abs(edgeHz - window.lowHz) + widthHz(window));
  const [near, far] = [skirt.stepAt(window.lowHz), skirt.stepAt(window.highHz)].sort((a, b) => a - b);
  return !(skirt.quantile(near, far, 0.4) <= skirt.lowest[(near + far) >> 1] * swingOf(carrier));
}
