import { parse } from 'csv-parse/sync';
import { expect, it } from 'vitest';
import { alertText } from '../../dist/wording/incidents.js';
import { BOTH, LOADED, PAGE, testProbe } from '../support/probe.js';

async function accusing(more = {}, kind = 'faulty', what = 'opened violation') {
  const probe = await (await testProbe(kind, { ...PAGE, ...more })).start();
  const alert = await probe.told(what);
  const { id } = alert.incident;
  return { probe, alert, id, now: async (init) => (await probe.get(`incidents/${id}`, init)).incident };
}

const at = (eirp) => ({ ...PAGE, stations: [{ ...LOADED, eirp }] });

it('keeps one incident for both shoulders, and links a fault that comes back', async () => {
  const { probe, alert, id } = await accusing();
  expect(alert.incident.windows.map(({ lowHz }) => lowHz / 1e6).sort()).toEqual([763, 778]);
  probe.air('clean');
  expect((await probe.told('resolved violation')).incident.resolution).toBe('clean');
  await probe.advance('3h');
  probe.air('faulty');
  expect((await probe.told('opened violation', 1)).incident.recurs).toBe(id);
  expect(probe.gists()).toEqual(['opened violation', 'resolved violation', 'opened violation']);
});

it('names no operator for an emission that is tied to no station', async () => {
  const stations = [{ ...LOADED, name: 'Big Telecom', operator: 'Big Telecom' }];
  const { probe, alert, id } = await accusing({ stations }, 'stray', 'opened suspect');
  const report = await (await probe.fetch(`/api/v1/incidents/${id}/report`)).text();
  expect(JSON.stringify(alertText(alert)) + report).not.toMatch(/Big Telecom|mast-a/);
  expect(alert.incident).toMatchObject({ station: 'mast-a', stationName: null });
});

it('says that a fault is no longer seen where nothing shows its end, and leaves it open', async () => {
  const { probe, now } = await accusing();
  probe.air('clean');
  probe.tamper({ windows: { 778: { verdict: 'inconclusive', reason: 'other-signal' } } });
  await probe.advance('2h');
  expect(await now()).toMatchObject({ state: 'open', phase: 'no-longer-seen' });
});

it('ends an incident as basis-changed when its EIRP is lowered, and logs the change', async () => {
  const { probe } = await accusing();
  await probe.reload(at(45));
  const ended = await probe.told('resolved violation');
  expect([ended.incident.resolution, alertText(ended).lines.join(' ')]).toEqual([
    'basis-changed',
    expect.stringMatching(/from 60 dBm to 45 dBm/),
  ]);
  expect((await probe.get('changes?station=mast-a')).changes).toMatchObject([{ from: '60 dBm', to: '45 dBm' }]);
});

it('keeps no trace of a mistyped EIRP in the worst margin, and still tells when it gets worse', async () => {
  const { probe, alert, now } = await accusing();
  await probe.reload(at(80));
  await probe.cycles(5);
  expect((await now()).worstMarginDb).toBeLessThan(-25);
  await probe.reload(at(60));
  await probe.cycles(5);
  expect(await now()).toMatchObject({ worstMarginDb: alert.incident.worstMarginDb, windows: alert.incident.windows });
  const before = probe.staff.alerts().length;
  probe.tamper({ windows: { 778: { eirpDbm: 37, marginDb: -15, leastDbm: 36, provenOverDb: 11 } } });
  await probe.until(
    () =>
      probe.staff
        .alerts()
        .slice(before)
        .some(({ cause }) => cause === 'worse'),
    '2h',
  );
});

it("takes the name from a user's token, and marks any other as stated", async () => {
  const tokens = { ann: 'ann-0123456789abcdef', bob: 'bob-0123456789abcdef', shared: 'shared-0123456789abcdef' };
  const users = [
    { name: 'Ann', token: tokens.ann, role: 'operator' },
    { name: 'Bob', token: tokens.bob, role: 'reader' },
  ];
  const { probe, id, now } = await accusing({ http: { ...PAGE.http, token: tokens.shared, users } });
  const as = (name) => ({ authorization: `Bearer ${tokens[name]}` });
  await probe.post(`incidents/${id}/acknowledge`, { by: 'Someone else' }, as('ann'));
  await probe.post(`incidents/${id}/acknowledge`, { by: 'Ann', note: 'again' }, as('shared'));
  expect(await probe.post(`incidents/${id}/close`, {}, as('bob'))).toEqual({ error: 'this token may only read' });
  expect((await now({ headers: as('bob') })).notes).toMatchObject([
    { by: 'Ann', stated: false },
    { by: 'Ann', stated: true },
  ]);
});

it('acts once on a double click, and tells the second of two who close', async () => {
  const { probe, id, now } = await accusing();
  const post = (route, body) =>
    probe.fetch(`/api/v1/incidents/${id}/${route}`, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify(body),
    });
  await Promise.all([1, 2].map(() => post('acknowledge', { by: 'Ann', note: 'Seen' })));
  expect((await now()).notes).toHaveLength(1);
  const replies = await Promise.all(['Ann', 'Bob'].map((by) => post('close', { by, note: 'Done' })));
  expect(replies.map(({ status }) => status).sort()).toEqual([200, 409]);
  expect((await replies.find(({ ok }) => !ok).json()).error).toMatch(/^(Ann|Bob) has closed it already/);
  await probe.drained();
  expect(probe.gists()).toEqual(['opened violation', 'resolved violation']);
});

it('filters the list and its CSV alike, and keeps text as text', async () => {
  const { probe } = await accusing(BOTH);
  const [first, second] = (await probe.get('incidents')).incidents;
  await probe.post(`incidents/${first.id}/assign`, { assignee: '=Ann()' });
  await probe.post(`incidents/${second.id}/close`, { note: '@SUM(1)' });
  for (const [filter, { id }] of [
    ['assignee==ann()', first],
    ['assignee=', second],
    ['resolution=operator', second],
    [`station=${first.station}`, first],
  ]) {
    const rows = parse(await (await probe.fetch(`/api/v1/incidents.csv?${filter}`)).text(), {
      columns: true,
      bom: true,
    });
    const { incidents } = await probe.get(`incidents?${filter}`);
    expect([rows.map((row) => row.id), incidents.map((one) => one.id)]).toEqual([[id], [id]]);
    expect(rows[0].assignee + rows[0].note).toMatch(/^'[=@]/);
  }
});

it('measures through a hold, over a restart too, and announces what is still wrong at its end', async () => {
  const probe = await (await testProbe('clean', PAGE)).start();
  expect((await probe.post('holds', { reason: 'For ever' })).error).toMatch(/needs until or forS/);
  const { hold } = await probe.post('holds', { station: 'mast-a', forS: 3600, reason: 'New antennas' });
  probe.air('faulty');
  await probe.advance('20m');
  await probe.restart();
  const { windows } = await probe.cycles(10);
  expect([windows.some(({ verdict }) => verdict === 'violation'), probe.gists(), probe.status().holds.length]).toEqual([
    true,
    [],
    1,
  ]);
  const { incident } = await probe.told('opened violation');
  expect([incident.openedAt >= hold.until, probe.status().holds]).toEqual([true, []]);
});

it('fails status --strict while there is a finding, or the probe is blind', async () => {
  const probe = await (await testProbe('clean')).start();
  const statuses = [];
  for (const kind of ['clean', 'faulty', 'silent']) {
    probe.air(kind);
    await probe.cycles(4);
    statuses.push((await probe.command('status', '--strict')).status);
  }
  expect(statuses).toEqual([0, 1, 3]);
});
