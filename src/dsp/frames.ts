// A snapshot in frames shorter than an OFDM symbol: the power of each, and how it matches a carrier's own distortion.
import { contains, type Range, widthHz } from '../units.js';
import { reader, type Signal } from './channel.js';
import { frameWindow, framingOf, STRETCH } from './framing.js';
import { Regressors, type RegrowthSums } from './regrowth.js';

/** Power is kept for pieces of this width, on a raster. Three fit in the band of an RTL-SDR. */
export const PIECE_HZ = 500_000;

/** The nearest frames that do not overlap a frame lie so many to each side. No symbol of 15 kHz fits between them. */
export const FLANK_FRAMES = 2;

export interface FramePowers {
  /** For each piece outside the block, by its number on the raster: its power in each frame. */
  pieces: Map<number, Float32Array>;
  /** The power of as much of the block as was in view, and whether that is all of it. */
  block?: Float32Array;
  isBlockWhole: boolean;
}

export interface FrameOptions {
  /** The station's. */
  block?: Range;
  /** Pieces are kept within this. */
  range: Range;
  /** What to multiply powers by. */
  scale: number;
  /** When the station's sync signal comes, if that is known. */
  syncS?: number;
}

/** A carrier leaves at least this much of its block free at each end (TS 38.104, table 5.3.3-1). */
const GUARD_HZ = 240_000;

export function analyseFrames(
  signal: Signal,
  { block, range, scale, syncS = 0 }: FrameOptions,
): { powers: FramePowers; regrowth?: RegrowthSums } {
  const { kernel, rateHz, usable, count } = signal;
  const framing = framingOf(signal);
  const { size } = framing;
  const numbers: number[] = [];
  for (
    let piece = Math.ceil(Math.max(usable.lowHz, range.lowHz) / PIECE_HZ - 0.02);
    (piece + 0.98) * PIECE_HZ <= Math.min(usable.highHz, range.highHz);
    piece++
  )
    numbers.push(piece);
  const isInBlock = (piece: number): boolean =>
    !!block && (piece + 0.5) * PIECE_HZ > block.lowHz && (piece + 0.5) * PIECE_HZ < block.highHz;
  const isBlockWhole = !!block && contains(usable, { lowHz: block.lowHz + GUARD_HZ, highHz: block.highHz - GUARD_HZ });
  const frames = Math.max(0, Math.floor((2 * count) / size) - 5);
  const pieces = new Map(
    numbers.filter((piece) => !isInBlock(piece)).map((piece) => [piece, new Float32Array(frames)]),
  );
  const inBlock = numbers.some(isInBlock) ? new Float32Array(frames) : undefined;
  const targets = numbers.map((piece) => pieces.get(piece) ?? (inBlock as Float32Array));

  return kernel.scoped(() => {
    const strips = numbers.map((piece) => {
      const [first, end] = [piece, piece + 1].map((edge) => framing.binAt(edge * PIECE_HZ) + size / 2);
      return [first, first, end - first] as const;
    });
    // Pieces differ by a bin, and this gives each the power of its true width.
    const weights = strips.map(([, , bins]) => (scale * PIECE_HZ) / (bins * framing.binHz));
    const [read, window, sumStrips] = [reader(signal), frameWindow(kernel, size), kernel.stripSummer(strips, size)];
    const samples = kernel.complex(STRETCH.lengths * size);
    const [spectra, sums] = [kernel.complex(STRETCH.frames * size), kernel.complex(STRETCH.frames * strips.length)];
    const regressors =
      isBlockWhole && widthHz(block) >= 2 * PIECE_HZ ? new Regressors(signal, framing, block, scale) : undefined;
    for (let first = 0; first < frames; first += STRETCH.frames) {
      const some = Math.min(STRETCH.frames, frames - first);
      read(samples, (first * size) / 2);
      kernel.fft(spectra, samples.subarray(2 * size), { size, frames: some, hop: size / 2, by: window });
      sumStrips(sums, spectra, spectra, some);
      for (let piece = 0; piece < targets.length; piece++) {
        const target = targets[piece];
        for (let frame = 0; frame < some; frame++)
          target[first + frame] += weights[piece] * sums[2 * (frame * targets.length + piece)];
      }
      regressors?.add(samples, spectra, some, (first * size) / 2 / rateHz - syncS);
    }
    return { powers: { pieces, block: inBlock, isBlockWhole }, regrowth: regressors?.sums };
  });
}
