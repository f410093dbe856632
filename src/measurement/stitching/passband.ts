import { CELL_BINS, type Look } from '../../dsp/dwell.js';
import { toDb } from '../../units.js';
import { quietestLevel } from '../observation.js';
import type { AnalogFilter } from '../../receivers/receiver.js';

/** A look is overloaded when more than this share of its samples is clipped. Fewer count as a known artifact. */
export const MOST_CLIPPED_SHARE = 1e-4;

export const isOverloaded = (look: Look): boolean => look.clippedSamples > MOST_CLIPPED_SHARE * look.samples;

/** What is assumed of a receiver until a look shows better. */
export interface Traits {
  /** The share of the sample rate, about the centre, that is flat enough to use. */
  usableShare: number;
  /** For a look whose images were not measured. */
  imageRejectionDb: number;
  /** For the nearest frequency that folds into the usable part. */
  aliasRejectionDb: number;
  /** How fast that grows with the distance of the alias's source. */
  aliasFallDbPerOctave: number;
  /** Its droop within the usable part is taken out. */
  filter?: AnalogFilter;
  /** How far the tuning may be off. */
  tolerancePpm: number;
  /** Spurs that stay where they are whatever the tuning. */
  spursHz: readonly number[];
  /**
   * Whether the tunings were planned so that each frequency is seen twice. The zone around DC is then left out, and
   * what only one tuning shows counts as the receiver's.
   */
  planned: boolean;
}

export const SWEEP_TRAITS: Traits = {
  usableShare: 0.75,
  imageRejectionDb: 30,
  aliasRejectionDb: 30,
  // No real filter falls more slowly.
  aliasFallDbPerOctave: 20,
  tolerancePpm: 30,
  spursHz: [],
  planned: true,
};

/** A recording has one chance at each frequency, and gets the 80 % that analysers specify. */
export const RECORDING_TRAITS: Traits = { ...SWEEP_TRAITS, usableShare: 0.8, planned: false };

/** The share of a signal's power that the filter passes, at a distance from the centre. */
export const filterGain = (filter: AnalogFilter | undefined, offsetHz: number): number =>
  filter ? 1 / (1 + (offsetHz / filter.cornerHz) ** (2 * filter.order)) : 1;

/** A filter is taken to let this much more through than its model, and to fall by this share of the model's rate. */
const FILTER_DOUBT = { db: 2, fall: 0.9 };

/** What follows from a filter's response. */
export function filterTraits(filter: AnalogFilter, sampleRateHz: number): Partial<Traits> {
  const edgeHz = (SWEEP_TRAITS.usableShare * sampleRateHz) / 2;
  return {
    filter,
    aliasRejectionDb: toDb(filterGain(filter, edgeHz) / filterGain(filter, sampleRateHz - edgeHz)) - FILTER_DOUBT.db,
    aliasFallDbPerOctave: FILTER_DOUBT.fall * filter.order * toDb(4),
  };
}

/** A look, and what the sweep knows about it. */
export interface View {
  look: Look;
  /** What its power is multiplied by to refer it to the reference gain. */
  scale: number;
  /** The noise in each of its bins, on its own scale. */
  noise: (bin: number) => number;
  gainVariance?: number;
  unknownSteps?: number;
  revisitS?: number;
  /** For each cell, the share of its power that was gone at the next lower gain. */
  distorted?: Float64Array;
  /** The least power of each bin in any one visit, and the number of visits. */
  steady?: { power: Float64Array; visits: number };
}

/** The bins of a look that lie in its usable part, as [first, end). */
export function usableBins(fftSize: number, usableShare: number): [first: number, end: number] {
  const half = Math.floor((fftSize * usableShare) / 2);
  return [fftSize / 2 - half, fftSize / 2 + half];
}

/** In a planned sweep, the cell on each side of the centre is left to other tunings. */
export const isNearDc = (bin: number, fftSize: number): boolean =>
  bin >= fftSize / 2 - CELL_BINS && bin < fftSize / 2 + CELL_BINS;

/** The mean power of a bin in the quietest stretch of a look, away from its filter's edges and any notch at DC. */
export function quietestOf(look: Look, usableShare: number): number {
  const n = look.power.length;
  const power = look.power.map((value, bin) => (isNearDc(bin, n) ? Number.NaN : value));
  return quietestLevel(power.subarray(...usableBins(n, usableShare)), look.sampleRateHz / n);
}
