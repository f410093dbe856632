import type { KernelFormat } from './samples.js';

export interface KernelOptions {
  format: KernelFormat;
  /** Its length is the FFT size. */
  window: Float64Array;
  inputBytes: number;
}

/** The inner loop of Welch's method. The power arrays are unnormalised, and in the kernel's own order of bins. */
export interface Kernel {
  /** The samples to work on. It never moves, so a driver may write straight into it. */
  readonly input: Uint8Array;
  /** The FFT bin that each position of the power arrays holds. */
  readonly order: Uint32Array;
  /** The summed power of the frames of the last `transform`. */
  readonly slice: Float32Array | Float64Array;
  /** The sum of all slices. */
  readonly total: Float64Array;
  /** The maximum of the slices for which `hold` was set. */
  readonly peak: Float32Array | Float64Array;
  /** Transforms a few frames that overlap by half. */
  transform(offsetBytes: number, frames: number, hold: boolean): void;
  /** Counts the samples whose I or Q has at least this magnitude. */
  countReaching(offsetBytes: number, samples: number, level: number): number;
}
