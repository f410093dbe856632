// A piece of spectrum frame by frame, and the frames in which the neighbour in it is silent.

import { FLANK_FRAMES, type FramePowers, PIECE_HZ } from '../../dsp/frames.js';
import { quantile } from '../../dsp/statistics.js';
import { middleHz, type Range } from '../../units.js';
import type { Scene } from './evidence.js';

/** Chosen: the standard error of fewer frames could itself be far out. */
export const FEWEST_FRAMES = 24;

/** Chosen: a neighbour's deepest silences are this share of the frames, and any others within this ratio of them. */
const DEEPEST = { quantile: 0.05, ratio: 1.5 };

/**
 * Derived: half a piece, and a frame's main lobe. Taking the receiver's offset off also takes a carrier's mean, which
 * leaves a tone at the centre in that carrier's silences.
 */
const CENTRE_REACH_HZ = PIECE_HZ / 2 + 110_000;

/** Each array has one value a frame. */
export interface Frames {
  power: Float32Array;
  /**
   * The neighbour's power in a piece, in the louder of the frames on both sides. A frame's own power plays no part:
   * distortion comes in peaks, and choosing by that would leave them out.
   */
  gate: Float32Array;
  /** The station's power, if its whole carrier was in view. */
  own: Float32Array | undefined;
  /** All that the receiver heard, over its mean. */
  heard: Float32Array;
  /** The inverse of the receiver's gain. */
  scale: number;
}

/** Of a pair of snapshots. Without a pair, the two are the same. */
type Gain = 'higher' | 'lower';

export const neighbourIn = ({ neighbours }: Scene, piece: number): Range | undefined =>
  neighbours.find(({ lowHz, highHz }) => (piece + 0.5) * PIECE_HZ > lowHz && (piece + 0.5) * PIECE_HZ < highHz);

/** This cycle's snapshots of a piece at one gain. They hold the station's whole carrier, if any do. */
function snapshotsOf({ readings }: Scene, piece: number, gain: Gain): { powers: FramePowers; scale: number }[] {
  const latest = readings.filter(({ powers, age }) => age === 0 && powers?.pieces.has(piece));
  const clear = latest.filter(({ band }) => Math.abs(middleHz(band) - (piece + 0.5) * PIECE_HZ) > CENTRE_REACH_HZ);
  const having = clear.length > 0 ? clear : latest;
  const wantsControl = gain === 'higher' && having.some(({ isControl }) => isControl);
  const all = having.flatMap(({ isControl, powers, scale }) =>
    powers && isControl === wantsControl ? [{ powers, scale }] : [],
  );
  const whole = all.filter(({ powers }) => powers.isBlockWhole);
  return whole.length > 0 ? whole : all;
}

/** Every piece of a neighbour needs the same sums. */
const sums = new WeakMap<FramePowers, Map<string, Float32Array>>();

/** The mean of a snapshot's pieces from `first` to `last`. Nothing if it has none of them. */
function meanOfPieces(powers: FramePowers, first: number, last: number): Float32Array | undefined {
  const known = sums.get(powers) ?? new Map<string, Float32Array>();
  sums.set(powers, known);
  const key = `${first} ${last}`;
  if (known.has(key)) return known.get(key);
  const pieces = [...powers.pieces].flatMap(([piece, power]) => (piece >= first && piece <= last ? [power] : []));
  if (pieces.length === 0) return undefined;
  const total = new Float32Array(pieces[0].length);
  for (const power of pieces) for (let at = 0; at < total.length; at++) total[at] += power[at] / pieces.length;
  known.set(key, total);
  return total;
}

/** The higher of two gains has the less noise. */
export function framesOf(scene: Scene, piece: number, gain: Gain = 'higher'): Frames {
  const factor = scene.gainAt((piece + 0.5) * PIECE_HZ);
  const neighbour = neighbourIn(scene, piece);
  const found = snapshotsOf(scene, piece, gain);
  const snapshots = found.map(({ powers }) => powers);
  const lengthOf = ({ pieces }: FramePowers): number =>
    Math.max(0, (pieces.get(piece)?.length ?? 0) - 2 * FLANK_FRAMES);
  const count = snapshots.reduce((total, one) => total + lengthOf(one), 0);
  const [power, gate, own, heard] = [0, 0, 0, 0].map(() => new Float32Array(count));
  let at = 0;
  for (const snapshot of snapshots) {
    const { pieces, block } = snapshot;
    const raw = pieces.get(piece) as Float32Array;
    // All of the neighbour must rest, or the edges of its symbols splash into the empty part. A narrow carrier at its
    // edge may never rest.
    const others =
      (neighbour && meanOfPieces(snapshot, neighbour.lowHz / PIECE_HZ + 1, neighbour.highHz / PIECE_HZ - 2)) ?? raw;
    const outside = meanOfPieces(snapshot, 0, Number.POSITIVE_INFINITY) as Float32Array;
    let [first, total] = [at, 0];
    for (let frame = FLANK_FRAMES; frame < raw.length - FLANK_FRAMES; frame++, at++) {
      power[at] = factor * raw[frame];
      gate[at] = factor * Math.max(others[frame - FLANK_FRAMES], others[frame + FLANK_FRAMES]);
      own[at] = block ? block[frame] : 0;
      heard[at] = own[at] + pieces.size * outside[frame];
      total += heard[at];
    }
    for (const scale = (at - first) / total; first < at; first++) heard[first] *= scale;
  }
  const isOwnSeen = snapshots[0]?.isBlockWhole && snapshots[0].block;
  return { power, gate, own: isOwnSeen ? own : undefined, heard, scale: found[0]?.scale ?? 1 };
}

/** The numbers of the frames whose gate is under the threshold. */
export function quietIn({ gate }: Frames, threshold: number): number[] {
  const quiet: number[] = [];
  for (let frame = 0; frame < gate.length; frame++) if (gate[frame] < threshold) quiet.push(frame);
  return quiet;
}

/** The threshold under which only the deepest silences lie. */
export const deepestOf = ({ gate }: Frames): number => DEEPEST.ratio * quantile(gate, DEEPEST.quantile);

/** The mean over some frames of a value, raised to a power. */
export function meanAt(values: Float32Array, frames: readonly number[], exponent = 1): number {
  let total = 0;
  for (const frame of frames) total += exponent === 1 ? values[frame] : values[frame] ** exponent;
  return total / frames.length;
}

/** A piece's power in its quietest frames. NaN if it was not seen. */
export function gatedLevel(scene: Scene, piece: number): number {
  const frames = framesOf(scene, piece);
  return meanAt(frames.power, quietIn(frames, deepestOf(frames)));
}
