import type { Range } from '../units.js';
import { type KernelFormat, SAMPLE_BYTES } from './samples.js';

/** Two periods of an NR sync block, and the block itself (TS 38.213, 4.1). Cells and evidence are sought in so much. */
export const SNAPSHOT_S = 0.041;

/** The share of the sample rate, about the centre, that analysers specify as flat. */
export const USABLE_SHARE = 0.8;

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

/** Empties it. Its memory goes to a young buffer, which is freed at once: an old one would wait for a full collection. */
export function discard({ bytes: { buffer } }: Snapshot): void {
  structuredClone(buffer, { transfer: [buffer as ArrayBuffer] });
}

export function usableBand({
  centerHz,
  sampleRateHz,
  usableShare = USABLE_SHARE,
}: Pick<Snapshot, 'centerHz' | 'sampleRateHz' | 'usableShare'>): Range {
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

/** Keeps the first unbroken run of a stream that is long enough, or else its longest. */
export class RunKeeper {
  private longest: Uint8Array = new Uint8Array(0);
  private room: Uint8Array | undefined;
  private readonly spares: Uint8Array[] = [];
  private length = 0;
  /** Since the run began, those that found no room included. */
  private offered = 0;

  /** Without bytes, it marks a break. */
  offer(bytes: Uint8Array | undefined, wantedBytes: number): void {
    this.offered = bytes ? this.offered + bytes.length : 0;
    if (bytes && this.longest.length < wantedBytes) {
      this.room ??= this.roomFor(wantedBytes);
      const part = bytes.subarray(0, this.room.length - this.length);
      this.room.set(part, this.length);
      this.length += part.length;
    }
    if (bytes) return;
    if (this.room && this.length > this.longest.length) {
      this.longest = this.length === this.room.length ? this.room : this.room.slice(0, this.length);
      this.room = undefined;
    }
    this.length = 0;
  }

  /** Marks a break so many bytes back, and forgets all that came after it. */
  breakBefore(bytes: number): void {
    this.length = Math.max(0, Math.min(this.length, this.offered - bytes));
    this.offer(undefined, 0);
  }

  /** A run that was taken can be written over. New memory costs page faults, and later a collection. */
  reuse(bytes: Uint8Array): void {
    this.spares.push(bytes);
  }

  take(): Uint8Array {
    this.offer(undefined, 0);
    const { longest } = this;
    [this.longest, this.room] = [new Uint8Array(0), undefined];
    return longest;
  }

  private roomFor(bytes: number): Uint8Array {
    const spare = this.spares.pop();
    return spare?.length === bytes ? spare : new Uint8Array(bytes);
  }
}
