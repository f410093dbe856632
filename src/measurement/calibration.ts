import { MHZ } from '../units.js';
import { type CorrectionTable, correctionDb } from './chain.js';

/** ISO 8601 in UTC. */
interface Dated {
  measuredAt: string;
  expiresAt: string;
}

/** What a receiver shows with its input terminated. */
export interface NoiseCalibration extends Dated {
  /** For each gain, the noise in steps of frequency; null where it was not measured. */
  floors: { gainDb: number; lowHz: number; stepHz: number; dbfsPerHz: (number | null)[] }[];
  spursHz: number[];
}

/** What to add to dBFS at one gain to get dBm at the receiver's input. */
export interface LevelCalibration extends Dated {
  gainDb: number;
  offsets: CorrectionTable;
  /** What other gain settings gave on the same tone, over this one. */
  gains?: { setting: number; gainDb: number }[];
}

export interface Calibration {
  /** The device and every setting that changes its levels, as requested: a tuner rounds gains and does not tell. */
  key: string;
  noise?: NoiseCalibration;
  level?: LevelCalibration;
}

/** Chosen: a level offset is held, unchanged, this far beyond the outermost frequencies at which it was measured. */
export const LEVEL_REACH_HZ = 30 * MHZ;

export const isValid = (part: Dated | undefined, nowMs: number): boolean =>
  part !== undefined && nowMs < Date.parse(part.expiresAt);

/** NaN where the calibration does not reach. */
export function levelOffsetDb({ offsets }: LevelCalibration, hz: number): number {
  const nearestHz = Math.max(offsets[0].hz, Math.min(offsets[offsets.length - 1].hz, hz));
  return Math.abs(hz - nearestHz) <= LEVEL_REACH_HZ ? correctionDb(offsets, nearestHz) : Number.NaN;
}

export function noiseFloorDb({ floors }: NoiseCalibration, gainDb: number, hz: number): number | undefined {
  const floor = floors.find((one) => one.gainDb === gainDb);
  return floor?.dbfsPerHz[Math.floor((hz - floor.lowHz) / floor.stepHz)] ?? undefined;
}
