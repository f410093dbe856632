import { fromDb, MHZ, overlaps, type Range } from '../../units.js';
import type { Carrier } from '../carrier.js';
import { crestGain, type Path } from '../path.js';
import { envelope, type Slack } from './envelope.js';
import { edgedCarriers, edgelessCarrier } from './hidden-carriers.js';
import type { Terrain } from './terrain.js';

/** A shoulder is at least this far under its carrier. */
export const SHOULDER_DEPTH = fromDb(15);

/** A shoulder comes in bursts, so that it scatters more than its carrier: over a short stretch, and a megahertz. */
const SCATTER = { fine: fromDb(3), slow: fromDb(2) };

/** Next to the carrier, a shoulder is no more than this over the one on its other side. */
const MOST_ASYMMETRY = fromDb(10);
const NEAR_MHZ = 2;

/** A signal's edges must be at least this sharp for the guard bands between carriers to show. */
const GUARD_BLUR_HZ = 200_000;

/** A carrier narrower than this is taken to have the regrowth of one as wide, as the mask's own steps assume. */
const LEAST_WIDTH_HZ = 4.5 * MHZ;

/** Regrowth further from the carrier than this many of its widths is not looked for. */
const REACH_WIDTHS = 3;

const fastRipple = ({ ripple }: Path): number => Math.max(1, ripple.fine / ripple.slow);

/** How far the station's skirt may lie over an earlier stretch of itself. */
export function ownSlack(path: Path): Slack {
  return {
    fine: SCATTER.fine * path.ripple.fine,
    slow: SCATTER.slow * path.ripple.slow * crestGain(fastRipple(path)),
  };
}

/** For each step: the most that the station's regrowth can be, and the most that carriers under it can add. */
export function ownBounds(
  terrain: Terrain,
  carrier: Carrier,
  path: Path,
  blurHz: number,
  licensed: readonly Range[],
): { own: Float64Array; hidden: Float64Array } {
  const { levels, noise, perMHz } = terrain;
  const station = terrain.stretchOf(carrier);
  const width = Math.max(station.end - station.first, LEAST_WIDTH_HZ / terrain.stepHz);
  const gain = (step: number): number => path.gain?.(terrain.hzAt(step)) ?? 1;
  const sides = ([-1, 1] as const).map((direction) => {
    const steps = terrain.beyond(station, direction);
    const flattened = (value: (step: number, index: number) => number): Float64Array =>
      Float64Array.from(steps, (step, index) => value(step, index) / gain(step));
    const most = envelope(terrain, station, width, direction, ownSlack(path), path.gain);
    const side = {
      levels: flattened((step) => levels[step]),
      noise: flattened((step) => noise[step]),
      perMHz,
      licensed: steps.map((step) =>
        licensed.some((range) => overlaps(range, terrain.rangeOf({ first: step, end: step + 1 }))),
      ),
    };
    return { steps, side, most: flattened((_, index) => most[index]) };
  });
  const [own, hidden] = [new Float64Array(levels.length), new Float64Array(levels.length)];
  sides.forEach(({ steps, side, most }, index) => {
    // Too little of it is measured to show how it falls.
    if (steps.length < 1.5 * perMHz) return;
    const twin = sides[1 - index].most.subarray(0, NEAR_MHZ * perMHz);
    const bounds = most.map((level, at) => {
      const mirrored = twin[Math.min(at, twin.length - 1)] ?? Number.POSITIVE_INFINITY;
      return Math.min(level, MOST_ASYMMETRY * mirrored, carrier.level / SHOULDER_DEPTH);
    });
    const edged = edgedCarriers(side, width, fastRipple(path));
    const edgeless = blurHz > GUARD_BLUR_HZ ? edgelessCarrier(side, bounds, Math.sqrt(path.ripple.slow)) : 0;
    steps.slice(0, REACH_WIDTHS * width).forEach((step, at) => {
      own[step] = bounds[at] * gain(step);
      hidden[step] = Math.max(edged[at], edgeless);
    });
  });
  return { own, hidden };
}
