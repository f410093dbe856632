import { createRequire } from 'node:module';

type CFunction = (...args: unknown[]) => number;

/** Binds a function of the C library by its prototype. Nothing off Linux, or where the binding does not load. */
export function libcFunction(prototype: string): CFunction | undefined {
  if (process.platform !== 'linux') return undefined;
  try {
    const koffi: typeof import('koffi') = createRequire(import.meta.url)('koffi');
    return koffi.load(null).func(prototype);
  } catch {
    return undefined;
  }
}
