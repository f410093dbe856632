// A signal in frames shorter than an OFDM symbol: the power of each, and how it matches a carrier's own distortion.
import { intersection, type Range } from '../units.js';
import { reader, type Signal } from './channel.js';
import { frameWindow, framingOf, STRETCH, STRIP_HZ } from './framing.js';
import { Regressors, type RegrowthSums } from './regrowth.js';

export interface FramePowers {
  /** The number of the first strip on the raster, and how many there are. */
  first: number;
  strips: number;
  frames: number;
  /** From one frame to the next. */
  hopS: number;
  /** Frame by frame, the power of each strip. */
  power: Float32Array;
}

export interface FrameOptions {
  /** Strips are kept within this. */
  range: Range;
  /** What to multiply powers by. */
  scale: number;
  /** The carriers whose distortion is sought, each with the time since its sync signal. */
  carriers: readonly { block: Range; timeS: number }[];
}

export function analyseFrames(
  signal: Signal,
  { range, scale, carriers }: FrameOptions,
): { powers: FramePowers; regrowth: RegrowthSums[] } {
  const { kernel, rateHz, count } = signal;
  const framing = framingOf(signal);
  const { size, binHz, binAt } = framing;
  const { lowHz, highHz } = intersection(signal.usable, range);
  // A strip may reach beyond the usable part by a fraction of a bin.
  const first = Math.ceil((lowHz - binHz / 2) / STRIP_HZ);
  const strips = Math.max(0, Math.floor((highHz + binHz / 2) / STRIP_HZ) - first);
  const frames = strips > 0 ? Math.max(0, Math.floor((2 * count) / size) - 5) : 0;
  const power = new Float32Array(frames * strips);
  const hopS = size / 2 / rateHz;

  return kernel.scoped(() => {
    const bounds = Array.from({ length: strips }, (_, at) => {
      const [from, end] = [at, at + 1].map((edge) => binAt((first + edge) * STRIP_HZ) + size / 2);
      return [from, from, end - from] as const;
    });
    // Strips differ by a bin, and this gives each the power of its true width.
    const weights = Float32Array.from(bounds, ([, , bins]) => (scale * STRIP_HZ) / (bins * binHz));
    const [read, window, sumStrips] = [reader(signal), frameWindow(kernel, size), kernel.stripSummer(bounds, size)];
    const samples = kernel.complex(STRETCH.lengths * size);
    const [spectra, sums] = [kernel.complex(STRETCH.frames * size), kernel.complex(STRETCH.frames * strips)];
    const regressors = carriers.map(({ block }) => new Regressors(signal, framing, block, scale));
    for (let done = 0; done < frames; done += STRETCH.frames) {
      const some = Math.min(STRETCH.frames, frames - done);
      read(samples, (done * size) / 2);
      kernel.fft(spectra, samples.subarray(2 * size), { size, frames: some, hop: size / 2, by: window });
      sumStrips(sums, spectra, spectra, some);
      for (let at = 0, into = done * strips; at < some * strips; )
        for (let strip = 0; strip < strips; strip++) power[into++] = weights[strip] * sums[2 * at++];
      for (const [at, one] of regressors.entries()) one.add(samples, spectra, some, carriers[at].timeS + done * hopS);
    }
    return { powers: { first, strips, frames, hopS, power }, regrowth: regressors.map((one) => one.sums) };
  });
}
