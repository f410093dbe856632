import { frameTransform } from './frame-transform.js';
import type { Kernel, KernelOptions } from './kernel.js';
import { SAMPLE_BYTES, viewSamples } from './samples.js';

/** The reference kernel, and the one for a CPU without WASM SIMD. */
export function jsKernel({ format, window, inputBytes }: KernelOptions): Kernel {
  const n = window.length;
  const input = new Uint8Array(inputBytes);
  const samples = viewSamples(input, format);
  const transformFrame = frameTransform(window);
  const [slice, total, peak] = [new Float64Array(n), new Float64Array(n), new Float64Array(n)];
  return {
    input,
    order: Uint32Array.from({ length: n }, (_, bin) => bin),
    slice,
    total,
    peak,
    transform(offsetBytes, frames, hold) {
      slice.fill(0);
      for (let frame = 0; frame < frames; frame++) {
        const bins = transformFrame(samples, offsetBytes / SAMPLE_BYTES[format] + (frame * n) / 2);
        for (let k = 0; k < n; k++) slice[k] += bins[2 * k] * bins[2 * k] + bins[2 * k + 1] * bins[2 * k + 1];
      }
      for (let k = 0; k < n; k++) {
        total[k] += slice[k];
        if (hold && slice[k] > peak[k]) peak[k] = slice[k];
      }
    },
    countReaching(offsetBytes, count, level) {
      const { values, zero } = samples;
      const first = (2 * offsetBytes) / SAMPLE_BYTES[format];
      let reaching = 0;
      for (let index = first; index < first + 2 * count; index += 2) {
        if (Math.abs(values[index] - zero) >= level || Math.abs(values[index + 1] - zero) >= level) reaching++;
      }
      return reaching;
    },
  };
}
