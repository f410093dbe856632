import { binAt, binCenterHz, sumOver } from '../dsp/spectrum.js';
import { mean, sum } from '../dsp/statistics.js';
import { type Range, widthHz } from '../units.js';
import { binsOf, cellsWithin, complete, type FullObservation, type Observation, sumCells } from '../measurement/observation.js';

/** What one measurement shows in a bin. */
export interface Reading {
  net: number;
  noise: number;
  artifact: number;
}

/** One bin of a finding: in the sweep, and in the recheck at its higher and its lower gain. */
export interface Compared {
  hz: number;
  first: Reading;
  higher: Reading;
  lower: Reading;
}

type Side = 'first' | 'higher' | 'lower';

const FEWEST_LOOKS = 6;

/** The noise that was taken off is wrong by about this share. */
const NOISE_ERROR = 0.06;

/** A bin counts towards a level if the receiver can have made only this share of it, or little more than at first. */
const CLEAN_SHARE = 0.15;

function readingAt(observation: FullObservation, hz: number): Reading {
  const bin = binAt(observation, hz);
  const noise = observation.noise[bin];
  return { net: observation.power[bin] - noise, noise, artifact: observation.artifact[bin] };
}

/** A recheck has few tunings, so a spur can stand where no other tuning sees. It must not speak for or against. */
const isSpur = ({ net, noise, artifact }: Reading): boolean => net > 3 * noise && artifact > 0.9 * net;

/** The bins of the range that the finding rests on, which `basis` marks by the first observation's bins. */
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
    const one = { hz, first: readingAt(first, hz), higher: readingAt(higher, hz), lower: readingAt(lower, hz) };
    if (basis && !(basis[bin] > 0)) continue;
    if (Number.isFinite(one.first.net + one.higher.net + one.lower.net) && !isSpur(one.higher) && !isSpur(one.lower))
      bins.push(one);
  }
  return bins;
}

export const total = (bins: readonly Compared[], side: Side, part: keyof Reading = 'net'): number =>
  sum(bins.map((bin) => bin[side][part]));

/**
 * The relative variance that a changing load leaves in the mean of these observations over a range, from how their
 * looks differ. Each series is so many looks, one after another. Unknown from too few looks.
 */
export function samplingVariance(
  observations: readonly Observation[],
  range: Range,
  looksEach: number,
): number | undefined {
  const looks = observations.map(complete).flatMap((observation) =>
    observation.series.flatMap((series) => {
      // At least one cell, however narrow the range.
      const byHz = Math.max(series.cellHz / 2, series.cellHz - widthHz(range) / 2);
      const cells = cellsWithin(series, { lowHz: range.lowHz - byHz, highHz: range.highHz + byHz }, true);
      if (cells.length === 0) return [];
      const over = (values: Float64Array): number => sum(cells.map((cell) => sumOver(observation, values, cell).sum));
      const [power, noise, slices] = [over(observation.power), over(observation.noise), sumCells(cells)];
      const at = (look: number): number => Math.round((look * slices.length) / looksEach);
      return Array.from({ length: looksEach }, (_, look) => ({
        error: mean(slices.subarray(at(look), at(look + 1))) - power,
        net: power - noise,
      }));
    }),
  );
  // Each look is set against a mean of which it is a part, which hides some of its error.
  const variance = (1.5 * sum(looks.map(({ error }) => error ** 2))) / sum(looks.map(({ net }) => net)) ** 2;
  return looks.length >= FEWEST_LOOKS && Number.isFinite(variance) ? variance : undefined;
}

/**
 * The recheck's level over the sweep's. The recheck looks for longer, on gains that were measured. Its higher gain
 * counts for less if it shows more than the lower, since that is distortion; its lower gain, if it is near the noise.
 * `variance` is the recheck's, and `sweptShare` the sweep's time over the recheck's.
 */
export function levelChange(all: Compared[], variance: number, sweptShare: number): number | undefined {
  const isClean = (bin: Compared, side: Side): boolean =>
    bin[side].artifact < Math.max(CLEAN_SHARE * (bin.higher.net + bin[side].noise), 2 * bin.first.artifact);
  const bins = all.filter((bin) => isClean(bin, 'higher') && isClean(bin, 'lower'));
  if (!(total(bins, 'first') > 0.3 * total(all, 'first'))) return undefined;
  const [higher, lower] = [total(bins, 'higher'), total(bins, 'lower')];
  const [ofHigher, ofLower] = (['higher', 'lower'] as const).map(
    (side) => 2 * variance + ((NOISE_ERROR * total(bins, side, 'noise')) / higher) ** 2,
  );
  const distortion = Math.max(0, Math.max(0, 1 - lower / higher) ** 2 - ofHigher - ofLower);
  const share = ofLower / (ofLower + ofHigher + distortion);
  const change = (share * higher + (1 - share) * lower) / total(bins, 'first');
  // The sweep counts by half its time, since some of its tunings were set aside, unless it clearly differs.
  const ofSweep = variance / (sweptShare / 2);
  const error = ofSweep + Math.max(0, (change - 1) ** 2 - 2 * (ofSweep + variance));
  return change + (1 - change) * (variance / (variance + error) || 0);
}
