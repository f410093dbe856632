import type { Kernel, KernelOptions } from './kernel.js';
import { KERNEL_FORMATS } from './samples.js';

/** What wasm/psd.c exports. An address is relative to the module's memory. */
export interface PsdExports {
  psd_workspace_bytes(n: number): number;
  psd_init(work: number, n: number): void;
  psd_slice(work: number, n: number, input: number, format: number, frames: number, hold: number): void;
  psd_count_reaching(input: number, format: number, samples: number, level: number): number;
}

/** Zeroed memory that the compiled code can address. */
export interface KernelMemory {
  buffer: ArrayBuffer;
  /** Where the memory starts in the buffer, and the address of that place. Aligned to 64 bytes. */
  offset: number;
  address: number;
}

/** Byte offsets of the arrays in a workspace, in units of the FFT size. The same as in wasm/psd.c. */
const LAYOUT = { total: 0, slice: 8, peak: 12, window: 16, order: 20, roots: 24 } as const;

export function compiledKernel(
  psd: PsdExports,
  allocate: (bytes: number) => KernelMemory,
  { format, window, inputBytes }: KernelOptions,
): Kernel {
  const n = window.length;
  const workspaceBytes = psd.psd_workspace_bytes(n);
  const { buffer, offset, address } = allocate(workspaceBytes + inputBytes);
  const at = (array: keyof typeof LAYOUT): number => offset + LAYOUT[array] * n;
  new Float32Array(buffer, at('window'), n).set(window);
  const roots = new Float32Array(buffer, at('roots'), 2 * n);
  for (let k = 0; k < n; k++) {
    roots[2 * k] = Math.cos((2 * Math.PI * k) / n);
    roots[2 * k + 1] = -Math.sin((2 * Math.PI * k) / n);
  }
  psd.psd_init(address, n);
  const input = address + workspaceBytes;
  const formatCode = KERNEL_FORMATS.indexOf(format);
  return {
    input: new Uint8Array(buffer, offset + workspaceBytes, inputBytes),
    order: new Uint32Array(buffer, at('order'), n),
    slice: new Float32Array(buffer, at('slice'), n),
    total: new Float64Array(buffer, at('total'), n),
    peak: new Float32Array(buffer, at('peak'), n),
    transform: (offsetBytes, frames, hold) => psd.psd_slice(address, n, input + offsetBytes, formatCode, frames, +hold),
    countReaching: (offsetBytes, samples, level) =>
      psd.psd_count_reaching(input + offsetBytes, formatCode, samples, level),
  };
}
