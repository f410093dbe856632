// `check` on a crowded site, against the FFTW loop on the same file.
import { join } from 'node:path';
import { formatRange, MHZ, rangeMHz } from '../../dist/units.js';
import { MAIN, scratch } from '../../test/support/processes.mjs';
import { median, target, timed } from '../measure.mjs';
import { Site } from '../site/site.mjs';
import { randomScene, record } from '../verdicts/trial.mjs';
import { fftw } from './contenders.mjs';

const [SECONDS, SEED, ROUNDS] = [1.2, 3002, 5];

export async function check() {
  const { emitters, stations, receiver } = randomScene(SEED, 'file', true);
  const [path, air] = [join(scratch(), 'site'), new Site(emitters, rangeMHz(728, 816))];
  const { format, sampleRateHz, centerHz } = await record(path, air, receiver, 773 * MHZ, {
    fromS: 1,
    seconds: SECONDS,
  });
  const [samples, loop] = [SECONDS * sampleRateHz, fftw()];
  const block = ['--block', formatRange(stations[0].block)];
  const input = [path, '--format', format, '--rate', sampleRateHz, '--center', centerHz, '--eirp', 60];
  // Its exit status is its verdict, unless it has failed.
  const run = (...args) => timed('sh', ['-c', '"$@"; [ $? -ne 2 ]', 'sh', process.execPath, MAIN, ...args]).seconds;
  const rounds = Array.from({ length: ROUNDS }, () => ({
    loopS: loop(path, 1024, samples).seconds,
    checkS: run('check', ...input, ...block, '--engine', 'wasm', '--threads', 1, '--json') - run('mask', ...block),
  }));
  const [ratio, checkS] = [rounds.map(({ loopS, checkS }) => loopS / checkS), rounds.map((one) => one.checkS)].map(
    median,
  );
  target('check --engine wasm against FFTW', `${ratio.toFixed(3)}, ${checkS.toFixed(1)} s`, 0.2, ratio >= 0.2);
}
