import { existsSync } from 'node:fs';

/** The native engine needs a C compiler. CI has one, so there it must have been built. */
const native = process.env.CI || existsSync(new URL('../../build/psd-4.so', import.meta.url));

export const ENGINES = [...(native ? ['native'] : []), 'wasm', 'js'];
