// The other base stations' carriers in a spectrum.

import { median } from '../dsp/statistics.js';
import * as annex from '../mask/decision.js';
import { band, downlinkRanges, type Plan } from '../mask/plan.js';
import { fromDb, MHZ, overlaps, type Range, span } from '../units.js';
import { SLOT_HZ } from './base-station.js';
import { profile } from './carrier.js';
import { type FullObservation, meanOver } from './observation.js';

/** Levels are the power of a bin. */
export interface Neighbour extends Range {
  level: number;
  /** When it is busy, as far as the observation shows. */
  busyLevel: number;
}

/** Chosen: the lowest level within this of a slot's edge is the guard band's, even beside a narrow carrier in it. */
const GUARD_STEPS_HZ = [-200e3, -100e3, 0, 100e3, 200e3];

/** Chosen: each of those levels is the mean over this width, which fits the narrowest guard band. */
const GUARD_WIDTH_HZ = 200e3;

/** Chosen: a carrier's edge drops by this much more than the 0.8 MHz before it. A shoulder falls evenly. */
const EDGE_DROP = fromDb(3);

/** Chosen: the two stretches inside a slot's edge whose levels show that fall. Both are clear of any guard band. */
const INSIDE_EDGE_MHZ = { near: 0.7, far: 1.5, width: 0.8 };

/** Chosen: no shoulder comes this near to the density of a carrier at full load, even on a crest of the path. */
const SURE_CARRIER_DEPTH = fromDb(12);

/** Chosen: the strongest of many short stretches of steady noise is about this far over its mean. */
const PEAK_OVER_MEAN_RATIO = 2.5;

const levelAt = (seen: FullObservation, hz: number, widthHz: number): number =>
  meanOver(seen, seen.power, { lowHz: hz - widthHz / 2, highHz: hz + widthHz / 2 });

/** The level in the guard band about a slot's edge. NaN if it was not measured. */
export const guardLevel = (seen: FullObservation, edgeHz: number): number =>
  Math.min(...GUARD_STEPS_HZ.map((offsetHz) => levelAt(seen, edgeHz + offsetHz, GUARD_WIDTH_HZ)));

export const downlinks = (plan: Plan): Range[] => [...downlinkRanges(plan), band(annex.DOWNLINK_800)];

/** `ownLevel` is the station's at full load. Its path's `ripple` can put troughs in its shoulder that are no edges. */
export function findNeighbours(
  seen: FullObservation,
  plan: Plan,
  block: Range,
  ownLevel: number,
  ripple = 1,
): Neighbour[] {
  const hasEdge = (edgeHz: number, inwards: 1 | -1): boolean => {
    const [near, far] = [INSIDE_EDGE_MHZ.near, INSIDE_EDGE_MHZ.far].map((mhz) => {
      const ends = [mhz, mhz + INSIDE_EDGE_MHZ.width].map((by) => edgeHz + inwards * by * MHZ);
      return median(profile(seen, { lowHz: Math.min(...ends), highHz: Math.max(...ends) }));
    });
    return near / guardLevel(seen, edgeHz) > Math.max(EDGE_DROP * Math.max(1, far / near || 1), ripple);
  };
  const runs: Range[] = [];
  for (const range of downlinks(plan)) {
    for (let lowHz = range.lowHz, isOpen = false; lowHz < range.highHz; lowHz += SLOT_HZ) {
      const slot = { lowHz, highHz: lowHz + SLOT_HZ };
      const isOthers = !overlaps(slot, block) && !Number.isNaN(meanOver(seen, seen.power, slot));
      const goesOn = isOpen && !hasEdge(lowHz, 1) && !hasEdge(lowHz, -1);
      if (isOthers) runs.push(goesOn ? span([runs.pop() as Range, slot]) : slot);
      isOpen = isOthers;
    }
  }
  return runs.flatMap((run) => {
    const level = meanOver(seen, seen.power, run);
    const isCarrier =
      hasEdge(run.lowHz, 1) || hasEdge(run.highHz, -1) || median(profile(seen, run)) * SURE_CARRIER_DEPTH > ownLevel;
    const peak = seen.peak ? meanOver(seen, seen.peak, run) : 0;
    return isCarrier ? [{ ...run, level, busyLevel: Math.max(level, peak / PEAK_OVER_MEAN_RATIO) }] : [];
  });
}
