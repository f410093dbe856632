import { once } from 'node:events';
import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { parse } from 'csv-parse/sync';
import { expect, it } from 'vitest';
import { stationGroups } from '../../dist/desk/matching.js';
import { command } from '../support/command.mjs';
import { configureDesk, testDesk } from '../support/desk.mjs';
import { LOADED, testProbe } from '../support/probe.js';
import { atEnd, bemwatch, freePort, MAIN, ROOT, scratch, start, until, write } from '../support/processes.mjs';
import { httpSink } from '../support/servers.mjs';
import { FakeClock } from '../support/time.js';

const TOKEN = 'probe-token-0123456789';
const USERS = [{ name: 'duty-1', token: 'duty-token-0123456789', role: 'operator' }];

async function probeOf(id, kind, http = { token: TOKEN }, form = 'scripted') {
  const stations = [{ ...LOADED, operator: '=Net <b>', site: 'Tower' }];
  const probe = await testProbe(kind, { probe: { id }, stations, http: { listen: await freePort(), ...http } }, form);
  await (await probe.start()).cycles(4);
  return probe;
}

const deskOf = (probes, more = []) =>
  testDesk(new FakeClock(), {
    probes: [...probes.map(({ url }) => url), ...more].map((url) => ({ url, token: TOKEN })),
    http: { users: USERS },
  });

it('gives each probe its state, and puts the worst first', async () => {
  const probes = [
    await probeOf('well', 'clean'),
    await probeOf('deaf', 'silent'),
    await probeOf('bad', 'faulty'),
    await probeOf('part', 'clean'),
  ];
  probes[3].tamper({ windows: { 778: { verdict: 'inconclusive', reason: 'other-signal' } } });
  await probes[3].cycles(1);
  const desk = await deskOf(probes, [`http://127.0.0.1:${await freePort()}`]);
  expect(await desk.states()).toEqual(['ok', 'blind', 'finding', 'partly-judged', 'unreachable']);
  const { attention } = await desk.get('overview');
  expect(attention.map(({ kind }) => kind)).toEqual(['violation', 'blind', 'unreachable']);
  const ids = async (filter) => (await desk.get(`incidents?${filter}`)).incidents.map(({ probe }) => probe);
  expect([await ids('verdict=violation'), await ids('probe=deaf'), await ids('state=resolved')]).toEqual([
    ['bad'],
    ['deaf'],
    [],
  ]);
  const first = await desk.get('incidents?limit=1');
  expect([first.incidents[0].probe, ...(await ids(`cursor=${first.next}`))].sort()).toEqual(['bad', 'deaf']);
});

it.each([
  ['a shared token', { token: TOKEN }, { by: 'duty-1', stated: true }],
  ["a user's token", { users: [{ name: 'desk', token: TOKEN, role: 'operator' }] }, { by: 'duty-1', via: 'desk' }],
])("passes acts on with %s, and the probe records the user's name", async (_, http, actor) => {
  const probe = await probeOf('bad', 'faulty', http, 'scripted samples');
  const desk = await deskOf([probe]);
  const [{ id }] = (await desk.get('incidents')).incidents;
  const path = `probes/bad/incidents/${id}`;
  const since = probe.clock.isoTime();
  await desk.get(`${path}/acknowledge`, { by: 'not me', note: 'Seen' });
  await desk.get(`${path}/assign`, { assignee: 'Bob' });
  const { hold } = await desk.get('probes/bad/holds', { forS: 600, reason: 'Work' });
  expect([probe.status().openIncidents[0].notes, probe.status().holds]).toMatchObject([
    [actor, actor],
    [{ ...actor, id: hold.id }],
  ]);
  expect((await desk.get('incidents?assignee=bob')).incidents).toHaveLength(1);
  expect((await desk.get(`handover?since=${since}`)).changed).toMatchObject([
    { id, events: [{}, { text: expect.stringContaining('Assigned to Bob') }] },
  ]);

  const bundle = write(scratch(), 'b.tar', Buffer.from(await (await desk.fetch(`${path}/bundle.tar`)).arrayBuffer()));
  expect((await command(['verify', bundle])).status).toBe(0);
  expect((await desk.fetch(`${path}/report`)).headers.get('content-disposition')).toMatch(/^attachment/);
  expect((await desk.get(`${path}/close`, {})).incident.resolution).toBe('operator');
  expect((await desk.get(`handover?since=${since}`)).ended).toHaveLength(1);
  expect(desk.said + desk.log).not.toContain(TOKEN);
});

it("keeps a dead probe's incidents over a restart, refuses to act on it, and catches up when it is back", async () => {
  const [probe, other] = [await probeOf('bad', 'faulty'), await probeOf('well', 'clean')];
  const desk = await deskOf([probe, other]);
  const [{ lastSeenAt }] = (await desk.get('probes')).probes;
  await probe.stop();
  await other.advance('1m');
  await desk.start();
  const [kept] = (await desk.get('incidents')).incidents;
  expect([await desk.states(), kept]).toMatchObject([['unreachable', 'ok'], { state: 'open', staleSince: lastSeenAt }]);
  expect((await desk.get(`probes/bad/incidents/${kept.id}`)).incident.staleSince).toBe(lastSeenAt);
  const refused = await desk.fetch(`probes/bad/incidents/${kept.id}/close`, {});
  expect([refused.status, (await refused.json()).error]).toEqual([
    502,
    expect.stringMatching(/bad cannot be reached.*Nothing was done/),
  ]);

  expect(await (await desk.fetch('report')).text()).toMatch(
    /1 violation.*could not be reached<\/h2>.*<td class="">bad<.*=Net &#60;b&#62;.*complies/s,
  );
  const rows = parse(await (await desk.fetch('report.csv')).text(), { columns: true, bom: true });
  expect(rows).toMatchObject([
    { probe: 'bad', reached: 'false', coverage: '', violations: '1', operator: "'=Net <b>" },
    { probe: 'well', reached: 'true', standing: 'complies', violations: '0' },
  ]);
  expect(Number(rows[1].coverage)).toBeCloseTo((10 * other.status().cycles) / 3600, 2);

  probe.air('clean');
  await (await probe.start()).advance('3m');
  expect([await desk.states(), (await desk.get(`incidents?station=mast-a`)).incidents]).toMatchObject([
    ['ok', 'ok'],
    [{ id: kept.id, resolution: 'clean', staleSince: null }],
  ]);
});

it('is harmed by no server that is silent, huge, elsewhere or no probe, and tells no one its token', async () => {
  const probe = await probeOf('well', 'clean');
  const elsewhere = await httpSink();
  const odd = await Promise.all(
    [
      () => undefined,
      () => [200, `[${'0,'.repeat(3e6)}0]`],
      () => [302, '', { location: elsewhere.url }],
      () => [200, '<html>A router</html>'],
      ({ headers }) => [500, JSON.stringify({ error: headers.authorization })],
    ].map((answer) => httpSink(answer)),
  );
  const desk = await deskOf(
    [probe],
    odd.map(({ url }) => url),
  );
  await probe.advance('20s');
  const { probes } = await desk.get('probes');
  expect(probes.map(({ reason }) => reason)).toEqual([
    null,
    ...[/not answered within/, /larger than 4 MB/, /follows no redirect/, /no bemwatch probe/, /^Bearer …$/].map(
      (says) => expect.stringMatching(says),
    ),
  ]);
  expect([probes[0].state, elsewhere.requests, (desk.said + desk.log).includes(TOKEN)]).toEqual(['ok', [], false]);
});

it('says that a key has changed until someone accepts it, also after a restart', async () => {
  const probe = await probeOf('roof', 'clean');
  const desk = await deskOf([probe]);
  const from = probe.status().signingKey;
  await probe.stop();
  rmSync(
    join(
      probe.dataDir,
      readdirSync(probe.dataDir).find((name) => name.includes('key')),
    ),
  );
  await (await probe.start()).advance('1m');
  await desk.start();
  const to = probe.status().signingKey;
  expect([(await desk.get('overview')).attention[0].kind, (await desk.get('probes/roof')).keyChange]).toMatchObject([
    'key',
    { from, to },
  ]);
  expect(desk.log).toContain('HAS CHANGED');
  expect((await desk.fetch('probes/roof/key', { key: 'another' })).status).toBe(409);
  expect(await desk.get('probes/roof/key', { key: to })).toMatchObject({ keyChange: null, signingKey: to });
});

it('leaves an id with the probe that had it first', async () => {
  const [first, twin] = [await probeOf('roof', 'faulty'), await probeOf('roof', 'clean')];
  const desk = await deskOf([first]);
  await desk.start({ probes: [twin, first].map(({ url }) => ({ url, token: TOKEN })) });
  expect((await desk.get('probes')).probes.map(({ key }) => key)).toEqual(['roof~2', 'roof']);
});

it('spends under 2 kB on a poll that finds nothing new, with an incident open', async () => {
  const probe = await probeOf('bad', 'faulty');
  let bytes = 0;
  const count = (chunk) => {
    bytes += chunk.length;
  };
  const uplink = createServer((socket) => {
    const onward = connect(new URL(probe.url).port, '127.0.0.1');
    for (const end of [socket, onward]) end.on('data', count).on('error', () => {});
    socket.pipe(onward).pipe(socket);
  });
  await once(uplink.listen(0, '127.0.0.1'), 'listening');
  atEnd(() => uplink.close());
  const desk = await deskOf([], [`http://127.0.0.1:${uplink.address().port}`]);
  bytes = 0;
  await probe.advance('5m');
  expect(bytes / 10).toSatisfy((each) => each > 200 && each < 2000);
  expect((await desk.get('incidents')).incidents[0].cycles).toBeGreaterThan(30);
});

it('works with the replies of a probe at 1d5d19f, and says what that lacks', async () => {
  const replies = JSON.parse(String(gunzipSync(readFileSync(join(ROOT, 'test/fixtures/replies-1d5d19f.json.gz')))));
  const older = await httpSink(({ url }) => {
    const reply = replies[url.replace('/api/v1/', '').split('?')[0]];
    return [reply ? 200 : 404, JSON.stringify(reply ?? { error: 'there is nothing at this address' })];
  });
  const desk = await deskOf([older]);
  expect((await desk.get('probes')).probes).toMatchObject([
    { id: 'older', state: 'finding', lacks: expect.arrayContaining(['holds']) },
  ]);
  const path = `probes/older/incidents/${replies.incidents.incidents[0].id}`;
  expect(await desk.get(path)).toMatchObject({ evidence: { station: { id: 'mast-a' } }, exhibit: null });
  expect((await desk.fetch(`${path}/acknowledge`, {})).status).toBe(200);
  expect(older.requests.find(({ body }) => body).body).toBe('{"by":"duty-1","note":""}');
  expect((await desk.get(`${path}/assign`, { assignee: 'Bob' })).error).toMatch(/earlier release/);
  expect(await (await desk.fetch('report')).text()).toContain('its release gives no coverage');
});

it.each([
  ['one site', [{ site: 'A' }, { site: 'a ' }], [2]],
  ['one licence', [{ licence: 'L' }, { licence: 'L', site: 'A' }], [2]],
  ['a block and a cell alone', [{}, {}], [1, 1]],
  [
    'two sites of one licence',
    [
      { licence: 'L', site: 'A' },
      { licence: 'L', site: 'B' },
    ],
    [1, 1],
  ],
  [
    'a licence that fits two sites',
    [{ licence: 'L', site: 'A' }, { licence: 'L', site: 'B' }, { licence: 'L' }],
    [1, 1, 1],
  ],
  [
    'two licences on one site',
    [
      { licence: 'L', site: 'A' },
      { licence: 'M', site: 'A' },
    ],
    [1, 1],
  ],
  ['two cells', [{ site: 'A' }, { site: 'A', pci: 2 }], [1, 1]],
  [
    'unknown cells',
    [
      { site: 'A', pci: null },
      { site: 'A', pci: null },
    ],
    [1, 1],
  ],
  ['two blocks', [{ site: 'A' }, { site: 'A', block: { lowHz: 1, highHz: 3 } }], [1, 1]],
])('matches stations with %s rightly', (_, stations, sizes) => {
  const hearings = stations.map((more, at) => ({
    id: 's',
    probeKey: `p${at}`,
    block: { lowHz: 1, highHz: 2 },
    pci: 1,
    ...more,
  }));
  expect(stationGroups(hearings).map((group) => group.hearings.length)).toEqual(sizes);
});

it.each([
  [{ probes: [] }, /at least one probe/],
  [{ probes: [{ url: 'roof-1' }] }, /must be an address/],
  [{ probes: [{ url: 'http://me:hunter2@127.0.0.1' }] }, /^(?!.*hunter2).*no login/],
  [{ probes: [{ url: 'http://127.0.0.1' }, { url: 'http://127.0.0.1:80/' }] }, /desk\.yaml:3: .* listed twice/],
  [{ probes: [{ url: 'http://127.0.0.1', tokn: 'x' }] }, /Did you mean "token"/],
  [{ probes: [{ url: 'http://127.0.0.1' }], http: { listen: '0.0.0.0:1' } }, /opens the desk to others/],
])('refuses the configuration %j', async (config, says) => {
  expect(await command(['validate', configureDesk(scratch(), config)])).toMatchObject({
    status: 2,
    err: expect.stringMatching(says),
  });
});

it("reads desk-secrets.env beside its configuration, and not a probe's secrets", async () => {
  const folder = scratch();
  const listed = `probes: [{ url: "http://127.0.0.1:${await freePort()}", token: "\${ROOF_1}" }]\n`;
  const config = write(folder, 'desk.yaml', listed);
  const secret = 'ROOF_1=roof-0123456789abcdef\n';
  write(folder, 'secrets.env', secret);
  expect((await bemwatch(['validate', config])).err).toContain('ROOF_1 is not set');
  write(folder, 'desk-secrets.env', secret);
  expect((await bemwatch(['validate', config])).out).toContain('is valid: a desk of 1 probe');
  const run = start(process.execPath, [MAIN, 'desk', '--config', config, '--listen', '127.0.0.1:0']);
  await until(() => run.err !== '');
  expect(run.err).toContain('the desk asks 1 probe');
});
