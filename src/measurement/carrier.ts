import { mean, median, quantile, smooth } from '../dsp/statistics.js';
import { fromDb, MHZ, type Range, widthHz } from '../units.js';
import { SLOT_HZ, WORST_REGROWTH } from './base-station.js';
import { type FullObservation, meanOver } from './observation.js';
import { CLEARLY_RATIO } from './uncertainty.js';

export interface Carrier extends Range {
  /** Its typical power in a bin. */
  level: number;
  /** How far multipath lifts its crests over its troughs, as a ratio. */
  ripple: number;
}

/** Chosen: a spectrum is followed in steps narrower than a resource block. */
const STEP_HZ = 100_000;

/** Chosen: ripple and idle resource blocks can take a part of a carrier this far under its top. */
const DEEPEST_RIPPLE = fromDb(15);

/** Chosen: a carrier's top stands this far over the noise. */
const ABOVE_NOISE = fromDb(9);

/**
 * Chosen: beside a strong neighbour the gain is lower and part of the block noisier, so the noise is read at this
 * quantile.
 */
const NOISE_QUANTILE = 0.25;

/** Chosen: what could be a neighbour's shoulder is a carrier all the same if its edges drop this far. */
const WEAK_CARRIER_DROP = { bothEdges: fromDb(6), oneEdge: fromDb(22) };

/** Chosen: ripple is read between these quantiles, which leave out an empty step or a line. */
const RIPPLE_QUANTILES = { trough: 0.1, crest: 0.95 };

/** Chosen: a carrier of so many steps is described without the two at each end, where it rolls off. */
const FEWEST_STEPS_TO_TRIM = 11;

/** The mean power of a bin in each of the equal steps that a range is cut into. */
export function profile(observation: FullObservation, range: Range, values = observation.power): Float64Array {
  const steps = Math.max(1, Math.round(widthHz(range) / Math.max(STEP_HZ, observation.binHz)));
  const stepHz = widthHz(range) / steps;
  return Float64Array.from({ length: steps }, (_, step) =>
    meanOver(observation, values, { lowHz: range.lowHz + step * stepHz, highHz: range.lowHz + (step + 1) * stepHz }),
  );
}

/** A neighbour's shoulder can fill a silent block. A carrier is too strong for that, or shows by its edges. */
function isCarrier(observation: FullObservation, block: Range, carrier: Carrier): boolean {
  const slots = [0, 1, 2].flatMap((slot) => [block.lowHz - (slot + 1) * SLOT_HZ, block.highHz + slot * SLOT_HZ]);
  const levels = slots.map((lowHz) => median(profile(observation, { lowHz, highHz: lowHz + SLOT_HZ })));
  if (!levels.some((level) => level * WORST_REGROWTH > carrier.level)) return true;
  const drop = (insideHz: number, outsideHz: number): number => {
    const inside = meanOver(observation, observation.power, { lowHz: insideHz - MHZ / 2, highHz: insideHz + MHZ / 2 });
    const outside = profile(observation, { lowHz: outsideHz - MHZ / 2, highHz: outsideHz + MHZ / 2 });
    return inside / quantile(outside, 0);
  };
  const drops = [drop(carrier.lowHz + MHZ, carrier.lowHz), drop(carrier.highHz - MHZ, carrier.highHz)];
  return (
    drops.every((ratio) => ratio > Math.max(WEAK_CARRIER_DROP.bothEdges, carrier.ripple)) ||
    drops.some((ratio) => ratio > WEAK_CARRIER_DROP.oneEdge)
  );
}

/** Finds the station's carriers in its block, as one stretch from the lowest to the highest. */
export function findCarrier(observation: FullObservation, block: Range): Carrier | undefined {
  const levels = profile(observation, block);
  const stepHz = widthHz(block) / levels.length;
  const reach = Math.round(MHZ / 2 / stepHz);
  // What is not the receiver's own decides whether there is a carrier at all: a DC spike is none.
  const artifact = profile(observation, block, observation.artifact);
  const noise = profile(observation, block, observation.noise);
  const top = quantile(
    smooth(
      levels.map((level, step) => level - artifact[step] - CLEARLY_RATIO * noise[step]),
      reach,
    ),
    1,
  );
  if (!(top > ABOVE_NOISE * quantile(noise, NOISE_QUANTILE))) return undefined;
  const first = levels.findIndex((level) => level * DEEPEST_RIPPLE >= top);
  const last = levels.findLastIndex((level) => level * DEEPEST_RIPPLE >= top);
  const range = { lowHz: block.lowHz + first * stepHz, highHz: block.lowHz + (last + 1) * stepHz };
  const carrier = carrierOf(range, levels.subarray(first, last + 1));
  return isCarrier(observation, block, carrier) ? carrier : undefined;
}

/** Describes a carrier from its levels, in even steps across its range. */
export function carrierOf(range: Range, levels: Float64Array): Carrier {
  const inner = levels.length >= FEWEST_STEPS_TO_TRIM ? levels.subarray(2, -2) : levels;
  const swing = quantile(inner, RIPPLE_QUANTILES.crest) / quantile(inner, RIPPLE_QUANTILES.trough);
  return {
    ...range,
    level: mean(inner.filter((level) => !Number.isNaN(level))),
    ripple: Math.min(DEEPEST_RIPPLE, swing),
  };
}
