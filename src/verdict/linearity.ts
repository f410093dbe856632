// The most that a receiver can have distorted, where no step of its gain shows that.
import { binCenterHz, extent, type Spectrum, sumOver } from '../dsp/spectrum.js';
import { sum } from '../dsp/statistics.js';
import { DEFAULT_UNCERTAINTY_DB } from '../measurement/uncertainty.js';
import { fromDb, MHZ, type Range, widthHz } from '../units.js';

/** Derived: the power of a third-order product goes with the cube of its source's. */
export const CUBE = 3;

/** Derived: the share of a flat 9 MHz carrier's third order that falls in the 5 MHz beside its block. */
const ADJACENT_SHARE = 0.11;

/** One upper bound on the distortion in each bin. With `share`, only so much of what was heard in each range makes any. */
export type Distortion = (share?: (range: Range) => number) => Float64Array;

const stepsOf = (heard: Spectrum): Range[] =>
  Array.from({ length: Math.ceil(widthHz(extent(heard)) / MHZ) }, (_, step) => ({
    lowHz: heard.lowHz + step * MHZ,
    highHz: heard.lowHz + (step + 1) * MHZ,
  }));

/** The third order of a Gaussian signal is its spectrum convolved twice, once with its mirror. Both go by the megahertz. */
function cubeOf(source: readonly number[]): number[] {
  const sent = [...source.entries()].filter(([, power]) => power > 0);
  const pairs = new Float64Array(2 * source.length);
  for (const [a, first] of sent) for (const [b, second] of sent) pairs[a + b] += first * second;
  return source.map((_, at) => sent.reduce((total, [step, power]) => total + power * pairs[at + step], 0));
}

function distortionFrom(heard: Spectrum, source: readonly number[], factor: number): Distortion {
  const steps = stepsOf(heard);
  return (share = () => 1) => {
    const made = cubeOf(source.map((power, step) => power * share(steps[step])));
    const stepOf = (bin: number): number => Math.floor((binCenterHz(heard, bin) - heard.lowHz) / MHZ);
    return heard.power.map((_, bin) => (factor * made[stepOf(bin)] * heard.binHz) / MHZ || 0);
  };
}

const bySteps = (heard: Spectrum, values: Float64Array): number[] =>
  stepsOf(heard).map((step) => sumOver(heard, values, step).sum);

/** By the premise that the receiver's own shoulders lie so far under a lone carrier. */
export function assumedDistortion(heard: Spectrum, linearityDb: number): Distortion {
  const mean = bySteps(heard, heard.power);
  return distortionFrom(heard, mean, fromDb(-linearityDb) / ADJACENT_SHARE / sum(mean) ** 2);
}

/**
 * By what the samples show. A receiver mixes all that it hears, and its products fall in empty places too. It can have
 * made no more than the emptiest of those holds. `most` is what each bin holds at most but for the noise, and `busy` what
 * it holds in its strongest moments. All must have been heard at one tuning and gain.
 */
export function shownDistortion(heard: Spectrum, most: Float64Array, busy: Float64Array): Distortion {
  const mean = bySteps(heard, heard.power);
  const [cube, held] = [cubeOf(mean), stepsOf(heard).map((step) => sumOver(heard, most, step))];
  const factor = Math.min(...held.flatMap(({ sum, coverage }, at) => (coverage === 1 ? sum / cube[at] : [])));
  // Bursts distort more than their mean does, but no more than their cubic mean (Hölder's inequality).
  const cubic = bySteps(heard, busy).map((power, at) => Math.cbrt(Math.max(power, mean[at]) ** (CUBE - 1) * mean[at]));
  // The receiver's response and memory may favour one place over another.
  return distortionFrom(heard, cubic, fromDb(DEFAULT_UNCERTAINTY_DB) * factor);
}
