import { rmSync } from 'node:fs';
import { expect, it } from 'vitest';
import { LOADED, PORTAL } from '../support/faults.mjs';
import { CELL } from '../support/journal.mjs';
import { influxd, program, suiteWith } from '../support/needs.js';
import { testProbe } from '../support/probe.ts';
import { until } from '../support/processes.mjs';
import { alertmanager, httpSink, influxdb, victoriaMetrics } from '../support/servers.mjs';

const HOUR_S = 3600;

/** Alertmanager and VictoriaMetrics act on their own time, which the fake time must stay near. */
const BRISK = { scan: { period: '50ms' } };

suiteWith(program('prometheus-alertmanager', 'prometheus-alertmanager'), 'Alertmanager', () => {
  const violations = async (server) => (await server.firing()).filter(({ labels }) => labels.verdict === 'violation');

  it.each([5, 48 * HOUR_S, -40 * 24 * HOUR_S])('fires and resolves with a clock that is %d s ahead', async (aheadS) => {
    const server = await alertmanager();
    const probe = await testProbe('faulty', { alerts: [{ type: 'alertmanager', url: server.url }], ...BRISK });
    probe.clock.step(1000 * aheadS);
    await probe.start();
    const [{ startsAt }] = await probe.until(async () => (await violations(server)).length === 1 && violations(server));
    expect(Math.abs(Date.parse(startsAt) - Date.parse(probe.lines[0].time) + 1000 * aheadS)).toBeLessThan(20_000);
    probe.air('clean');
    await probe.told('resolved violation');
    await probe.drained();
    expect(await violations(server)).toEqual([]);
    if (aheadS === 5) expect(probe.gists()).not.toContain('opened clock');
    else await probe.until(async () => (await server.firing()).some(({ labels }) => labels.fault === 'clock'));
  });

  it('notifies again of news, follows a new station id, and ends what the probe has lost', async () => {
    const people = await httpSink();
    const server = await alertmanager(people.url);
    const alerts = [{ type: 'alertmanager', url: server.url }];
    const probe = await testProbe('faulty', { alerts, ...BRISK });
    const passing = { 778: { verdict: 'pass', reason: null } };
    probe.tamper({ windows: passing });
    await probe.start();
    const notified = async (text) => {
      await probe.cycles(5);
      await until(() => people.requests.some(({ body }) => body.includes(text)));
    };
    await notified('Violation by mast-a');
    probe.tamper({ windows: { ...passing, 763: { eirpDbm: 42, marginDb: -20 } } });
    await notified('It has grown');
    await probe.reload({ alerts, stations: [{ ...LOADED, id: 'north' }], ...BRISK });
    await probe.until(async () => (await violations(server)).map(({ labels }) => labels.station).join() === 'north');
    expect((await probe.command('alerts', 'test')).out).toContain('lists it as firing');

    await probe.stop();
    rmSync(probe.dataDir, { recursive: true });
    probe.tamper({});
    probe.air('clean');
    await probe.start();
    await probe.until(
      async () => (await violations(server)).map(({ labels }) => labels.station).join() === 'test-station',
    );
  });
});

it('takes no portal for Alertmanager or InfluxDB, and no time from one', async () => {
  const date = 'Thu, 01 Jan 2015 00:00:00 GMT';
  const portals = [await httpSink(() => [200, PORTAL[1], { date }]), await httpSink(() => [200, '', { date }])];
  for (const { url } of portals) {
    const probe = await testProbe('faulty', {
      influx: { url, database: 'd' },
      alerts: [{ type: 'alertmanager', url }],
    });
    await probe.start();
    await probe.told('opened output', 1);
    const { outputs, clock } = probe.status();
    expect([outputs.map(({ depth }) => depth >= 2), clock.offsetS]).toEqual([
      [true, expect.any(Boolean), true],
      undefined,
    ]);
    expect((await probe.command('doctor')).out).toMatch(/failed +output influx.*failed +output alertmanager/s);
    await probe.stop();
  }
});

suiteWith(influxd, 'InfluxDB', () => {
  const timesIn = async (server) =>
    (await server.query(`SELECT eirp_dbm FROM bem_window WHERE "window" = '763-768'`)).map(({ time }) => time);
  const timesOf = (lines, aheadS) => lines.map(({ time }) => Date.parse(time) - 1000 * aheadS);

  it('gets each point once at the right time from a probe that is hours off, across a kill, and staff are told', async () => {
    const server = await influxdb();
    const probe = await testProbe('clean', { influx: { url: server.url, database: 'bemwatch' } });
    const aheadS = 5 * HOUR_S;
    probe.clock.step(1000 * aheadS);
    await probe.start();
    expect((await probe.told('opened clock')).incident.detail).toMatch(/5\.0 h ahead of that of influx.*Turn on NTP/);
    await probe.cycles(5);
    await probe.kill();
    const before = probe.lines;
    await probe.start();
    await probe.cycles(3);
    expect(await timesIn(server)).toEqual(timesOf([...before, ...probe.lines], aheadS));
    const [{ time, heartbeat_s, clock_offset_s }] = await server.query(
      'SELECT * FROM probe_health ORDER BY time DESC LIMIT 1',
    );
    expect([heartbeat_s, clock_offset_s]).toEqual([Math.floor(time / 1000), expect.closeTo(aheadS, -2)]);
    expect(await server.query('SELECT last(judged_s) FROM station_health')).toEqual([{ time, last: heartbeat_s }]);
  });

  it('gets a backlog at the right time that was stamped before NTP set the clock', async () => {
    const server = await influxdb();
    await server.down();
    const probe = await testProbe('clean', { influx: { url: server.url, database: 'bemwatch' } });
    const [aheadS, startMs] = [-72 * HOUR_S, Date.now()];
    probe.clock.step(1000 * aheadS);
    await probe.start();
    await probe.cycles(4);
    const early = timesOf(probe.lines, aheadS);
    probe.clock.step(-1000 * aheadS);
    probe.clock.syncState = 'synchronised';
    await probe.cycles(3);
    await server.up();
    await probe.until(async () => (await timesIn(server)).length > early.length);
    const stored = await timesIn(server);
    expect([stored.slice(0, early.length), stored[0] > startMs]).toEqual([early, true]);
  });
});

it("moves no point for a server's wrong clock while its own is synchronised, and says whose it is", async () => {
  const server = await httpSink(() => [204, '', { date: new Date(Date.now() + 1000 * HOUR_S).toUTCString() }]);
  const probe = await testProbe('clean', { influx: { url: server.url, bucket: 'b' } });
  probe.clock.syncState = 'synchronised';
  await probe.start();
  expect((await probe.told('opened clock')).incident.detail).toMatch(/60 min behind that of influx.*set the server's/);
  const { time } = await probe.cycles(1);
  await probe.until(() => server.requests.some(({ body }) => `${body}\n`.includes(` ${Date.parse(time)}\n`)));
});

suiteWith([program('victoria-metrics', 'victoria-metrics'), influxd], 'a database', () => {
  const made = { signal: { searched: true, cell: CELL }, observation: { clockErrorPpm: 1.5 } };

  it('that drops text has a number for all that a query needs, also from a clock that is days ahead', async () => {
    const server = await victoriaMetrics();
    const probe = await testProbe('faulty', { influx: { url: server.url, bucket: 'b' }, ...BRISK });
    probe.tamper(made);
    probe.clock.step('96h');
    await probe.start();
    const { id, lowHz } = (await probe.told('opened violation')).incident;
    const window = `${lowHz / 1e6}-${lowHz / 1e6 + 5}`;
    await probe.told('opened clock');
    const last = (match) => until(async () => (await server.series(match))[0].values.slice(-1), match);
    const at = (name) => last(`${name}{window="${window}"}`);
    const names = [
      'bem_window_pci',
      'bem_violation_pci',
      'bem_incident_pci',
      'bem_window_element_power',
      'bem_violation_element_power',
      'bem_incident_element_power',
    ];
    expect((await Promise.all(names.map(at))).flat()).toEqual([360, 360, 360, -47.5, -47.5, -47.5]);
    expect([
      await at('bem_violation_reason_code'),
      await at('bem_incident_verdict_code'),
      await at('bem_incident_id_number'),
      await last('bem_incident_fault_code{window="clock"}'),
      await last('probe_health_clock_error_ppm'),
    ]).toEqual([[expect.toBeOneOf([3, 5])], [3], [Number(`0x${id.slice(9)}`)], [13], [1.5]]);
  });

  it('has a number beside each text field', async () => {
    const server = await influxdb();
    const probe = await testProbe('faulty', { influx: { url: server.url, database: 'bemwatch' } });
    await probe.start();
    await probe.told('opened violation');
    const twins = {
      verdict: 'verdict_code',
      reason: 'reason_code',
      id: 'id_number',
      state: 'open',
      clock_state: 'clock_synced',
      version: 'version_number',
      config_hash: 'config_number',
      policy_hash: 'policy_number',
    };
    for (const measurement of ['bem_window', 'bem_violation', 'bem_incident', 'band_occupancy', 'probe_health']) {
      const fields = await server.query(`SHOW FIELD KEYS FROM ${measurement}`);
      const texts = fields.filter(({ fieldType }) => fieldType === 'string');
      expect(fields.map(({ fieldKey }) => fieldKey)).toEqual(
        expect.arrayContaining(texts.map(({ fieldKey }) => twins[fieldKey])),
      );
      expect(fields.length).toBeGreaterThan(1);
    }
  });
});
