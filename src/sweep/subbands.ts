import { type Dwell, SUBBAND_BINS } from '../dsp/dwell.js';
import { sum } from '../dsp/statistics.js';
import { isNearDc, usableBins } from '../measurement/stitching/passband.js';
import { fromDb } from '../units.js';

/** Regrowth, rippled or not, changes by less than this within so many subbands. The edge of a carrier does more. */
const EDGE = fromDb(15);
const EDGE_SUBBANDS = 4;
const ALIAS_EDGE = fromDb(6);

/** A subband further under the strongest may be its image or alias, and adds more error than it averages out. */
const WEAKEST_EDGE = fromDb(10);

export function meanSubbands({ power }: Dwell): Float64Array {
  return new Float64Array(power.length / SUBBAND_BINS).map((_, subband) =>
    sum(power.subarray(subband * SUBBAND_BINS, (subband + 1) * SUBBAND_BINS)),
  );
}

/**
 * The level of the highest cluster of values. The maximum would ride on the noise and a fixed quantile would depend
 * on the load, so this starts at the top and moves to the mean of what noise could have brought down from there.
 */
function busyLevel(values: ArrayLike<number>, spread: number): number {
  const sorted = Float64Array.from(values).sort().reverse();
  let level = sorted[Math.floor(sorted.length / 200)];
  let total = 0;
  let count = 0;
  while (count < sorted.length && sorted[count] >= level * (1 - 1.6 * spread)) {
    while (count < sorted.length && sorted[count] >= level * (1 - 1.6 * spread)) total += sorted[count++];
    level = total / count;
  }
  // Leaving out the low tail of a steady signal lifts its mean by about this much.
  return level / (1 + 0.1 * spread);
}

/** The level of each subband's busiest stretches. That is the same from dwell to dwell, whatever a carrier's load was. */
export function busySubbands(dwell: Dwell): Float64Array {
  return new Float64Array(dwell.power.length / SUBBAND_BINS).map((_, subband) =>
    busyLevel(
      dwell.slices.map((slice) => slice[subband]),
      dwell.sliceSpread,
    ),
  );
}

const offCentre = (count: number): number[] =>
  Array.from({ length: count }, (_, subband) => subband).filter(
    (subband) => !isNearDc(subband * SUBBAND_BINS, count * SUBBAND_BINS),
  );

/** Which of so many subbands lie in the flat part of the passband. */
export function usableSubbands(count: number, usableShare: number): number[] {
  const [first, end] = usableBins(count * SUBBAND_BINS, usableShare);
  return offCentre(count).filter((subband) => subband * SUBBAND_BINS >= first && (subband + 1) * SUBBAND_BINS <= end);
}

/**
 * The strong subbands that stand far over another close by. They hold a real signal, since a receiver's distortion is
 * smooth. Subbands on the filter's slopes count too: there a carrier is weak enough to be seen at a high gain.
 */
export function edgeSubbands(levels: Float64Array, usableShare: number): number[] {
  const usable = usableSubbands(levels.length, usableShare);
  const [first, last] = [usable[0], usable[usable.length - 1]];
  const standsOver = (subband: number, place: number, ratio: number): boolean =>
    usable.some((other) => Math.abs(other - place) <= EDGE_SUBBANDS && levels[subband] > ratio * levels[other]);
  const subbands = offCentre(levels.length);
  const strongest = Math.max(...subbands.map((subband) => levels[subband]));
  return subbands.filter((subband) => {
    if (levels[subband] * WEAKEST_EDGE < strongest) return false;
    // Near one end of the passband may lie the alias of what is smooth at the other.
    if (subband <= first) return standsOver(subband, first, EDGE) && levels[subband] > ALIAS_EDGE * levels[last - 1];
    if (subband >= last) return standsOver(subband, last, EDGE) && levels[subband] > ALIAS_EDGE * levels[first + 1];
    return standsOver(subband, subband, EDGE);
  });
}
