// npm run bench:verdicts -- [--mode file|live|dongle]... [--sites N] [--first SEED] [--misses] [--product DIR] [--threads N]
// With --keep DIR, each site's result is stored there, and a run that was stopped goes on where it was.
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { deserialize, serialize } from 'node:v8';
import { inThreads, seedsFrom, serve } from '../threads.mjs';
import { report } from './report.mjs';
import { trial } from './trial.mjs';

/** Seeds under 6,004,000 are for tuning and tests. Reported figures come from these. */
const REPORTED_SEED = '6004000';

const TITLES = {
  file: 'Recordings of 20 ms',
  live: 'Live at 20 MS/s, after a minute',
  dongle: 'Live at 2.4 MS/s, after a minute',
};

async function main() {
  const { values } = parseArgs({
    options: {
      mode: { type: 'string', multiple: true, default: ['file', 'live'] },
      sites: { type: 'string', default: '1000' },
      first: { type: 'string', default: REPORTED_SEED },
      product: { type: 'string' },
      keep: { type: 'string' },
      threads: { type: 'string' },
      misses: { type: 'boolean' },
    },
  });
  const seeds = seedsFrom(values.first, values.sites);
  for (const mode of values.mode) {
    const rows = (
      await inThreads(
        import.meta.url,
        seeds,
        { mode, product: values.product, keep: values.keep },
        Number(values.threads) || undefined,
      )
    ).flat();
    console.log(`\n${TITLES[mode]}: ${seeds.length} sites from seed ${seeds[0]}, ${rows.length} windows`);
    if (!report(rows, mode, values.misses)) process.exitCode = 1;
  }
}

async function rowsFor(seed, { keep, ...options }) {
  const path = keep && join(keep, `${options.mode}-${seed}`);
  if (path && existsSync(path)) return deserialize(readFileSync(path));
  const { rows } = await trial(seed, options);
  if (path) {
    mkdirSync(keep, { recursive: true });
    writeFileSync(`${path}.part`, serialize(rows));
    renameSync(`${path}.part`, path);
  }
  return rows;
}

await serve(rowsFor, main);
