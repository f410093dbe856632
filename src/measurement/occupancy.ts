import { sumOver } from '../dsp/spectrum.js';
import { mean, smooth } from '../dsp/statistics.js';
import { middleHz, type Range, round, toDb } from '../units.js';
import { RESOURCE_BLOCK } from './base-station.js';
import { CARRIER_OVER_NOISE } from './noise.js';
import { binsOf, complete, type FullObservation, type Observation, subbandsWithin } from './observation.js';

export interface Occupancy extends Range {
  /** The share of the block's time and frequency in which there was a signal, from 0 to 1. */
  occupancy: number;
  /** In dBm at the input if the receiver is calibrated, and null where that does not hold. Otherwise in the source's unit. */
  power: number | null;
  /** Only where the receiver is calibrated. */
  unit?: 'dBm';
}

/** Chosen: with fewer subbands in a block, its share of busy time would say too little. */
const FEWEST_SUBBANDS = 4;

function busyShare(observation: FullObservation, block: Range): number {
  const { power, noise, artifact } = observation;
  const bySubband = new Map<number, number[]>();
  for (const subband of observation.series.flatMap((series) => subbandsWithin(series, block))) {
    const threshold = CARRIER_OVER_NOISE * sumOver(observation, noise, subband).sum;
    let busy = 0;
    for (let moment = 0; moment < subband.power.length; moment++) if (subband.power[moment] > threshold) busy++;
    const key = Math.round(subband.lowHz / observation.binHz);
    bySubband.set(key, [...(bySubband.get(key) ?? []), busy / subband.power.length]);
  }
  if (bySubband.size >= FEWEST_SUBBANDS) return mean([...bySubband.values()].map(mean));
  // Without short-time power, only the share of the frequencies is known.
  const [first, end] = binsOf(observation, block);
  const level = smooth(
    power.subarray(first, end).map((value, bin) => value - artifact[first + bin]),
    Math.round(RESOURCE_BLOCK.lteHz / 2 / observation.binHz),
  );
  return mean(level.map((value, bin) => +(value > CARRIER_OVER_NOISE * noise[first + bin])));
}

/** For each block that was wholly measured without overload. */
export function measureOccupancy(seen: Observation, blocks: readonly Range[]): Occupancy[] {
  const observation = complete(seen);
  return blocks.flatMap((block) => {
    const { sum, coverage } = sumOver(observation, observation.power, block);
    if (
      coverage < 1 ||
      sum <= 0 ||
      (observation.overloaded && sumOver(observation, observation.overloaded, block).sum > 0)
    )
      return [];
    const { dbmOffsetDb, unknownGainSteps } = observation;
    const power = toDb(sum) + (dbmOffsetDb?.(middleHz(block)) ?? 0);
    const isLinked = !dbmOffsetDb || !unknownGainSteps?.subarray(...binsOf(observation, block)).some(Boolean);
    return [
      {
        ...block,
        occupancy: round(busyShare(observation, block) || 0, 3),
        power: Number.isFinite(power) && isLinked ? round(power, 1) : null,
        ...(dbmOffsetDb && { unit: 'dBm' as const }),
      },
    ];
  });
}
