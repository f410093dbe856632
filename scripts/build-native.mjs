// Builds the native engine into build/, if there is a C compiler. It never fails an install: WASM serves without it.
// To build for another processor, name it as Node does, and set CC.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, renameSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const arch = process.argv[2] ?? process.arch;
const folder = join(root, 'build');
const sources = ['psd.c', 'iq.c', 'vectors.h'].map((name) => join(root, 'wasm', name));

/** Flags by lane count. Each width is a library of its own, and the narrowest says which the CPU can run. */
const WIDTHS =
  arch === 'x64'
    ? { 4: [], 8: ['-mavx2', '-mfma'], 16: ['-mavx512f', '-mavx512bw', '-mavx512dq', '-mfma'] }
    : { 4: [] };
const FLAGS = [
  '-O3',
  '-ffp-contract=fast',
  '-fno-math-errno',
  '-fno-strict-aliasing',
  '-fvisibility=hidden',
  '-shared',
  '-fPIC',
];

function compile(compiler, lanes, library) {
  const draft = `${library}.${process.pid}`;
  const args = [...FLAGS, ...WIDTHS[lanes], `-DLANES=${lanes}`, ...sources.slice(0, 2), '-o', draft];
  if (spawnSync(compiler, args, { stdio: 'ignore' }).status !== 0) return false;
  // A running daemon keeps the old file mapped.
  renameSync(draft, library);
  return true;
}

function build() {
  if (!['x64', 'arm64'].includes(arch)) return false;
  mkdirSync(folder, { recursive: true });
  const changedMs = Math.max(...sources.map((path) => statSync(path).mtimeMs));
  const compilers = process.env.CC ? [process.env.CC] : ['cc', 'gcc', 'clang'];
  return Object.keys(WIDTHS).every((lanes) => {
    const library = join(folder, `psd-${lanes}.so`);
    if (existsSync(library) && statSync(library).mtimeMs >= changedMs) return true;
    return compilers.some((compiler) => compile(compiler, lanes, library));
  });
}

try {
  if (!build()) {
    for (const lanes of Object.keys(WIDTHS)) rmSync(join(folder, `psd-${lanes}.so`), { force: true });
    console.error('bemwatch: the native engine needs a 64-bit system with Clang or GCC 12. WASM serves instead.');
  }
} catch (error) {
  console.error(`bemwatch: the native engine was not built (${error.message}). WASM serves instead.`);
}
