// What a receiver does to the signals in and about its passband.

import { type Dwell, SUBBAND_BINS } from '../../dsp/dwell.js';
import { USABLE_SHARE } from '../../dsp/snapshot.js';
import { toDb } from '../../units.js';
import { quietestLevel } from '../observation.js';

/**
 * Chosen: a dwell is overloaded when more than this share of its samples is clipped. Fewer count as a known artifact.
 */
export const MOST_CLIPPED_SHARE = 1e-4;

export const isOverloaded = (dwell: Dwell): boolean => dwell.clippedSamples > MOST_CLIPPED_SHARE * dwell.samples;

/** A Butterworth low-pass before the converter. */
export interface AnalogFilter {
  cornerHz: number;
  order: number;
}

/** What is assumed of a receiver until a dwell shows better. */
export interface Traits {
  /** The share of the sample rate, about the centre, that is flat enough to use. */
  usableShare: number;
  /** For a dwell whose images were not measured. */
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

/** Chosen as the worst of the common receivers. */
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
export const RECORDING_TRAITS: Traits = { ...SWEEP_TRAITS, usableShare: USABLE_SHARE, planned: false };

/** The share of a signal's power that the filter passes, at a distance from the centre. */
export const filterGain = (filter: AnalogFilter | undefined, offsetHz: number): number =>
  filter ? 1 / (1 + (offsetHz / filter.cornerHz) ** (2 * filter.order)) : 1;

/**
 * Chosen: a filter is taken to let this much more through than its model, and to fall by this share of the model's
 * rate.
 */
const FILTER_DOUBT = { db: 2, fall: 0.9 };

/** What follows from a filter's response. */
export function filterTraits(filter: AnalogFilter, sampleRateHz: number): Partial<Traits> {
  const edgeHz = (SWEEP_TRAITS.usableShare * sampleRateHz) / 2;
  return {
    filter,
    aliasRejectionDb: toDb(filterGain(filter, edgeHz) / filterGain(filter, sampleRateHz - edgeHz)) - FILTER_DOUBT.db,
    aliasFallDbPerOctave: FILTER_DOUBT.fall * filter.order * 2 * toDb(2),
  };
}

/** The bins of a dwell that lie in its usable part, as [first, end). */
export function usableBins(fftSize: number, usableShare: number): [first: number, end: number] {
  const half = Math.floor((fftSize * usableShare) / 2);
  return [fftSize / 2 - half, fftSize / 2 + half];
}

/** In a planned sweep, the subband on each side of the centre is left to other tunings. */
export const isNearDc = (bin: number, fftSize: number): boolean =>
  bin >= fftSize / 2 - SUBBAND_BINS && bin < fftSize / 2 + SUBBAND_BINS;

/** The mean power of a bin in the quietest stretch of a dwell, away from its filter's edges and any notch at DC. */
export function quietestOf(dwell: Dwell, usableShare: number): number {
  const n = dwell.power.length;
  const power = dwell.power.map((value, bin) => (isNearDc(bin, n) ? Number.NaN : value));
  return quietestLevel(power.subarray(...usableBins(n, usableShare)), dwell.sampleRateHz / n);
}
