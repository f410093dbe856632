import { dot, sum } from '../dsp/statistics.js';
import { MHZ } from '../units.js';
import { orthogonalise, residual } from './regression.js';

/** A second ray. Its amplitude is relative to the direct one, at 0 Hz on the points' axis. */
export interface Echo {
  delayS: number;
  re: number;
  im: number;
}

export interface Point {
  hz: number;
  power: number;
}

/** A stretch of spectrum that would be smooth but for the path. */
export interface Rippled {
  hz: Float64Array;
  logPower: Float64Array;
  /** What it may look like of itself. */
  trend: Float64Array[];
  /** Each point is the mean over this width. */
  stepHz: number;
  /** How much a point counts in a fit with other stretches. */
  weight: number;
}

const STRONGEST_ECHO = 0.7;

/** Of itself, the stretch follows a polynomial of this degree in decibels. */
export function rippled(points: readonly Point[], stepHz: number, degree: number): Rippled {
  const hz = Float64Array.from(points, (point) => point.hz);
  const powers = Array.from({ length: degree + 1 }, (_, power) => hz.map((one) => ((one - hz[0]) / MHZ) ** power));
  const logPower = Float64Array.from(points, (point) => Math.log(point.power));
  return { hz, logPower, trend: orthogonalise(powers), stepHz, weight: 1 };
}

/** |1 + a exp(2πi f τ)|², averaged over a width. */
export function echoGain({ delayS, re, im }: Echo, widthHz: number): (hz: number) => number {
  const blur = Math.sin(Math.PI * widthHz * delayS) / (Math.PI * widthHz * delayS) || 1;
  return (hz) =>
    1 +
    re * re +
    im * im +
    2 * blur * (re * Math.cos(2 * Math.PI * hz * delayS) - im * Math.sin(2 * Math.PI * hz * delayS));
}

/** The logarithm of what neither the stretch's trend nor the echo explains. */
export function unexplained({ hz, logPower, trend, stepHz }: Rippled, echo?: Echo): Float64Array {
  const gain = echo ? echoGain(echo, stepHz) : (): number => 1;
  return residual(
    logPower.map((value, index) => value - Math.log(gain(hz[index]))),
    trend,
  );
}

export function varianceLeft(stretch: Rippled, echo: Echo | undefined): number {
  const rest = unexplained(stretch, echo);
  return dot(rest, rest) / rest.length;
}

/** The share of the stretches' variance that the echo leaves. */
export function shareLeft(stretches: readonly Rippled[], echo: Echo): number {
  const squares = (by?: Echo): number => sum(stretches.map((one) => varianceLeft(one, by) * one.hz.length));
  return squares(echo) / squares();
}

/** Least squares for one delay. The logarithm is nearly linear in the amplitude, so a few rounds settle it. */
function fitAt(delayS: number, stretches: readonly Rippled[], rounds: number): { echo: Echo; error: number } {
  const wave = (shape: (phase: number) => number): Float64Array[] =>
    stretches.map(({ hz, trend }) =>
      residual(
        hz.map((one) => 2 * shape(2 * Math.PI * one * delayS)),
        trend,
      ),
    );
  const inner = (a: Float64Array[], b: Float64Array[]): number =>
    sum(stretches.map(({ weight }, index) => weight * dot(a[index], b[index])));
  const [cos, sin] = [wave(Math.cos), wave((phase) => -Math.sin(phase))];
  const [cc, cs, ss] = [inner(cos, cos), inner(cos, sin), inner(sin, sin)];
  const echo = { delayS, re: 0, im: 0 };
  let error = 0;
  for (let round = 0; round < rounds; round++) {
    const rest = stretches.map((one) => unexplained(one, round > 0 ? echo : undefined));
    const [c, s] = [inner(rest, cos), inner(rest, sin)];
    const [re, im] = [(c * ss - s * cs) / (cc * ss - cs * cs), (s * cc - c * cs) / (cc * ss - cs * cs)];
    echo.re += re;
    echo.im += im;
    error = inner(rest, rest) - re * c - im * s;
  }
  return { echo, error };
}

/** The echo that fits best, of those with delays from `fromS` to `toS`. `stepS` must be fine enough not to miss it. */
export function bestEcho(stretches: readonly Rippled[], fromS: number, toS: number, stepS: number): Echo | undefined {
  let best: { echo?: Echo; error: number } = { error: Number.POSITIVE_INFINITY };
  const search = (firstS: number, lastS: number, byS: number, rounds: number): void => {
    best = { error: Number.POSITIVE_INFINITY };
    for (let delayS = Math.max(fromS, firstS); delayS <= Math.min(toS, lastS); delayS += byS) {
      const fit = fitAt(delayS, stretches, rounds);
      if (fit.error < best.error && Math.hypot(fit.echo.re, fit.echo.im) < STRONGEST_ECHO) best = fit;
    }
  };
  search(fromS, toS, stepS, 1);
  for (const reachS of [stepS, stepS / 6])
    if (best.echo) search(best.echo.delayS - reachS, best.echo.delayS + reachS, reachS / 4, 4);
  return best.echo;
}
