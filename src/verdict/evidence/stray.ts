// Power that is no one's carrier and that no lawful neighbour accounts for. It is never more than a suspect.

import { binCenterHz } from '../../dsp/spectrum.js';
import { licensedRanges } from '../../mask/plan.js';
import { clearOfSpill, emissionIn } from '../../measurement/excess.js';
import { downlinks } from '../../measurement/neighbours.js';
import { binsOf } from '../../measurement/observation.js';
import { CLEARLY_RATIO } from '../../measurement/uncertainty.js';
import { fromDb, middleHz, overlaps, type Range, widthHz } from '../../units.js';
import type { Evidence, LowerBound, Scene } from './evidence.js';
import { distanceHz, GUARD_REACH_HZ, guardEmission, lawfulAt } from './guard-band.js';
import { likelySpur } from './lines.js';
import { shoulderFrom } from './shape.js';

/** Chosen: paths can make a pedestal this uneven across a block. A neighbour's shoulder falls by more. */
const MOST_TILT_DB_PER_HZ = 0.9e-6;

/** An emission that was found under a carrier beside the block. Only the guard band can be looked at again. */
export function underCarrier(scene: Scene, window: Range, power: number): LowerBound | undefined {
  const { seen, excess, station } = scene;
  const { block } = station.mask;
  const edgeHz = window.lowHz < block.lowHz ? block.lowHz : block.highHz;
  const level = guardEmission(scene, edgeHz);
  const basis = excess.map((value, bin) =>
    Math.abs(binCenterHz(seen, bin) - edgeHz) < GUARD_REACH_HZ && value > 0 ? Math.min(1, level / value) : 0,
  );
  return power > 0 ? { tie: 'unattributed', least: power, best: power, range: window, basis } : undefined;
}

/** A pedestal runs on through the guard bands, and no carrier does. It shows on both sides of the station that sends it. */
function pedestalLevel(scene: Scene, window: Range): number {
  const { station, neighbours } = scene;
  const { block } = station.mask;
  const covering = neighbours.filter((other) => overlaps(other, window));
  const levels = [block, window, ...covering]
    .flatMap(({ lowHz, highHz }) => [lowHz, highHz])
    .map((edgeHz) => guardEmission(scene, edgeHz));
  // Under a carrier it is only inferred, and that holds no further than the window beside the station.
  const isBeside = window.lowHz === block.highHz || window.highHz === block.lowHz;
  const [below, above] = levels;
  const level = Math.min(...levels.filter((one) => !Number.isNaN(one)));
  const tiltOver = (hz: number): number => fromDb(MOST_TILT_DB_PER_HZ * hz);
  const isFlat = Math.min(below, above) * tiltOver(widthHz(block)) > Math.max(below, above, 0);
  // Further out it must still be about as strong. What has fallen off is a shoulder's tail, and may hide a weak carrier.
  const nearer = window.lowHz < block.lowHz ? below : above;
  const runsOn =
    covering.length === 0 &&
    !levels.some(Number.isNaN) &&
    level * tiltOver(distanceHz(block, middleHz(window))) > nearer;
  return isFlat && (isBeside || runsOn) ? level : 0;
}

export const stray: Evidence = (scene, window) => {
  const { seen, excess, neighbours, station } = scene;
  const { block, plan } = station.mask;
  const isDownlink = downlinks(plan).some((range) => overlaps(range, window));
  const isLicensed = licensedRanges(plan).some((range) => overlaps(range, window));
  if (overlaps(window, block) || (isLicensed && !isDownlink)) return undefined;
  const pedestal = pedestalLevel(scene, window);
  // What runs on from the station's own edge may have come from a neighbour beyond it, and is for `shape` to tie.
  const stops = [block, ...neighbours];
  const shoulders = stops.map((other) =>
    middleHz(other) > middleHz(window)
      ? shoulderFrom(scene, other.lowHz, -1, stops)
      : shoulderFrom(scene, other.highHz, 1, stops),
  );
  const left = new Float64Array(excess.length);
  const [first, end] = binsOf(seen, window);
  for (let bin = first; bin < end; bin++) {
    const hz = binCenterHz(seen, bin);
    const theirs = Math.max(lawfulAt(scene, hz), ...shoulders.map(({ ceiling }) => ceiling(hz)));
    left[bin] =
      Math.max(
        0,
        Math.min(excess[bin], pedestal),
        isLicensed || excess[bin] < CLEARLY_RATIO * theirs ? 0 : excess[bin] - theirs,
      ) || 0;
  }
  const { power, range } = emissionIn(seen, left, clearOfSpill(seen, window));
  if (neighbours.some((other) => overlaps(other, window))) return underCarrier(scene, window, power);
  // A recording has no second tuning to show a spur of the receiver for what it is.
  const least = scene.ownDistortion && widthHz(range) < GUARD_REACH_HZ ? likelySpur(scene, middleHz(range)) : 0;
  const basis = left.map((value, bin) => value / excess[bin] || 0);
  return power > least ? { tie: 'unattributed', least: power, best: power, range, basis } : undefined;
};
