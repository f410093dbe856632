import { SUBBAND_BINS } from '../../dsp/dwell.js';
import type { Grid } from '../../dsp/spectrum.js';
import { sum } from '../../dsp/statistics.js';
import type { PowerSeries } from '../observation.js';
import type { SweepSegment } from './segment.js';

/** Chosen: a subband is spoiled if the receiver may have made more than this share of it. */
const SPOILED_SHARE = 0.2;

/** A segment's short-time power, in the subbands where the stitched `power` has a value. None if it has no such subband. */
export function seriesOf(segment: SweepSegment, grid: Grid, power: Float64Array): PowerSeries[] {
  const { dwell } = segment.scaled;
  if (segment.overloaded || dwell.slices.length < 2) return [];
  const subbands = Array.from({ length: segment.size / SUBBAND_BINS }, (_, subband) => {
    const part = (values: Float64Array, offset = 0): number =>
      sum(values.subarray(offset + subband * SUBBAND_BINS, offset + (subband + 1) * SUBBAND_BINS));
    const used =
      segment.bins.includes(subband * SUBBAND_BINS) && segment.bins.includes((subband + 1) * SUBBAND_BINS - 1);
    const scale = segment.scales[(subband + 0.5) * SUBBAND_BINS];
    const most = SPOILED_SHARE * part(segment.power);
    const kept =
      used && part(segment.artifact) - part(segment.aliases) < most && !Number.isNaN(part(power, segment.offset));
    return {
      power: kept ? Float32Array.from(dwell.slices, (slice) => slice[subband] * scale) : null,
      aliased: !(part(segment.artifact) < most),
    };
  });
  const first = subbands.findIndex((subband) => subband.power);
  if (first < 0) return [];
  const seen = subbands.slice(first, subbands.findLastIndex((subband) => subband.power) + 1);
  return [
    {
      lowHz: grid.lowHz + (segment.offset + first * SUBBAND_BINS) * grid.binHz,
      cellHz: SUBBAND_BINS * grid.binHz,
      cells: seen.map((subband) => subband.power),
      spread: dwell.sliceSpread,
      aliased: { cells: seen.map((subband) => subband.aliased), sampleRateHz: dwell.sampleRateHz },
    },
  ];
}
