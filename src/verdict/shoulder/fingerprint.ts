import { dot, mean, sum } from '../../dsp/statistics.js';
import { MHZ } from '../../units.js';
import { type Point, rippled } from '../echo.js';
import type { Path, PathGain } from '../path.js';
import { residual } from '../regression.js';
import type { Foreign } from './neighbours.js';
import { meanOf, type Stretch, type Terrain } from './terrain.js';

/** Ripple is compared over a stretch this wide, or what there is of it. */
const STRETCH_HZ = 5 * MHZ;
const FEWEST_POINTS = 20;

/** How many standard errors are taken off. Neighbouring points are alike, so that each counts for less than one. */
const STANDARD_ERRORS = 2;
const POINTS_PER_VALUE = 1.5;

/** How deep the path's ripple is in the points, at least, as a share of its full depth. */
function depthOf(points: readonly Point[], gain: PathGain): number {
  const flat = points.map(({ hz, power }) => ({ hz, power: power / gain(hz) }));
  const { logPower, trend } = rippled(flat, 0, 2);
  const relative = (values: Float64Array): Float64Array => {
    const middle = mean(values);
    return residual(values, trend).map((value) => value / middle);
  };
  const gains = Float64Array.from(points, ({ hz }) => gain(hz));
  const pattern = relative(gains);
  const seen = relative(residual(logPower, trend).map((rest, index) => Math.exp(rest) * gains[index]));
  const rest = residual(seen, [pattern]);
  const variance = dot(rest, rest) / (points.length / POINTS_PER_VALUE - 4) / dot(pattern, pattern);
  return Math.min(1, dot(seen, pattern) / dot(pattern, pattern)) - STANDARD_ERRORS * Math.sqrt(variance) || 0;
}

/**
 * How much of that depth another carrier's shoulder could show in a stretch of `count` points. Its own ripple may
 * have any phase there, so this takes the worst from along its carrier. 1 if that is too short to tell.
 */
function mostLikeness(carrier: readonly Point[], count: number, gain: PathGain, periodHz: number): number {
  if (carrier.length < FEWEST_POINTS) return 1;
  let most = 0;
  const length = Math.min(count, carrier.length);
  for (let first = 0; first + length <= carrier.length; first += Math.ceil(length / 4)) {
    const points = carrier.slice(first, first + length);
    const { logPower, trend } = rippled(points, 0, 2);
    const seen = residual(logPower, trend);
    const [inPhase, quadrature] = [0, periodHz / 4].map((shiftHz) => {
      const shifted = Float64Array.from(points, ({ hz }) => Math.log(gain(hz + shiftHz)));
      const pattern = residual(shifted, trend);
      return dot(seen, pattern) / dot(pattern, pattern);
    });
    most = Math.max(most, Math.hypot(inPhase, quadrature));
  }
  return most;
}

/** The clear stretch of at most `count` steps that has a step as near to its middle as can be. */
function clearAround(step: number, count: number, isClear: (step: number) => boolean): Stretch {
  let [first, end] = [step, step + 1];
  while (end - first < count && (isClear(first - 1) || isClear(end))) {
    if (isClear(end) && (end - step <= step - first || !isClear(first - 1))) end++;
    else first--;
  }
  return { first, end };
}

/**
 * Whatever came over the station's path has that path's ripple, in full. For each step of a skirt that could be a
 * neighbour's, this gives the power that its ripple shows to be the station's.
 */
export function markedByPath(
  terrain: Terrain,
  isClear: (step: number) => boolean,
  { gain, fit }: Path,
  foreign: Foreign,
): Float64Array {
  const { levels, noise, perMHz } = terrain;
  const marked = new Float64Array(levels.length);
  if (!gain || !fit) return marked;
  const pointsOf = ({ first, end }: Stretch): Point[] =>
    Array.from(levels.subarray(first, end), (level, index) => ({
      hz: terrain.hzAt(first + index),
      power: Math.max(level, noise[first + index] / 10),
    }));
  for (let from = 0; from < levels.length; from += perMHz) {
    const steps = Array.from({ length: perMHz }, (_, index) => from + index).filter(isClear);
    if (!steps.some((step) => foreign.most[step] > levels[step] / 10)) continue;
    const { first, end } = clearAround(steps[steps.length >> 1], STRETCH_HZ / terrain.stepHz, isClear);
    const depth = end - first >= FEWEST_POINTS ? depthOf(pointsOf({ first, end }), gain) : 0;
    if (depth <= 0) continue;
    const rivals = foreign.neighbours
      .map(({ most, inner }) => ({ inner, share: Math.min(1, meanOf(most, first, end) / meanOf(levels, first, end)) }))
      .filter(({ share }) => share > 0.02)
      .map(({ inner, share }) => ({
        share,
        likeness: mostLikeness(pointsOf(inner), end - first, gain, 1 / fit.echo.delayS),
      }));
    // With s the station's share and L the likeness of all the rest, the depth is s + L (1 - s) at most.
    const worst = Math.max(0, ...rivals.map(({ likeness }) => likeness));
    const share = Math.max(
      depth - sum(rivals.map((rival) => rival.share * rival.likeness)),
      worst < 1 ? (depth - worst) / (1 - worst) : 0,
    );
    for (const step of steps.filter((one) => one >= first && one < end))
      marked[step] = share * levels[step] - foreign.unseen[step];
  }
  return marked;
}
