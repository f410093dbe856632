import { sumOver } from '../dsp/spectrum.js';
import { dot, mean, quantile, sum } from '../dsp/statistics.js';
import { type Range, span } from '../units.js';
import type { Emission } from './excess.js';
import { cellsWithin, type FullObservation, type PowerSeries, sumCells } from './observation.js';
import { orthogonalise, residual } from './regression.js';

const FEWEST_SLICES = 30;

/** Student's t for the tie. Chance reaches it less than once in a hundred million tries. */
const LEAST_T = 6;

/** The emission must mostly follow the load: a small share could be the receiver's distortion under another signal. */
const LEAST_SHARE = 0.5;

/** Slices that follow each other are alike, and two slow drifts agree by chance. This counts the independent ones. */
function independentCount(a: Float64Array, b: Float64Array): number {
  const memory = (values: Float64Array): number => Math.max(0, dot(values.subarray(1), values) / dot(values, values));
  const both = memory(a) * memory(b);
  return (a.length * (1 - both)) / (1 + both);
}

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
  if (!(r * Math.sqrt(count) > LEAST_T * Math.sqrt(Math.max(0, 1 - r * r)))) return 0;

  // No law is assumed: the tied power is what is missing when the station is at its quietest.
  const quiet = quantile(x, 0.2);
  const missing = -mean(y.filter((_, moment) => x[moment] <= quiet));
  const error = Math.sqrt((dot(y, y) * (1 - r * r)) / y.length / (count / 5));
  return Math.max(0, missing - 3 * error);
}

function followingIn(
  observation: FullObservation,
  series: PowerSeries,
  window: Range,
  carrier: Range,
  others: readonly Range[],
): Emission | undefined {
  const own = cellsWithin(series, carrier);
  const cells = cellsWithin(series, window);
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
    power: Math.min(1, share) * net - over(observation.artifact),
    range: { lowHz: Math.round(lowHz), highHz: Math.round(highHz) },
  };
}

/** The power in the window that follows the carrier's load and not that of the `others`. */
export function correlatedEmission(
  observation: FullObservation,
  window: Range,
  carrier: Range,
  others: readonly Range[],
): Emission | undefined {
  const found = observation.series.flatMap((series) => followingIn(observation, series, window, carrier, others) ?? []);
  return found.sort((a, b) => b.power - a.power)[0];
}
