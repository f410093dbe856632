// A recording that is full of carriers has no quiet frequency to show its noise. It may still have quiet moments.
import { PIECE_HZ } from '../dsp/frames.js';
import { mean, quantile } from '../dsp/statistics.js';
import { fromDb } from '../units.js';
import type { Reading } from './block-history.js';
import type { FullObservation } from './observation.js';

/** A frame is chosen by the two nearest that do not overlap it, so that its own noise plays no part in that. */
const FLANK = 2;
const QUIET_SHARE = 0.1;
const FEWEST_FRAMES = 500;

/** The least of some hundred such means lies up to this far under the noise. */
const CHANCE = fromDb(1);

function quietLevel(power: Float32Array): number {
  const flanks = power.slice(2 * FLANK).map((after, before) => Math.max(after, power[before]));
  const ceiling = quantile(flanks, QUIET_SHARE);
  return mean(power.subarray(FLANK, -FLANK).filter((_, frame) => flanks[frame] <= ceiling));
}

export function withQuietNoise(observation: FullObservation, readings: readonly Reading[]): FullObservation {
  const levels = readings.flatMap(({ powers }) =>
    [...(powers?.pieces.values() ?? [])].filter(({ length }) => length >= FEWEST_FRAMES).map(quietLevel),
  );
  const most = (CHANCE * Math.min(...levels) * observation.binHz) / PIECE_HZ;
  // A gap that was filled with zeros is no measurement.
  return most > 0 ? { ...observation, noise: observation.noise.map((noise) => Math.min(noise, most)) } : observation;
}
