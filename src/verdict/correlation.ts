import { sumOver } from '../dsp/spectrum.js';
import { dot, mean, quantile, sum } from '../dsp/statistics.js';
import { overlaps, type Range, span } from '../units.js';
import type { Emission } from './excess.js';
import { cellsWithin, type FullObservation, type PowerSeries, sumCells } from './observation.js';
import { independentCount, orthogonalise, residual } from './regression.js';

export const FEWEST_SLICES = 30;

/** Student's t for the tie. Chance reaches it less than once in a hundred million tries. */
const LEAST_T = 6;

/** The emission must mostly follow the load: a small share could be the receiver's distortion under another signal. */
const LEAST_SHARE = 0.5;

/** How much of the mean of `emission` comes and goes with `load`, once the other loads have explained all they can. */
function powerFollowing(emission: Float64Array, load: Float64Array, otherLoads: readonly Float64Array[]): number {
  // Regrowth goes with about the cube of the load.
  const basis = orthogonalise([
    load.map(() => 1),
    ...otherLoads.flatMap((values) => [values, values.map((value) => value ** 3)]),
  ]);
  const [x, y] = [residual(load, basis), residual(emission, basis)];
  const count = independentCount(x, y) - basis.length;
  const r = dot(x, y) / Math.sqrt(dot(x, x) * dot(y, y));
  const t = (r * Math.sqrt(count)) / Math.sqrt(Math.max(0, 1 - r * r));
  if (!(t > LEAST_T)) return 0;

  // No law is assumed: the tied power is what is missing when the station is at its quietest.
  const quiet = quantile(x, 0.2);
  const missing = (values: Float64Array): number => -mean(values.filter((_, moment) => x[moment] <= quiet));
  return Math.max(0, Math.min(missing(y), (missing(x) * dot(x, y)) / dot(x, x))) * (1 - 2 / t);
}

/** An emission, and the share of all that is over the noise in its range that follows the load. */
export interface Following extends Emission {
  share: number;
}

/** Whether the carrier or its near shoulders lie a sample rate from the window. */
function mayAlias({ aliased }: PowerSeries, window: Range, carrier: Range): boolean {
  const reachHz = (carrier.highHz - carrier.lowHz) / 4;
  const isAt = (byHz: number): boolean =>
    overlaps(carrier, { lowHz: window.lowHz + byHz - reachHz, highHz: window.highHz + byHz + reachHz });
  return !aliased || isAt(aliased.sampleRateHz) || isAt(-aliased.sampleRateHz);
}

function followingIn(
  observation: FullObservation,
  series: PowerSeries,
  window: Range,
  carrier: Range,
  others: readonly Range[],
  withAliases: boolean,
): Following | undefined {
  const own = cellsWithin(series, carrier);
  const cells = cellsWithin(series, window, withAliases && !mayAlias(series, window, carrier));
  if (own.length === 0 || cells.length === 0 || own[0].power.length < FEWEST_SLICES) return undefined;
  const otherLoads = others.map((range) => cellsWithin(series, range)).filter((seen) => seen.length > 0);
  const emission = sumCells(cells);
  const over = (values: Float64Array): number => sum(cells.map((cell) => sumOver(observation, values, cell).sum));
  const share =
    powerFollowing(emission, sumCells(own), otherLoads.map(sumCells)) / (mean(emission) - over(observation.noise));
  if (!(share >= LEAST_SHARE)) return undefined;
  const net = over(observation.power) - over(observation.noise);
  const { lowHz, highHz } = span(cells);
  return {
    share: Math.min(1, share),
    power: Math.min(1, share) * net - over(observation.artifact),
    range: { lowHz: Math.round(lowHz), highHz: Math.round(highHz) },
  };
}

/**
 * For each series that shows it, the power in the window that follows the carrier's load and not that of the
 * `others`. `withAliases` also uses cells that may hold the alias of some other signal.
 */
export function correlatedEmissions(
  observation: FullObservation,
  window: Range,
  carrier: Range,
  others: readonly Range[],
  withAliases: boolean,
): Following[] {
  return observation.series.flatMap(
    (series) => followingIn(observation, series, window, carrier, others, withAliases) ?? [],
  );
}
