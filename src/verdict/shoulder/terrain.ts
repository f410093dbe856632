import { mean, median, quantile } from '../../dsp/statistics.js';
import { MHZ, type Range } from '../../units.js';
import { type FullObservation, meanOver } from '../observation.js';

export type Direction = 1 | -1;

/** The steps [first, end). */
export interface Stretch {
  first: number;
  end: number;
}

const REACH_HZ = 80 * MHZ;

/** The spectrum above the noise in even steps, from a carrier outwards until the measurement ends on each side. */
export class Terrain {
  readonly stepHz: number;
  /** Steps in a megahertz. */
  readonly perMHz: number;
  /** The mean power of a bin in each step, less the noise. */
  readonly levels: Float64Array;
  readonly noise: Float64Array;
  private readonly lowHz: number;

  constructor(observation: FullObservation, carrier: Range) {
    const stepHz = Math.max(100_000, observation.binHz);
    const over = (values: Float64Array, lowHz: number): number =>
      meanOver(observation, values, { lowHz, highHz: lowHz + stepHz });
    const stepsFrom = (lowHz: number, direction: Direction): number => {
      let count = 0;
      while (count * stepHz < REACH_HZ && !Number.isNaN(over(observation.power, lowHz + direction * count * stepHz)))
        count++;
      return count;
    };
    const inside = Math.round((carrier.highHz - carrier.lowHz) / stepHz);
    const below = stepsFrom(carrier.lowHz - stepHz, -1);
    const steps = new Float64Array(below + inside + stepsFrom(carrier.lowHz + inside * stepHz, 1));
    this.stepHz = stepHz;
    this.perMHz = Math.max(1, Math.round(MHZ / stepHz));
    this.lowHz = carrier.lowHz - below * stepHz;
    this.noise = steps.map((_, step) => over(observation.noise, this.lowHz + step * stepHz));
    this.levels = this.noise.map((noise, step) =>
      Math.max(0, over(observation.power, this.lowHz + step * stepHz) - noise),
    );
  }

  hzAt(step: number): number {
    return this.lowHz + (step + 0.5) * this.stepHz;
  }

  stepAt(hz: number): number {
    return Math.floor((hz - this.lowHz) / this.stepHz);
  }

  rangeOf({ first, end }: Stretch): Range {
    return { lowHz: this.lowHz + first * this.stepHz, highHz: this.lowHz + end * this.stepHz };
  }

  stretchOf(range: Range): Stretch {
    const edge = (hz: number): number =>
      Math.max(0, Math.min(this.levels.length, Math.round((hz - this.lowHz) / this.stepHz)));
    return { first: edge(range.lowHz), end: edge(range.highHz) };
  }

  /** The steps beyond a stretch on one side, nearest first. */
  beyond({ first, end }: Stretch, direction: Direction): number[] {
    const count = direction > 0 ? this.levels.length - end : first;
    return Array.from({ length: Math.max(0, count) }, (_, index) => (direction > 0 ? end + index : first - 1 - index));
  }
}

const part = (values: Float64Array, from: number, to: number): Float64Array =>
  values.subarray(Math.max(0, from), Math.max(0, to));

/** Each is over the values [from, to), as far as there are any. */
export const meanOf = (values: Float64Array, from: number, to: number): number => mean(part(values, from, to));
export const medianOf = (values: Float64Array, from: number, to: number): number => median(part(values, from, to));
export const quantileOf = (values: Float64Array, from: number, to: number, share: number): number =>
  quantile(part(values, from, to), share);
