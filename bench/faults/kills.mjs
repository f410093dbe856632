import { setTimeout as sleep } from 'node:timers/promises';
import { bemwatch, configure, daemon, scratch, until } from '../../test/support/processes.mjs';
import { httpSink, influxdb } from '../../test/support/servers.mjs';
import { looped, random, siteFile } from '../../test/support/signals.mjs';
import { target } from '../measure.mjs';

const KILLS = 200;

/** The fault comes and goes this often, so that kills fall about the opening and closing of incidents too. */
const KILLS_PER_SWAP = 10;

export async function kills() {
  const [folder, server, sink, next] = [scratch(), await influxdb(), await httpSink(), random(1)];
  const outputs = {
    influx: { url: server.url, database: 'bemwatch' },
    alerts: [{ type: 'webhook', url: sink.url, verdicts: ['violation'] }],
  };
  const config = configure(folder, { ...looped(folder, 'faulty', '20ms'), incidents: { recurWithin: 0 }, ...outputs });
  const reported = [];
  let isUp = true;
  for (let kill = 0; kill < KILLS; kill++) {
    if (kill % KILLS_PER_SWAP === 0) siteFile(folder, kill % (2 * KILLS_PER_SWAP) ? 'clean' : 'faulty');
    if (next() < 0.1) {
      await (isUp ? server.down('SIGTERM') : server.up());
      isUp = !isUp;
    }
    sink.answer = next() < 0.3 ? () => [503] : () => [204];
    const run = daemon(config);
    // A fifth of the kills fall during start-up, and the others while cycles are stored and sent.
    if (next() > 0.2) await run.more(1);
    await sleep(400 * next());
    await run.stop('SIGKILL');
    reported.push(...run.lines().map(({ time }) => Date.parse(time)));
  }
  if (!isUp) await server.up();
  sink.answer = () => [204];
  const last = daemon(config);
  await last.more(20);
  await until(async () => (await last.get('status')).outputs.every(({ depth }) => depth <= 1));
  await last.stop();

  const stored = new Map();
  for (const { time } of await server.query(`SELECT eirp_dbm FROM bem_window WHERE "window" = '763-768'`))
    stored.set(time, (stored.get(time) ?? 0) + 1);
  const once = new Set(reported.filter((time) => stored.get(time) === 1)).size;
  target(
    `cycles reported over ${KILLS} kills that are in InfluxDB once`,
    `${once} of ${reported.length}`,
    'all',
    once === reported.length,
  );

  const expected = KILLS / KILLS_PER_SWAP;
  const openings = sink.alerts().filter(({ event }) => event === 'opened');
  const exported = await bemwatch(['export', '--config', config, '--what', 'incidents', '--format', 'jsonl']);
  const journalled = exported.out.split('\n').filter((line) => line && JSON.parse(line).verdict === 'violation');
  const counts = [
    journalled.length,
    new Set(openings.map(({ incident }) => incident.id)).size,
    new Set(openings.map(({ id }) => id)).size,
  ];
  target(
    'incidents in the journal, incidents alerted, ids of their opening alerts',
    counts.join(', '),
    `${expected} each`,
    counts.every((count) => count === expected),
  );
}
