// npm run bench:verdicts -- [--mode file|live|dongle]... [--sites N] [--first SEED] [--crowded] [--overdriven] [--misses] [--threads N]
//   [--seconds S] [--noise] [--repairs] for a recording; [--cycles N] [--period S] live.
// With --keep DIR, each site's tallies are stored there. A later run judges those again, and simulates only what is missing.
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { deserialize, serialize } from 'node:v8';
import { inThreads, seedsFrom, serve } from '../threads.mjs';
import { accusations, endings, faultsAt, inOneBudget, repaired, trackerAfter } from './cases.mjs';
import { report, reportCases } from './report.mjs';
import { overdriven } from './site.mjs';
import { gather, randomScene, rowsOf, verdictsOf } from './trial.mjs';

/** Lower seeds are for tuning. Reported figures come from these. */
const REPORTED_SEED = '8300000';

/** The first two together take under 20 minutes on two cores, and so does the third. */
const MODES = {
  file: {
    sites: 50,
    title: ({ seconds, hasNoise }) => `Recordings of ${seconds} s${hasNoise ? ', with --noise' : ''}`,
  },
  live: { sites: 10, title: ({ cycles }) => `Live at 20 MS/s, for ${cycles} cycles` },
  dongle: { sites: 6, title: ({ cycles }) => `Live at 2.4 MS/s, for ${cycles} cycles` },
};

async function main() {
  const text = (value) => ({ type: 'string', default: value });
  const { values } = parseArgs({
    options: {
      mode: { type: 'string', multiple: true, default: ['file', 'live'] },
      sites: { type: 'string' },
      first: text(REPORTED_SEED),
      seconds: text('1.2'),
      cycles: text('6'),
      period: text('1'),
      keep: { type: 'string' },
      threads: { type: 'string' },
      noise: { type: 'boolean' },
      crowded: { type: 'boolean' },
      overdriven: { type: 'boolean' },
      repairs: { type: 'boolean' },
      misses: { type: 'boolean' },
    },
  });
  const { keep } = values;
  const [seconds, cycles, periodS] = [values.seconds, values.cycles, values.period].map(Number);
  for (const mode of values.mode) {
    if (!MODES[mode]) throw new Error(`--mode is file, live or dongle, not ${mode}`);
    const seeds = seedsFrom(values.first, values.sites ?? MODES[mode].sites);
    const options = {
      mode,
      keep,
      hasNoise: values.noise,
      hasRepairs: values.repairs,
      ...(mode === 'file' ? { seconds } : { cycles, periodS }),
    };
    if (values.crowded) options.sites = 'crowded';
    if (values.overdriven) options.first = 'overdriven';
    const sites = await inThreads(import.meta.url, seeds, options, Number(values.threads) || undefined);
    const rows = sites.flatMap((site) => site.rows);
    console.log(
      `\n${MODES[mode].title(options)}: ${seeds.length} ${values.crowded ? 'crowded ' : ''}sites from seed ${seeds[0]}${values.overdriven ? ', each with an overdriven amplifier' : ''}`,
    );
    if (!report(rows, mode, values.misses)) process.exitCode = 1;
    if (!reportCases(sites)) process.exitCode = 1;
  }
}

async function gathered(scene, name, { keep, hasNoise: _, hasRepairs: __, ...options }) {
  const path = keep && join(keep, [...Object.values(options), name].join('-'));
  if (path && existsSync(path)) return deserialize(readFileSync(path));
  const site = await gather(scene, options);
  if (path) {
    mkdirSync(keep, { recursive: true });
    writeFileSync(`${path}.part`, serialize(site));
    renameSync(`${path}.part`, path);
  }
  return site;
}

/** The site is recorded again so much later: once repaired, and once as it was. */
const LATER_S = 600;

async function siteFor(seed, options) {
  const drawn = randomScene(seed, options.mode, options.sites === 'crowded');
  const scene = options.first ? overdriven(drawn, seed) : drawn;
  const site = await gathered(scene, seed, options);
  const verdicts = await verdictsOf(site, options);
  const asProbe = (one) => verdictsOf(inOneBudget(one), options);
  const { tracker, opened } = trackerAfter(await asProbe(site));
  const later = async (then, name) => {
    if (!options.hasRepairs || options.mode !== 'file' || accusations(tracker, scene).length === 0) return [];
    const again = await gathered(then, `${seed}-${name}`, { ...options, fromS: LATER_S });
    return endings(tracker, scene, await asProbe(again));
  };
  return {
    rows: rowsOf(site, verdicts).map((row) => ({ ...row, seed })),
    ...{ seed, opened, faults: faultsAt(scene, site) },
    repairs: await later(repaired(scene), 'repaired'),
    lasting: await later(scene, 'lasting'),
  };
}

await serve(siteFor, main);
