// A spectrum as sums, so that the spectra of two spans add up to that of both.
import { addDamage } from '../dsp/damage/damage.js';
import type { Grid } from '../dsp/spectrum.js';
import { binCenterHz } from '../dsp/spectrum.js';
import { complete, type FullObservation, type Observation } from './observation.js';

const SUMMED = ['power', 'noise', 'measuredNoise', 'artifact', 'doubtful', 'gainVariance'] as const;

/** How the values of two spans are joined, in a bin that both have measured. */
const JOINED = {
  peak: Math.max,
  overloaded: Math.max,
  revisitS: Math.max,
  unknownGainSteps: (a: number, b: number): number => (a === b ? a : Number.POSITIVE_INFINITY),
  dbmOffsetDb: (_: number, b: number): number => b,
};

type Part = (typeof SUMMED)[number] | keyof typeof JOINED;

/** The parts are an observation's. Those that are summed have been multiplied by `seconds`. */
export interface SpectrumSums
  extends Grid,
    Pick<FullObservation, 'blurHz' | 'peakDetector' | 'damage' | 'spoiled'>,
    Partial<Record<Part, Float64Array>> {
  /** For how long each bin was measured, or 0. A trace does not say, and counts as a second. */
  seconds: Float64Array;
}

export function spectrumSums(observation: Observation): SpectrumSums {
  const seen = complete(observation);
  const { lowHz, binHz, power, blurHz, peakDetector, damage, spoiled, peak, revisitS, unknownGainSteps } = seen;
  // A bin that only clipped samples have seen was observed for no time, and must still count as measured.
  const seconds = power.map((value, bin) => (Number.isNaN(value) ? 0 : (seen.observedS?.[bin] ?? 1) || Number.EPSILON));
  const means = { ...seen, doubtful: seen.doubtfulShare?.map((share, bin) => share * power[bin] || 0) };
  const toDbm = seen.dbmOffsetDb;
  return {
    ...{ lowHz, binHz, blurHz, peakDetector, damage, spoiled, seconds, peak, revisitS, unknownGainSteps },
    ...Object.fromEntries(SUMMED.map((part) => [part, means[part]?.map((value, bin) => value * seconds[bin])])),
    overloaded: seen.overloaded && Float64Array.from(seen.overloaded),
    dbmOffsetDb: toDbm && power.map((_, bin) => toDbm(binCenterHz(seen, bin))),
  };
}

/** The mean of a summed part in each bin: NaN where nothing was measured, and `missing` if it has no such part. */
export const meanOf = (sums: SpectrumSums, part: (typeof SUMMED)[number], missing = 0): Float64Array =>
  sums.seconds.map((seconds, bin) => (seconds > 0 ? (sums[part]?.[bin] ?? missing * seconds) / seconds : Number.NaN));

/** Whether their bins lie on one raster. */
export const areAligned = (a: Grid, b: Grid): boolean =>
  a.binHz === b.binHz && Math.abs(Math.sin((Math.PI * (a.lowHz - b.lowHz)) / a.binHz)) < 1 / 1e6;

/** A spectrum with no bins adds nothing. Otherwise the two must be aligned. */
export function addSpectra(a: SpectrumSums, b: SpectrumSums): SpectrumSums {
  const [first, second] = [a, b].filter(({ seconds }) => seconds.length > 0);
  if (first && second && !areAligned(a, b)) throw new RangeError('spectra on different bins cannot be added');
  const about = {
    damage: addDamage(a.damage, b.damage),
    spoiled: a.spoiled && b.spoiled ? [...a.spoiled, ...b.spoiled] : (a.spoiled ?? b.spoiled),
  };
  if (!second) return { ...(first ?? b), ...about };
  const lowHz = Math.min(a.lowHz, b.lowHz);
  const [fromA, fromB] = [a, b].map((one) => Math.round((one.lowHz - lowHz) / a.binHz));
  const length = Math.max(fromA + a.seconds.length, fromB + b.seconds.length);
  const join = (part: Part | 'seconds', both: (a: number, b: number) => number): Float64Array | undefined => {
    if (!a[part] && !b[part]) return undefined;
    const missing = part === 'dbmOffsetDb' ? Number.NaN : 0;
    return new Float64Array(length).map((_, bin) => {
      const [inA, inB] = [a[part]?.[bin - fromA] ?? missing, b[part]?.[bin - fromB] ?? missing];
      return a.seconds[bin - fromA] > 0 ? (b.seconds[bin - fromB] > 0 ? both(inA, inB) : inA) : inB;
    });
  };
  return {
    ...b,
    ...about,
    ...Object.fromEntries([...SUMMED, 'seconds' as const].map((part) => [part, join(part, (x, y) => x + y)])),
    ...Object.fromEntries(Object.entries(JOINED).map(([part, both]) => [part, join(part as Part, both)])),
    lowHz,
    blurHz: Math.max(a.blurHz, b.blurHz),
    peakDetector: a.peakDetector || b.peakDetector,
  };
}
