import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { compiledKernel, type KernelMemory, type PsdExports } from './compiled-kernel.js';
import type { IqCode, IqExports } from './iq-exports.js';
import type { Kernel, KernelOptions } from './kernel.js';

type Koffi = typeof import('koffi');
type Library = PsdExports & { psd_widest_lanes(): number; iq(): IqExports };

const ALIGN_BYTES = 64;

const libraries = new Map<number, Library>();
/** Loaded on first use, so that the other engines start without it. */
const koffi = (): Koffi => createRequire(import.meta.url)('koffi');

function library(lanes: number): Library {
  const loaded = libraries.get(lanes);
  if (loaded) return loaded;
  const path = fileURLToPath(new URL(`../../build/psd-${lanes}.so`, import.meta.url));
  if (!existsSync(path)) throw new Error('it was not built. Install a C compiler and run npm rebuild');
  const file = koffi().load(path);
  const bound: Library = {
    psd_widest_lanes: file.func('uint32_t psd_widest_lanes()'),
    psd_workspace_bytes: file.func('uint32_t psd_workspace_bytes(uint32_t)'),
    psd_init: file.func('void psd_init(uintptr_t, uint32_t)'),
    psd_slice: file.func('void psd_slice(uintptr_t, uint32_t, uintptr_t, int, uint32_t, int)'),
    psd_count_reaching: file.func('uint32_t psd_count_reaching(uintptr_t, int, uint32_t, float)'),
    iq: () => ({
      iq_plan: file.func('void iq_plan(uintptr_t, uint32_t, double, double)'),
      iq_fft: file.func(
        'void iq_fft(uintptr_t, uintptr_t, uintptr_t, uintptr_t, uintptr_t, uint32_t, uint32_t, uint32_t, int)',
      ),
      iq_frames: file.func(
        `void iq_frames(uintptr_t, uintptr_t, int, ${'uintptr_t, '.repeat(4)}uint32_t, uint32_t, uintptr_t, uintptr_t, uint32_t)`,
      ),
      iq_mix: file.func('void iq_mix(uintptr_t, uintptr_t, int, uint32_t, uintptr_t, uintptr_t)'),
      iq_resample: file.func(
        'void iq_resample(uintptr_t, uintptr_t, uintptr_t, uint32_t, uint32_t, uint32_t, double, double)',
      ),
      iq_fold: file.func('void iq_fold(uintptr_t, uintptr_t, uintptr_t, uint32_t, uint32_t, uint32_t)'),
      iq_strips: file.func(
        'void iq_strips(uintptr_t, uintptr_t, uintptr_t, uintptr_t, uint32_t, uint32_t, uint32_t, uint32_t)',
      ),
      iq_strongest: file.func('uint32_t iq_strongest(uintptr_t, uint32_t)'),
      iq_moments: file.func('void iq_moments(uintptr_t, uintptr_t, int, uint32_t)'),
      iq_phase_only: file.func('void iq_phase_only(uintptr_t, uint32_t)'),
      iq_odd_powers: file.func('void iq_odd_powers(uintptr_t, uintptr_t, uintptr_t, uint32_t)'),
      iq_frame_powers: file.func('void iq_frame_powers(uintptr_t, uintptr_t, uint32_t, uint32_t, uint32_t)'),
      iq_sort: file.func(`void iq_sort(${'uintptr_t, '.repeat(6)}uint32_t, uint32_t, uint32_t, uint32_t)`),
    }),
  };
  libraries.set(lanes, bound);
  return bound;
}

/** An ArrayBuffer's bytes never move, and the kernel's views keep them alive. */
function allocate(bytes: number): KernelMemory {
  const buffer = new ArrayBuffer(bytes + ALIGN_BYTES);
  const start = Number(koffi().address(new Uint8Array(buffer)));
  const offset = ALIGN_BYTES - (start % ALIGN_BYTES);
  return { buffer, offset, address: start + offset };
}

/** Throws where the native engine was not built. */
export function nativeKernel(options: KernelOptions): Kernel {
  let lanes = library(4).psd_widest_lanes();
  while (4 * lanes ** 2 > options.window.length) lanes /= 2;
  return compiledKernel(library(lanes), allocate, options);
}

/** The build for AVX2 has fused multiply-add. Wider ones add nothing to code of four lanes. */
export function nativeIqCode(bytes: number): IqCode {
  return { code: library(Math.min(8, library(4).psd_widest_lanes())).iq(), memory: allocate(bytes) };
}
