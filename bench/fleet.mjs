// npm run bench:fleet -- [day] [load]. What probes cost one InfluxDB with its default settings. Needs influxd.
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { cyclePoints } from '../dist/outputs/points.js';
import { madeUpCycle } from '../test/support/journal.mjs';
import { until } from '../test/support/processes.mjs';
import { influxdb } from '../test/support/servers.mjs';
import { CYCLES_A_DAY, MASKS, PERIOD_MS } from './made-up.mjs';
import { cpuSeconds, memoryMB, runParts, target } from './measure.mjs';

const PROBES = 1000;

function body(probe, cycles) {
  const made = cycles.map((cycle) =>
    madeUpCycle(MASKS, Date.UTC(2026, 0, 6) + cycle * PERIOD_MS + probe, { probe: `probe-${probe}` }),
  );
  return gzipSync(made.flatMap(cyclePoints).join('\n'));
}

async function post({ url }, bytes) {
  const reply = await fetch(`${url}/write?db=bemwatch&precision=ms`, {
    method: 'POST',
    body: bytes,
    headers: { 'content-encoding': 'gzip' },
  });
  if (reply.status !== 204) throw new Error(await reply.text());
}

function bytesIn(folder, ending) {
  const names = readdirSync(folder, { recursive: true }).filter((name) => name.endsWith(ending));
  return names.reduce((sum, name) => sum + statSync(join(folder, name)).size, 0);
}

async function day() {
  const server = await influxdb({ more: 'cache-snapshot-write-cold-duration = "1s"' });
  await server.query('CREATE DATABASE bemwatch');
  for (let from = 0; from < CYCLES_A_DAY; from += 60) {
    const cycles = Array.from({ length: 60 }, (_, cycle) => from + cycle);
    await post(server, body(0, cycles));
  }
  await until(() => bytesIn(`${server.folder}/wal`, '.wal') === 0);
  const [storedMB, sentMB] = [
    bytesIn(`${server.folder}/data`, '.tsm') / 1e6,
    (body(0, [0]).length * CYCLES_A_DAY) / 1e6,
  ];
  console.log(`a probe's day: ${storedMB.toFixed(1)} MB on the server, ${sentMB.toFixed(1)} MB of request bodies`);
}

async function load() {
  const server = await influxdb();
  const { pid } = server.run.child;
  await server.query('CREATE DATABASE bemwatch');
  // A fleet grows probe by probe, so the series are made before the clock starts.
  for (let probe = 0; probe < PROBES; probe++) await post(server, body(probe, [0]));
  const CYCLES = 3;
  const bodies = Array.from({ length: CYCLES * PROBES }, (_, index) =>
    body(index % PROBES, [1 + Math.floor(index / PROBES)]),
  );
  const [startMs, beforeS, writes] = [performance.now(), cpuSeconds(pid), []];
  for (const [index, bytes] of bodies.entries()) {
    await sleep(Math.max(0, startMs + (index * PERIOD_MS) / PROBES - performance.now()));
    const sentMs = performance.now();
    writes.push(
      post(server, bytes).then(
        () => performance.now() - sentMs,
        () => Number.POSITIVE_INFINITY,
      ),
    );
  }
  const timesMs = await Promise.all(writes);
  const slowestMs = Math.max(...timesMs.filter(Number.isFinite));
  target('writes that failed', timesMs.filter((ms) => !Number.isFinite(ms)).length, 0, timesMs.every(Number.isFinite));
  const cores = (cpuSeconds(pid) - beforeS) / ((CYCLES * PERIOD_MS) / 1000);
  const usedMB = memoryMB(pid);
  const series = (await server.query('SHOW SERIES EXACT CARDINALITY')).reduce((sum, { count }) => sum + count, 0);
  console.log(
    `${PROBES} probes: ${series} series, ${cores.toFixed(2)} cores, ${Math.round(usedMB)} MB, slowest write ${Math.round(slowestMs)} ms`,
  );
}

await runParts({ day, load });
