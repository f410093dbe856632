import { mean, median, quantile, smooth } from '../dsp/statistics.js';
import { fromDb, MHZ, type Range, widthHz } from '../units.js';
import { type FullObservation, meanOver } from './observation.js';

export interface Carrier extends Range {
  /** Its typical power in a bin. */
  level: number;
  /** How far multipath lifts its crests over its troughs, as a ratio: in fine steps, and over a megahertz. */
  ripple: number;
  slowRipple: number;
}

const STEP_HZ = 100_000;

/** Ripple and idle resource blocks can take a part of a carrier this far under its top. */
const CARRIER_DEPTH = fromDb(15);
const ABOVE_NOISE = fromDb(9);

/** No shoulder is this near to its carrier's level, so what is must be a carrier itself. */
const SHOULDER_DEPTH = fromDb(18);
const EDGE_DROP = fromDb(6);
const SURE_DROP = fromDb(22);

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
  const slots = [0, 5, 10].flatMap((mhz) => [block.lowHz - (mhz + 5) * MHZ, block.highHz + mhz * MHZ]);
  const levels = slots.map((lowHz) => median(profile(observation, { lowHz, highHz: lowHz + 5 * MHZ })));
  if (!levels.some((level) => level > carrier.level * SHOULDER_DEPTH)) return true;
  const drop = (insideHz: number, outsideHz: number): number => {
    const inside = meanOver(observation, observation.power, { lowHz: insideHz - MHZ / 2, highHz: insideHz + MHZ / 2 });
    const outside = profile(observation, { lowHz: outsideHz - MHZ / 2, highHz: outsideHz + MHZ / 2 });
    return inside / quantile(outside, 0);
  };
  const drops = [drop(carrier.lowHz + MHZ, carrier.lowHz), drop(carrier.highHz - MHZ, carrier.highHz)];
  return (
    drops.every((ratio) => ratio > Math.max(EDGE_DROP, carrier.ripple)) || drops.some((ratio) => ratio > SURE_DROP)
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
      levels.map((level, step) => level - artifact[step] - 2 * noise[step]),
      reach,
    ),
    1,
  );
  // Beside a strong neighbour the gain is lower. Part of the block is then noisier, and must not hide the rest.
  if (!(top > ABOVE_NOISE * quantile(noise, 0.25))) return undefined;
  const first = levels.findIndex((level) => level * CARRIER_DEPTH >= top);
  const last = levels.findLastIndex((level) => level * CARRIER_DEPTH >= top);
  const range = { lowHz: block.lowHz + first * stepHz, highHz: block.lowHz + (last + 1) * stepHz };
  const carrier = carrierOf(range, levels.subarray(first, last + 1));
  return isCarrier(observation, block, carrier) ? carrier : undefined;
}

/** Describes a carrier from its levels, in even steps across its range. */
export function carrierOf(range: Range, levels: Float64Array): Carrier {
  const inner = levels.length > 10 ? levels.subarray(2, -2) : levels;
  const swing = (values: Float64Array): number =>
    Math.min(CARRIER_DEPTH, quantile(values, 0.95) / quantile(values, 0.1));
  return {
    ...range,
    level: mean(inner.filter((level) => !Number.isNaN(level))),
    ripple: swing(inner),
    slowRipple: swing(smooth(inner, Math.round(((MHZ / 2) * levels.length) / widthHz(range)))),
  };
}
