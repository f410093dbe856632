import { dot, mean, sum } from '../../dsp/statistics.js';
import { type Range, widthHz } from '../../units.js';
import { FEWEST_SLICES } from '../correlation.js';
import { cellsWithin, type FullObservation, type PowerSeries, sumCells } from '../observation.js';
import { independentCount, orthogonalise, residual } from '../regression.js';

/** A load counts as changing if it does so this many times more than noise would make it. */
const LEAST_SWING = 4;

const STANDARD_ERRORS = 4;

/** The power of one bin of `beside` that follows a carrier's load in one series, if in proportion, and its variance. */
function proportionalIn(
  observation: FullObservation,
  series: PowerSeries,
  beside: Range,
  carrier: Range,
  other: Range,
): { power: number; variance: number } | undefined {
  const [loaded, others] = [carrier, other].map((range) => cellsWithin(series, range));
  // An alias can only raise the bound.
  const cells = cellsWithin(series, beside, true);
  // A small part of a carrier says too little about its whole load.
  if (loaded.length * series.cellHz < 0.7 * widthHz(carrier) || cells.length < 3) return undefined;
  const load = sumCells(loaded);
  if (load.length < FEWEST_SLICES) return undefined;
  const otherLoad = others.length > 0 ? [sumCells(others)] : [];
  const basis = orthogonalise([load.map(() => 1), ...otherLoad.flatMap((x) => [x, x.map((value) => value ** 3)])]);
  const [x, y] = [residual(load, basis), residual(sumCells(cells), basis)];
  if (
    Math.sqrt(dot(x, x) / x.length) <
    LEAST_SWING * Math.max(series.spread / Math.sqrt(loaded.length), 0.03) * mean(load)
  )
    return undefined;
  const rest = residual(y, [x]);
  const count = independentCount(x, rest) - basis.length - 1;
  const perBin = (mean(load) * observation.binHz) / (cells.length * series.cellHz);
  const variance = (dot(rest, rest) / dot(x, x) / count) * perBin ** 2;
  return count >= FEWEST_SLICES / 2 ? { power: (dot(x, y) / dot(x, x)) * perBin, variance } : undefined;
}

/**
 * The most of a bin's mean power `beside` a carrier that can be its regrowth, which rises at least in proportion to
 * its load. Infinite where that load is steady or was not seen at the same moments. `other` is a rival source.
 */
export function mostFollowing(observation: FullObservation, beside: Range, carrier: Range, other: Range): number {
  const found = observation.series.flatMap(
    (series) => proportionalIn(observation, series, beside, carrier, other) ?? [],
  );
  const weight = sum(found.map(({ variance }) => 1 / variance));
  const power = sum(found.map(({ power, variance }) => power / variance)) / weight;
  return weight > 0 && Number.isFinite(power)
    ? Math.max(0, power) + STANDARD_ERRORS / Math.sqrt(weight)
    : Number.POSITIVE_INFINITY;
}
