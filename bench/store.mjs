// npm run bench:store -- [month] [wear] [steady]. The second needs influxd.
import { cyclePoints } from '../dist/outputs/points.js';
import { Journal } from '../dist/store/journal.js';
import { JournalKeeper } from '../dist/store/keeper.js';
import { entryOf, madeUpCycle } from '../test/support/journal.mjs';
import { configure, daemon, scratch } from '../test/support/processes.mjs';
import { influxdb } from '../test/support/servers.mjs';
import { looped } from '../test/support/signals.mjs';
import { CYCLES_A_DAY, MASKS, PERIOD_MS, STATIONS } from './made-up.mjs';
import { runParts, target, writtenBytes } from './measure.mjs';

const DAYS = 30;

/** Stores one day as the daemon does, and copies its rows to the days before. */
function fill(folder) {
  const journal = Journal.open(folder);
  const { db, history, meta } = journal;
  const dayMs = CYCLES_A_DAY * PERIOD_MS;
  const todayMs = Date.now() - (Date.now() % dayMs);
  db.transaction(() => {
    for (let timeMs = todayMs - dayMs; timeMs < todayMs; timeMs += PERIOD_MS)
      history.add(madeUpCycle(MASKS, timeMs), 0);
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
  target('disk use of three stations', `${dailyMB.toFixed(1)} MB a day`, 50, dailyMB < 50);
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

function perDay(what, bytes, cycles, isTarget = true) {
  const megabytes = Math.round((bytes / cycles / 1e6) * CYCLES_A_DAY);
  if (isTarget) target(`written to the disk ${what}`, `${megabytes} MB a day`, 150, megabytes > 0 && megabytes < 150);
  else console.log(`written to the disk ${what}: ${megabytes} MB a day`);
}

/** What the daemon has the kernel write, over cycles that come faster than by default. */
async function wear() {
  const [folder, server] = [scratch(), await influxdb()];
  const config = { source: { type: 'simulator' }, scan: { period: '10ms' }, stations: STATIONS };
  const run = daemon(configure(folder, { ...config, influx: { url: server.url, database: 'bemwatch' } }));
  const reading = async (cycles) => {
    for (let cycle = 0; cycle < cycles; cycle += 10) await run.more(10 * STATIONS.length);
    return [writtenBytes(run.child.pid), run.out.split('\n').length / STATIONS.length];
  };
  const before = await reading(10);
  await reading(Number(process.env.CYCLES ?? 240));
  // The last checkpoint is part of the cost. It comes with the end, and the parent is charged for a child that ended.
  const ownBytes = writtenBytes(process.pid) - writtenBytes(run.child.pid) - writtenBytes(server.run.child.pid);
  await run.stop();
  const bytes = writtenBytes(process.pid) - writtenBytes(server.run.child.pid) - ownBytes - before[0];
  perDay('at the simulated site', bytes, run.lines().length / STATIONS.length - before[1]);
}

/** The journal alone, full and thinning as after its first month, with cycles that cover every window. */
function steady() {
  for (const isDelivered of [true, false]) {
    const keeper = new JournalKeeper(scratch(), cyclePoints);
    const rules = { keepCyclesS: 0, keepHistoryS: 1e9, maxBytes: 1e10, minFreeBytes: 0 };
    const messages = [{ output: 'influx', kind: 'points', body: '', withCycle: true }];
    let before = 0;
    for (let cycle = -120; cycle < WEAR_CYCLES; cycle++) {
      if (cycle === 0) before = writtenBytes(process.pid);
      keeper.commit(entryOf(madeUpCycle(MASKS, 1.8e12 + cycle * PERIOD_MS), { messages }), rules);
      if (isDelivered) keeper.journal.outbox.settle(keeper.journal.outbox.peek('influx', 1));
    }
    keeper.close();
    const how = isDelivered ? 'with every window covered' : 'with every window covered, while InfluxDB is out of reach';
    perDay(how, writtenBytes(process.pid) - before, WEAR_CYCLES, isDelivered);
  }
}

await runParts({ month, wear, steady });
