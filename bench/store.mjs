// npm run bench:store -- [month] [wear] [steady] [simulated]. The second and the last need influxd.

import { renameSync, symlinkSync } from 'node:fs';
import { judge } from '../dist/index.js';
import { cyclePoints } from '../dist/outputs/points.js';
import { Journal } from '../dist/store/journal.js';
import { JournalKeeper } from '../dist/store/keeper.js';
import { SYSTEM_CLOCK } from '../dist/system/clock.js';
import { round } from '../dist/units.js';
import { entryOf, madeUpCycle } from '../test/support/journal.mjs';
import { configure, daemon, freePort, scratch, until, write } from '../test/support/processes.mjs';
import { influxdb } from '../test/support/servers.mjs';
import {
  encode,
  flat,
  floor,
  iqOf,
  looped,
  random,
  SITES,
  shoulders,
  spectrumOf,
  sum,
} from '../test/support/signals.mjs';
import { CYCLES_A_DAY, MASKS, madeUpHealth, PERIOD_MS, STATIONS } from './made-up.mjs';
import { runParts, target, writtenBytes } from './measure.mjs';

const DAYS = 30;

const station = { mask: MASKS[1], method: { type: 'relative', eirpDbm: 60 }, fullLoad: true };
const findings = judge(spectrumOf(SITES.faulty), station).filter(({ emission }) => emission);

/** The fields that the judge adds, and two lasting findings whose working differs in every figure from cycle to cycle. */
function withFindings(cycle) {
  const next = random(cycle.timeMs % 1e9);
  const vary = (_, value) => (typeof value === 'number' ? Number((value * (1 + next() / 10)).toPrecision(5)) : value);
  const spanS = round(9 + next(), 4);
  const stations = cycle.stations.map(({ windows, ...rest }, at) => ({
    ...rest,
    windows: windows.map((window) => {
      const found = at === 1 && findings.find(({ lowHz }) => lowHz === window.lowHz);
      if (found) return { ...found, spanS, working: JSON.parse(JSON.stringify(found.working, vary)) };
      return { ...window, spanS, ...(window.verdict === 'pass' && { mostDbm: round(5 + next(), 1) }) };
    }),
  }));
  return { ...cycle, stations };
}

/** Stores one day as the daemon does, and copies its rows to the days before. */
function fill(folder) {
  const journal = Journal.open(folder);
  const { db, history, meta } = journal;
  const dayMs = CYCLES_A_DAY * PERIOD_MS;
  const todayMs = Date.now() - (Date.now() % dayMs);
  db.transaction(() => {
    for (let timeMs = todayMs - dayMs; timeMs < todayMs; timeMs += PERIOD_MS)
      history.add(withFindings(madeUpCycle(MASKS, timeMs)), 0);
  });
  while (history.rollUp(0) > 0);
  const dailyMB = journal.usedBytes() / 1e6;
  for (let day = 1; day < DAYS; day++) {
    const values = [day * dayMs, todayMs - dayMs];
    db.run(
      'INSERT INTO cycles (time_ms, run_s, body) SELECT time_ms - ?, run_s, body FROM cycles WHERE time_ms >= ?',
      ...values,
    );
    db.run(
      'INSERT INTO summaries SELECT span_s, start_ms - ?, run_s, body FROM summaries WHERE start_ms >= ?',
      ...values,
    );
  }
  meta.set('rolledUpToCycle', db.number('SELECT max(id) FROM cycles'));
  journal.close();
  return { dailyMB, endMs: todayMs };
}

async function month() {
  const folder = scratch();
  const { dailyMB, endMs } = fill(folder);
  target('disk use of three stations', `${dailyMB.toFixed(1)} MB a day`, 40, dailyMB < 40);
  const run = daemon(configure(folder, { ...looped(folder, 'faulty', '1s'), dataDir: folder, stations: STATIONS }));
  await run.more(1);
  const since = (hours) =>
    `from=${new Date(endMs - hours * 3_600_000).toISOString()}&to=${new Date(endMs).toISOString()}`;
  const spans = [0.25, 1, 3, 6, 24, 72, 7 * 24, DAYS * 24];
  const views = {
    status: ['status', 'verdicts', 'history', 'incidents', 'spectrum?station=station-1'],
    margins: spans.map((hours) => `margins?station=station-1&${since(hours)}`),
    waterfall: spans.map((hours) => `waterfall?${since(hours)}`),
  };
  for (const [view, paths] of Object.entries(views)) {
    const timesMs = [];
    for (const path of paths) {
      const startMs = performance.now();
      const { error } = await run.get(path);
      if (error) throw new Error(`${path}: ${error}`);
      timesMs.push(Math.round(performance.now() - startMs));
    }
    target(`${view} with ${DAYS} days in the journal`, `${timesMs.join(', ')} ms`, 300, Math.max(...timesMs) <= 300);
  }
}

/** A store and a clean-up come every 60 cycles, and a checkpoint after some eight of those. */
const WEAR_CYCLES = 1200;

function perDay(what, bytes, cycles) {
  const megabytes = Math.round((bytes / cycles / 1e6) * CYCLES_A_DAY);
  target(`written to the disk ${what}`, `${megabytes} MB a day`, 150, megabytes > 0 && megabytes < 150);
}

/** What the daemon has the kernel write, over cycles that come faster than by default. */
async function written(what, folder, config, cycles, { between = () => {}, isDown = false } = {}) {
  const server = await influxdb();
  const run = daemon(
    configure(folder, {
      ...config,
      stations: STATIONS,
      influx: { url: isDown ? `http://127.0.0.1:${await freePort()}` : server.url, database: 'bemwatch' },
    }),
    { env: { NODE_OPTIONS: `--import ${new URL('replay.mjs', import.meta.url)}` } },
  );
  let lines = 0;
  run.child.stdout.on('data', (text) => {
    lines += text.split('\n').length - 1;
    between(lines);
  });
  const reading = async (count) => {
    await until(() => lines >= count * STATIONS.length, `${count} cycles`, 7200);
    return [writtenBytes(run.child.pid), lines];
  };
  // The journal, the reserve and the first clip are made only once.
  const before = await reading(20);
  await reading(20 + cycles);
  // The last checkpoint is part of the cost. It comes with the end, and the parent is charged for a child that ended.
  const ownBytes = writtenBytes(process.pid) - writtenBytes(run.child.pid) - writtenBytes(server.run.child.pid);
  await run.stop();
  const bytes = writtenBytes(process.pid) - writtenBytes(server.run.child.pid) - ownBytes - before[0];
  perDay(what, bytes, (lines - before[1]) / STATIONS.length);
}

/** Three carriers, one with shoulders, in recordings of 96 MS/s that take turns so that the levels vary. */
function wear() {
  const folder = scratch();
  const carriers = [758.5, 768.5, 778.5].map((lowMHz) => flat(lowMHz, lowMHz + 9, -20));
  const density = sum(...carriers, shoulders(758.5, 767.5, -20, -25), floor(-90));
  const takes = Array.from({ length: 31 }, (_, seed) => encode(iqOf(density, { rateMHz: 96, seed }), 'cf32_le'));
  const path = `${folder}/site_773M_96000k.cf32`;
  const files = takes.map((bytes, index) => write(folder, `take-${index}`, bytes));
  // By links, since this process's own writes would be counted.
  const swap = (count) => {
    symlinkSync(files[count % files.length], `${path}.next`);
    renameSync(`${path}.next`, path);
  };
  swap(0);
  const config = { source: { type: 'file', path, loop: true }, scan: { period: '100ms' } };
  return written('by a daemon with an open incident', folder, config, WEAR_CYCLES, { between: swap });
}

async function simulated() {
  const config = { source: { type: 'simulator' }, scan: { period: '10ms' } };
  await written('at the simulated site', scratch(), config, WEAR_CYCLES);
  await written('there while InfluxDB is out of reach', scratch(), config, WEAR_CYCLES, { isDown: true });
}

/** The journal alone, full and thinning as after its first month, with cycles that cover every window. */
function steady() {
  for (const isDelivered of [true, false]) {
    const keeper = new JournalKeeper(scratch(), SYSTEM_CLOCK, cyclePoints);
    const rules = { keepCyclesS: 0, keepHistoryS: 1e9, maxBytes: 1e10, minFreeBytes: 0 };
    const messagesOf = (cycle) => [
      { output: 'influx', kind: 'points', body: madeUpHealth(cycle).join('\n'), withCycle: true },
    ];
    let before = 0;
    for (let cycle = -120; cycle < WEAR_CYCLES; cycle++) {
      if (cycle === 0) before = writtenBytes(process.pid);
      const made = madeUpCycle(MASKS, 1.8e12 + cycle * PERIOD_MS);
      keeper.commit(entryOf(made, { messages: messagesOf(made) }), rules);
      if (isDelivered) keeper.journal.outbox.settle(keeper.journal.outbox.peek('influx', 1), [], 0);
    }
    keeper.close();
    const how = isDelivered ? 'with every window covered' : 'with every window covered, while InfluxDB is out of reach';
    perDay(how, writtenBytes(process.pid) - before, WEAR_CYCLES);
  }
}

await runParts({ month, wear, steady, simulated });
