import type { WatchedStation } from '../config/stations.js';
import type { StationFacts } from '../incidents/evidence.js';

export function stationFacts(station: WatchedStation): StationFacts {
  const { id, name, mask, method, antennas = 1, conducted = false, pci, fullLoad, licence } = station;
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
    ...licence,
  };
}
