import { sumOver } from '../dsp/spectrum.js';
import { dot, mean, median, sum } from '../dsp/statistics.js';
import { MHZ, middleHz, type Range, widthHz } from '../units.js';
import type { Carrier } from './carrier.js';
import type { FullObservation } from './observation.js';
import { orthogonalise, residual } from './regression.js';

/** A path's power gain at each frequency, up to a constant. */
export type PathGain = (hz: number) => number;

/** A stretch of spectrum that would be smooth but for the path. */
interface Stretch {
  hz: Float64Array;
  logPower: Float64Array;
  /** What it may look like of itself. */
  trend: Float64Array[];
}

interface Echo {
  delayS: number;
  /** Its amplitude relative to the direct ray, at the carrier's middle. */
  re: number;
  im: number;
}

/** A longer delay ripples so fast that a window averages it out. */
const LONGEST_DELAY_S = 1.4e-6;
const DELAY_STEP_S = 4e-9;

/** The carrier must show most of a period, and the echo must explain most of what it shows. */
const FEWEST_PERIODS = 0.7;
const LEAST_EXPLAINED = 0.8;
const STRONGEST_ECHO = 0.7;

function stretch(points: { hz: number; power: number }[], middle: number, degree: number): Stretch {
  const hz = Float64Array.from(points, (point) => point.hz - middle);
  const powers = Array.from({ length: degree + 1 }, (_, power) => hz.map((one) => ((one - hz[0]) / MHZ) ** power));
  return { hz, logPower: Float64Array.from(points, (point) => Math.log(point.power)), trend: orthogonalise(powers) };
}

/** |1 + a exp(2πi f τ)|², averaged over a cell. */
function gainOf({ delayS, re, im }: Echo, cellHz: number): PathGain {
  const blur = cellHz > 0 ? Math.sin(Math.PI * cellHz * delayS) / (Math.PI * cellHz * delayS) : 1;
  return (hz) =>
    1 +
    re * re +
    im * im +
    2 * blur * (re * Math.cos(2 * Math.PI * hz * delayS) - im * Math.sin(2 * Math.PI * hz * delayS));
}

function unexplained({ hz, logPower, trend }: Stretch, gain: PathGain): Float64Array {
  return residual(
    logPower.map((value, index) => value - Math.log(gain(hz[index]))),
    trend,
  );
}

const squares = (values: Float64Array): number => dot(values, values);

/** Least squares for one delay. The logarithm is nearly linear in the amplitude, so a few rounds settle it. */
function fitAt(delayS: number, stretches: Stretch[], cellHz: number): { echo: Echo; error: number } {
  const wave = (shape: (phase: number) => number): Float64Array[] =>
    stretches.map(({ hz, trend }) =>
      residual(
        hz.map((one) => 2 * shape(2 * Math.PI * one * delayS)),
        trend,
      ),
    );
  const [cos, sin] = [wave(Math.cos), wave((phase) => -Math.sin(phase))];
  const inner = (a: Float64Array[], b: Float64Array[]): number => sum(a.map((part, index) => dot(part, b[index])));
  const [cc, cs, ss] = [inner(cos, cos), inner(cos, sin), inner(sin, sin)];
  const echo = { delayS, re: 0, im: 0 };
  for (let round = 0; ; round++) {
    const rest = stretches.map((one) => unexplained(one, gainOf(echo, cellHz)));
    if (round === 3) return { echo, error: inner(rest, rest) };
    const [c, s] = [inner(rest, cos), inner(rest, sin)];
    echo.re += (c * ss - s * cs) / (cc * ss - cs * cs);
    echo.im += (s * cc - c * cs) / (cc * ss - cs * cs);
  }
}

/** The shoulder on one side, out to where regrowth starts to fall off steeply or it nears the noise. */
function shoulderPoints(
  observation: FullObservation,
  shoulder: Float64Array,
  carrier: Carrier,
  cellHz: number,
  direction: 1 | -1,
): { hz: number; power: number }[] {
  const edgeHz = direction > 0 ? carrier.highHz : carrier.lowHz;
  const points = [];
  for (let offsetHz = cellHz + observation.blurHz; offsetHz < 0.8 * widthHz(carrier); offsetHz += cellHz) {
    const hz = edgeHz + direction * offsetHz;
    const part = (values: Float64Array): number =>
      sumOver(observation, values, { lowHz: hz - cellHz / 2, highHz: hz + cellHz / 2 }).sum;
    const power = part(shoulder);
    if (power > part(observation.noise) && power > 0.9 * (part(observation.power) - part(observation.noise)))
      points.push({ hz, power });
  }
  return points;
}

/**
 * Finds a single strong reflection from the ripple that it puts on the carrier, whose `cells` give its full-load
 * power. Nothing unless that explains the carrier and also makes the shoulders smoother: only then is it known to
 * hold beyond the carrier's edges.
 */
export function findEcho(
  observation: FullObservation,
  carrier: Carrier,
  cells: readonly (Range & { busy: number })[],
  shoulder: Float64Array,
): PathGain | undefined {
  const typical = median(cells.map((cell) => cell.busy));
  // Narrow carriers at the edges are stronger than the wide one.
  const inner = cells.filter(
    (cell) =>
      cell.lowHz > carrier.lowHz + 0.3 * MHZ && cell.highHz < carrier.highHz - 0.3 * MHZ && cell.busy > typical / 30,
  );
  if (inner.length < 10) return undefined;
  const cellHz = widthHz(inner[0]);
  const middle = middleHz(carrier);
  const own = stretch(
    inner.map((cell) => ({ hz: middleHz(cell), power: cell.busy })),
    middle,
    0,
  );
  const sides = ([-1, 1] as const)
    .map((direction) => shoulderPoints(observation, shoulder, carrier, cellHz, direction))
    .flatMap((points) => (points.length >= 7 ? [stretch(points, middle, 2)] : []));
  let best = { echo: { delayS: 1, re: 0, im: 0 }, error: Number.POSITIVE_INFINITY };
  for (
    let delayS = FEWEST_PERIODS / widthHz(carrier);
    delayS < LONGEST_DELAY_S && sides.length > 0;
    delayS += DELAY_STEP_S
  ) {
    const fit = fitAt(delayS, [own, ...sides], cellHz);
    if (fit.error < best.error && Math.hypot(fit.echo.re, fit.echo.im) < STRONGEST_ECHO) best = fit;
  }
  const kept = (some: Stretch[]): number =>
    sum(some.map((one) => squares(unexplained(one, gainOf(best.echo, cellHz))))) /
    sum(some.map((one) => squares(unexplained(one, () => 1))));
  if (!(kept([own]) < 1 - LEAST_EXPLAINED && kept(sides) < 1.02)) return undefined;
  const gain = gainOf(best.echo, 0);
  const steps = Array.from({ length: 200 }, (_, step) => ((step + 0.5) / 200 - 0.5) * widthHz(carrier));
  const overCarrier = mean(steps.map(gain));
  return (hz) => gain(hz - middle) / overCarrier;
}
