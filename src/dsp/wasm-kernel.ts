import { readFileSync } from 'node:fs';
import { setFlagsFromString } from 'node:v8';
import { compiledKernel, type KernelMemory, type PsdExports } from './compiled-kernel.js';
import type { IqCode, IqExports } from './iq-exports.js';
import type { Kernel, KernelOptions } from './kernel.js';

type Exports = PsdExports & IqExports & { memory: WebAssembly.Memory };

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

export function wasmIqCode(bytes: number): IqCode {
  compiled ??= fastestModule();
  return iqCodeOn(compiled, bytes);
}

function iqCodeOn(module: WebAssembly.Module, bytes: number): IqCode {
  const { code, allocate } = instantiate(module);
  return { code, memory: allocate(bytes) };
}

export function kernelOn(module: WebAssembly.Module, options: KernelOptions): Kernel {
  const { code, allocate } = instantiate(module);
  return compiledKernel(code, allocate, options);
}

function instantiate(module: WebAssembly.Module): { code: Exports; allocate(bytes: number): KernelMemory } {
  // An instance of its own: growing a shared memory would detach the other kernels' views.
  const code = new WebAssembly.Instance(module).exports as unknown as Exports;
  const allocate = (bytes: number): KernelMemory => {
    const address = code.memory.grow(Math.ceil(bytes / PAGE_BYTES)) * PAGE_BYTES;
    return { buffer: code.memory.buffer, offset: address, address };
  };
  return { code, allocate };
}
