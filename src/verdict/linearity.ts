// The most that a receiver can have distorted, where no step of its gain shows that.

import { MIXING } from '../dsp/mixing.js';
import { binCenterHz, extent, type Spectrum, sumOver } from '../dsp/spectrum.js';
import { sum } from '../dsp/statistics.js';
import { DEFAULT_UNCERTAINTY_DB, SIGMAS } from '../measurement/uncertainty.js';
import { fromDb, MHZ, type Range, toDb, widthHz } from '../units.js';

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

/** Bursts distort more than their mean does, but no more than their cubic mean (Hölder's inequality). */
function cubicMean(heard: Spectrum, busy: Float64Array): number[] {
  const mean = bySteps(heard, heard.power);
  return bySteps(heard, busy).map((power, at) => Math.cbrt(Math.max(power, mean[at]) ** (CUBE - 1) * mean[at]));
}

/** Derived: the receiver's response and memory may favour one place over another, by as much as the guard band. */
const UNEVEN = fromDb(DEFAULT_UNCERTAINTY_DB);

/**
 * By what the samples show. A receiver mixes all that it hears, and its products fall in empty places too. It can have
 * made no more than the emptiest of those holds. `most` is what each bin holds at most but for the noise, and `busy` what
 * it holds in its strongest moments. All must have been heard at one tuning and gain.
 */
export function shownDistortion(heard: Spectrum, most: Float64Array, busy: Float64Array): Distortion {
  const cube = cubeOf(bySteps(heard, heard.power));
  const held = stepsOf(heard).map((step) => sumOver(heard, most, step));
  const factor = Math.min(...held.flatMap(({ sum, coverage }, at) => (coverage === 1 ? sum / cube[at] : [])));
  return distortionFrom(heard, cubicMean(heard, busy), UNEVEN * factor);
}

/**
 * By what the receiver made of two carriers together. That also shows a receiver that is worse than the premise, and
 * `linearityDb` is then lowered. A faulty amplifier can add to one of the two products, so the lower reading counts.
 */
export function measuredDistortion(
  heard: Spectrum,
  busy: Float64Array,
  mixing: readonly Float64Array[],
  assumedDb: number,
): { distortion: Distortion; linearityDb: number } | undefined {
  const readings = mixing
    .filter((sums) => sums[MIXING.energy] > 0)
    .map((sums) => {
      const [match, error] = [Math.hypot(sums[MIXING.match], sums[MIXING.match + 1]), Math.sqrt(sums[MIXING.squares])];
      // The third order makes 2 β² P³ of a Gaussian signal of power P.
      return [-1, 1].map((side) => 2 * (Math.max(0, match + side * SIGMAS.bound * error) / sums[MIXING.energy]) ** 2);
    });
  if (readings.length === 0) return undefined;
  const most = Math.min(...readings.map(([, high]) => high));
  const least = Math.min(most, Math.max(...readings.map(([low]) => low)));
  const cubic = cubicMean(heard, busy);
  const linearityAt = (factor: number): number =>
    -toDb(factor * ADJACENT_SHARE * (sum(cubic) / sum(bySteps(heard, heard.power))) * sum(cubic) ** 2);
  return {
    distortion: distortionFrom(heard, cubic, UNEVEN * most),
    linearityDb: linearityAt(least) < assumedDb ? Math.max(0, Math.floor(linearityAt(UNEVEN * most))) : assumedDb,
  };
}
