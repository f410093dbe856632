// The base stations that are on the air: the stations' own carriers, and everyone else's.
import { STRIP_HZ } from '../dsp/framing.js';
import { median, quantile } from '../dsp/statistics.js';
import { downlinkSlots, SLOT_HZ } from '../mask/band.js';
import type { Plan } from '../mask/plan.js';
import { FILL, RESOURCE_BLOCK } from '../measurement/base-station.js';
import { fromDb, MHZ, middleHz, overlaps, type Range, widthHz } from '../units.js';
import { type Air, carried, densityIn, PEAK_OVER_MEAN_RATIO } from './air.js';

/** A block, or slots that one carrier fills. Levels are the power in a hertz. */
export interface Carrier extends Range {
  level: number;
  /** When it is busy, as far as the tally shows. */
  busyLevel: number;
  /** How far its path lifts its crests over its troughs, as a ratio. */
  ripple: number;
}

/** Derived: at its edge, a hard limiter's regrowth lies this far under the carrier's density (Van Vleck, 1966). */
export const WORST_REGROWTH = fromDb(-10);

/** Chosen: a carrier stands this far over the noise, and over the valley between it and anything stronger. */
export const PROMINENCE = fromDb(6);

/** Chosen: every path is allowed the first ripple. A deeper trough than the second is an empty resource block. */
export const RIPPLE = { least: fromDb(2), most: fromDb(15) };

/** Derived: a stronger carrier's shoulder can fill a block from so far: three times the widest carrier's half width. */
const REACH_HZ = 30 * MHZ;

export const about = (hz: number, spanHz: number): Range => ({ lowHz: hz - spanHz / 2, highHz: hz + spanHz / 2 });

/** The density in each of the equal steps that a range is cut into. */
export function profile(air: Air, values: Float64Array, range: Range, wantedHz = STRIP_HZ): Float64Array {
  const steps = Math.max(1, Math.round(widthHz(range) / Math.max(wantedHz, air.binHz)));
  const stepHz = widthHz(range) / steps;
  return new Float64Array(steps).map((_, at) =>
    densityIn(air, values, about(range.lowHz + (at + 0.5) * stepHz, stepHz)),
  );
}

function aboutEdge(air: Air, values: Float64Array, edgeHz: number): number[] {
  const { lteHz } = RESOURCE_BLOCK;
  return [-1, -0.5, 0, 0.5, 1].map((by) => densityIn(air, values, about(edgeHz + by * lteHz, lteHz)));
}

/** The density in the guard band at a slot's edge. A narrow carrier may lie in it, so the lowest about the edge counts. */
export const guardLevel = (air: Air, values: Float64Array, edgeHz: number): number =>
  Math.max(0, quantile(aboutEdge(air, values, edgeHz), 0));

/** What of that is surely in the air. An image may cover one side of the edge, and the other side then tells. */
export function sureInGuard(air: Air, edgeHz: number): number {
  const real = guardLevel(air, air.net, edgeHz) - guardLevel(air, air.artifact, edgeHz);
  return Math.max(0, Math.min(real, quantile(aboutEdge(air, air.sure, edgeHz), 1)));
}

/** The narrowest gap is that between two LTE carriers of one slot each. A spectrum that is blurred over more shows none. */
export const showsGuardBands = (air: Air): boolean => air.sums.blurHz < Math.round((1 - FILL.lte) * SLOT_HZ);

/** A shoulder only falls from its carrier. Another carrier is too strong for one, or has a valley on the way to it. */
function standsOut(air: Air, range: Range, level: number): boolean {
  const isShoulderOf = (direction: number): boolean => {
    // A coarse spectrum shows no valley, so there the fall must tell.
    const [lower, upper] = profile(air, air.net, range, widthHz(range) / 2);
    if (!showsGuardBands(air) && direction * (upper - lower) < 0) return false;
    for (let apartHz = 0; apartHz < REACH_HZ; apartHz += RESOURCE_BLOCK.lteHz) {
      const hz = (direction > 0 ? range.highHz : range.lowHz) + direction * (apartHz - STRIP_HZ);
      const there = densityIn(air, air.net, about(hz, RESOURCE_BLOCK.lteHz));
      if (there * PROMINENCE < level) return false;
      if (there * WORST_REGROWTH > level) return true;
    }
    return false;
  };
  const noise = quantile(profile(air, air.noise, range, MHZ), 0);
  return level > PROMINENCE * noise && !isShoulderOf(1) && !isShoulderOf(-1);
}

export function carrierOf(air: Air, { lowHz, highHz }: Range): Carrier {
  const filled = about(middleHz({ lowHz, highHz }), FILL.lte * (highHz - lowHz));
  const power = carried(air, filled);
  const level = Math.max(0, densityIn(air, power, filled));
  const levels = profile(air, power, about(middleHz(filled), widthHz(filled) - 2 * STRIP_HZ), 2 * STRIP_HZ);
  const swing = quantile(levels, 1) / Math.max(0, quantile(levels, 0));
  const peak = air.peak ? densityIn(air, air.peak, filled) / PEAK_OVER_MEAN_RATIO : 0;
  const ripple = Math.max(RIPPLE.least, Math.min(RIPPLE.most, swing || 1));
  return { lowHz, highHz, level, busyLevel: Math.max(level, peak), ripple };
}

/** Whether anything in a station's block is a carrier. It need not fill the block. */
export const isOnAir = (air: Air, block: Range): boolean =>
  standsOut(air, block, quantile(profile(air, air.sure, block, MHZ), 1));

/** A carrier ends in a cliff. A shoulder falls as much in each megahertz as in the one before. */
function hasCliff(air: Air, slot: Range): boolean {
  return [slot.lowHz, slot.highHz].some((edgeHz) => {
    const [near, far] = [1, 2].map((mhz) =>
      densityIn(air, air.sure, about(edgeHz + Math.sign(middleHz(slot) - edgeHz) * mhz * MHZ, MHZ)),
    );
    const foot = Math.max(guardLevel(air, air.net, edgeHz), densityIn(air, air.noise, slot));
    return Math.min(near, far) > PROMINENCE * foot * Math.max(1, far / near);
  });
}

/** The carriers in the downlinks outside these blocks. Slots of a like level with no guard band between them are one. */
export function findCarriers(air: Air, plan: Plan, blocks: readonly Range[]): Carrier[] {
  const runs: (Range & { level: number; isCarrier: boolean })[] = [];
  for (const slot of downlinkSlots(plan)) {
    const level = median(profile(air, air.sure, slot, MHZ));
    if (!(level > 0) || blocks.some((block) => overlaps(block, slot))) continue;
    const [last, isCarrier] = [runs.at(-1), standsOut(air, slot, level) || hasCliff(air, slot)];
    const gap = guardLevel(air, air.net, slot.lowHz);
    const isAlike =
      last && ((isCarrier && last.isCarrier) || Math.max(level / last.level, last.level / level) < PROMINENCE);
    if (last?.highHz === slot.lowHz && isAlike && gap * PROMINENCE > Math.min(level, last.level))
      Object.assign(last, { highHz: slot.highHz, level, isCarrier: isCarrier || last.isCarrier });
    else runs.push({ ...slot, level, isCarrier });
  }
  return runs.filter(({ isCarrier }) => isCarrier).map((run) => carrierOf(air, run));
}
