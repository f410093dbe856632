import { CELL_BINS, type Look } from '../dsp/dwell.js';
import { sum } from '../dsp/statistics.js';
import { fromDb } from '../units.js';
import { isNearDc, usableBins } from '../measurement/stitching/passband.js';

/** Regrowth, rippled or not, changes by less than this within so many cells. The edge of a carrier does more. */
const EDGE = fromDb(15);
const EDGE_CELLS = 4;
const ALIAS_EDGE = fromDb(6);

/** A cell further under the strongest may be its image or alias, and adds more error than it averages out. */
const WEAKEST_EDGE = fromDb(10);

export function meanCells({ power }: Look): Float64Array {
  return new Float64Array(power.length / CELL_BINS).map((_, cell) =>
    sum(power.subarray(cell * CELL_BINS, (cell + 1) * CELL_BINS)),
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

/** The level of each cell's busiest stretches. That is the same from look to look, whatever a carrier's load was. */
export function busyCells(look: Look): Float64Array {
  return new Float64Array(look.power.length / CELL_BINS).map((_, cell) =>
    busyLevel(
      look.slices.map((slice) => slice[cell]),
      look.sliceSpread,
    ),
  );
}

const offCentre = (count: number): number[] =>
  Array.from({ length: count }, (_, cell) => cell).filter((cell) => !isNearDc(cell * CELL_BINS, count * CELL_BINS));

/** Which of so many cells lie in the flat part of the passband. */
export function usableCells(count: number, usableShare: number): number[] {
  const [first, end] = usableBins(count * CELL_BINS, usableShare);
  return offCentre(count).filter((cell) => cell * CELL_BINS >= first && (cell + 1) * CELL_BINS <= end);
}

/**
 * The strong cells that stand far over another close by. They hold a real signal, since a receiver's distortion is
 * smooth. Cells on the filter's slopes count too: there a carrier is weak enough to be seen at a high gain.
 */
export function edgeCells(levels: Float64Array, usableShare: number): number[] {
  const usable = usableCells(levels.length, usableShare);
  const [first, last] = [usable[0], usable[usable.length - 1]];
  const standsOver = (cell: number, place: number, ratio: number): boolean =>
    usable.some((other) => Math.abs(other - place) <= EDGE_CELLS && levels[cell] > ratio * levels[other]);
  const cells = offCentre(levels.length);
  const strongest = Math.max(...cells.map((cell) => levels[cell]));
  return cells.filter((cell) => {
    if (levels[cell] * WEAKEST_EDGE < strongest) return false;
    // Near one end of the passband may lie the alias of what is smooth at the other.
    if (cell <= first) return standsOver(cell, first, EDGE) && levels[cell] > ALIAS_EDGE * levels[last - 1];
    if (cell >= last) return standsOver(cell, last, EDGE) && levels[cell] > ALIAS_EDGE * levels[first + 1];
    return standsOver(cell, cell, EDGE);
  });
}
