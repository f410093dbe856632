import { InputError, messageOf } from '../errors.js';
import { jsKernel } from './js-kernel.js';
import type { Kernel, KernelOptions } from './kernel.js';
import { nativeKernel } from './native-kernel.js';
import { wasmKernel } from './wasm-kernel.js';

/** Fastest first. */
export const ENGINE_NAMES = ['native', 'wasm', 'js'] as const;
export type EngineName = (typeof ENGINE_NAMES)[number];

const ENGINES: Record<EngineName, (options: KernelOptions) => Kernel> = {
  native: nativeKernel,
  wasm: wasmKernel,
  js: jsKernel,
};

/** Loads the named engine or fails; without a name, the fastest that loads. */
export function loadEngine<Loaded>(
  load: (engine: EngineName) => Loaded,
  wanted?: EngineName,
): { engine: EngineName; kernel: Loaded } {
  let fault = '';
  for (const engine of wanted ? [wanted] : ENGINE_NAMES) {
    try {
      return { engine, kernel: load(engine) };
    } catch (error) {
      fault = messageOf(error);
    }
  }
  throw new InputError(`the ${wanted} engine is missing: ${fault}. Name no engine to get the fastest that loads`);
}

export function loadKernel(options: KernelOptions, wanted?: EngineName): { engine: EngineName; kernel: Kernel } {
  return loadEngine((engine) => ENGINES[engine](options), wanted);
}
