import type { Damage } from '../dsp/damage/damage.js';
import type { Snapshot } from '../dsp/snapshot.js';
import { binAt, type Grid, type Spectrum, sumOver } from '../dsp/spectrum.js';
import { type Range, widthHz } from '../units.js';

/** A spectrogram: the short-time power of adjacent subbands. Its keys call a subband a cell, as they were released. */
export interface PowerSeries {
  /** The lower edge of the first subband, and the width of each. */
  lowHz: number;
  cellHz: number;
  /** For each subband its power in time order, in the observation's unit. Null where the receiver spoils it. */
  cells: (Float32Array | null)[];
  /** How much a subband's power varies on steady noise: standard deviation over mean. */
  spread: number;
  /** The subbands of which much may be the alias of a signal one sample rate away. */
  aliased?: { cells: boolean[]; sampleRateHz: number };
}

/** Raw samples, and how they relate to an observation. */
export interface ScaledSnapshot extends Snapshot {
  /** What their power is multiplied by to be on the observation's scale. */
  scale: number;
  isClipped: boolean;
  /** Its place in a step of the gain, if it is one of a pair. */
  step?: 'lower' | 'higher';
  /** The receiver's measured noise in a hertz, on the observation's scale. */
  noisePerHz?: (hz: number) => number;
}

/** A spectrum, and what is known about how far to trust it. Each array has one value a bin. */
export interface Observation extends Spectrum {
  /** The part of `power` that is noise. Left out, it is taken from the quietest part of the spectrum. */
  noise?: Float64Array;
  /** The receiver's noise where it was measured with no signal at the input, and 0 elsewhere. */
  measuredNoise?: Float64Array;
  /** The most of `power`, apart from noise, that the receiver may have made itself. */
  artifact?: Float64Array;
  /** 1 where the samples were clipped. */
  overloaded?: Uint8Array;
  /** What was wrong with the samples, and the ranges in which that left nothing to measure. */
  damage?: Damage;
  spoiled?: Range[];
  /** As a share of `power`, what would be added by slices that are damaged, and yet may hold the station's emission. */
  doubtfulShare?: Float64Array;
  /** The strongest short stretch. For display only: verdicts rest on mean power. */
  peak?: Float64Array;
  series?: PowerSeries[];
  /** How far from its true frequency a signal may appear. Left out, one and a half bins. */
  blurHz?: number;
  /** The bins were not measured at the same time, and no short-time power is known. */
  swept?: boolean;
  /** The levels are peaks, so they bound the mean from above only. */
  peakDetector?: boolean;
  /** What to add to a level to get dBm at the receiver's input. Only a calibrated receiver has it. */
  dbmOffsetDb?: (hz: number) => number;
  /**
   * The summed variance, in dB², of the gain steps from the reference gain to this bin's gain; negative below the
   * reference. The difference between two bins is then the variance of their ratio.
   */
  gainVariance?: Float64Array;
  /**
   * How many of those steps are neither measured nor known, counted the same way. Infinite where the bin's dwells
   * differ in that. Levels can be compared only where this is the same.
   */
  unknownGainSteps?: Float64Array;
  /** The longest wait between two dwells at the bin. */
  revisitS?: Float64Array;
  /** For how long the bin was really observed, out of `elapsedS`. */
  observedS?: Float64Array;
  elapsedS?: number;
  /** From a recording. A live receiver's are examined as they come. */
  snapshots?: ScaledSnapshot[];
  /** How fast the receiver's clock runs, measured against the base stations. The spectrum is corrected for it. */
  clockErrorPpm?: number;
}

/** An observation with its gaps filled in. */
export type FullObservation = Observation & Required<Pick<Observation, 'noise' | 'artifact' | 'series' | 'blurHz'>>;

/** Chosen: the noise is read over this width, which fits between two carriers and still averages dozens of bins. */
const QUIET_STRETCH_HZ = 500_000;

/** Chosen for a spectrum of unknown window: the noise bandwidth of Hann's. */
const USUAL_BLUR_BINS = 1.5;

/** The mean power of a bin in the quietest unbroken stretch. NaN if no bin has a value. */
export function quietestLevel(power: ArrayLike<number>, binHz: number): number {
  for (let bins = Math.max(2, Math.round(QUIET_STRETCH_HZ / binHz)); bins >= 1; bins >>= 1) {
    let quietest = Number.POSITIVE_INFINITY;
    // Each stretch is the end of one block and the start of the next. A running sum would keep a carrier's rounding error.
    const ends = new Float64Array(bins + 1);
    for (let block = 0; block + bins <= power.length; block += bins) {
      for (let at = bins - 1; at >= 0; at--) ends[at] = ends[at + 1] + power[block + at];
      for (let at = 0, start = 0; at < bins; start += power[block + bins + at++])
        if (ends[at] + start < quietest) quietest = ends[at] + start;
    }
    if (Number.isFinite(quietest)) return quietest / bins;
  }
  return Number.NaN;
}

export function complete(observation: Observation): FullObservation {
  const { power, binHz } = observation;
  return {
    ...observation,
    noise: observation.noise ?? new Float64Array(power.length).fill(quietestLevel(power, binHz)),
    artifact: observation.artifact ?? new Float64Array(power.length),
    series: observation.series ?? [],
    blurHz: observation.blurHz ?? USUAL_BLUR_BINS * binHz,
  };
}

/** Moves the observation to where a receiver whose clock runs so fast was really tuned. */
export function onTrueFrequency<Seen extends Observation>(observation: Seen, clockErrorPpm: number | undefined): Seen {
  if (clockErrorPpm === undefined || observation.clockErrorPpm !== undefined) return observation;
  const stretch = 1 + clockErrorPpm / 1e6;
  return {
    ...observation,
    clockErrorPpm,
    lowHz: observation.lowHz * stretch,
    binHz: observation.binHz * stretch,
    ...(observation.series && {
      series: observation.series.map((one) => ({ ...one, lowHz: one.lowHz * stretch, cellHz: one.cellHz * stretch })),
    }),
  };
}

/** The mean of a per-bin value over the measured part of a range; NaN if there is none. */
export function meanOver(grid: Grid, values: ArrayLike<number>, range: Range): number {
  const { sum, coverage } = sumOver(grid, values, range);
  return (sum * grid.binHz) / (coverage * widthHz(range));
}

/** The bins whose centres lie in the range, as [first, end). */
export function binsOf(spectrum: Spectrum, range: Range): [first: number, end: number] {
  const clamp = (hz: number): number =>
    Math.max(0, Math.min(spectrum.power.length, binAt(spectrum, hz + spectrum.binHz / 2)));
  return [clamp(range.lowHz), clamp(range.highHz)];
}

export function subbandRange(series: PowerSeries, subband: number): Range {
  return { lowHz: series.lowHz + subband * series.cellHz, highHz: series.lowHz + (subband + 1) * series.cellHz };
}

interface Subband extends Range {
  power: Float32Array;
}

/** The usable subbands that lie wholly in the range. */
export function subbandsWithin(series: PowerSeries, range: Range, withAliased = false): Subband[] {
  const first = Math.max(0, Math.ceil((range.lowHz - series.lowHz) / series.cellHz));
  const end = Math.max(0, Math.floor((range.highHz - series.lowHz) / series.cellHz));
  return series.cells
    .slice(first, end)
    .flatMap((power, index) =>
      power && (withAliased || !series.aliased?.cells[first + index])
        ? [{ ...subbandRange(series, first + index), power }]
        : [],
    );
}

/** The subbands' summed power at each moment. */
export function sumSubbands(subbands: readonly Subband[]): Float64Array {
  const total = new Float64Array(subbands[0].power.length);
  for (const { power } of subbands)
    for (let moment = 0; moment < total.length; moment++) total[moment] += power[moment];
  return total;
}
