import { binCenterHz } from '../dsp/spectrum.js';
import { mean, median, quantile } from '../dsp/statistics.js';
import { MHZ, type Range } from '../units.js';
import { type FullObservation, meanOver } from './observation.js';

export type Direction = 1 | -1;

/** The spectrum above the noise, walked step by step away from a carrier's edge until the measurement ends. */
export class Skirt {
  readonly stepHz: number;
  /** Steps in a megahertz. */
  readonly perMHz: number;
  /** The mean power of a bin in each step. */
  readonly levels: Float64Array;
  /** The lowest level met so far. What runs on from the carrier cannot rise again, but for ripple. */
  readonly lowest: Float64Array;

  constructor(
    private readonly observation: FullObservation,
    readonly edgeHz: number,
    readonly direction: Direction,
    reachHz: number,
  ) {
    this.stepHz = Math.max(100_000, observation.binHz);
    this.perMHz = Math.max(1, Math.round(MHZ / this.stepHz));
    const levels: number[] = [];
    const lowest: number[] = [];
    for (let step = 0; step * this.stepHz < reachHz; step++) {
      const range = this.rangeOf(step);
      const noise = meanOver(observation, observation.noise, range);
      const level = meanOver(observation, observation.power, range) - noise;
      if (Number.isNaN(level)) break;
      levels.push(Math.max(0, level));
      // Near the noise a level is mostly error, and one chance zero must not end the skirt.
      lowest.push(Math.min(lowest.at(-1) ?? Number.POSITIVE_INFINITY, Math.max(level, noise / 2)));
    }
    this.levels = Float64Array.from(levels);
    this.lowest = Float64Array.from(lowest);
  }

  rangeOf(step: number): Range {
    const middleHz = this.edgeHz + this.direction * (step + 0.5) * this.stepHz;
    return { lowHz: middleHz - this.stepHz / 2, highHz: middleHz + this.stepHz / 2 };
  }

  stepAt(hz: number): number {
    return Math.floor((this.direction * (hz - this.edgeHz)) / this.stepHz);
  }

  stepOfBin(bin: number): number {
    return this.stepAt(binCenterHz(this.observation, bin));
  }

  private stretch(from: number, to: number): Float64Array {
    return this.levels.subarray(Math.max(0, from), Math.max(0, to));
  }

  /** The mean level of the steps [from, to). */
  mean(from: number, to: number): number {
    return mean(this.stretch(from, to));
  }

  /** Unlike the mean, it overlooks a narrow signal. */
  median(from: number, to: number): number {
    return median(this.stretch(from, to));
  }

  quantile(from: number, to: number, share: number): number {
    return quantile(this.stretch(from, to), share);
  }
}
