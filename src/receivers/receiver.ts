import type { KernelFormat } from '../dsp/samples.js';
import type { AnalogFilter } from '../measurement/stitching/passband.js';
import type { Range } from '../units.js';

/** What the settings of a gain stage give. Without `steps`, a setting is taken to be decibels. */
export interface GainLaw {
  /** By rising setting. */
  steps?: readonly { setting: number; gainDb: number }[];
  /** Which way a setting between two steps goes. */
  rounds?: 'up' | 'down';
  /** What each unit beyond the last step is thought to add. Such gains are never known. */
  beyondDb?: number;
  /** The law is only for a device whose range ends here. */
  highestSetting?: number;
  /** More means less gain. */
  isReduction?: boolean;
  /** The error of a step of about 6 dB. Left out, a step is not known until it is measured. */
  sigmaDb?: number;
}

/** The settings that the driver takes. They are decibels only as far as the law says. */
export interface GainRange {
  minDb: number;
  maxDb: number;
  /** 0 if the driver does not say. */
  stepDb: number;
  law?: GainLaw;
}

/** How samples get from the converter to us, and so how many old ones outlive a retune. */
export interface Transport {
  transferSamples: number;
  /** The most that can wait to be read. */
  queueSamples: number;
  /** A read waits whatever the timeout, so the queue is never seen empty, and a retune drops its whole depth. */
  blocks?: boolean;
  /** The most that the driver can be behind with, beyond its queue, when it has been kept from running. */
  inFlightSamples: number;
  /** How long a retune takes to act, after the call that asks for it. */
  settleS: number;
  /** How long that call takes. */
  tuneS: number;
}

export interface ReceiverInfo {
  /** Tells this device from others, as far as the driver can. A calibration is keyed to it. */
  name: string;
  /** Where the driver reports one. */
  serial?: string;
  sampleRateHz: number;
  format: KernelFormat;
  fullScale: number;
  /** Where the converter clips, if that is under full scale. */
  rail?: number;
  /** The bits of a sample, where they are fewer than at the receiver's usual rate. */
  fewerBits?: { bits: number; usualBits: number; usualRateHz: number };
  /** The most samples that one read gives. */
  blockSamples: number;
  /** The centre frequencies that it can tune to. */
  tuning: Range;
  /** The range of `setGain`. */
  gain: GainRange;
  /** A clock whose harmonics show as spurs at every tuning. */
  clockHz?: number;
  /** Left out, the passband is taken to be flat. */
  filter?: AnalogFilter;
  transport: Transport;
  /** The receiver's kind. Missing if nothing is known of its driver. */
  kind?: string;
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
  /** Samples that are under way although the queue is empty. Left out, they are worked out from the transport. */
  backlogSamples?(): number;
  /** Drops samples without the cost of making them. */
  skip?(samples: number): void;
  close(): void;
}
