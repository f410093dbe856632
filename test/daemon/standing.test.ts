import { existsSync } from 'node:fs';
import { expect, it } from 'vitest';
import { outlookWords } from '../../dist/wording/standing.js';
import { PAGE, testProbe } from '../support/probe.ts';
import { windowAt } from '../support/signals.mjs';

it("gives a station's standing alike in the API and in the period report", async () => {
  const probe = await (await testProbe('clean', PAGE)).start();
  await probe.cycles(2);
  const [clean] = (await probe.get('standings')).stations;
  expect([clean.station, clean.state, windowAt(clean.windows, 778).state]).toEqual(['mast-a', 'complies', 'complies']);
  expect(windowAt(clean.windows, 703)).toMatchObject({
    state: 'undecided',
    remedy: expect.stringMatching(/Not measured/),
  });

  probe.air('faulty');
  const { windows } = await probe.cycles(2);
  const [faulty] = (await probe.get('standings')).stations;
  const { leastDbm } = windowAt(windows, 778);
  expect([faulty.state, windowAt(faulty.windows, 778)]).toMatchObject([
    'over',
    { state: 'over', limitDbm: 22, leastDbm },
  ]);
  const period = new URLSearchParams({ from: clean.time, to: new Date(Date.parse(faulty.time) + 1000).toISOString() });
  const report = await (await probe.fetch(`/api/v1/report?${period}`)).text();
  expect(report).toMatch(/Standing at [^<]*: over/);
  const provenDb = Math.floor(10 * (leastDbm - 3 - 22)) / 10;
  expect(report).toContain(`It is at least ${provenDb.toFixed(1)} dB over the limit of 22 dBm.`);
});

it("carries a live receiver's sums over a restart", async () => {
  const probe = await (await testProbe('clean', { scan: { period: 30 } }, 'live')).start();
  await probe.cycles(3);
  await probe.stop();
  expect(existsSync(`${probe.dataDir}/sums.bin`)).toBe(true);
  await probe.start();
  await probe.cycles(1);
  expect(probe.daemon.sums.take().summedS).toBeGreaterThan(100);
});

it('says when the windows beside a block will have a verdict, or that none will come', () => {
  const window = (lowMHz, more) => ({ lowHz: lowMHz * 1e6, highHz: (lowMHz + 5) * 1e6, limitDbm: 22, ...more });
  const said = (below, above) =>
    outlookWords([window(763, below), window(768, { element: 'in-block', limitDbm: null }), window(773, above)]);
  const noisy = { verdict: 'inconclusive', reason: 'noise-floor' };
  expect(said({ verdict: 'pass' }, { ...noisy, awaits: 'time', awaitsS: 540 })).toEqual({
    text: '763-768 MHz: a pass in one cycle; 773-778 MHz: likely in about 9 min',
    lacking: undefined,
  });
  expect(said(noisy, { ...noisy, awaits: 'busy-hour' })).toMatchObject({
    text: expect.stringMatching(/^763-768 MHz: none will come \(noise-floor\); .* within a day/),
    lacking: { lowHz: 763e6 },
  });
});

it('does not count the future part of a period as missed', async () => {
  const probe = await (await testProbe('clean', PAGE)).start();
  const from = probe.clock.isoTime();
  await probe.advance('30m');
  const period = new URLSearchParams({ from, to: new Date(Date.parse(from) + 86_400_000).toISOString() });
  expect((await probe.get(`period?${period}`)).coverage).toBeGreaterThan(0.98);
  expect(await (await probe.fetch(`/api/v1/report?${period}`)).text()).toMatch(/(99|100)\.\d % of the period so far/);
});

it('knows since when an output is down, also after a restart', async () => {
  const probe = await testProbe('faulty');
  probe.staff.answer = () => [503];
  await probe.start();
  const since = await probe.until(() => probe.status().outputs[0].downSince);
  await probe.advance('20m');
  await probe.restart();
  await probe.cycles(2);
  expect(probe.status().outputs[0].downSince).toBe(since);
});
