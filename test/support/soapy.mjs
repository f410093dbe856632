// Shared by the tests and the benchmarks.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, renameSync, statSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const at = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));

export const SOAPY_PACKAGES = 'libsoapysdr-dev g++';
export const hasSoapy = existsSync('/usr/include/SoapySDR/Device.hpp') && existsSync('/usr/bin/g++');

/** Builds the test module if it is stale, and returns the environment that loads it. */
export function soapyEnvironment() {
  const folder = at('build/soapy');
  const module = `${folder}/libbemtest.so`;
  const sources = ['module.cpp', 'scene.hpp'].map((name) => at(`native/soapy-test/${name}`));
  if (!existsSync(module) || sources.some((source) => statSync(source).mtimeMs > statSync(module).mtimeMs)) {
    mkdirSync(folder, { recursive: true });
    const part = at(`build/bemtest-${process.pid}.part`);
    execFileSync('g++', [
      '-std=c++17',
      '-O3',
      '-fno-math-errno',
      '-fno-trapping-math',
      '-fcx-limited-range',
      '-Wall',
      '-shared',
      '-fPIC',
      sources[0],
      '-lSoapySDR',
      '-o',
      part,
    ]);
    renameSync(part, module);
  }
  return { SOAPY_SDR_PLUGIN_PATH: folder };
}
