import { MHZ, type Range, toDb, widthHz } from '../units.js';

/** Decibels by rising frequency. */
export type CorrectionTable = readonly { readonly hz: number; readonly db: number }[];

/** A constant in dB, or a table. */
export type Correction = number | CorrectionTable;

/** What lies between the air and the receiver's input. */
export interface ReceiveChain {
  /** In dB/m. Give this or the gain. */
  antennaFactor?: Correction;
  /** In dBi. */
  antennaGain?: Correction;
  /** Cables, filters and attenuators. An amplifier is a negative loss. */
  losses?: readonly Correction[];
}

/** Interpolates linearly in dB. A table is never extrapolated: beyond its ends the result is NaN. */
export function correctionDb(correction: Correction, hz: number): number {
  if (typeof correction === 'number') return correction;
  let low = 0;
  let high = correction.length - 1;
  if (!(high >= 0 && hz >= correction[low].hz && hz <= correction[high].hz)) return Number.NaN;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (correction[middle].hz <= hz) low = middle;
    else high = middle;
  }
  const [a, b] = [correction[low], correction[high]];
  return a === b ? a.db : a.db + ((b.db - a.db) * (hz - a.hz)) / (b.hz - a.hz);
}

/** A smooth correction at each megahertz of a range, as far as it is known. */
export const tableOf = (dbAt: (hz: number) => number, range: Range): CorrectionTable =>
  Array.from({ length: Math.ceil(widthHz(range) / MHZ) + 1 }, (_, at) => range.lowHz + at * MHZ)
    .map((hz) => ({ hz, db: dbAt(hz) }))
    .filter(({ db }) => Number.isFinite(db));

export function chainLossDb(chain: ReceiveChain, hz: number): number {
  let total = 0;
  for (const loss of chain.losses ?? []) total += correctionDb(loss, hz);
  return total;
}

export const hasAntenna = (chain: ReceiveChain): boolean => (chain.antennaFactor ?? chain.antennaGain) !== undefined;

/** Derived from an antenna's aperture, Gλ²/4π, with 377 ohms in the air and 50 in the cable. */
const ANTENNA_FACTOR_OFFSET_DB = 29.77;

/** AF in dB/m = 20 log(f in MHz) - G in dBi - 29.77. NaN without an antenna. */
export function antennaFactorDb(chain: ReceiveChain, hz: number): number {
  if (chain.antennaFactor !== undefined) return correctionDb(chain.antennaFactor, hz);
  return 2 * toDb(hz / MHZ) - correctionDb(chain.antennaGain ?? Number.NaN, hz) - ANTENNA_FACTOR_OFFSET_DB;
}
