// Each contender does the same job on the start of a ci16 file: Hann, 50 % overlap, mean power by rising frequency.
import { closeSync, mkdirSync, openSync, readFileSync, readSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { Welch } from '../../dist/dsp/welch.js';
import { ROOT } from '../../test/support/processes.mjs';
import { timed } from '../measure.mjs';

const FFT = createRequire(join(ROOT, 'package.json'))('fft.js');

function printed({ out }) {
  const [seconds, ...power] = out.trim().split(' ').map(Number);
  return { seconds, power };
}

const engine = (name) => () => (path, fftSize, samples) => {
  const welch = new Welch({ format: 'ci16_le', fftSize, engine: name });
  const startMs = performance.now();
  const file = openSync(path);
  for (let left = 4 * samples; left > 0; ) {
    const space = welch.space();
    const bytes = readSync(file, space, 0, Math.min(left, space.length));
    welch.commit(bytes);
    left -= bytes;
  }
  closeSync(file);
  return { power: welch.finish().power, seconds: (performance.now() - startMs) / 1000 };
};

function windowFrame(input, iq, at, window) {
  for (let k = 0; k < window.length; k++) {
    input[2 * k] = iq[at + 2 * k] * window[k];
    input[2 * k + 1] = iq[at + 2 * k + 1] * window[k];
  }
}

/** The plain loop around a library's complex FFT. `plan` gives its interleaved `input`, and `run` its output. */
const loopOn = (plan) => (path, size, samples) => {
  const { input, run } = plan(size);
  const window = Float32Array.from({ length: size }, (_, k) => 0.5 - 0.5 * Math.cos((2 * Math.PI * k) / size));
  const [iq, total] = [new Int16Array(2 * samples), new Float64Array(size)];
  const startMs = performance.now();
  const file = openSync(path);
  readSync(file, iq);
  closeSync(file);
  let frames = 0;
  for (let at = 0; at + 2 * size <= iq.length; at += size, frames++) {
    windowFrame(input, iq, at, window);
    const output = run();
    for (let k = 0; k < size; k++) total[k] += output[2 * k] * output[2 * k] + output[2 * k + 1] * output[2 * k + 1];
  }
  const scale = 1 / (frames * size * window.reduce((sum, w) => sum + w * w, 0) * 32768 ** 2);
  return {
    seconds: (performance.now() - startMs) / 1000,
    power: total.map((_, k) => total[(k + size / 2) % size] * scale),
  };
};

export function fftw() {
  const program = join(ROOT, 'build/fftw');
  mkdirSync(join(ROOT, 'build'), { recursive: true });
  timed('cc', ['-O3', '-march=native', join(ROOT, 'bench/speed/fftw.c'), '-o', program, '-lfftw3f', '-lm']);
  return (path, size, samples) => printed(timed(program, [path, size, samples, `${program}.wisdom`]));
}

const scipy = () => (path, size, samples) =>
  printed(timed('/usr/bin/python3', [join(ROOT, 'bench/speed/welch.py'), path, size, samples]));

const fftJs = () =>
  loopOn((size) => {
    const fft = new FFT(size);
    const [input, output] = [new Float64Array(2 * size), new Float64Array(2 * size)];
    const run = () => {
      fft.transform(output, input);
      return output;
    };
    return { input, run };
  });

async function pffft() {
  const url = import.meta.resolve('@echogarden/pffft-wasm/simd');
  const wasm = await (await import(url)).default({ wasmBinary: readFileSync(new URL('pffft.wasm', url)) });
  const [COMPLEX, FORWARD] = [1, 0];
  return loopOn((size) => {
    const setUp = wasm._pffft_new_setup(size, COMPLEX);
    const addresses = [0, 1, 2].map(() => wasm._pffft_aligned_malloc(8 * size));
    const [input, output] = addresses.map((address) => new Float32Array(wasm.HEAPF32.buffer, address, 2 * size));
    const run = () => {
      wasm._pffft_transform_ordered(setUp, ...addresses, FORWARD);
      return output;
    };
    return { input, run };
  });
}

async function tfjs() {
  const tf = await import('@tensorflow/tfjs-core');
  tf.enableProdMode();
  await import('@tensorflow/tfjs-node').catch(() => import('@tensorflow/tfjs-backend-cpu'));
  return loopOn((size) => {
    const input = new Float32Array(2 * size);
    const part = (odd) => Float32Array.from({ length: size }, (_, k) => input[2 * k + odd]);
    return { input, run: () => tf.tidy(() => tf.spectral.fft(tf.complex(part(0), part(1))).dataSync()) };
  });
}

const PEERS = 'npm ci --prefix bench';

/** `periods` keeps each run near a fifth of a second. */
export const CONTENDERS = [
  { name: 'FFTW', load: fftw, periods: 8192, needs: 'apt-get install gcc libfftw3-dev' },
  { name: 'native', load: engine('native'), periods: 8192, needs: 'a C compiler' },
  { name: 'wasm', load: engine('wasm'), periods: 8192, needs: 'WASM SIMD' },
  { name: 'js', load: engine('js'), periods: 512 },
  { name: 'pffft', load: pffft, periods: 2048, needs: PEERS },
  { name: 'SciPy', load: scipy, periods: 512, needs: 'apt-get install python3-scipy' },
  { name: 'fft.js', load: fftJs, periods: 512 },
  { name: 'tfjs', load: tfjs, periods: 1, needs: PEERS },
];
