import type { Spectrum } from '../../dsp/spectrum.js';
import { InputError } from '../../errors.js';
import { LIMITS } from '../limits.js';

/** A stretch of spectrum, and how much each of its bins counts where stretches overlap. */
interface Tile extends Spectrum {
  weight: ArrayLike<number> | number;
}

/** A bin needs this much of its width measured. Tools round the frequencies of their hops, which leaves hairline gaps. */
const LEAST_COVER = 0.5;

/** Lays stretches that may overlap, leave gaps or differ in bin width on one grid, as the mean of their densities. */
export function mosaic(place: string, tiles: readonly Tile[]): Spectrum {
  let [lowHz, highHz, binHz] = [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY, Number.POSITIVE_INFINITY];
  for (const tile of tiles) {
    lowHz = Math.min(lowHz, tile.lowHz);
    highHz = Math.max(highHz, tile.lowHz + tile.power.length * tile.binHz);
    binHz = Math.min(binHz, tile.binHz);
  }
  const length = Math.round((highHz - lowHz) / binHz);
  if (!(length <= LIMITS.bins)) throw new InputError(`${place}: its frequencies span more than ${LIMITS.bins} bins`);
  const [power, weights, cover] = [new Float64Array(length), new Float64Array(length), new Float32Array(length)];
  let work = 0;
  for (const tile of tiles) {
    const ratio = tile.binHz / binHz;
    work += tile.power.length * ratio;
    if (work > 16 * LIMITS.bins)
      throw new InputError(`${place}: its rows overlap too much, with too different bin widths`);
    tile.power.forEach((value, index) => {
      if (Number.isNaN(value)) return;
      const weight = typeof tile.weight === 'number' ? tile.weight : tile.weight[index];
      const from = (tile.lowHz - lowHz) / binHz + index * ratio;
      for (let bin = Math.floor(from); bin < Math.min(length, from + ratio); bin++) {
        const share = Math.min(from + ratio, bin + 1) - Math.max(from, bin);
        // A sliver is rounding, and must not carry a strong bin's power into a quiet one.
        if (share < 0.02) continue;
        power[bin] += (share * weight * value) / ratio;
        weights[bin] += share * weight;
        cover[bin] += share;
      }
    });
  }
  for (let bin = 0; bin < length; bin++) power[bin] = cover[bin] < LEAST_COVER ? Number.NaN : power[bin] / weights[bin];
  return { lowHz, binHz, power };
}
