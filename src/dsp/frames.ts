// A signal in frames shorter than an OFDM symbol: the power of each, and how it matches a carrier's own distortion.
import { intersection, type Range } from '../units.js';
import { reader, type Signal } from './channel.js';
import { type Framing, frameWindow, framingOf, STRETCH, STRIP_HZ } from './framing.js';
import { Regressors, type RegrowthSums } from './regrowth.js';
import { SAMPLE_BYTES } from './samples.js';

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

interface FrameOptions {
  /** Strips are kept within this. */
  range: Range;
  /** What to multiply powers by. */
  scale: number;
  /** The carriers whose distortion is sought, each with the time since its sync signal. */
  carriers: readonly { block: Range; timeS: number }[];
}

function regrowthOf(
  signal: Signal,
  framing: Framing,
  frames: number,
  { scale, carriers }: FrameOptions,
): RegrowthSums[] {
  const [{ kernel, rateHz }, { size }] = [signal, framing];
  const [read, by] = [reader(signal), kernel.copyOf(frameWindow(size))];
  const [samples, spectra] = [kernel.complex(STRETCH.lengths * size), kernel.complex(STRETCH.frames * size)];
  const regressors = carriers.map(({ block }) => new Regressors(signal, framing, block, scale));
  for (let done = 0; done < frames; done += STRETCH.frames) {
    const some = Math.min(STRETCH.frames, frames - done);
    read(samples, (done * size) / 2);
    kernel.fft(spectra, samples.subarray(2 * size), { size, frames: some, hop: size / 2, by });
    for (const [at, one] of regressors.entries())
      one.add(samples, spectra, some, carriers[at].timeS + (done * size) / 2 / rateHz);
  }
  return regressors.map((one) => one.sums);
}

export function analyseFrames(
  signal: Signal,
  options: FrameOptions,
): { powers: FramePowers; regrowth: RegrowthSums[] } {
  const { kernel, data, format, flaws, fullScale, rateHz, count } = signal;
  const { range, scale, carriers } = options;
  const framing = framingOf(signal);
  const { size, binHz, binAt } = framing;
  const { lowHz, highHz } = intersection(signal.usable, range);
  // A strip may reach beyond the usable part by a fraction of a bin.
  const first = Math.ceil((lowHz - binHz / 2) / STRIP_HZ);
  const strips = Math.max(0, Math.floor((highHz + binHz / 2) / STRIP_HZ) - first);
  const frames = strips > 0 ? Math.max(0, Math.floor((2 * count) / size) - 5) : 0;
  const edges = new Int32Array(strips + 1).map((_, at) => binAt((first + at) * STRIP_HZ) + size / 2);
  // Strips differ by a bin, and this gives each the power of its true width.
  const weights = new Float32Array(strips).map((_, at) => (scale * STRIP_HZ) / ((edges[at + 1] - edges[at]) * binHz));
  const factors = frameWindow(size);
  const window = new Float32Array(size).map((_, at) => factors[2 * at] / fullScale);
  // The first frame lies behind a stretch's margin.
  const input = data.subarray((size * SAMPLE_BYTES[format]) / data.BYTES_PER_ELEMENT);
  const power = kernel.stripPowers(input, format, flaws, { frames, window, edges, weights });
  return {
    powers: { first, strips, frames, hopS: size / 2 / rateHz, power },
    regrowth: carriers.length > 0 ? kernel.scoped(() => regrowthOf(signal, framing, frames, options)) : [],
  };
}
