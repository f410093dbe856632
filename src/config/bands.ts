// A receiver's noise and gain differ from band to band, so each is swept and judged on its own.
import { intersection, MHZ, span } from '../units.js';
import type { Config } from './load.js';

/** Blocks with more than this between them lie in two bands. The 700 and the 800 MHz bands are then one. */
const APART_HZ = 100 * MHZ;

const known = new WeakMap<Config, Config[]>();

function split(config: Config): Config[] {
  const { stations, source, scan } = config;
  // A recording, and a receiver that stays on one tuning, have only one spectrum.
  if (source.type === 'file' || source.center !== undefined) return [config];
  const blocks = stations.map(({ mask }) => mask.block).sort((a, b) => a.lowHz - b.lowHz);
  const startsHz = blocks.flatMap(({ lowHz }, at) => (lowHz - blocks[at - 1]?.highHz <= APART_HZ ? [] : lowHz));
  if (startsHz.length <= 1) return [config];
  return startsHz.map((startHz, at) => {
    const own = stations.filter(({ mask }) => startsHz.findLast((hz) => hz <= mask.block.lowHz) === startHz);
    const range = intersection(config.range, span(own.flatMap(({ mask }) => mask.windows)));
    const watch = at === startsHz.length - 1 ? config.watch : [];
    return {
      ...config,
      stations: own,
      watch,
      range,
      scan: { ...scan, period: scan.period / startsHz.length },
      whole: config,
    };
  });
}

/** For each band, the lowest first, the configuration with only its stations, its range and its share of the period. The last has the watches. */
export function bandsOf(config: Config): Config[] {
  const bands = known.get(config) ?? split(config);
  known.set(config, bands);
  return bands;
}
