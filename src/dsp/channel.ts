// Cuts a band out of a signal, at another centre and sample rate.
import { intersection, middleHz, type Range, widthHz } from '../units.js';
import { MOMENTS } from './iq-exports.js';
import { type Complex, type Flaws, type IqKernel, NO_FLAWS } from './iq-kernel.js';
import { type KernelFormat, SAMPLE_BYTES } from './samples.js';
import { type Snapshot, samplesOf, usableBand } from './snapshot.js';
import { besselI0 } from './windows.js';

/** Samples in a kernel's memory, as they came or as floats. The first is at time 0. */
export interface Signal {
  kernel: IqKernel;
  data: Uint8Array | Complex;
  format: KernelFormat;
  /** The value that is 0 dBFS. */
  fullScale: number;
  flaws: Flaws;
  count: number;
  /** The mean power of all that the receiver heard. */
  power: number;
  /** The weakest power in a hertz that the channeliser's own leakage cannot account for. */
  leakagePerHz: number;
  rateHz: number;
  centerHz: number;
  /** Where its levels can be trusted. */
  usable: Range;
  /** Where they cannot after all, because interference has been filtered out. */
  spoilt?: readonly Range[];
}

/** A signal of floats, in which full scale is 1. */
export interface Channel extends Signal {
  data: Complex;
}

/** Kaiser's design for 70 dB of rejection (Oppenheim and Schafer, 7.5.3): beta, and taps times transition over rate. */
const KAISER = { beta: 6.76, taps: 4.32 };

/** The rejection, less 10 dB for a signal that fills only a tenth of the band or of the time. */
const LEAKAGE = 1e-6;

/** The narrowest transition, as a share of the input's rate. It leaves the usable 80 % of a signal untouched. */
const LEAST_TRANSITION = 0.2;

/** Taking the nearest of so many phases a cycle of the widest signal leaves an error 55 dB down. */
const PHASES_PER_CYCLE = 512;

/** Input samples that are mixed and filtered together, so that they stay in the cache. */
const CHUNK_SAMPLES = 16_384;
const KEPT_FILTERS = 32;

const filters = new Map<string, Float32Array>();

/** No working receiver mirrors more than this, as an amplitude. Greater likeness is the signal's own. */
const WORST_IMAGE = 0.12;

/** An image of K makes the mean of x² 2 K times the power (Anttila, Valkama and Renfors, 2008). */
function measure({ kernel, data, format, count, fullScale }: Signal): { flaws: Flaws; power: number } {
  const sums = new Float64Array(MOMENTS);
  const measured = count - (count % 4);
  for (let first = 0; first < measured; first += CHUNK_SAMPLES) {
    const [from, to] = [first, Math.min(measured, first + CHUNK_SAMPLES)].map((at) => at * SAMPLE_BYTES[format]);
    for (const [at, value] of kernel.moments(data.subarray(from, to), format).entries()) sums[at] += value / measured;
  }
  const [re, im, reRe, imIm, reIm] = sums;
  const power = reRe + imIm - re ** 2 - im ** 2;
  const image = [(reRe - imIm - re ** 2 + im ** 2) / (2 * power), (reIm - re * im) / power] as const;
  // Chance alone would leave more image than it takes off, unless the image is clearly over it.
  const isReal = Math.hypot(...image) > 2 / Math.sqrt(count) && Math.hypot(...image) < WORST_IMAGE;
  return { flaws: { dc: [re, im], image: isReal ? image : NO_FLAWS.image }, power: power / fullScale ** 2 };
}

export function signalOf(kernel: IqKernel, snapshot: Snapshot): Signal {
  const { bytes, format, fullScale, sampleRateHz: rateHz, centerHz } = snapshot;
  const data = kernel.bytes(bytes.length);
  data.set(bytes);
  const [count, usable] = [samplesOf(snapshot), usableBand(snapshot)];
  const raw = {
    kernel,
    data,
    format,
    fullScale,
    flaws: NO_FLAWS,
    count,
    power: 0,
    leakagePerHz: 0,
    rateHz,
    centerHz,
    usable,
  };
  const measured = measure(raw);
  return { ...raw, ...measured, leakagePerHz: (LEAKAGE * measured.power) / rateHz };
}

/** Reads a stretch of the signal as floats, shifted down by `offsetHz`. What lies beyond its ends is 0. */
export function reader(signal: Signal, offsetHz = 0): (out: Complex, first: number) => void {
  const { kernel, data, format, fullScale, flaws, count, rateHz } = signal;
  const stepTurns = -offsetHz / rateHz;
  const mix = kernel.mixer(format, stepTurns, 1 / fullScale, flaws);
  return (out, first) => {
    const from = Math.max(0, first);
    const to = Math.max(from, Math.min(count, first + out.length / 2));
    const input = new Uint8Array(data.buffer, data.byteOffset + from * SAMPLE_BYTES[format], 0);
    mix(out.subarray(2 * (from - first), 2 * (to - first)), input, from * stepTurns);
    out.fill(0, 0, 2 * (from - first)).fill(0, 2 * (to - first));
  };
}

/** A windowed sinc, with its cutoff as a share of the input's rate, in the layout of `iq_resample`. */
function polyphaseTaps(cutoff: number, length: number): Float32Array {
  const key = `${cutoff} ${length}`;
  const known = filters.get(key);
  if (known) return known;
  const phases = Math.ceil(PHASES_PER_CYCLE * cutoff);
  const taps = new Float32Array(2 * length * (phases + 1));
  const peak = besselI0(KAISER.beta);
  for (let phase = 0, at = 0; phase <= phases; phase++) {
    for (let tap = 0; tap < length; tap++, at += 2) {
      const time = tap - (length / 2 - 1) - phase / phases;
      const window = besselI0(KAISER.beta * Math.sqrt(Math.max(0, 1 - ((2 * time) / length) ** 2))) / peak;
      const sinc = time === 0 ? 2 * cutoff : Math.sin(2 * Math.PI * cutoff * time) / (Math.PI * time);
      taps[at] = taps[at + 1] = window * sinc;
    }
  }
  if (filters.size >= KEPT_FILTERS) filters.clear();
  filters.set(key, taps);
  return taps;
}

interface ChannelOptions {
  centerHz: number;
  rateHz: number;
  /** The band about the centre that must pass unchanged and free of aliases. */
  passHz: number;
  /** All of the signal unless given. */
  durationS?: number;
  /** How fast the signal's sample clock runs. The channel's then runs true. */
  clockPpm?: number;
}

export function channel(signal: Signal, options: ChannelOptions): Channel {
  const { centerHz, rateHz, passHz, durationS = Number.POSITIVE_INFINITY, clockPpm = 0 } = options;
  const { kernel } = signal;
  const step = (signal.rateHz * (1 + clockPpm / 1e6)) / rateHz;
  const count = Math.floor(Math.min(signal.count / step, durationS * rateHz));
  const data = kernel.complex(count);
  const about = (hz: number, width: number): Range => ({ lowHz: hz - width / 2, highHz: hz + width / 2 });
  // Mixing wraps the input's band round, so the filter must stay within it: it is centred on the part that is there.
  const wanted = about(centerHz, passHz);
  const passed = intersection(wanted, about(signal.centerHz, signal.rateHz));
  const transition = Math.min((rateHz - passHz) / signal.rateHz, LEAST_TRANSITION);
  const cutoff = Math.min(0.5, Math.ceil(256 * (Math.max(0, widthHz(passed)) / signal.rateHz + transition)) / 512);
  const length = 8 * Math.ceil(KAISER.taps / transition / 8);
  kernel.scoped(() => {
    const filter = { taps: kernel.copyOf(polyphaseTaps(cutoff, length)), length };
    const read = reader(signal, middleHz(passed) - signal.centerHz);
    const outputs = Math.ceil(CHUNK_SAMPLES / step);
    const chunk = kernel.complex(Math.ceil(outputs * step) + length + 1);
    for (let done = 0; done < count; done += outputs) {
      const first = Math.floor(done * step);
      read(chunk, first - (length / 2 - 1));
      kernel.resample(data.subarray(2 * done, 2 * (done + outputs)), chunk, filter, done * step - first, step);
    }
    if (Math.abs(middleHz(passed) - centerHz) > 1e-3)
      kernel.mixer('cf32_le', ((middleHz(passed) - centerHz) * step) / signal.rateHz)(data, data, 0);
  });
  const usable = intersection(signal.usable, wanted);
  return { ...signal, data, format: 'cf32_le', fullScale: 1, flaws: NO_FLAWS, count, rateHz, centerHz, usable };
}
