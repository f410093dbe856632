import { binAt, binCenterHz, type Grid } from '../../dsp/spectrum.js';
import type { SweepSegment } from './segment.js';

/** For each bin, how strong at most the signal is that can alias into it from a sample rate above, and below. */
export interface AliasSources extends Grid {
  above: Float64Array;
  below: Float64Array;
}

/** Chosen: load and noise make tunings differ by up to this factor. */
export const AGREEMENT_RATIO = 1.6;

/**
 * An alias keeps its frequency at every tuning, but weakens as the tuning moves away from its source; so the tuning
 * nearest to that source bounds all the others. `loudest` is the highest level of any segment in each bin, and
 * `earlier` serves where these segments do not reach.
 */
export function aliasSources(
  segments: readonly SweepSegment[],
  grid: Grid,
  loudest: Float64Array,
  earlier?: AliasSources,
): AliasSources {
  const from = (side: 1 | -1, known?: Float64Array): Float64Array => {
    const nearest = new Float64Array(loudest.length);
    const bounds = new Float64Array(loudest.length);
    for (const segment of segments) {
      for (const bin of segment.bins) {
        const ratio = segment.aliasRatio(bin, side);
        if (ratio <= nearest[segment.offset + bin]) continue;
        nearest[segment.offset + bin] = ratio;
        bounds[segment.offset + bin] = (AGREEMENT_RATIO * segment.level[bin] - segment.noise[bin]) / ratio;
      }
    }
    return bounds.map((bound, bin) => {
      const before = earlier && known?.[binAt(earlier, binCenterHz(grid, bin))];
      return Math.min(Math.max(0, bound), loudest[bin + side * segments[0].size] || before || 0);
    });
  };
  return { lowHz: grid.lowHz, binHz: grid.binHz, above: from(1, earlier?.above), below: from(-1, earlier?.below) };
}
