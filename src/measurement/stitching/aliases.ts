import { binAt, binCenterHz, type Grid } from '../../dsp/spectrum.js';
import type { Layer } from './segment.js';

/** For each bin, how strong at most the signal is that can alias into it from a sample rate above, and below. */
export interface AliasSources extends Grid {
  above: Float64Array;
  below: Float64Array;
}

/** Load and noise make tunings differ by up to this factor. */
export const AGREEMENT = 1.6;

/**
 * An alias keeps its frequency at every tuning, but weakens as the tuning moves away from its source; so the tuning
 * nearest to that source bounds all the others. `loudest` is the highest level of any layer in each bin, and
 * `earlier` serves where these layers do not reach.
 */
export function aliasSources(
  layers: readonly Layer[],
  grid: Grid,
  loudest: Float64Array,
  earlier?: AliasSources,
): AliasSources {
  const from = (side: 1 | -1, known?: Float64Array): Float64Array => {
    const nearest = new Float64Array(loudest.length);
    const bounds = new Float64Array(loudest.length);
    for (const layer of layers) {
      for (const bin of layer.bins) {
        const ratio = layer.aliasRatio(bin, side);
        if (ratio <= nearest[layer.offset + bin]) continue;
        nearest[layer.offset + bin] = ratio;
        bounds[layer.offset + bin] = (AGREEMENT * layer.level[bin] - layer.noise[bin]) / ratio;
      }
    }
    return bounds.map((bound, bin) => {
      const before = earlier && known?.[binAt(earlier, binCenterHz(grid, bin))];
      return Math.min(Math.max(0, bound), loudest[bin + side * layers[0].size] || before || 0);
    });
  };
  return { lowHz: grid.lowHz, binHz: grid.binHz, above: from(1, earlier?.above), below: from(-1, earlier?.below) };
}
