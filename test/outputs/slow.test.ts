import { beforeAll, expect, it } from 'vitest';
import { influxd, program, suiteWith } from '../support/needs.js';
import { BOTH, testProbe } from '../support/probe.ts';
import { alertmanager, influxdb } from '../support/servers.mjs';
import { slowed } from '../support/slow.mjs';
import { FakeClock } from '../support/time.ts';

function inFakeTime(server, delayS) {
  const clock = new FakeClock();
  return slowed(server, delayS, (ms) => clock.sleep(ms));
}

suiteWith(influxd, 'a slow database', () => {
  let server: Awaited<ReturnType<typeof influxdb>>;
  let databases = 0;
  beforeAll(async () => {
    server = await influxdb();
  });

  async function behind(delayS, more = {}) {
    const [link, db] = [await inFakeTime(server, delayS), `slow${databases++}`];
    const probe = await (await testProbe('clean', { influx: { url: link.url, database: db }, ...more })).start();
    const influx = () => probe.status().outputs.find(({ name }) => name === 'influx');
    const stored = async () => (await server.query('SELECT count(judging) FROM probe_health', { db }))[0].count;
    return { link, probe, influx, stored };
  }

  // A cycle waits for the write that is under way and then for its own, so two writes' worth is no backlog.
  it.each([
    [12, 10],
    [19, 2],
  ])('that answers in %d s keeps up with a period of %d s', async (delayS, period) => {
    const { probe, influx, stored } = await behind(() => delayS, { scan: { period } });
    // The writes start at one cycle, and the backlog of those first ones has to go too.
    await probe.advance(`${Math.max(50 * period, 17 * delayS)}s`);
    expect(influx().depth).toBeLessThanOrEqual(2 * Math.ceil(delayS / period) + 1);
    expect([await stored(), probe.gists()]).toEqual([probe.lines.length - influx().depth, []]);
  });

  it('gains on the backlog of an outage, and is not called behind while it does', async () => {
    const { link, probe, influx } = await behind(() => 30);
    await probe.advance('7m');
    link.delayS = () => 12;
    await probe.until(() => influx().depth <= 4, '15m');
    expect(probe.gists()).toEqual(['opened output', 'resolved output']);
  });

  it('that takes longer over a cycle than the period is told of, and loses nothing', async () => {
    const { link, probe, influx, stored } = await behind((cycles) => 1 + 16 * cycles);
    const { incident } = await probe.told('opened output', 0, '20m');
    expect(incident.detail).toMatch(/^Output influx cannot keep up: \d+ message/);
    expect(probe.log.match(/no answer within/g).length).toBeLessThanOrEqual(3);
    link.delayS = () => 0.1;
    await probe.told('resolved output');
    await probe.drained();
    expect([await stored(), influx().behind, probe.gists().length]).toEqual([probe.lines.length, false, 2]);
  });
});

suiteWith(program('prometheus-alertmanager', 'prometheus-alertmanager'), 'a slow Alertmanager', () => {
  it('has the whole timeout for each of the requests that one alert takes', async () => {
    const manager = await alertmanager();
    const { url } = await inFakeTime(manager, () => 0.6);
    const probe = await testProbe('faulty', {
      ...BOTH,
      scan: { period: 1 },
      alerts: [{ type: 'alertmanager', url, timeout: 1 }],
    });
    await (await probe.start()).told('opened violation', 1);
    await probe.drained('10s');
    expect([(await manager.firing()).length, probe.log.includes('is down')]).toEqual([2, false]);
  });
});
