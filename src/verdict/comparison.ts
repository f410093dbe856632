import { binAt, binCenterHz, sumOver } from '../dsp/spectrum.js';
import { mean, sum } from '../dsp/statistics.js';
import {
  binsOf,
  complete,
  type FullObservation,
  type Observation,
  subbandsWithin,
  sumSubbands,
} from '../measurement/observation.js';
import { CLEARLY_RATIO } from '../measurement/uncertainty.js';
import { type Range, widthHz } from '../units.js';

/** What one measurement shows in a bin. */
export interface BinLevels {
  net: number;
  noise: number;
  artifact: number;
}

/** One bin of a finding: in the sweep, and in the recheck at its higher and its lower gain. */
export interface Compared {
  hz: number;
  first: BinLevels;
  higher: BinLevels;
  lower: BinLevels;
}

type Side = 'first' | 'higher' | 'lower';

/** Chosen: fewer dwells would give too poor an estimate of their own scatter. */
const FEWEST_DWELLS = 6;

/** Chosen: the noise that was taken off is wrong by about this share. */
const NOISE_ERROR_SHARE = 0.06;

/**
 * Chosen: a bin counts towards a level if the receiver can have made only this share of it, or little more than at
 * first.
 */
const CLEAN_SHARE = 0.15;

/** Chosen: the recheck gives a level only if such bins hold this share of the finding. */
const LEAST_CLEAN_SHARE = 0.3;

/** Chosen: a bin holds a spur if it stands over the noise, and the receiver may have made nearly all of it. */
const SPUR = { overNoiseRatio: 3, artifactShare: 0.9 };

/** Derived: each dwell is set against a mean of which it is a part. This is n / (n - 1) for three tunings. */
const BESSEL_RATIO = 1.5;

function levelsAt(observation: FullObservation, hz: number): BinLevels {
  const bin = binAt(observation, hz);
  const noise = observation.noise[bin];
  return { net: observation.power[bin] - noise, noise, artifact: observation.artifact[bin] };
}

/** A recheck has few tunings, so a spur can stand where no other tuning sees. It must not speak for or against. */
const isSpur = ({ net, noise, artifact }: BinLevels): boolean =>
  net > SPUR.overNoiseRatio * noise && artifact > SPUR.artifactShare * net;

/**
 * What the finding rests on in a range. `basis` gives that as a share of each of the first observation's bins. The
 * rest is others' or lawful, and is taken off all three measurements so that it cannot confirm anything.
 */
export function compare(
  range: Range,
  observations: Record<Side, Observation>,
  basis: Float64Array | undefined,
): Compared[] {
  const [first, higher, lower] = [observations.first, observations.higher, observations.lower].map(complete);
  const [from, end] = binsOf(first, range);
  const bins: Compared[] = [];
  for (let bin = from; bin < end; bin++) {
    const hz = binCenterHz(first, bin);
    const share = basis?.[bin] ?? 1;
    const one = { hz, first: levelsAt(first, hz), higher: levelsAt(higher, hz), lower: levelsAt(lower, hz) };
    const isMeasured = Number.isFinite(one.first.net + one.higher.net + one.lower.net);
    if (!(share > 0 && isMeasured) || isSpur(one.higher) || isSpur(one.lower)) continue;
    const rest = (1 - share) * Math.max(0, one.first.net - one.first.artifact);
    for (const levels of [one.first, one.higher, one.lower]) levels.net -= rest;
    bins.push(one);
  }
  return bins;
}

export const total = (bins: readonly Compared[], side: Side, part: keyof BinLevels = 'net'): number =>
  sum(bins.map((bin) => bin[side][part]));

/**
 * The relative variance that a changing load leaves in the mean of these observations over a range, from how their
 * dwells differ. Each series is so many dwells, one after another. Unknown from too few dwells.
 */
export function samplingVariance(
  observations: readonly Observation[],
  range: Range,
  dwellsEach: number,
): number | undefined {
  const dwells = observations.map(complete).flatMap((observation) =>
    observation.series.flatMap((series) => {
      // At least one subband, however narrow the range.
      const byHz = Math.max(series.cellHz / 2, series.cellHz - widthHz(range) / 2);
      const subbands = subbandsWithin(series, { lowHz: range.lowHz - byHz, highHz: range.highHz + byHz }, true);
      if (subbands.length === 0) return [];
      const over = (values: Float64Array): number =>
        sum(subbands.map((subband) => sumOver(observation, values, subband).sum));
      const [power, noise, slices] = [over(observation.power), over(observation.noise), sumSubbands(subbands)];
      const at = (dwell: number): number => Math.round((dwell * slices.length) / dwellsEach);
      return Array.from({ length: dwellsEach }, (_, dwell) => ({
        error: mean(slices.subarray(at(dwell), at(dwell + 1))) - power,
        net: power - noise,
      }));
    }),
  );
  const variance = (BESSEL_RATIO * sum(dwells.map(({ error }) => error ** 2))) / sum(dwells.map(({ net }) => net)) ** 2;
  return dwells.length >= FEWEST_DWELLS && Number.isFinite(variance) ? variance : undefined;
}

/**
 * The recheck's level over the sweep's. The recheck lasts longer, on gains that were measured. Its higher gain
 * counts for less if it shows more than the lower, since that is distortion; its lower gain, if it is near the noise.
 * `variance` is the recheck's, and `sweptShare` the sweep's time over the recheck's.
 */
export function levelChange(all: Compared[], variance: number, sweptShare: number): number | undefined {
  const isClean = (bin: Compared, side: Side): boolean =>
    bin[side].artifact < Math.max(CLEAN_SHARE * (bin.higher.net + bin[side].noise), CLEARLY_RATIO * bin.first.artifact);
  const bins = all.filter((bin) => isClean(bin, 'higher') && isClean(bin, 'lower'));
  if (!(total(bins, 'first') > LEAST_CLEAN_SHARE * total(all, 'first'))) return undefined;
  const [higher, lower] = [total(bins, 'higher'), total(bins, 'lower')];
  const [ofHigher, ofLower] = (['higher', 'lower'] as const).map(
    (side) => 2 * variance + ((NOISE_ERROR_SHARE * total(bins, side, 'noise')) / higher) ** 2,
  );
  const distortion = Math.max(0, Math.max(0, 1 - lower / higher) ** 2 - ofHigher - ofLower);
  const share = ofLower / (ofLower + ofHigher + distortion);
  const change = (share * higher + (1 - share) * lower) / total(bins, 'first');
  // The sweep counts by half its time, since some of its tunings were set aside, unless it clearly differs.
  const ofSweep = variance / (sweptShare / 2);
  const error = ofSweep + Math.max(0, (change - 1) ** 2 - CLEARLY_RATIO * (ofSweep + variance));
  return change + (1 - change) * (variance / (variance + error) || 0);
}
