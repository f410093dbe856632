// Debian's real drivers on the stand-ins in native/usb-stand-ins. Shared by the tests and the benchmarks.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { bemwatch, configure, freePort, scratch, start, until, write } from './processes.mjs';

const at = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));

const USB = ['rtlsdr', 'hackrf', 'airspy'];
const FLAGS = '-std=c++17 -O3 -march=native -fno-math-errno -fno-trapping-math -shared -fPIC -pthread'.split(' ');

export const STAND_IN_PACKAGES = `g++ libfftw3-dev rtl-sdr ${USB.map((name) => `soapysdr0.8-module-${name} lib${name}-dev`).join(' ')}`;
export const hasStandIns = [
  'bin/g++',
  'bin/rtl_tcp',
  'include/fftw3.h',
  'include/rtl-sdr.h',
  'include/libhackrf',
  'include/libairspy',
  ...USB.map((name) => `share/doc/soapysdr0.8-module-${name}`),
].every((path) => existsSync(`/usr/${path}`));

/** Builds what is stale, and returns the environment in which the folder is a receiver. */
function standInEnvironment(folder) {
  const built = at('build/usb-stand-ins');
  mkdirSync(built, { recursive: true });
  for (const name of USB) {
    const library = `${built}/lib${name}.so.0`;
    const sources = [`${name}.cpp`, 'air.hpp'].map((file) => at(`native/usb-stand-ins/${file}`));
    if (existsSync(library) && sources.every((source) => statSync(source).mtimeMs <= statSync(library).mtimeMs))
      continue;
    const part = `${library}.${process.pid}`;
    execFileSync('g++', [...FLAGS, `-Wl,-soname,lib${name}.so.0`, sources[0], '-lfftw3f', '-o', part]);
    renameSync(part, library);
  }
  return { LD_LIBRARY_PATH: built, STANDIN_DIR: folder };
}

/** A scene's line for `dbm` of noise between two frequencies in MHz, whose density rises by `slopeDb` across them. */
export function band(lowMHz, highMHz, dbm, slopeDb = 0) {
  const nepers = (slopeDb * Math.LN10) / 10;
  const first = dbm - 10 * Math.log10((highMHz - lowMHz) * 1e6 * (nepers ? Math.expm1(nepers) / nepers : 1));
  return `band ${lowMHz * 1e6} ${highMHz * 1e6} ${first} ${first + slopeDb}\n`;
}

/** Writes a simulator's air into the folder, and returns the scene that plays it. Its decibels become dBm. */
function playedSite(folder, { bins, firstBin, loopS }) {
  writeFileSync(`${folder}/site`, bins);
  return `site ${firstBin} ${loopS}\n`;
}

/** The settings that `init` writes for each receiver. */
const SOURCES = {
  rtlsdr: { type: 'soapy', device: 'driver=rtlsdr' },
  hackrf: { type: 'soapy', device: 'driver=hackrf', gain: { LNA: 'auto', VGA: 20, AMP: 0 } },
  airspy: { type: 'soapy', device: 'driver=airspy', gain: { LNA: 'auto', MIX: 8, VGA: 8 } },
  rtl_tcp: { type: 'rtl_tcp' },
};

/** A folder with a receiver of its own. `scene` is the scene's text, or a simulator's air. */
export async function standIn(name, scene, { source, ...more } = {}) {
  const folder = scratch();
  const env = standInEnvironment(folder);
  const play = (next) => write(folder, 'scene', typeof next === 'string' ? next : playedSite(folder, next));
  play(scene);
  const server = name === 'rtl_tcp' ? { port: await freePort() } : {};
  if (server.port) {
    const run = start('stdbuf', ['-oL', 'rtl_tcp', '-a', '127.0.0.1', '-p', `${server.port}`], { env });
    await until(() => run.out.includes('listening'));
  }
  const stations = [{ id: 'a', block: '768-778', eirp: 60 }];
  const config = configure(folder, { source: { ...SOURCES[name], ...server, ...source }, stations, ...more });
  const command = (...args) => bemwatch([...args, '--config', config], { env, cwd: folder });
  async function cycles(count) {
    const { status, out, err } = await command('run', '--cycles', `${count}`, '--json');
    if (status !== 0) throw new Error(err);
    return out
      .trimEnd()
      .split('\n')
      .map((line) => ({ ...JSON.parse(line), err }));
  }
  return { folder, env, config, play, command, cycles, calls: () => readFileSync(`${folder}/calls`, 'utf8') };
}
