import { fromDb } from '../../units.js';
import { type Direction, meanOf, type Stretch, type Terrain } from './terrain.js';

/** How far a level may lie over what an earlier stretch of the same skirt showed: a short one, and a megahertz. */
export interface Slack {
  fine: number;
  slow: number;
}

/** Near the noise a level is mostly error, so it bounds nothing to less than this share of the noise. */
const NOISE_DOUBT = 0.3;

/**
 * The least that regrowth falls, in dB, out to a distance from its carrier given in carrier widths. Products of order
 * n spread like a bell curve of variance n / 12 widths². This is the curve for n = 7, straight from one width on.
 */
export function leastFallDb(widths: number): number {
  const near = Math.min(1, widths);
  return 3.7 * near * (near + 1) + 11 * (widths - near);
}

/**
 * The most that a carrier's regrowth can be in each step on one side. Whatever else is there, it is no stronger than
 * any level nearer to the carrier, less what it must have fallen since. `gain` is its path's, if known.
 */
export function envelope(
  terrain: Terrain,
  carrier: Stretch,
  widthSteps: number,
  direction: Direction,
  slack: Slack,
  gain: (hz: number) => number = () => 1,
): Float64Array {
  const steps = terrain.beyond(carrier, direction);
  const gains = Float64Array.from(steps, (step) => gain(terrain.hzAt(step)));
  const levels = Float64Array.from(steps, (step) => Math.max(terrain.levels[step], NOISE_DOUBT * terrain.noise[step]));
  const fall = (index: number): number => fromDb(-leastFallDb(index / widthSteps));
  const spans = [
    [Math.ceil(0.3 * terrain.perMHz), slack.fine],
    [terrain.perMHz, slack.slow],
  ];
  let atEdge = Number.POSITIVE_INFINITY;
  return levels.map((_, index) => {
    for (const [count, by] of spans) {
      const [from, to] = [index + 1 - count, index + 1];
      if (from >= 0)
        atEdge = Math.min(atEdge, (by * meanOf(levels, from, to)) / meanOf(gains, from, to) / fall(to - count / 2));
    }
    return atEdge * fall(index + 0.5) * gains[index];
  });
}
