import type { Range } from '../units.js';

/** Bins of equal width, side by side. */
export interface Grid {
  /** The lower edge of the first bin. */
  lowHz: number;
  binHz: number;
}

export interface Spectrum extends Grid {
  /** Linear power in each bin; NaN where nothing was measured. */
  power: Float64Array;
}

/** Edges nearer than this share of a bin count as the same. */
const EPSILON_BINS = 1e-6;

/** Places a Welch estimate on the frequency axis. */
export function centeredGrid(centerHz: number, sampleRateHz: number, fftSize: number): Grid {
  const binHz = sampleRateHz / fftSize;
  return { lowHz: centerHz - sampleRateHz / 2 - binHz / 2, binHz };
}

export const binCenterHz = (grid: Grid, bin: number): number => grid.lowHz + (bin + 0.5) * grid.binHz;
export const binAt = (grid: Grid, hz: number): number => Math.floor((hz - grid.lowHz) / grid.binHz);

export function extent({ lowHz, binHz, power }: Spectrum): Range {
  return { lowHz, highHz: lowHz + power.length * binHz };
}

interface BandSum {
  /** The sum over the bins that have a value. */
  sum: number;
  /** The share of the band that those bins cover, from 0 to exactly 1. */
  coverage: number;
}

/** Sums per-bin values over a band. A bin that an edge cuts counts by its share. */
export function sumOver(grid: Grid, values: ArrayLike<number>, band: Range): BandSum {
  const from = (band.lowHz - grid.lowHz) / grid.binHz;
  const to = (band.highHz - grid.lowHz) / grid.binHz;
  let sum = 0;
  let covered = 0;
  for (let bin = Math.max(0, Math.floor(from)); bin < Math.min(values.length, to); bin++) {
    const share = Math.min(to, bin + 1) - Math.max(from, bin);
    if (Number.isNaN(values[bin]) || share < EPSILON_BINS) continue;
    sum += share * values[bin];
    covered += share;
  }
  if (covered === 0) return { sum, coverage: 0 };
  return { sum, coverage: to - from - covered < 4 * EPSILON_BINS ? 1 : covered / (to - from) };
}

/** Linear power in a band, or NaN unless all of it was measured. */
export function bandPower(spectrum: Spectrum, band: Range): number {
  const { sum, coverage } = sumOver(spectrum, spectrum.power, band);
  return coverage === 1 ? sum : Number.NaN;
}
