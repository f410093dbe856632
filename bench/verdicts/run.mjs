// npm run bench:verdicts -- [--mode file|live|dongle]... [--sites N] [--first SEED] [--crowded] [--overdriven] [--misses] [--threads N]
//   [--seconds S] [--noise] [--repairs] [--later S] for a recording; [--cycles N] [--period S] live.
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
const REPORTED_SEED = '8500000';

/** Each takes under 20 minutes on two cores. */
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
      later: text('1.2'),
      cycles: text('6'),
      period: text('10'),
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
      laterS: values.repairs ? Number(values.later) : 0,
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
    const days = sites.flatMap((site) => site.dayRows);
    if (days.length > 0) console.log('\nThe same sites after a day, on synthesised tallies');
    if (days.length > 0 && !report(days, 'day', values.misses)) process.exitCode = 1;
    if (!reportCases(sites)) process.exitCode = 1;
  }
}

async function gathered(scene, name, { keep, hasNoise: _, laterS: __, ...options }) {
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

/** The site is recorded again from so much later on: repaired, and as it was. Each recording doubles the time, up to a longest. */
const LATER = { fromS: 600, everyS: 30, longest: 8 };

async function siteFor(seed, options) {
  const drawn = randomScene(seed, options.mode, options.sites === 'crowded');
  const scene = options.first ? overdriven(drawn, seed) : drawn;
  const site = await gathered(scene, seed, options);
  const verdicts = await verdictsOf(site, options);
  const { tracker, opened } = trackerAfter(await verdictsOf(inOneBudget(site), options));
  // The recordings add up, as a probe's cycles do, until `isDone` says that more would change nothing.
  const later = async (then, name, isDone) => {
    if (options.mode !== 'file' || accusations(tracker, scene).length === 0) return [];
    let [summed, ends] = [undefined, []];
    for (let done = 0, afterS = 0; afterS < options.laterS - 1e-6 && (done === 0 || !ends.every(isDone)); done++) {
      const seconds = Math.min(Math.max(options.seconds, afterS), LATER.longest * options.seconds);
      const time = { seconds, fromS: LATER.fromS + done * LATER.everyS };
      const again = inOneBudget(await gathered(then, `${seed}-${name}`, { ...options, ...time }));
      summed ??= { ...again, runs: again.runs.map((run) => ({ ...run, tallies: [] })) };
      for (const [at, run] of again.runs.entries()) summed.runs[at].tallies.push(...run.tallies);
      const latest = (await verdictsOf(summed, options)).map((cycles) => cycles.slice(-1));
      afterS += seconds;
      ends = endings(tracker, scene, latest).map((one, at) => (ends[at]?.isOver ? ends[at] : { ...one, afterS }));
    }
    return ends;
  };
  const rows = (all) => rowsOf(site, all).map((row) => ({ ...row, seed }));
  return {
    rows: rows(verdicts),
    dayRows: options.mode === 'file' ? [] : rows(await verdictsOf(site, { daySeed: seed })),
    ...{ seed, opened, faults: faultsAt(scene, site) },
    repairs: await later(repaired(scene), 'repaired', ({ isOver }) => isOver),
    lasting: await later(scene, 'lasting', ({ end }) => end === 'seen'),
  };
}

await serve(siteFor, main);
