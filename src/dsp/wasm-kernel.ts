import { readFileSync } from 'node:fs';
import { setFlagsFromString } from 'node:v8';
import { compiledKernel, type KernelMemory, type PsdExports } from './compiled-kernel.js';
import type { Kernel, KernelOptions } from './kernel.js';

const PAGE_BYTES = 65_536;

let compiled: WebAssembly.Module | undefined;

const compile = (name: string): WebAssembly.Module =>
  new WebAssembly.Module(readFileSync(new URL(`../../wasm/${name}`, import.meta.url)));

function fastestModule(): WebAssembly.Module {
  // Node 20 has relaxed SIMD, and with it fused multiply-add, behind a flag. It is set only where it has been tested.
  if (process.versions.v8.startsWith('11.3.') && process.arch === 'x64')
    setFlagsFromString('--experimental-wasm-relaxed-simd');
  try {
    return compile('psd-fma.wasm');
  } catch {
    return compile('psd.wasm');
  }
}

/** Throws where the runtime or the CPU has no WASM SIMD. */
export function wasmKernel(options: KernelOptions): Kernel {
  compiled ??= fastestModule();
  return kernelOn(compiled, options);
}

export function kernelOn(module: WebAssembly.Module, options: KernelOptions): Kernel {
  // An instance of its own: growing a shared memory would detach the other kernels' views.
  const psd = new WebAssembly.Instance(module).exports as unknown as PsdExports & { memory: WebAssembly.Memory };
  const allocate = (bytes: number): KernelMemory => {
    const address = psd.memory.grow(Math.ceil(bytes / PAGE_BYTES)) * PAGE_BYTES;
    return { buffer: psd.memory.buffer, offset: address, address };
  };
  return compiledKernel(psd, allocate, options);
}
