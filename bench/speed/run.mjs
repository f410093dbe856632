// npm run bench -- [engines] [command] [check] [evidence]
import { join } from 'node:path';
import { MAIN, scratch } from '../../test/support/processes.mjs';
import { random } from '../../test/support/signals.mjs';
import { median, runParts, target, timed, timedCommand, writeRepeated } from '../measure.mjs';
import { check } from './check.mjs';
import { CONTENDERS, fftw } from './contenders.mjs';
import { evidence } from './evidence.mjs';

const SIZES = [256, 1024, 4096, 16_384];
const GIB = 2 ** 30;

/** The file repeats after this many samples, so any whole number of periods has the same spectrum. */
const PERIOD = 8192;

function recording(bytes) {
  const next = random(1);
  const period = Buffer.from(Int16Array.from({ length: 2 * PERIOD }, () => 8000 * (next() - 0.5)).buffer);
  return writeRepeated(join(scratch(), 'noise_773M_20000k.cs16'), period, bytes);
}

function checkAgreement(name, power, reference) {
  const width = reference.length / 16;
  for (let from = 0; from < reference.length; from += width) {
    const [got, wanted] = [power, reference].map((bins) => bins.slice(from, from + width).reduce((a, b) => a + b));
    if (!(Math.abs(10 * Math.log10(got / wanted)) < 0.01))
      throw new Error(`${name} gives ${got} for a band of ${wanted}`);
  }
}

async function available(path) {
  const ready = [];
  for (const { name, load, periods, needs } of CONTENDERS) {
    try {
      const job = await load();
      job(path, 256, PERIOD);
      ready.push({ name, job, periods });
    } catch (error) {
      console.log(`${name} is left out. It needs: ${needs} (${error.message.split('\n')[0]})`);
    }
  }
  return ready;
}

async function engines() {
  const path = recording(GIB / 4 + 2 ** 20);
  const ready = await available(path);
  const table = {};
  for (const size of SIZES) {
    const reference = ready.find(({ name }) => name === 'fft.js').job(path, size, PERIOD + size / 2).power;
    const round = () =>
      ready.map(({ name, job, periods }) => {
        const { seconds, power } = job(path, size, periods * PERIOD + size / 2);
        checkAgreement(name, power, reference);
        return [name, (periods * PERIOD) / seconds / 1e6];
      });
    const rounds = Array.from({ length: 5 }, () => Object.fromEntries(round()));
    const ratio = (a, b) => median(rounds.map((speeds) => speeds[a] / speeds[b]));
    for (const { name } of ready) {
      const speed = Number(median(rounds.map((speeds) => speeds[name])).toPrecision(3));
      table[name] = { ...table[name], [size]: `${speed} (${Number(ratio(name, ready[0].name).toPrecision(2))})` };
    }
    target(`wasm against fft.js at ${size}`, ratio('wasm', 'fft.js').toFixed(1), 8, ratio('wasm', 'fft.js') >= 8);
  }
  console.log(`MS/s by FFT size, and in brackets the median ratio to ${ready[0].name}`);
  console.table(table);
}

function command() {
  const [long, short, loop] = [recording(GIB), recording(4 * PERIOD), fftw()];
  const args = (path, engine, threads) => ['spectrum', path, '--engine', engine, '--threads', threads, '--json'];
  const spectrum = (engine, threads) => {
    const [whole, startUp] = [long, short].map((path) =>
      timed(process.execPath, [MAIN, ...args(path, engine, threads)]),
    );
    return whole.seconds - startUp.seconds;
  };
  // What two cores give on this machine at best: two processes that share nothing, each on the whole file.
  const sideBySide = (engine) => {
    const [whole, startUp] = [long, short].map((path) =>
      timed('sh', ['-c', '"$@" & "$@" && wait $!', 'sh', process.execPath, MAIN, ...args(path, engine, 1)]),
    );
    return (whole.seconds - startUp.seconds) / 2;
  };
  // Apart from the timed runs, since every thread would load the hook that reads it.
  const peakMB = Math.max(...['wasm', 'native'].map((engine) => timedCommand(args(long, engine, 2)).peakMB));
  const rounds = Array.from({ length: 15 }, () => ({
    fftw: loop(long, 1024, GIB / 4).seconds,
    wasm: spectrum('wasm', 1),
    wasmTwice: spectrum('wasm', 2),
    wasmApart: sideBySide('wasm'),
    native: spectrum('native', 1),
    nativeTwice: spectrum('native', 2),
    nativeApart: sideBySide('native'),
    node: timed(process.execPath, ['-e', '0']).seconds,
    mask: timed(process.execPath, [MAIN, 'mask', '--block', '768-778']).seconds,
  }));
  const ratio = (a, b) => median(rounds.map((seconds) => seconds[a] / seconds[b]));
  const speed = (name) => `${Math.round(GIB / 4e6 / median(rounds.map((seconds) => seconds[name])))} MS/s`;
  for (const [what, base, name, aim] of [
    ['spectrum --engine wasm against FFTW', 'fftw', 'wasm', 0.6],
    ['spectrum --engine native against FFTW', 'fftw', 'native', 1.6],
    ['wasm, two threads against one', 'wasm', 'wasmTwice', 1.7],
    ['native, two threads against one', 'native', 'nativeTwice', 1.7],
  ]) {
    target(
      what,
      `${ratio(base, name).toFixed(2)}, ${speed(name)} against ${speed(base)}`,
      aim,
      ratio(base, name) >= aim,
    );
  }
  for (const engine of ['wasm', 'native'])
    console.log(`${engine}, two processes against one: ${ratio(engine, `${engine}Apart`).toFixed(2)}`);
  target('mask against node -e 0', ratio('mask', 'node').toFixed(2), 3, ratio('mask', 'node') <= 3);
  target('memory for 1 GiB', `${Math.round(peakMB)} MB`, 150, peakMB < 150);
}

await runParts({ engines, command, check, evidence });
