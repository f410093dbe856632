// npm run bench:verdicts -- [--sites N] [--first SEED] [--period S] [--slow-ripple] [--misses]
import { availableParallelism } from 'node:os';
import { parseArgs } from 'node:util';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import { formatRange } from '../../dist/units.js';
import { score } from './score.mjs';
import { trial } from './trial.mjs';

/** Seeds under 3,000,000 are for tuning and tests. Reported figures come from these. */
const REPORTED_SEED = '3000000';

function describe({ seed, receiver, window, ownDbm, othersDbm, noiseDbm }) {
  const db = (value) => value?.toFixed(1);
  return (
    `    seed ${seed} (${receiver}) ${formatRange(window)} limit ${window.limitDbm}: ${window.verdict} ${window.reason ?? ''} at ${db(window.eirpDbm)}` +
    ` U ${window.uncertaintyDb} floor ${window.floorDbm}; true ${db(ownDbm)}, others ${db(othersDbm)}, noise ${db(noiseDbm)}`
  );
}

function report(rows, showMisses) {
  const results = score(rows);
  for (const { name, cases, wrong, share, target, met } of results) {
    const aim = target === undefined ? '' : `  target ${100 * target} %: ${met ? 'met' : 'MISSED'}`;
    console.log(
      `  ${name.padEnd(58)}${`${cases - wrong.length} of ${cases}`.padStart(14)}${(100 * share).toFixed(1).padStart(7)} %${aim}`,
    );
    if (target !== undefined && (showMisses || target === 1)) for (const row of wrong) console.log(describe(row));
  }
  return results.every((result) => result.met);
}

async function main() {
  const text = (value) => ({ type: 'string', default: value });
  const { values } = parseArgs({
    options: {
      sites: text('1000'),
      first: text(REPORTED_SEED),
      period: text('10'),
      'slow-ripple': { type: 'boolean' },
      misses: { type: 'boolean' },
    },
  });
  const options = { periodS: Number(values.period), delaysS: values['slow-ripple'] ? [0.02e-6, 0.2e-6] : undefined };
  const seeds = Array.from({ length: Number(values.sites) }, (_, index) => Number(values.first) + index);
  const threads = availableParallelism();
  const work = (_, thread) =>
    new Promise((resolve, reject) => {
      const share = seeds.filter((_, index) => index % threads === thread);
      new Worker(new URL(import.meta.url), { workerData: { seeds: share, options } })
        .on('message', resolve)
        .on('error', reject);
    });
  const rows = (await Promise.all(Array.from({ length: threads }, work))).flat().sort((a, b) => a.seed - b.seed);
  console.log(`${seeds.length} sites from seed ${seeds[0]}, ${rows.length} windows`);
  if (!report(rows, values.misses)) process.exitCode = 1;
  for (const receiver of values.misses ? [] : new Set(rows.map((row) => row.receiver))) {
    console.log(receiver);
    report(rows.filter((row) => row.receiver === receiver));
  }
}

if (isMainThread) {
  await main();
} else {
  const rows = [];
  for (const seed of workerData.seeds) rows.push(...(await trial(seed, workerData.options)).rows);
  parentPort.postMessage(rows);
}
