// Three stations with every window of their masks covered, for benchmarks that fill a store with made-up cycles.
import { buildMask, parseRange } from '../dist/index.js';
import { healthPoints, stationPoints } from '../dist/outputs/points.js';

const BLOCKS = ['758-768', '768-778', '778-788'];

export const PERIOD_MS = 10_000;
export const CYCLES_A_DAY = 86_400_000 / PERIOD_MS;
export const STATIONS = BLOCKS.map((block, index) => ({ id: `station-${index}`, block, eirp: 60 }));
export const MASKS = BLOCKS.map((block) => buildMask({ block: parseRange(block) }));

/** As many points and fields as a daemon adds to those of a cycle. */
export function madeUpHealth(cycle) {
  const fields = Array.from({ length: 33 }, (_, field) => [
    `field_${field}`,
    (cycle.timeMs / PERIOD_MS) % (1 + field ** 2),
  ]);
  const stations = cycle.stations.flatMap(({ id }) => stationPoints(cycle, id, 'judged'));
  return [...healthPoints(cycle, Object.fromEntries(fields)), ...stations];
}
