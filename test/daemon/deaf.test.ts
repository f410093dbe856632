// The probe gets samples, but no longer judges what it is there for.

import { rmSync } from 'node:fs';
import { expect, it } from 'vitest';
import { gist, PORTAL } from '../support/faults.mjs';
import { CELL } from '../support/journal.mjs';
import { PAGE, testProbe } from '../support/probe.ts';
import { bemwatch, write } from '../support/processes.mjs';
import { httpSink } from '../support/servers.mjs';
import { STATION } from '../support/signals.mjs';

const NEIGHBOUR = { id: 'mast-b', block: '783-788', eirp: 55 };
const UNJUDGED = { verdict: 'inconclusive', reason: 'noise-floor', emission: null };

it('says once that all signals went, stops its heartbeat and fails its health check until the antenna is back', async () => {
  const beats = await httpSink(() => [200, 'OK']);
  const probe = await testProbe(
    'pair',
    { stations: [STATION, NEIGHBOUR], heartbeat: { url: beats.url, every: '10s' }, ...PAGE },
    'scripted samples',
  );
  await probe.start();
  const health = async () => (await probe.fetch('/healthz')).status;
  await probe.until(() => beats.requests.length > 2);
  probe.air('silent');
  expect((await probe.told('opened no-signal')).incident.detail).toMatch(
    /All signals are gone.*mast-a, mast-b.*antenna/,
  );
  await probe.cycles(6);
  const called = beats.requests.length;
  await probe.cycles(10);
  expect([beats.requests.length, await health(), probe.status().heartbeat.withheld]).toEqual([
    called,
    503,
    'no station is being judged',
  ]);
  probe.air('pair');
  await probe.told('resolved no-signal');
  await probe.until(() => beats.requests.length > called);
  expect([await health(), probe.gists()]).toEqual([200, ['opened no-signal', 'resolved no-signal']]);
});

it('says that only one station went, to the outputs that want that station', async () => {
  const other = await httpSink();
  const alerts = [{ type: 'webhook', url: other.url, stations: ['mast-b'] }];
  const probe = await testProbe('pair', { stations: [STATION, NEIGHBOUR], alerts });
  await probe.start();
  await probe.cycles(2);
  probe.air('neighbour');
  expect((await probe.told('opened station-lost')).incident).toMatchObject({
    verdict: 'blind',
    subject: 'mast-a',
    detail: expect.stringContaining('not heard in 768-778 MHz, but other signals are, as in 783-788 MHz'),
  });
  await probe.drained();
  expect([other.requests, probe.status().healthy]).toEqual([[], true]);
});

it.each([
  ['offset', { offset: 80 }, {}],
  ['couplingLoss', { couplingLoss: 100 }, { calibration: { dbmOffset: -20 } }],
])('passes no window and resolves no violation with a dead antenna under %s', async (_, method, more) => {
  const probe = await testProbe('faulty', { stations: [{ id: 'a', block: '768-778', ...method }], ...more }, 'samples');
  await probe.start();
  await probe.told('opened violation');
  probe.air('silent');
  await probe.told('opened no-signal');
  const { windows } = await probe.cycles(7);
  expect(windows.filter(({ verdict }) => verdict === 'pass')).toEqual([]);
  probe.air('faulty');
  expect(await probe.told('escalated violation')).toMatchObject({ cause: 'returned' });
  expect(probe.gists()).not.toContain('resolved violation');
});

it('reminds of what is stuck open until it is acknowledged, keeps every note, and tells of a spread and a worse level', async () => {
  const probe = await testProbe('faulty', { incidents: { remindAfter: '80s' }, ...PAGE });
  probe.tamper({ windows: { 778: { verdict: 'pass', reason: null } } });
  await probe.start();
  const { id } = (await probe.told('opened violation')).incident;
  probe.tamper({ windows: { 763: UNJUDGED, 778: UNJUDGED } });
  expect((await probe.told('reminder violation', 1)).id).toBe(`${id}-reminder-2`);
  await probe.post(`incidents/${id}/acknowledge`, { by: 'first', note: 'Operator called' });
  await probe.post(`incidents/${id}/acknowledge`, { by: 'second', note: 'Crew is on its way' });
  await probe.drained();
  const count = probe.staff.alerts().length;
  await probe.cycles(20);
  expect(probe.staff.alerts()).toHaveLength(count);

  const over = (db) => ({ verdict: 'violation', reason: 'shoulder', limitDbm: 22, eirpDbm: 22 + db, marginDb: -db });
  const causes = [];
  for (const windows of [{ 763: over(6) }, { 763: over(6), 758: over(5) }, { 763: over(20) }]) {
    probe.tamper({ windows: { 778: UNJUDGED, ...windows } });
    causes.push((await probe.told('escalated violation', causes.length)).cause);
  }
  expect(causes).toEqual(['returned', 'spread', 'worse']);
  await probe.kill();
  await probe.start();
  await probe.cycles(1);
  await probe.post(`incidents/${id}/close`, { by: 'third' });
  const { incident } = await probe.told('resolved violation');
  expect(incident.notes.map(({ action, by, note, time }) => [action, by, note, Date.parse(time) > 0])).toEqual([
    ['acknowledged', 'first', 'Operator called', true],
    ['acknowledged', 'second', 'Crew is on its way', true],
    ['closed', 'third', '', true],
  ]);
  expect((await bemwatch(['report', '--config', probe.config, '--incident', id])).out).toMatch(
    /It is back.*It has spread to 758-763.*It has grown.*by first \(as stated\)\. Operator called.*by second \(as stated\)\. Crew.*Closed/s,
  );
});

it('names the cell in an accusation, and tells when it changes or vanishes, across restarts', async () => {
  const probe = await testProbe('faulty', PAGE);
  const load = { basis: 'reference-signals', lowDb: -20.2, highDb: -19.8 };
  const search = (cell) =>
    probe.tamper({ signal: { searched: true, cell, load }, windows: { 763: { note: 'A <note>.', mostDbm: 31 } } });
  search(CELL);
  await probe.start();
  const { incident } = await probe.told('opened violation');
  expect(incident).toMatchObject({ cell: CELL, loadBasis: 'reference-signals' });
  const [line] = (await probe.get('verdicts')).stations;
  expect([line.signal.cell, probe.lines[0].signal.cell]).toEqual([CELL, CELL]);
  expect(line.windows.find(({ lowHz }) => lowHz === 763e6)).toMatchObject({ note: 'A <note>.', mostDbm: 31 });
  const cli = async (...args) => (await probe.command(...args)).out;
  expect(await cli('report', '--incident', incident.id)).toMatch(/Violation by mast-a, LTE cell 360: at least/);
  expect(await cli('report')).toMatch(/LTE cell 360 in (\d+) of \1 cycles, with a mean of -47\.5 dB/);
  expect(await cli('export')).toMatch(/,360,-47\.5,reference-signals,/);

  await probe.drained();
  await probe.kill();
  search({ ...CELL, pci: 7 });
  await probe.start();
  const changed = (await probe.told('opened cell-changed')).incident;
  expect(changed.detail).toMatch(/mast-a had LTE cell 360, and now has LTE cell 7/);
  await probe.post(`incidents/${changed.id}/close`, {});
  await probe.cycles(8);
  search(null);
  expect((await probe.told('opened cell-lost')).incident.detail).toMatch(/had LTE cell 7, and now no cell/);
  expect(probe.staff.alerts().filter((alert) => gist(alert) === 'opened cell-changed')).toHaveLength(1);
});

it('tells of a refused reload, and then starts from the last good configuration and the files that it named', async () => {
  const probe = await testProbe('clean');
  write(probe.folder, 'stations.csv', 'id,block,eirp dBm\nfrom-list,768-778,60\n');
  probe.configure({ stations: 'stations.csv' });
  await probe.start();
  await probe.cycles(2);
  write(probe.folder, 'stations.csv', 'id,block,eirp dBm\nfrom-list,713-723,60\n');
  await probe.reload();
  expect((await probe.told('opened config')).incident.detail).toMatch(
    /last good.*stations\.csv:2.*did you mean 768-778/s,
  );

  await probe.stop();
  rmSync(`${probe.folder}/stations.csv`);
  write(probe.folder, 'probe.yaml', 'stations: [\n');
  await probe.start();
  expect((await probe.cycles(1)).station).toBe('from-list');
  expect([probe.log, (await probe.told('escalated config')).incident.detail]).toEqual([
    expect.stringContaining('starts from the last good one'),
    expect.stringContaining('not valid YAML'),
  ]);
  await probe.reload({});
  await probe.told('resolved config');

  await probe.stop();
  probe.configure({ source: { type: 'simulator', gain: 99 } });
  await probe.start();
  expect(await probe.cycles(1)).not.toHaveProperty('simulated');
  await probe.told('opened config', 1);
  expect((await bemwatch(['run', '--config', write(probe.folder, 'never-good.yaml', 'a: 1')])).status).toBe(2);
});

it('withholds its heartbeat while no output can tell of a fault, and tells of a heartbeat that a portal answers', async () => {
  const beats = await httpSink(() => PORTAL);
  const probe = await testProbe('clean', { heartbeat: { url: `${beats.url}/secret-path`, every: '10s' } });
  await probe.start();
  await probe.told('opened heartbeat');
  beats.answer = () => [200, 'OK'];
  await probe.told('resolved heartbeat');
  probe.staff.answer = () => [503];
  probe.air('faulty');
  await probe.until(() => /no alert output can tell/.test(probe.status().heartbeat.withheld));
  await probe.cycles(3);
  const called = beats.requests.length;
  await probe.cycles(10);
  const { out } = await probe.command('doctor');
  expect([beats.requests.length, out, probe.log.includes('secret-path')]).toEqual([
    called,
    expect.stringMatching(/ok +heartbeat: its port is open; it is not called/),
    false,
  ]);
});
