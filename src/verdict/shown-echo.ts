import { sumOver } from '../dsp/spectrum.js';
import { MHZ, middleHz, type Range, widthHz } from '../units.js';
import type { Carrier } from './carrier.js';
import { bestEcho, type Point, type Rippled, rippled, shareLeft, varianceLeft } from './echo.js';
import type { FullObservation } from './observation.js';
import { explains, FEWEST_POINTS, gainOver, type Path, type PathGain, SURE_PERIODS, stepOf } from './path.js';

/** The points of a range where the station's shoulder is, over the noise. */
function shoulderPoints(observation: FullObservation, tied: Float64Array, carrier: Range, range: Range): Point[] {
  const stepHz = stepOf(observation);
  const clearHz = stepHz + observation.blurHz;
  const points = [];
  for (let hz = range.lowHz + stepHz / 2; hz < range.highHz; hz += stepHz) {
    if (hz > carrier.lowHz - clearHz && hz < carrier.highHz + clearHz) continue;
    const part = (values: Float64Array): number =>
      sumOver(observation, values, { lowHz: hz - stepHz / 2, highHz: hz + stepHz / 2 }).sum;
    const noise = part(observation.noise);
    const power = part(observation.power) - noise;
    if (power > noise / 2 && part(tied) > power / 4) points.push({ hz: hz - middleHz(carrier), power });
  }
  return points;
}

/** An echo that the shoulders bear out. */
export interface ShownEcho {
  gain: PathGain;
  /** Whether the shoulder about a window has this very ripple, so that its troughs and crests are known. */
  isSeenAt(window: Range): boolean;
}

/** Fits the echo again, to the shoulders too. Nothing if it makes them rougher: it does not hold there. */
export function followEcho(
  observation: FullObservation,
  carrier: Carrier,
  { fit, gain }: Path,
  tied: Float64Array,
): ShownEcho | undefined {
  if (!fit) return undefined;
  const stepHz = stepOf(observation);
  const stretchOf = (range: Range, degree: number): Rippled[] => {
    const points = shoulderPoints(observation, tied, carrier, range);
    return points.length >= FEWEST_POINTS ? [rippled(points, stepHz, degree)] : [];
  };
  // Further out, regrowth starts to fall off steeply.
  const reachHz = 0.8 * widthHz(carrier);
  const sides = [
    ...stretchOf({ lowHz: carrier.lowHz - reachHz, highHz: carrier.lowHz }, 2),
    ...stretchOf({ lowHz: carrier.highHz, highHz: carrier.highHz + reachHz }, 2),
  ];
  const [delayS, withinS] = [fit.echo.delayS, 0.3 / widthHz(carrier)];
  // A shoulder scatters more than its carrier, and its own shape is only roughly known.
  for (const side of sides) side.weight = varianceLeft(fit.carrier, fit.echo) / varianceLeft(side, fit.echo) / 2;
  // Ripple that is slower than a shoulder is long cannot be told from the shoulder's shape.
  const echo =
    delayS * reachHz < SURE_PERIODS
      ? fit.echo
      : bestEcho([fit.carrier, ...sides], delayS - withinS, delayS + withinS, withinS / 5);
  if (!(echo && explains(fit.carrier, echo) && (sides.length > 0 ? shareLeft(sides, echo) < 1.2 : gain)))
    return undefined;
  const aroundHz = Math.max(1.5 * MHZ, 0.7 / delayS);
  return {
    gain: gainOver(carrier, echo, 2 * observation.binHz),
    isSeenAt: (window) =>
      shareLeft(stretchOf({ lowHz: window.lowHz - aroundHz, highHz: window.highHz + aroundHz }, 1), echo) < 0.5,
  };
}
