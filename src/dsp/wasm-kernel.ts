import { readFileSync } from 'node:fs';
import { compiledKernel, type KernelMemory, type PsdExports } from './compiled-kernel.js';
import type { Kernel, KernelOptions } from './kernel.js';

const PAGE_BYTES = 65_536;

let compiled: WebAssembly.Module | undefined;

/** Throws where the runtime or the CPU has no WASM SIMD. */
export function wasmKernel(options: KernelOptions): Kernel {
  compiled ??= new WebAssembly.Module(readFileSync(new URL('../../wasm/psd.wasm', import.meta.url)));
  // An instance of its own: growing a shared memory would detach the other kernels' views.
  const psd = new WebAssembly.Instance(compiled).exports as unknown as PsdExports & { memory: WebAssembly.Memory };
  const allocate = (bytes: number): KernelMemory => {
    const address = psd.memory.grow(Math.ceil(bytes / PAGE_BYTES)) * PAGE_BYTES;
    return { buffer: psd.memory.buffer, offset: address, address };
  };
  return compiledKernel(psd, allocate, options);
}
