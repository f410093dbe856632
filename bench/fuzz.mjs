// npm run bench:fuzz -- [RUNS]. The tests' seeded fuzz and property tests, for longer, with a deadline on each input.
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { cleanUp, ROOT, scratch } from '../test/support/processes.mjs';
import { target } from './measure.mjs';

const RUNS = Number(process.argv[2] ?? 1500);

/** An input of a few kilobytes may describe 4 million bins, and judging those takes seconds. Longer is a hang. */
const MOST_MS = 20_000;

const report = join(scratch(), 'report.json');
const flags = ['--maxWorkers=1', '--testTimeout=3600000', '--reporter=json', `--outputFile=${report}`];
const names = 'cut or corrupted|any text is|^a (trace|sweep log|correction table|station list)$';
spawnSync('npx', ['vitest', 'run', 'test/formats', 'test/config', '-t', names, ...flags], {
  cwd: ROOT,
  env: { ...process.env, FUZZ_RUNS: RUNS, FUZZ_MOST_MS: MOST_MS },
  stdio: ['ignore', 'ignore', 'inherit'],
});
for (const { name, assertionResults, message } of JSON.parse(readFileSync(report, 'utf8')).testResults) {
  if (message) target(basename(name), message, 'it runs', false);
  for (const { title, status, duration, failureMessages } of assertionResults.filter((one) => one.duration)) {
    const figure = [`${RUNS} inputs in ${Math.round(duration / 1000)} s`, ...failureMessages].join('\n');
    target(`${basename(name)}: ${title}`, figure, 'no crash, hang or other result', status === 'passed');
  }
}
await cleanUp();
