import { binCenterHz, sumOver } from '../dsp/spectrum.js';
import { smooth } from '../dsp/statistics.js';
import { type Range, widthHz } from '../units.js';
import { binsOf, type FullObservation, meanOver } from './observation.js';

/** Power that is surely in the air, and where it lies. */
export interface Emission {
  power: number;
  range: Range;
}

/**
 * Chosen: whether a bin stands over the noise is judged from the mean within this of it, so that noise's own scatter
 * cannot count.
 */
export const GATE_REACH_HZ = 50_000;

/** Chosen: what spills from a signal less than this much stronger is small beside the uncertainty. */
const SPILL_RATIO = 3;

/**
 * Chosen, in widths of the blur: where the level inside an edge is read, and the window in which even that is blurred.
 */
const BLURS = { inner: 1.5, narrowWindow: 8 };

/** Chosen: an emission's range leaves out this share of its power at each end. */
const TAIL_SHARE = 0.01;

/**
 * For each bin, the power that is neither noise nor the receiver's own. A floor is never flat, so a bin counts only
 * where the spectrum is at least `overNoise` times the noise.
 */
export function excessPower(observation: FullObservation, overNoise: number): Float64Array {
  const { power, noise, artifact } = observation;
  const real = power.map((value, bin) => value - artifact[bin]);
  const around = smooth(real, Math.round(GATE_REACH_HZ / observation.binHz));
  return real.map((value, bin) => (around[bin] < overNoise * noise[bin] ? 0 : Math.max(0, value - noise[bin])));
}

/** The window without those of its ends into which a stronger signal next door may have spilled. */
export function clearOfSpill(observation: FullObservation, window: Range): Range {
  const { blurHz, power } = observation;
  const level = (lowHz: number, highHz: number): number => meanOver(observation, power, { lowHz, highHz });
  const spills = (edgeHz: number, inwards: 1 | -1): boolean => {
    const innerHz = edgeHz + inwards * BLURS.inner * blurHz;
    return !(level(edgeHz - blurHz, edgeHz + blurHz) < SPILL_RATIO * level(innerHz - blurHz / 2, innerHz + blurHz / 2));
  };
  const narrow = widthHz(window) < BLURS.narrowWindow * blurHz;
  const louder = (lowHz: number): boolean =>
    narrow && !(level(lowHz, lowHz + blurHz) < SPILL_RATIO * level(window.lowHz, window.highHz));
  return {
    lowHz: window.lowHz + (spills(window.lowHz, 1) || louder(window.lowHz - blurHz) ? blurHz : 0),
    highHz: window.highHz - (spills(window.highHz, -1) || louder(window.highHz) ? blurHz : 0),
  };
}

/** Sums per-bin power over a range, and finds the stretch that holds nearly all of it. */
export function emissionIn(observation: FullObservation, values: Float64Array, range: Range): Emission {
  const power = widthHz(range) > 0 ? sumOver(observation, values, range).sum : 0;
  let [first, end] = binsOf(observation, range);
  for (let dropped = 0; first < end - 1 && dropped + (values[first] || 0) < TAIL_SHARE * power; )
    dropped += values[first++] || 0;
  for (let dropped = 0; first < end - 1 && dropped + (values[end - 1] || 0) < TAIL_SHARE * power; )
    dropped += values[--end] || 0;
  const edgeHz = (bin: number): number => Math.round(binCenterHz(observation, bin - 0.5));
  return { power, range: { lowHz: Math.max(range.lowHz, edgeHz(first)), highHz: Math.min(range.highHz, edgeHz(end)) } };
}
