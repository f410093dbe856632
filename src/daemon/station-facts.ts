import { bandsOf } from '../config/bands.js';
import type { Config } from '../config/load.js';
import type { WatchedStation } from '../config/stations.js';
import type { Premises } from '../exhibits/recompute.js';
import type { StationFacts } from '../incidents/evidence.js';
import { keyOf } from '../measurement/sums.js';
import { round, sameRange } from '../units.js';

export function stationFacts(station: WatchedStation): StationFacts {
  const { id, name, mask, method, antennas = 1, conducted = false, pci, fullLoad, antennaGainDbi, licence } = station;
  return {
    id,
    name: name ?? null,
    block: { lowHz: mask.block.lowHz, highHz: mask.block.highHz },
    method,
    antennas,
    conducted,
    terminal: mask.terminal,
    pci,
    fullLoad,
    antennaGainDbi,
    mask: mask.name,
    bands: mask.plan.band?.named,
    ...licence,
  };
}

/** What it takes to judge one station again. Unless it `isNamed`, its operator is left out. */
export function premisesOf(config: Config, index: number, isNamed: boolean): Premises {
  const { stations, chain, uncertaintyDb, linearityDb } = config;
  const station = stations[index];
  const firsts = new Map(stations.toReversed().map((one) => [keyOf(one.mask.block), one]));
  const chosen = (bandsOf(config).find((band) => band.stations.includes(station)) ?? config).stations.filter((one) =>
    sameRange(one.mask.block, station.mask.block) ? one === station : firsts.get(keyOf(one.mask.block)) === one,
  );
  return {
    station: stationFacts(isNamed ? station : { ...station, name: undefined, licence: undefined }),
    mask: station.mask,
    neighbours: chosen
      .filter((one) => one !== station)
      .map(({ mask, method, antennas, conducted, pci, fullLoad }) => ({
        mask,
        method,
        antennas,
        conducted,
        pci,
        fullLoad,
      })),
    place: chosen.indexOf(station),
    uncertaintyDb: round(uncertaintyDb, 2),
    corrections: chain,
    linearityDb,
  };
}
