// The daemon keeps to the clock that it is handed.
import { describe, expect, it } from 'vitest';
import { influxd, program, suiteWith } from '../support/needs.js';
import { PAGE, testProbe } from '../support/probe.ts';
import { until } from '../support/processes.mjs';
import { httpSink, influxdb, mosquitto } from '../support/servers.mjs';

const stepsS = (lines) => lines.slice(1).map(({ time }, at) => (Date.parse(time) - Date.parse(lines[at].time)) / 1000);

describe.each(['scripted', 'trace', 'live'])('on a %s source', (form) => {
  it('keeps its period, and opens and resolves an incident', async () => {
    const probe = await testProbe('faulty', {}, form);
    await probe.start();
    await probe.told('opened violation');
    expect(probe.lines).toHaveLength(3);
    probe.air('clean');
    await probe.told('resolved violation');
    expect(stepsS(probe.lines).slice(-4)).toEqual(Array(4).fill(expect.closeTo(10, 0)));
  });
});

it('lives beside another daemon whose clock is stepped', async () => {
  const [right, wrong] = [await testProbe('clean', PAGE), await testProbe('clean', PAGE)];
  await right.start();
  await wrong.start();
  wrong.clock.step('-3h');
  await right.advance('10m');
  const [one, other] = [await right.get('status'), await wrong.get('status')];
  expect([one.cycles, other.cycles, Date.parse(one.time) - Date.parse(other.time)]).toEqual([60, 60, 3 * 3_600_000]);
  expect([one.clock.jumps, other.clock]).toEqual([0, expect.objectContaining({ jumps: 1, lastJumpS: -10_800 })]);
});

it.each([
  ['process', false, 3600],
  ['machine', true, 3610],
])('goes on after its %s was suspended for an hour', async (_, machine, gapS) => {
  const probe = await testProbe('clean', {}, 'trace');
  await probe.start();
  await probe.suspend('1h', { machine });
  await probe.cycles(3);
  expect([stepsS(probe.lines), probe.status().clock.jumps]).toEqual([[gapS, 10, 10], 0]);
});

it('opens a dead receiver again after waits that double up to half a minute', async () => {
  const probe = await testProbe('clean', {}, 'live');
  probe.fail('the receiver is gone');
  await probe.start();
  // After 0.5, 1.5, 3.5, 7.5, 15.5 and 31.5 s, and then every 30 s.
  await probe.advance('10m');
  expect([probe.status().receiver.restarts, probe.gists()]).toEqual([6 + 18, ['opened no-samples']]);
  probe.fail(null);
  await probe.told('resolved no-samples');
});

it('gives up on a webhook that hangs after its timeout, and not before', async () => {
  const deaf = await httpSink(() => undefined);
  const probe = await testProbe('faulty', { alerts: [{ type: 'webhook', url: deaf.url, timeout: '5m' }] });
  await probe.start();
  await probe.told('opened violation');
  await probe.advance('299s');
  expect([deaf.requests.length, probe.status().outputs[1].failures]).toEqual([1, 0]);
  await probe.advance('2s');
  expect([deaf.requests.length, probe.status().outputs[1].fault]).toEqual([2, 'no answer within 300 s']);
});

suiteWith([influxd, program('mosquitto', 'mosquitto')], 'with real servers', () => {
  it('delivers hours of cycles across a kill, a reload and a disk that fails', async () => {
    const [server, broker] = [await influxdb(), await mosquitto()];
    const heard = await broker.listen();
    const more = { influx: { url: server.url, database: 'bemwatch' }, scan: { period: '2m' } };
    const probe = await testProbe('faulty', more);
    await probe.start();
    await probe.advance('1h');
    const times = probe.lines.map(({ time }) => Date.parse(time));
    await probe.kill();
    await probe.start();
    await probe.reload({ ...more, alerts: [{ type: 'mqtt', url: broker.url }] });
    probe.air('clean');
    probe.failWrites(true);
    await probe.told('opened disk');
    probe.failWrites(false);
    await probe.advance('15m');
    times.push(...probe.lines.map(({ time }) => Date.parse(time)));
    const stored = await server.query(`SELECT eirp_dbm FROM bem_window WHERE "window" = '763-768'`);
    expect([times.length > 36, stored.map(({ time }) => time)]).toEqual([true, times]);
    expect(probe.gists().join()).toMatch(/^opened violation,opened disk,resolved violation,resolved disk$/);
    await until(() => heard.some(([topic]) => topic.endsWith('/incidents/mast-a')));
  });
});
