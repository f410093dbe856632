import { mean } from '../../dsp/statistics.js';
import { fromDb } from '../../units.js';
import type { PathGain } from '../path.js';
import type { Terrain } from './terrain.js';

/** The two sides must agree this well, in each megahertz of so many in a row. */
const MATCH = fromDb(2);
const MATCHED_MHZ = 2.5;

/** The share of the other side's power that then counts on this one. */
const TRUSTED_SHARE = 0.8;

/**
 * Regrowth is alike on both sides of a carrier. Where a skirt that could be a neighbour's is the mirror image of one
 * that can only be the station's, this gives for each step the power that is the station's here too.
 */
export function markedByMirror(
  terrain: Terrain,
  middleHz: number,
  isClear: (step: number) => boolean,
  tied: Float64Array,
  gain: PathGain = () => 1,
): Float64Array {
  const { levels, perMHz } = terrain;
  const twinOf = (step: number): number => terrain.stepAt(2 * middleHz - terrain.hzAt(step));
  const gains = levels.map((_, step) => gain(terrain.hzAt(step)));
  const sent = (values: Float64Array, steps: number[]): number =>
    mean(steps.map((step) => values[step])) / mean(steps.map((step) => gains[step]));
  const count = Math.ceil(MATCHED_MHZ * perMHz);
  const marked = new Float64Array(levels.length);
  for (let first = 0; first + count <= levels.length; first++) {
    const steps = Array.from({ length: count }, (_, index) => first + index);
    if (!steps.every((step) => isClear(step) && isClear(twinOf(step)))) continue;
    const parts = [0, (count - perMHz) >> 1, count - perMHz].map((from) => steps.slice(from, from + perMHz));
    const ratios = parts.map((part) => sent(levels, part) / sent(levels, part.map(twinOf)));
    if (!ratios.every((ratio) => ratio < MATCH && ratio > 1 / MATCH)) continue;
    const share = TRUSTED_SHARE * Math.min(1, sent(tied, steps.map(twinOf)) / sent(levels, steps));
    for (const step of steps) marked[step] = Math.max(marked[step], share * levels[step]);
  }
  return marked;
}
