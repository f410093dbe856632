import type { Cell } from './cell.js';

/** Levels across a carrier go by this many subcarriers: half a resource block, which holds one reference element. */
export const STRIP_SUBCARRIERS = 6;

/** The power of one element in each of some adjacent strips. Strip 0 starts at the cell's `centerHz`. */
export interface Strips {
  first: number;
  power: Float32Array;
}

/** What a run of seven symbols held in each strip, as the power of one element. */
export interface TrafficBlock {
  /** The subframe that it starts in. A scheduler changes its mind no faster. */
  subframe: number;
  mean: Float32Array;
  /** The weakest of its symbols, over the strip and its two neighbours. */
  least: Float32Array;
}

/** A cell as one snapshot shows it. Powers are linear, and 1 is full scale. */
export interface Detection extends Omit<Cell, 'elementPower' | 'frequencyErrorHz'> {
  elementPower: number;
  /** The standard error of that, as a share of it. */
  elementError: number;
  /** When the first whole sync signal starts. */
  syncS: number;
  /** How fast the sample clock runs against the cell's, if the snapshot is long enough to show it. */
  clockPpm: number | null;
  /** LTE: the reference elements of all ports together, and the mean of each port's. */
  reference?: Strips & { portPowers: number[] };
  traffic?: { first: number; blocks: TrafficBlock[] };
}
