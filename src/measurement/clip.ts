import type { KernelFormat } from '../dsp/samples.js';

/** Chosen: enough for a spectrum of its own, and small enough for an SD card. */
export const CLIP_SAMPLES = 131_072;

/** A short run of raw samples, kept as evidence. */
export interface Clip {
  samples: Uint8Array;
  format: KernelFormat;
  sampleRateHz: number;
  fullScale: number;
  centerHz: number;
  gainDb?: number;
  timeMs?: number;
}
