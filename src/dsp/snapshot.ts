import type { Range } from '../units.js';
import { type KernelFormat, SAMPLE_BYTES } from './samples.js';

/** Two periods of an NR sync block, and the block itself (TS 38.213, 4.1). Cells and evidence are sought in so much. */
export const SNAPSHOT_S = 0.041;

/** The share of the sample rate, about the centre, that analysers specify as flat. */
const USABLE_SHARE = 0.8;

/** An unbroken run of raw samples at one tuning. */
export interface Snapshot {
  bytes: Uint8Array;
  format: KernelFormat;
  fullScale: number;
  sampleRateHz: number;
  centerHz: number;
  /** The share of the sample rate that is flat enough to use, if that is not 80 %. */
  usableShare?: number;
}

export const samplesOf = ({ bytes, format }: Snapshot): number => Math.floor(bytes.length / SAMPLE_BYTES[format]);
export const secondsOf = (snapshot: Snapshot): number => samplesOf(snapshot) / snapshot.sampleRateHz;

export function usableBand({ centerHz, sampleRateHz, usableShare = USABLE_SHARE }: Snapshot): Range {
  return { lowHz: centerHz - (usableShare * sampleRateHz) / 2, highHz: centerHz + (usableShare * sampleRateHz) / 2 };
}

/** Cuts a run into equal snapshots of at most SNAPSHOT_S. */
export function splitSnapshot(run: Snapshot): Snapshot[] {
  const count = Math.ceil(secondsOf(run) / SNAPSHOT_S - 1e-3);
  const size = Math.floor(samplesOf(run) / count) * SAMPLE_BYTES[run.format];
  return Array.from({ length: count }, (_, index) => ({
    ...run,
    bytes: run.bytes.subarray(index * size, (index + 1) * size),
  }));
}
