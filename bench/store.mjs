// npm run bench:store -- [month] [wear] [fleet]. The last two need influxd.
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { cyclePoints } from '../dist/outputs/points.js';
import { Journal } from '../dist/store/journal.js';
import { madeUpCycle } from '../test/support/journal.mjs';
import { configure, daemon, scratch, until } from '../test/support/processes.mjs';
import { influxdb } from '../test/support/servers.mjs';
import { looped } from '../test/support/signals.mjs';
import { CYCLES_A_DAY, MASKS, PERIOD_MS, STATIONS } from './made-up.mjs';
import { cpuSeconds, memoryMB, runParts, target, writtenBytes } from './measure.mjs';

const DAYS = 30;
const PROBES = 1000;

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

async function fleet() {
  const server = await influxdb({ more: 'cache-snapshot-write-cold-duration = "1s"' });
  const { pid } = server.run.child;
  const body = (probe, cycles) =>
    gzipSync(
      cycles
        .flatMap((cycle) =>
          cyclePoints(
            madeUpCycle(MASKS, Date.UTC(2026, 0, 6) + cycle * PERIOD_MS + probe, { probe: `probe-${probe}` }),
          ),
        )
        .join('\n'),
    );
  async function post(db, bytes) {
    const reply = await fetch(`${server.url}/write?db=${db}&precision=ms`, {
      method: 'POST',
      body: bytes,
      headers: { 'content-encoding': 'gzip' },
    });
    if (reply.status !== 204) throw new Error(await reply.text());
  }
  const files = (folder) =>
    readdirSync(join(server.folder, folder), { recursive: true }).map((name) => [
      name,
      statSync(join(server.folder, folder, name)).size,
    ]);
  const sizeOf = (folder, ending) =>
    files(folder).reduce((sum, [name, size]) => sum + (name.endsWith(ending) ? size : 0), 0);

  await server.query('CREATE DATABASE day');
  for (let from = 0; from < CYCLES_A_DAY; from += 60)
    await post(
      'day',
      body(
        0,
        Array.from({ length: 60 }, (_, cycle) => from + cycle),
      ),
    );
  await until(() => sizeOf('wal/day', '.wal') === 0);
  console.log(
    `a probe's day: ${(sizeOf('data/day', '.tsm') / 1e6).toFixed(1)} MB on the server, ${((body(0, [0]).length * CYCLES_A_DAY) / 1e6).toFixed(1)} MB of request bodies`,
  );

  await server.query('CREATE DATABASE bemwatch');
  const [CYCLES, startMs] = [6, performance.now()];
  let [beforeS, slowestMs] = [0, 0];
  const send = async (index) => {
    const bytes = body(index % PROBES, [Math.floor(index / PROBES)]);
    const sentMs = performance.now();
    await post('bemwatch', bytes);
    slowestMs = Math.max(slowestMs, performance.now() - sentMs);
  };
  const writes = [];
  for (let index = 0; index < CYCLES * PROBES; index++) {
    // The first round makes the series, and is not counted.
    if (index === PROBES) beforeS = cpuSeconds(pid);
    await sleep(Math.max(0, startMs + (index * PERIOD_MS) / PROBES - performance.now()));
    writes.push(send(index));
  }
  await Promise.all(writes);
  const cores = (cpuSeconds(pid) - beforeS) / (((CYCLES - 1) * PERIOD_MS) / 1000);
  const usedMB = memoryMB(pid);
  const series = (await server.query('SHOW SERIES EXACT CARDINALITY')).reduce((sum, { count }) => sum + count, 0);
  console.log(
    `${PROBES} probes: ${series} series, ${cores.toFixed(2)} cores, ${Math.round(usedMB)} MB, slowest write ${Math.round(slowestMs)} ms`,
  );
}

await runParts({ month, wear, fleet });
