// A recording that is full of carriers has no quiet frequency to show its noise. It may still have quiet moments.
import { FLANK_FRAMES, PIECE_HZ } from '../dsp/frames.js';
import { mean, quantile } from '../dsp/statistics.js';
import { fromDb } from '../units.js';
import type { FullObservation } from './observation.js';
import type { Reading } from './reading.js';

/**
 * Chosen: the noise is read in this share of the frames. They are picked by their flanks, so that their own noise
 * plays no part.
 */
const QUIET_SHARE = 0.1;

/** Chosen: 8 ms, which leaves 50 quiet frames to average. */
const FEWEST_FRAMES = 500;

/** Chosen: the least of some hundred such means lies up to this far under the noise. */
const CHANCE = fromDb(1);

function quietLevel(power: Float32Array): number {
  const flanks = power.slice(2 * FLANK_FRAMES).map((after, before) => Math.max(after, power[before]));
  const ceiling = quantile(flanks, QUIET_SHARE);
  return mean(power.subarray(FLANK_FRAMES, -FLANK_FRAMES).filter((_, frame) => flanks[frame] <= ceiling));
}

export function withQuietNoise(observation: FullObservation, readings: readonly Reading[]): FullObservation {
  const levels = readings.flatMap(({ powers }) =>
    [...(powers?.pieces.values() ?? [])].filter(({ length }) => length >= FEWEST_FRAMES).map(quietLevel),
  );
  const most = (CHANCE * Math.min(...levels) * observation.binHz) / PIECE_HZ;
  // A gap that was filled with zeros is no measurement.
  return most > 0 ? { ...observation, noise: observation.noise.map((noise) => Math.min(noise, most)) } : observation;
}
