import { CELL_BINS } from '../../dsp/dwell.js';
import type { Grid } from '../../dsp/spectrum.js';
import { sum } from '../../dsp/statistics.js';
import type { PowerSeries } from '../observation.js';
import type { Layer } from './segment.js';

/** A cell is spoiled if the receiver may have made more than this share of it. */
const SPOILED_SHARE = 0.2;

/** A layer's short-time power, in the cells where the stitched `power` has a value. None if it has no such cell. */
export function seriesOf(layer: Layer, grid: Grid, power: Float64Array): PowerSeries[] {
  const { look } = layer.view;
  if (layer.overloaded || look.slices.length < 2) return [];
  const cells = Array.from({ length: layer.size / CELL_BINS }, (_, cell) => {
    const part = (values: Float64Array, offset = 0): number =>
      sum(values.subarray(offset + cell * CELL_BINS, offset + (cell + 1) * CELL_BINS));
    const used = layer.bins.includes(cell * CELL_BINS) && layer.bins.includes((cell + 1) * CELL_BINS - 1);
    const scale = layer.scales[(cell + 0.5) * CELL_BINS];
    const most = SPOILED_SHARE * part(layer.power);
    const kept = used && part(layer.ceiling) - part(layer.aliases) < most && !Number.isNaN(part(power, layer.offset));
    return {
      power: kept ? Float32Array.from(look.slices, (slice) => slice[cell] * scale) : null,
      aliased: !(part(layer.ceiling) < most),
    };
  });
  const first = cells.findIndex((cell) => cell.power);
  if (first < 0) return [];
  const seen = cells.slice(first, cells.findLastIndex((cell) => cell.power) + 1);
  return [
    {
      lowHz: grid.lowHz + (layer.offset + first * CELL_BINS) * grid.binHz,
      cellHz: CELL_BINS * grid.binHz,
      cells: seen.map((cell) => cell.power),
      spread: look.sliceSpread,
      aliased: { cells: seen.map((cell) => cell.aliased), sampleRateHz: look.sampleRateHz },
    },
  ];
}
