import type { Occupancy } from '../measurement/occupancy.js';
import type { Range } from '../units.js';
import type { StationSignal, WindowResult } from '../verdict/types.js';
import type { WatchOutcome } from '../watch/watch.js';

export interface StationResult {
  id: string;
  windows: WindowResult[];
  /** Missing in cycles from journal format 1. */
  signal?: StationSignal;
}

/** One line of the waterfall. */
export interface SpectrumLine extends Range {
  /** The level per megahertz that the highest code stands for, in the source's unit. */
  topDb: number;
  /** 255 at the top and half a decibel a step; 0 where nothing was measured. */
  codes: Uint8Array;
}

/** What the journal keeps of one period. While the receiver is down, it has no stations. */
export interface Cycle {
  timeMs: number;
  durationS: number;
  probe: string;
  simulated: boolean;
  stations: StationResult[];
  occupancy: Occupancy[];
  spectrum?: SpectrumLine;
  /** Those of further bands, and of watched ranges. */
  moreSpectra?: SpectrumLine[];
  /** The median floors, in a megahertz. They are missing where a range was not heard in this cycle. */
  watches?: (Range & { id: string; state: WatchOutcome['state']; floorDb?: number; learntDb?: number; unit: string })[];
}

export const isMeasured = ({ stations, watches = [] }: Cycle): boolean => stations.length + watches.length > 0;

/** A line of `run --json`. */
export interface VerdictLine {
  time: string;
  probe: string;
  station: string;
  windows: WindowResult[];
  signal?: StationSignal;
  simulated?: true;
}

export function verdictLines({ timeMs, probe, simulated, stations }: Cycle): VerdictLine[] {
  return stations.map(({ id, windows, signal }) => ({
    time: new Date(timeMs).toISOString(),
    probe,
    station: id,
    ...(simulated && { simulated }),
    signal,
    windows,
  }));
}
