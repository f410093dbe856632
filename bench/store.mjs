// npm run bench:store -- [month] [wear]. The second needs influxd.
import { Journal } from '../dist/store/journal.js';
import { madeUpCycle } from '../test/support/journal.mjs';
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

/** What reaches the disk, with its write-ahead log and the outbox, over cycles that come faster than by default. */
async function wear() {
  const [folder, server] = [scratch(), await influxdb()];
  const config = { source: { type: 'simulator' }, scan: { period: '10ms' }, stations: STATIONS };
  const run = daemon(configure(folder, { ...config, influx: { url: server.url, database: 'bemwatch' } }));
  const reading = async (cycles) => {
    await run.more(cycles * STATIONS.length);
    return [writtenBytes(run.child.pid), run.lines().length / STATIONS.length];
  };
  const [before, after] = [await reading(3), await reading(40)];
  console.log(
    `written to the disk: ${Math.round(((after[0] - before[0]) / (after[1] - before[1]) / 1e6) * CYCLES_A_DAY)} MB a day`,
  );
}

await runParts({ month, wear });
