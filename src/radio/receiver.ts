import type { KernelFormat } from '../dsp/samples.js';
import type { Range } from '../units.js';

export interface GainRange {
  minDb: number;
  maxDb: number;
  /** 0 if the driver does not say. */
  stepDb: number;
}

export interface ReceiverInfo {
  /** Tells this device from others, as far as the driver can. A calibration is keyed to it. */
  name: string;
  sampleRateHz: number;
  format: KernelFormat;
  fullScale: number;
  /** The most samples that one read gives. */
  blockSamples: number;
  /** The centre frequencies that it can tune to. */
  tuning: Range;
  /** The range of `setGain`. */
  gain: GainRange;
  /** A clock whose harmonics show as spurs at every tuning. */
  clockHz?: number;
  /** How long it takes, by default, until a retune has come through. */
  settleS: number;
}

/** A stream of samples with a tuner in front. Any call may hang or crash, so it runs in the capture process. */
export interface Receiver {
  readonly info: ReceiverInfo;
  /** False if the receiver is not on that frequency afterwards. Older samples stay in the queue. */
  tune(centerHz: number): boolean;
  /** Sets the overall gain, or that of the one stage that is stepped. Older samples stay in the queue. */
  setGain(gainDb: number): void;
  /**
   * Writes whole samples at the start of `into`, which has room for a block, and returns their length in bytes.
   * 0 means that nothing came in time; 'overflow', that samples were lost.
   */
  read(into: Uint8Array, timeoutMs: number): Promise<number | 'overflow'>;
  /** Samples that are under way although the queue is empty. */
  backlogSamples?(): number;
  /** Drops samples without the cost of making them. */
  skip?(samples: number): void;
  close(): void;
}
