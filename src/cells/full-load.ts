// Bounds on the power that a cell would show at full load, from its reference signals and whatever traffic it has.
import { fromDb, type Range } from '../units.js';
import type { Bounds } from './bounds.js';
import { type Detection, STRIP_SUBCARRIERS } from './detection.js';
import { lteFullLoad } from './lte-full-load.js';
import { nrFullLoad } from './nr-full-load.js';

export type { Bounds };

/** The power in a hertz at full load, from all antennas together, as a mean over the range that was seen. */
export interface CellLoad extends Bounds {
  seen: Range;
  /** The paths' summed gain in even steps across `seen`, on any scale. Missing where too little of it is known. */
  path?: Float64Array;
  /** The strongest port's gain over the weakest's. */
  portSpread: number;
  /** The most that the other cells on its frequency send, as a share of `best`. */
  rivals: number;
}

export interface Surroundings {
  antennas: number;
  noisePerHz: number;
  /** The other cells on its frequency, each with its detections. */
  others: readonly (readonly Detection[])[];
}

/** A port that is further than 20 dB under the strongest is lost in the scatter of its measurement. */
const MOST_PORT_SPREAD = fromDb(20);

/** `detections` are of one cell, on one scale. */
export function cellLoad(detections: readonly Detection[], surroundings: Surroundings): CellLoad {
  const { noisePerHz, others } = surroundings;
  const [{ technology, centerHz, subcarrierSpacingHz: spacingHz, reference }] = detections;
  const antennas = Math.max(surroundings.antennas, ...detections.map((one) => one.ports ?? 1));
  const { low, best, high, strips, path, rivals } =
    technology === 'lte'
      ? lteFullLoad(detections, others, antennas)
      : nrFullLoad(detections, others, antennas, noisePerHz * spacingHz);
  const [lowHz, highHz] = strips.map((strip) => centerHz + strip * STRIP_SUBCARRIERS * spacingHz);
  const ports = reference?.portPowers ?? [1];
  return {
    low: low / spacingHz,
    best: best / spacingHz,
    high: high / spacingHz,
    seen: { lowHz, highHz },
    path,
    rivals: rivals / best,
    portSpread: Math.max(...ports) / Math.max(Math.max(...ports) / MOST_PORT_SPREAD, Math.min(...ports)),
  };
}
