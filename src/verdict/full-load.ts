import { sumOver } from '../dsp/spectrum.js';
import { mean, median, sum } from '../dsp/statistics.js';
import { contains, fromDb, middleHz, type Range, toDb, widthHz } from '../units.js';
import type { Carrier } from './carrier.js';
import { type Cell, cellsWithin, type FullObservation, sumCells } from './observation.js';

/** The power that the block would show at full load: the reference of the relative method. */
export interface FullLoad {
  /** What the busiest stretches showed. */
  seen: number;
  /** The same, if the parts of the carrier that were never busy could be as strong as those that were. */
  possible: number;
  /** How much stronger than its average the path is in the carrier's lowest and highest third, in dB. */
  tiltDb: { below: number; above: number };
}

const FEWEST_SLICES = 8;

/** Narrow carriers, which are sent stronger than the wide one, lie this near to its edges. */
const EDGE_HZ = 500_000;

/** A cell was seen both busy and idle if its busiest stretches are this far over its quietest. */
const TOGGLE = fromDb(4);

/**
 * The level of the highest cluster of values. The maximum would ride on the noise and a fixed quantile would depend
 * on the load, so this starts at the top and moves to the mean of what noise could have brought down from there.
 */
export function busyLevel(values: ArrayLike<number>, spread: number): number {
  return busyLevelOfSorted(Float64Array.from(values).sort().reverse(), spread);
}

function busyLevelOfSorted(sorted: ArrayLike<number>, spread: number): number {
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

export interface BusyCell extends Range {
  busy: number;
  /** The busy level over the mean. */
  rise: number;
  toggles: boolean;
}

/** A scheduler fills resource blocks at a fixed power, so each cell shows full load even if the carrier never does. */
export function findBusyCells(observation: FullObservation, block: Range): BusyCell[] {
  const [first] = observation.series;
  const pooled = new Map<number, Cell[]>();
  for (const cell of observation.series.flatMap((series) => cellsWithin(series, block))) {
    const key = Math.round((cell.lowHz - first.lowHz) / first.cellHz);
    pooled.set(key, [...(pooled.get(key) ?? []), cell]);
  }
  return [...pooled.values()].flatMap((cells) => {
    const values = new Float32Array(sum(cells.map((cell) => cell.power.length)));
    let filled = 0;
    for (const { power } of cells) {
      values.set(power, filled);
      filled += power.length;
    }
    if (values.length < FEWEST_SLICES) return [];
    const { lowHz, highHz } = cells[0];
    const average = mean(values);
    const quiet = values.sort()[Math.round(0.01 * (values.length - 1))];
    const level = busyLevelOfSorted(values.reverse(), first.spread);
    const busy = Math.max(0, level - sumOver(observation, observation.noise, cells[0]).sum);
    return [
      {
        lowHz,
        highHz,
        busy,
        rise: level > 0 ? level / average : 1,
        toggles: level > TOGGLE * quiet,
      },
    ];
  });
}

/** Where the whole carrier rises and falls as one, its sum is less noisy than its cells and shows the top better. */
function wholeCarrierRise(observation: FullObservation, carrier: Carrier, cells: BusyCell[]): number {
  const rises = observation.series.flatMap((series) => {
    const seen = cellsWithin(series, carrier);
    if (seen.length < 4 || seen[0].power.length < FEWEST_SLICES) return [];
    const apart = seen.map(
      (cell) => cells.find((other) => Math.abs(other.lowHz - cell.lowHz) < series.cellHz / 2)?.busy ?? Number.NaN,
    );
    const noise = sum(seen.map((cell) => sumOver(observation, observation.noise, cell).sum));
    return [(busyLevel(sumCells(seen), series.spread / Math.sqrt(seen.length)) - noise) / sum(apart)];
  });
  return Math.max(1, median(rises) || 1);
}

/** What the cells that were seen both busy and idle say about those that were not. */
function idleTest(
  inCarrier: readonly BusyCell[],
  carrier: Range,
  gain: (hz: number) => number,
): { isLightlyLoaded: boolean; ifBusy(cell: Range): number; mayBeIdle(cell?: BusyCell): boolean } {
  const toggling = inCarrier.filter(
    (cell) => cell.toggles && cell.lowHz > carrier.lowHz + EDGE_HZ && cell.highHz < carrier.highHz - EDGE_HZ,
  );
  const isLightlyLoaded = median(toggling.map((cell) => cell.rise)) > 1.7;
  const proven = median(toggling.map((cell) => cell.busy / gain(middleHz(cell))));
  const ifBusy = (cell: Range): number => proven * gain(middleHz(cell));
  // An idle cell sends only reference signals, some 8 dB under full load.
  const mayBeIdle = (cell?: BusyCell): boolean =>
    cell !== undefined && !cell.toggles && cell.busy * (isLightlyLoaded ? 1.5 : 2) < ifBusy(cell);
  return { isLightlyLoaded, ifBusy, mayBeIdle };
}

export type LoadedCell = Range & { busy: number; mayBeIdle: boolean };

/** The full-load power of each part of the carrier that seems to have shown it, by rising frequency. */
export function loadedCells(cells: readonly BusyCell[], carrier: Range): LoadedCell[] {
  const inCarrier = cells.filter((cell) => contains(carrier, cell)).sort((a, b) => a.lowHz - b.lowHz);
  const { isLightlyLoaded, mayBeIdle } = idleTest(inCarrier, carrier, () => 1);
  // A cell next to one that was never busy may be only partly so.
  return inCarrier
    .map((cell, at, all) => ({ ...cell, mayBeIdle: [all[at - 1], cell, all[at + 1]].some(mayBeIdle) }))
    .filter((cell) => cell.toggles || !isLightlyLoaded);
}

/** `gain` is the path's over the carrier, if known. It tells a trough from a part that was never busy. */
export function fullLoad(
  observation: FullObservation,
  block: Range,
  carrier: Carrier,
  cells: BusyCell[],
  gain: (hz: number) => number = () => 1,
): FullLoad {
  const net = (range: Range): number => {
    const part = (values: Float64Array): number => sumOver(observation, values, range).sum;
    return Math.max(0, part(observation.power) - part(observation.noise) - part(observation.artifact));
  };
  const inCarrier = cells.filter((cell) => contains(carrier, cell));
  const rest = Math.max(0, net(block) - sum(cells.map(net))) * (median(inCarrier.map((cell) => cell.rise)) || 1);
  const rise = wholeCarrierRise(observation, carrier, cells);
  const seen = (sum(cells.map((cell) => cell.busy)) + rest) * rise;

  const { ifBusy, mayBeIdle } = idleTest(inCarrier, carrier, gain);
  const possibly = (cell: BusyCell): number => (mayBeIdle(cell) ? ifBusy(cell) : cell.busy);
  const possible = seen + sum(inCarrier.map((cell) => possibly(cell) - cell.busy)) * rise;

  const density = (range: Range): number => {
    const within = inCarrier.filter((cell) => middleHz(cell) >= range.lowHz && middleHz(cell) < range.highHz);
    return inCarrier.length >= 6 ? mean(within.map(possibly)) / widthHz(inCarrier[0]) : net(range) / widthHz(range);
  };
  const thirdHz = widthHz(carrier) / 3;
  const tilt = (lowHz: number): number => toDb(density({ lowHz, highHz: lowHz + thirdHz }) / density(carrier));
  const bounded = (db: number): number => (Number.isFinite(db) ? db : 0);
  return {
    seen,
    possible,
    tiltDb: { below: bounded(tilt(carrier.lowHz)), above: bounded(tilt(carrier.highHz - thirdHz)) },
  };
}
