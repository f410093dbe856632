import { median } from '../dsp/statistics.js';
import { licensedRanges, type Plan } from '../mask/plan.js';
import { contains, fromDb, MHZ, overlaps, type Range, widthHz } from '../units.js';
import { type Carrier, profile } from './carrier.js';
import { binsOf, type FullObservation } from './observation.js';
import { SHOULDER_DEPTH } from './shoulder/own-bounds.js';
import { Skirt } from './skirt.js';

const SLOT_HZ = 5 * MHZ;

/** A level may exceed the lowest one before it by this much, on top of ripple, and still be the same skirt. */
const SLACK = fromDb(2);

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
