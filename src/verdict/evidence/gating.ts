// Reads a window in the moments when the neighbour in it is silent. The bound is three standard errors over the mean.
import { type FramePowers, PIECE_HZ } from '../../dsp/frames.js';
import { mean, quantile, sum } from '../../dsp/statistics.js';
import { fromDb, widthHz } from '../../units.js';
import type { Evidence, Scene } from './evidence.js';

/**
 * A frame is quiet if those on both sides of it are under this many times the level that passes. Its own power plays
 * no part: distortion comes in peaks, and choosing by that would leave them out. A neighbour is 20 dB stronger still.
 */
const QUIET = fromDb(8);

/** The nearest frames that do not overlap it. No symbol of 15 kHz fits between the two. */
const FLANK = 2;
const FEWEST_FRAMES = 24;

/** A frame overlaps its neighbours, so that only one in so many is independent. */
const FRAMES_PER_SAMPLE = 1.2;
const SIGMAS = 3;

/** An emission may be steady, or grow with the carrier's power as fast as this: clipping outdoes the third order. */
const STEEPEST_LAW = 4;

/** The quiet frames that count are those in which the station has at least one of these shares of its busiest power. */
const BUSY_SHARES = [0, 0.25, 0.6];

/** In LTE, 4 to 6 symbols of 14 hold reference signals or control, and networks send those in step. */
const IN_STEP_SHARE = 6 / 14;

/** A narrow receiver comes back to each piece within so many cycles. */
const OLDEST_CYCLES = 3;

/** The latest frames of a piece. They were seen along with the station's whole carrier, if any were. */
function framesOf({ readings }: Scene, piece: number): FramePowers[] {
  const having = readings.filter(({ powers, age }) => powers?.pieces.has(piece) && (age === 0 || (!powers.isBlockWhole && age <= OLDEST_CYCLES)));
  const newest = having.filter(({ age }) => age === Math.min(...having.map((one) => one.age)));
  // The higher of two gains has the less noise.
  const latest = newest.filter(({ isControl }) => isControl || !newest.some((one) => one.isControl)).flatMap(({ powers }) => powers ?? []);
  return latest.some(({ isBlockWhole }) => isBlockWhole) ? latest.filter(({ isBlockWhole }) => isBlockWhole) : latest;
}

/** A piece's power in each quiet frame, and the station's in the same frames. */
export function quietFrames(scene: Scene, piece: number, threshold: number): { power: number[]; own: number[] } {
  const [quiet, gain] = [{ power: [] as number[], own: [] as number[] }, scene.gainAt((piece + 0.5) * PIECE_HZ)];
  for (const { pieces, block, isBlockWhole } of framesOf(scene, piece)) {
    const power = pieces.get(piece) as Float32Array;
    for (let frame = FLANK; frame + FLANK < power.length; frame++) {
      if (gain * Math.max(power[frame - FLANK], power[frame + FLANK]) > threshold) continue;
      quiet.power.push(gain * power[frame]);
      if (isBlockWhole && block) quiet.own.push(block[frame]);
    }
  }
  return quiet;
}

function upperMean(values: readonly number[]): number {
  if (values.length < FEWEST_FRAMES) return Number.POSITIVE_INFINITY;
  const centre = mean(values);
  return centre + SIGMAS * Math.sqrt((FRAMES_PER_SAMPLE * mean(values.map((value) => (value - centre) ** 2))) / values.length);
}

const lawsOf = (own: ArrayLike<number>): number[] => [1, STEEPEST_LAW].map((law) => mean(Float64Array.from(own, (power) => power ** law)));

export const gating: Evidence = (scene, window, passes) => {
  const [first, end] = [window.lowHz / PIECE_HZ, window.highHz / PIECE_HZ];
  if (!Number.isInteger(first) || !Number.isInteger(end) || scene.station.mask.terminal) return undefined;
  const own = scene.readings.flatMap(({ age, powers }) => (age === 0 && powers?.block && powers.isBlockWhole ? [...powers.block] : []));
  const part = own.length > 0 ? own : scene.readings.flatMap(({ age, powers, cells }) => (age === 0 && cells && powers?.block ? [...powers.block] : []));
  const [busiest, always] = [quantile(part, 0.95), lawsOf(part)];
  // Without sight of the carrier, the quiet frames hold the station's emission only as often as it has traffic.
  const duty = (mean(part.map((power) => +(power > busiest / 4))) - IN_STEP_SHARE) / (1 - IN_STEP_SHARE);
  const bounds: number[] = [];
  for (let piece = first; piece < end && sum(bounds) <= passes; piece++) {
    const quiet = quietFrames(scene, piece, (QUIET * passes * PIECE_HZ) / widthHz(window));
    if (quiet.own.length === 0) {
      bounds.push(duty > 0 ? upperMean(quiet.power) * (1 - IN_STEP_SHARE + IN_STEP_SHARE / duty) : Number.POSITIVE_INFINITY);
      continue;
    }
    // The quiet frames stand for all time only as far as the station was as busy in them.
    const choices = BUSY_SHARES.map((share) => {
      const counts = (_: number, frame: number): boolean => quiet.own[frame] >= share * busiest;
      const shortfalls = lawsOf(quiet.own.filter(counts)).map((moment, law) => always[law] / moment || 1);
      return upperMean(quiet.power.filter(counts)) * Math.max(1, ...shortfalls);
    });
    bounds.push(Math.min(...choices));
  }
  return sum(bounds) <= passes ? { most: sum(bounds), isGated: true } : undefined;
};
