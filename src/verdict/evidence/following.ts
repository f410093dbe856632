// An upper bound on what rises and falls with the station's traffic. It shows a repair where a neighbour prevents a pass.

import { sum } from '../../dsp/statistics.js';
import { ROW } from '../../measurement/frame-sums.js';
import { SIGMAS } from '../../measurement/uncertainty.js';
import { middleHz, overlaps, type Range, widthHz } from '../../units.js';
import { distanceHz } from '../leakage.js';
import { CUBE } from '../linearity.js';
import type { Site, Subject } from './evidence.js';
import { framesIn, meanOf, ofKind, under, type View } from './frames.js';
import { viewOf } from './traffic.js';

/** How much more a view holds at one level of the station's power than while it rests, under one gate. */
interface LevelRise {
  own: number;
  restingOwn: number;
  rise: number;
  error: number;
  /** False for a gate that the busy frames pass far less often. The emission itself may be closing it. */
  isFair: boolean;
}

/** For each level, the rise under each gate. The errors are widened to hold at so many standard deviations. */
export const risesByLevel = ({ air }: Site, view: View, sigmas: number): LevelRise[][] =>
  [...new Set(ofKind(view, 'risen').map(({ level }) => level))].map((level) => {
    const [risen, resting] = (['risen', 'resting'] as const).map((kind) =>
      ofKind(view, kind).filter((row) => row.level === level),
    );
    return [...new Set(risen.map(({ gate }) => gate))]
      .map((gate) => {
        const [busy, rest] = [risen, resting].map((rows) => meanOf(air, view, under(rows, gate), sigmas));
        return {
          own: busy.own,
          restingOwn: rest.own,
          rise: sum(busy.power) - sum(rest.power),
          error: Math.hypot(sum(busy.error), sum(rest.error)),
          isFair: busy.frames / framesIn(risen) >= rest.frames / framesIn(resting) / 2,
        };
      })
      .filter(({ own, restingOwn, rise, error }) => own > restingOwn && Number.isFinite(rise + error));
  });

/**
 * An amplifier's emission grows at least in step with its power, and at most with the cube. So its rise between two levels
 * bounds it at every lower level, and by the cube at the higher ones. In the air's unit; nothing if no level shows it.
 */
export function mostFollowing(site: Site, subject: Subject, window: Range): number | undefined {
  const { carrier } = subject;
  const view = overlaps(window, carrier) ? undefined : viewOf(site.looks, subject, window);
  // A shoulder falls away, so the near part of a window bounds the far part, and not the other way round.
  if (!view || distanceHz(carrier, middleHz(view)) > distanceHz(carrier, middleHz(window))) return undefined;
  const all = ofKind(view, 'all');
  const weighedOwn = (from: number): number =>
    sum(all.map(({ sums }) => sums[ROW.own] * Math.max(1, sums[ROW.own] / sums[ROW.frames] / from) ** (CUBE - 1))) /
    framesIn(all);
  const meanOwn = weighedOwn(Number.POSITIVE_INFINITY);
  const bounds = risesByLevel(site, view, SIGMAS.bound)
    .flat()
    // A level far under the usual says little of an amplifier that clips.
    .filter(({ own, isFair }) => isFair && weighedOwn(own) <= 2 * meanOwn)
    .map(
      ({ own, restingOwn, rise, error }) =>
        ((Math.max(0, rise) + SIGMAS.bound * error) * weighedOwn(own)) / (own - restingOwn),
    );
  const least = Math.min(...bounds) * Math.max(1, widthHz(window) / widthHz(view));
  return least > 0 && Number.isFinite(least) ? least : undefined;
}
