import FFT from 'fft.js';
import type { SampleValues } from './samples.js';

/** Transforms the frame that starts at a sample. The result is re, im, re, im …, and lasts until the next call. */
export type FrameTransform = (samples: SampleValues, firstSample: number) => Float64Array;

/** A windowed double-precision FFT of one frame, on fft.js. */
export function frameTransform(window: Float64Array): FrameTransform {
  const n = window.length;
  const fft = new FFT(n);
  const frame = new Float64Array(2 * n);
  const bins = new Float64Array(2 * n);
  return ({ values, zero }, firstSample) => {
    for (let index = 0; index < 2 * n; index++)
      frame[index] = (values[2 * firstSample + index] - zero) * window[index >> 1];
    fft.transform(bins, frame);
    return bins;
  };
}
