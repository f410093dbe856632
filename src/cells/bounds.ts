// Bounds on a level, and the confidence interval of a level that is a mean over subframes.
import { dot, mean, sum } from '../dsp/statistics.js';
import { fromDb } from '../units.js';
import type { Detection } from './detection.js';

export interface Bounds {
  low: number;
  best: number;
  high: number;
}

/** The power of one element at full load, from all antennas together. */
export interface ElementLoad extends Bounds {
  /** The strips that it is the mean of, as [first, end), and their gains if those are known. */
  strips: readonly [first: number, end: number];
  path?: Float64Array;
  /** The most that the other cells on the frequency put into one element. */
  rivals: number;
}

/**
 * What no averaging takes from a level: a receiver's slope across the carrier, and the symbols that hold control and
 * reference signals at powers of their own (TS 36.213, table 5.2-1). An allowance, as a power ratio.
 */
const LEVEL_TOLERANCE = fromDb(0.3);

/** A measured reference power may be out by this many standard errors. */
export const REFERENCE_SIGMAS = 3;

/** The factor by which one cell's mean reference power may be out. */
export const referenceError = (detections: readonly Detection[]): number =>
  LEVEL_TOLERANCE + (REFERENCE_SIGMAS * mean(detections.map((one) => one.elementError))) / Math.sqrt(detections.length);

/** Fewer subframes than this may all have had one precoder, which can add or cancel the antennas' signals. */
export const FEWEST_SUBFRAMES = 3;

/** Student's t for 99.5 % on one side, from the mean of so many values (Abramowitz and Stegun, 26.7.5). */
function studentT(values: number): number {
  const freedom = Math.max(FEWEST_SUBFRAMES, values) - 1;
  return 2.58 + 4.9 / freedom + 8.8 / freedom ** 2 + 20 / freedom ** 3;
}

export interface RatioEstimate {
  ratio: number;
  /** The half width of its 99 % confidence interval, as a share of it. */
  margin: number;
  /** How many subframes of equal weight it is worth (Kish's effective sample size). */
  subframes: number;
}

/** The ratio of two sums with one term a subframe. Its error comes from their scatter, whatever the cause of that. */
export function ratioOfSums(above: readonly number[], below: readonly number[]): RatioEstimate {
  const ratio = sum(above) / sum(below);
  const subframes = sum(below) ** 2 / dot(below, below);
  const residuals = above.map((value, at) => value - ratio * below[at]);
  const variance = (dot(residuals, residuals) * subframes) / Math.max(1, subframes - 1);
  return { ratio, margin: (studentT(subframes) * Math.sqrt(variance)) / sum(above), subframes };
}

/** The factor by which a level may be out, from independent margins that are each a share of it. */
export const errorFactor = (...margins: number[]): number =>
  Math.exp(Math.hypot(Math.log(LEVEL_TOLERANCE), ...margins));

export const clamp = (value: number, low: number, high: number): number => Math.max(low, Math.min(high, value));

/** The density of levels at a threshold is taken from those up to this many times over it. */
const NEAR_THRESHOLD = 1.25;

/**
 * Where precoding cancels the antennas' signals, a busy strip falls under the threshold and looks idle. This is the most
 * of those for each one that passed, given the levels of the latter over their thresholds. Two equal antennas lose the
 * most: their sum has an arcsine distribution, with twice as much under a low threshold as its density there implies.
 */
export function censoredShare(overThreshold: readonly number[]): number {
  const near = overThreshold.filter((ratio) => ratio < NEAR_THRESHOLD).length;
  return (2 * near) / (NEAR_THRESHOLD - 1) / overThreshold.length;
}
