import { mean, median, quantile, smooth } from '../dsp/statistics.js';
import { fromDb, MHZ, middleHz, type Range, widthHz } from '../units.js';
import type { Carrier } from './carrier.js';
import {
  bestEcho,
  type Echo,
  echoGain,
  type Point,
  type Rippled,
  rippled,
  shareLeft,
  unexplained,
  varianceLeft,
} from './echo.js';
import { type BusyCell, type LoadedCell, loadedCells } from './full-load.js';
import { type FullObservation, meanOver } from './observation.js';
import type { Slack } from './shoulder/envelope.js';

/** A path's power gain at each frequency, relative to its mean over the carrier. */
export type PathGain = (hz: number) => number;

/** What the carrier shows of the path from the station. */
export interface Path {
  /** Known where one reflection explains the ripple, over enough periods to carry it on beyond the carrier. */
  gain?: PathGain;
  /** From troughs to crests, of the ripple that `gain` leaves. */
  ripple: Slack;
  /** The same, of all the ripple, in fine steps. */
  depth: number;
  fit?: { echo: Echo; carrier: Rippled };
}

const LONGEST_DELAY_S = 4e-6;
export const FEWEST_POINTS = 15;

/** The carrier must show most of a period for an echo to be found, and more for it to be known from that alone. */
const FEWEST_PERIODS = 0.7;
export const SURE_PERIODS = 1.5;

/** An echo must explain most of what the carrier shows, or leave no more than scatter. */
const MOST_LEFT = 0.2;
const MOST_LEFT_OF_LITTLE = 0.7;
const SCATTER_DB = 0.4;

/** A carrier's mean lies halfway between the crests and troughs of ripple of this depth. */
export const troughLoss = (depth: number): number => (depth + 1) / 2;
export const crestGain = (depth: number): number => depth / troughLoss(depth);

export const stepOf = (observation: FullObservation): number => Math.max(100_000, observation.binHz);

/** The carrier's spectrum at full load, where that is known, by distance from its middle. */
function carrierPoints(observation: FullObservation, carrier: Carrier, cells: readonly LoadedCell[]): Point[] {
  const stepHz = stepOf(observation);
  const net = (range: Range): number =>
    meanOver(observation, observation.power, range) - meanOver(observation, observation.noise, range);
  const rises = cells.map((cell) => ({ ...cell, rise: (cell.busy * observation.binHz) / widthHz(cell) / net(cell) }));
  const points: Point[] = [];
  // Narrow carriers, which are stronger than the wide one, may lie in its guard bands.
  const edgeHz = 0.05 * widthHz(carrier) + stepHz;
  for (let hz = carrier.lowHz + edgeHz + stepHz / 2; hz < carrier.highHz - edgeHz; hz += stepHz) {
    const rise = cells.length === 0 ? 1 : rises.find((cell) => cell.lowHz <= hz && hz < cell.highHz)?.rise;
    const power = net({ lowHz: hz - stepHz / 2, highHz: hz + stepHz / 2 }) * (rise ?? 0);
    if (power > 0) points.push({ hz: hz - middleHz(carrier), power });
  }
  const typical = median(points.map((point) => point.power));
  return points.filter((point) => point.power > typical / 30);
}

function swing(levels: Float64Array, stepHz: number): Slack {
  const ratio = (values: Float64Array): number => Math.min(fromDb(15), quantile(values, 0.97) / quantile(values, 0.05));
  return { fine: ratio(smooth(levels, 0)), slow: ratio(smooth(levels, Math.round(MHZ / 2 / stepHz))) };
}

export function gainOver(carrier: Carrier, echo: Echo, stepHz: number): PathGain {
  const gain = echoGain(echo, stepHz);
  const overCarrier = mean(Array.from({ length: 200 }, (_, at) => gain(((at + 0.5) / 200 - 0.5) * widthHz(carrier))));
  return (hz) => gain(hz - middleHz(carrier)) / overCarrier;
}

export function explains(carrier: Rippled, echo: Echo): boolean {
  const isScatter = Math.sqrt(varianceLeft(carrier, echo)) < Math.log(fromDb(SCATTER_DB));
  return shareLeft([carrier], echo) < (isScatter ? MOST_LEFT_OF_LITTLE : MOST_LEFT);
}

/** Where the load changes within a cell, a point is off. So this fits again without the worst, if need be. */
function fitEcho(points: readonly Point[], carrier: Range, stepHz: number): Path['fit'] {
  const widthS = 1 / widthHz(carrier);
  let kept = points;
  for (let round = 0; round < 2 && kept.length >= FEWEST_POINTS; round++) {
    const stretch = rippled(kept, stepHz, 0);
    const echo = bestEcho([stretch], FEWEST_PERIODS * widthS, Math.min(LONGEST_DELAY_S, 0.4 / stepHz), widthS / 4);
    if (!echo) return undefined;
    if (explains(stretch, echo)) return { echo, carrier: stretch };
    const errors = unexplained(stretch, echo).map(Math.abs);
    kept = kept.filter((_, index) => errors[index] <= quantile(errors, 0.9));
  }
  return undefined;
}

export function findPath(observation: FullObservation, carrier: Carrier, busyCells: readonly BusyCell[]): Path {
  const cells = loadedCells(busyCells, carrier);
  const stepHz = stepOf(observation);
  const points = carrierPoints(observation, carrier, cells);
  const all =
    points.length >= FEWEST_POINTS && points.length * stepHz > 0.7 * widthHz(carrier)
      ? swing(
          Float64Array.from(points, (point) => point.power),
          stepHz,
        )
      : { fine: carrier.ripple, slow: carrier.slowRipple };
  const busy = cells.filter((cell) => !cell.mayBeIdle);
  const surer = busy.length > 0 && busy.length < cells.length ? carrierPoints(observation, carrier, busy) : [];
  const fit = fitEcho(points, carrier, stepHz) ?? fitEcho(surer, carrier, stepHz);
  const path = { ripple: all, depth: all.fine, fit };
  if (!fit || fit.echo.delayS * fit.carrier.hz.length * stepHz < SURE_PERIODS) return path;
  const { echo, carrier: own } = fit;
  // Half of what the echo leaves is the scatter of the measurement, which the skirt's own allowance covers.
  const { fine, slow } = swing(unexplained(own, echo).map(Math.exp), stepHz);
  return { ...path, gain: gainOver(carrier, echo, stepHz), ripple: { fine: Math.sqrt(fine), slow: Math.sqrt(slow) } };
}
