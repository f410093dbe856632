// The spectrum of each short stretch of a signal, bin by bin.
import { reader, type Signal } from './channel.js';
import { centredWindow } from './framing.js';
import { SLICE_FRAMES } from './welch.js';
import { makeWindow } from './windows.js';

/** With the low-leakage window, from -rate/2 upwards. The bins of a slice sum to its mean power. */
export function sliceSpectra(signal: Signal, size: number): Float32Array[] {
  const { kernel, count } = signal;
  const [hop, read] = [size / 2, reader(signal)];
  return kernel.scoped(() => {
    const by = kernel.copyOf(centredWindow(makeWindow('kaiser', size)));
    const [samples, spectra] = [kernel.complex((SLICE_FRAMES + 1) * hop), kernel.complex(SLICE_FRAMES * size)];
    return Array.from({ length: Math.max(0, Math.floor((count / hop - 1) / SLICE_FRAMES)) }, (_, slice) =>
      kernel.scoped(() => {
        read(samples, slice * SLICE_FRAMES * hop);
        kernel.fft(spectra, samples, { size, frames: SLICE_FRAMES, hop, by });
        const sums = kernel.fold(spectra, spectra, size, SLICE_FRAMES);
        return new Float32Array(size).map((_, bin) => sums[2 * bin] / SLICE_FRAMES);
      }),
    );
  });
}
