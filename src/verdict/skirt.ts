import { binCenterHz } from '../dsp/spectrum.js';
import type { Range } from '../units.js';
import { type FullObservation, meanOver } from './observation.js';
import { type Direction, quantileOf } from './shoulder/terrain.js';

/** The spectrum above the noise, walked step by step away from a carrier's edge until the measurement ends. */
export class Skirt {
  readonly stepHz: number;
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

  private rangeOf(step: number): Range {
    const middleHz = this.edgeHz + this.direction * (step + 0.5) * this.stepHz;
    return { lowHz: middleHz - this.stepHz / 2, highHz: middleHz + this.stepHz / 2 };
  }

  stepAt(hz: number): number {
    return Math.floor((this.direction * (hz - this.edgeHz)) / this.stepHz);
  }

  stepOfBin(bin: number): number {
    return this.stepAt(binCenterHz(this.observation, bin));
  }

  /** Of the levels of the steps [from, to). */
  quantile(from: number, to: number, share: number): number {
    return quantileOf(this.levels, from, to, share);
  }
}
