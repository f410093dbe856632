import type { Dwell } from '../dsp/dwell.js';
import type { Snapshot } from '../dsp/snapshot.js';
import type { FrameSums } from '../measurement/frame-sums.js';
import type { TallierOptions } from '../measurement/frame-tallier.js';
import type { ReceiverInfo } from './receiver.js';

/** The receiver answers, but with nothing that can be used. */
export class ReceiverFault extends Error {}

export interface DwellRequest {
  centerHz: number;
  gainDb: number;
  durationS: number;
  /** Run on for up to this long in all, until the tuner is asked for something else. */
  longestS?: number;
  measureImages?: boolean;
  /** Also hand over this much of its raw samples. */
  keepS?: number;
  /** Also sum the frames of all its samples, as they pass. */
  framing?: Pick<TallierOptions, 'blocks' | 'examined' | 'scale'> & Pick<Snapshot, 'usableShare'>;
}

export interface DwellReply {
  /** Missing if the tune failed, or the samples were all the same. */
  dwell?: Dwell;
  frames?: FrameSums;
  failure?: 'untuned' | 'constant';
  overflows: number;
}

export interface TunerInfo extends ReceiverInfo {
  fftSize: number;
  /** The least time that a retune costs. */
  retuneS: number;
  /** Set where samples are lost while no dwell runs, and a dwell can run on. */
  listensMeanwhile?: boolean;
}

/** A receiver with the kernel behind it. No sample from before a retune or a gain change reaches a dwell. */
export interface Tuner {
  readonly info: TunerInfo;
  /** Throws if the receiver is stalled, frozen or gone. It must then be closed and opened again. */
  dwell(request: DwellRequest): Promise<DwellReply>;
  close(): Promise<void>;
}
