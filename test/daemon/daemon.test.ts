import { createHash, createHmac } from 'node:crypto';
import { rmSync } from 'node:fs';
import { parse } from 'csv-parse/sync';
import { expect, it } from 'vitest';
import { air, LOADED, traced } from '../support/faults.mjs';
import { influxd, program, reference, root, SHARED, suiteWith } from '../support/needs.js';
import { bemwatch, configure, daemon, finish, freePort, scratch, start, until, write } from '../support/processes.mjs';
import { httpSink, influxdb } from '../support/servers.mjs';
import { encode, findings, iqOf, looped, SITES, STATION, sigmf, siteFile, verdictAt } from '../support/signals.mjs';

const events = (sink) =>
  sink
    .alerts()
    .map(({ event, incident }) => `${event} ${incident.fault ?? incident.lowHz / 1e6}`)
    .sort();
const exported = async (config, ...args) => (await bemwatch(['export', '--config', config, ...args])).out;

it('watches a simulated site when it has no configuration, says so, and finds its fault', async () => {
  const run = start(
    process.execPath,
    [`${import.meta.dirname}/../../dist/cli/main.js`, 'run', '--json', '--listen', '0'],
    { cwd: scratch() },
  );
  await until(() => run.out.includes('"violation"') && run.out.endsWith('\n') && run.out.includes('operator-c'));
  const lines = run.out
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect([await run.stop(), run.err]).toEqual([0, expect.stringContaining('simulated')]);
  expect(lines.every(({ simulated }) => simulated)).toBe(true);
  expect(new Set(lines.map(({ station }) => station)).size).toBe(3);
  expect([
    ...new Set(lines.filter(({ windows }) => findings(windows).length > 0).map(({ station }) => station)),
  ]).toEqual(['operator-b']);
});

it("cuts a recording into periods with the recording's own times, and ends with it", async () => {
  const folder = scratch();
  const data = Buffer.concat(
    ['clean', 'faulty', 'clean'].map((kind) => encode(iqOf(SITES[kind], { rateMHz: 32.768 }), 'cf32_le')),
  );
  const path = sigmf(folder, 'long', data, { 'core:sample_rate': 32.768e6 }, [
    { 'core:sample_start': 0, 'core:frequency': 773e6, 'core:datetime': '2020-01-01T00:00:00Z' },
  ]);
  const run = daemon(
    configure(folder, { source: { type: 'file', path }, scan: { period: '2ms' }, stations: [STATION] }),
  );
  expect(await run.ended).toBe(0);
  expect(run.lines().map(({ time, windows }) => `${time.slice(17)} ${verdictAt(windows, 763)}`)).toEqual([
    '00.000Z pass',
    '00.002Z violation shoulder',
    '00.004Z pass',
  ]);
});

it('tells of an incident once, across a kill, with evidence that bears it out', async () => {
  const [folder, sink, deaf] = [scratch(), await httpSink(), await httpSink(() => undefined)];
  const alerts = [
    { type: 'webhook', url: deaf.url, timeout: '5m' },
    { type: 'webhook', url: sink.url, secret: 's3cret' },
  ];
  const config = configure(folder, { ...looped(folder, 'faulty', '200ms'), alerts });
  const first = daemon(config);
  await until(
    async () =>
      (await first.get('status')).outputs[1].lastSentAt &&
      sink.requests.length === 2 &&
      (await first.get('status')).outputs[1].depth === 0,
  );
  expect(await bemwatch(['run', '--config', config])).toMatchObject({
    status: 2,
    err: expect.stringContaining('another bemwatch'),
  });
  await first.stop('SIGKILL');
  const stored = new Set(parse(await exported(config), { columns: true }).map(({ time }) => time));
  expect(first.lines().filter(({ time }) => !stored.has(time))).toEqual([]);

  const second = daemon(config);
  await second.more(5);
  siteFile(folder, 'clean');
  await until(() => sink.requests.length >= 4);
  await second.more(10);
  expect(events(sink)).toEqual(['opened 763', 'opened 778', 'resolved 763', 'resolved 778']);
  const [{ body, headers }] = sink.requests;
  expect(headers['x-bemwatch-signature']).toBe(`sha256=${createHmac('sha256', 's3cret').update(body).digest('hex')}`);

  const { id, url } = JSON.parse(body).incident;
  const { evidence } = await second.get(`incidents/${id}`);
  expect(evidence.windows).toHaveLength(67);
  const download = async (name) =>
    Buffer.from(await (await fetch(`${await second.url()}/api/v1/incidents/${id}/${name}`)).arrayBuffer());
  expect([
    url.endsWith(`/incidents/${id}`),
    createHash('sha512')
      .update(await download('evidence.json'))
      .digest('hex'),
  ]).toEqual([true, evidence.sha512]);
  expect(evidence).toMatchObject({
    software: expect.stringContaining('bemwatch'),
    receiver: { sampleRate: 50e6 },
    clock: { jumps: 0 },
    calibration: { state: 'none' },
  });
  const clip = write(folder, 'clip.sigmf', await download('clip.sigmf'));
  expect([await second.stop(), first.err + second.err]).toEqual([0, expect.not.stringContaining('s3cret')]);
  expect((await bemwatch(['check', clip, '--block', '768-778', '--eirp', '60'])).status).toBe(1);
  expect((await bemwatch(['report', '--config', config, '--incident', id])).out).toContain(evidence.clip.sha512);
  expect((await bemwatch(['report', '--config', config, '--last', '1h'])).out).toMatch(
    /2 violations.*Occupancy by block.*<td>768-778<\/td>/s,
  );
  expect(second.err.trimEnd().split('\n').length).toBeLessThan(8);
});

it('retries with the same id and in order, filters, and raises an incident about an output that is down', async () => {
  const [folder, flaky, picky] = [scratch(), await httpSink(() => [503]), await httpSink()];
  const alerts = [
    { type: 'webhook', url: flaky.url },
    { type: 'webhook', url: picky.url, verdicts: ['suspect', 'blind'] },
  ];
  const run = daemon(configure(folder, { ...traced(folder, 'faulty'), alerts }));
  await until(() => events(picky).includes('opened output'));
  air(folder, 'clean');
  await run.more(10);
  flaky.answer = () => [200];
  await until(() => events(picky).includes('resolved output') && flaky.accepted().length >= 4);
  expect(flaky.alerts().map(({ event }) => event)).toEqual(['opened', 'opened', 'resolved', 'resolved']);
  expect(new Set(flaky.requests.slice(0, -3).map(({ body }) => JSON.parse(body).id)).size).toBe(1);
  expect(events(picky)).toEqual(['opened output', 'resolved output']);
});

it('reloads on SIGHUP, and keeps the old configuration if the new is bad', async () => {
  const [folder, sink] = [scratch(), await httpSink()];
  const base = traced(folder, 'faulty');
  const run = daemon(configure(folder, base));
  await run.more(4);
  const reload = async (config, said) => {
    run.err = '';
    configure(folder, config);
    run.child.kill('SIGHUP');
    await until(() => run.err.includes(said));
    return (await run.more(3)).station;
  };
  expect(await reload({ ...base, stations: [{ ...STATION, block: '713-723' }] }, 'did you mean 768-778')).toBe(
    'mast-a',
  );
  expect(
    await reload(
      { ...base, source: { type: 'file', path: write(folder, 'nameless.bin', Buffer.alloc(999)) } },
      '--format',
    ),
  ).toBe('mast-a');
  expect(await reload({ ...base, source: { type: 'simulator', gain: 99 } }, 'taken up again')).toBe('mast-a');
  const alerts = [{ type: 'webhook', url: sink.url, stations: ['other'], verdicts: ['violation'] }];
  const stations = [{ ...LOADED, id: 'other', block: '768-773' }];
  expect(await reload({ ...base, scan: { period: '40ms' }, stations, alerts }, 'is reloaded')).toBe('other');
  const ended = () => sink.alerts().filter(({ incident }) => incident.station === 'mast-a');
  await until(() => ended().length === 2);
  expect(ended().map(({ incident }) => incident.resolution)).toEqual(['unwatched', 'unwatched']);
});

it('goes on measuring when its port is taken or its file goes missing', async () => {
  const [folder, taken] = [scratch(), await httpSink()];
  const run = daemon(
    configure(folder, {
      ...traced(folder, 'clean'),
      http: { listen: taken.url.slice(7) },
      alerts: [{ type: 'webhook', url: taken.url }],
    }),
  );
  await run.more(2);
  rmSync(air(folder, 'clean'));
  await until(() => events(taken).includes('opened no-samples'));
  air(folder, 'clean');
  await until(() => events(taken).includes('resolved no-samples'));
  expect(run.err).toContain('the page cannot be served');
});

it('exports text that a spreadsheet will not run, and numbers as numbers', async () => {
  const folder = scratch();
  const id = '=cmd|"/c calc";\n+1';
  const config = configure(folder, { ...looped(folder, 'faulty'), stations: [{ ...STATION, id }] });
  await daemon(config, { args: ['--cycles', '3'] }).ended;
  for (const what of ['windows', 'hourly', 'incidents']) {
    expect(
      new Set(parse(await exported(config, '--what', what), { columns: true }).map(({ station }) => station)),
    ).toEqual(new Set([`'${id}`]));
  }
  expect(await exported(config)).toMatch(/,763,768,transitional,4,22,28\.\d+,-6\.\d+,/);
  expect(JSON.parse((await exported(config, '--format', 'jsonl')).split('\n')[0]).station).toBe(id);
  expect(await exported(config, '--what', 'occupancy')).toMatch(/,768,778,1,3,false/);
});

suiteWith(influxd, 'with InfluxDB', () => {
  it('writes every measurement, and what an outage held back arrives after a restart', async () => {
    const [folder, server] = [scratch(), await influxdb()];
    await server.down();
    const config = configure(folder, {
      ...traced(folder, 'faulty'),
      influx: { url: server.url, database: 'bemwatch' },
    });
    const runs = [daemon(config, { args: ['--cycles', '4'] })];
    expect(await runs[0].ended).toBe(0);
    await server.up();
    runs.push(daemon(config, { args: ['--cycles', '2'] }));
    await runs[1].ended;
    const times = runs.flatMap((run) => run.lines().map(({ time }) => Date.parse(time)));
    expect(
      (await server.query('SELECT * FROM bem_violation WHERE "window" = \'763-768\'')).map(({ time }) => time),
    ).toEqual(times);
    expect((await server.query('SELECT * FROM bem_window WHERE "window" = \'778-783\''))[0]).toMatchObject({
      probe: 'test',
      station: 'mast-a',
      element: 'transitional',
      limit_dbm: 22,
      verdict: 'violation',
      reason: 'shoulder',
      verdict_code: 3,
    });
    expect(
      (await server.query("SELECT * FROM bem_incident WHERE station = 'mast-a'")).map(
        ({ window, state }) => `${window} ${state}`,
      ),
    ).toEqual(['763-768 open', '778-783 open']);
    expect(await server.query('SELECT occupancy FROM band_occupancy WHERE "window" = \'768-778\'')).toHaveLength(6);
    expect(
      (await server.query('SELECT * FROM probe_health')).map(({ outbox_depth }) => outbox_depth).slice(0, 4),
    ).toEqual([0, 1, 2, 3]);
    expect(new Set((await server.query('SHOW FIELD KEYS')).map(({ fieldType }) => fieldType))).toEqual(
      new Set(['float', 'string']),
    );
  });
});

suiteWith([influxd, reference], 'on the measured amplifier', () => {
  it('puts its violations into InfluxDB', async () => {
    const server = await influxdb();
    const source = { type: 'file', path: `${SHARED}/captures/iq/amplifier-out.sigmf-meta` };
    await daemon(
      configure(scratch(), { source, stations: [STATION], influx: { url: server.url, database: 'bemwatch' } }),
    ).ended;
    expect(await server.query('SELECT * FROM bem_violation')).toMatchObject(
      ['763-768', '778-783'].map((window) => ({ window, eirp_dbm: expect.closeTo(28.2, 0.4) })),
    );
  });

  it('names the cell of a real recording that is moved into the band', async () => {
    const server = await influxdb();
    const source = {
      type: 'file',
      path: `${SHARED}/captures/iq/f1852.5_s19.2_bw20_0.08s_hackrf_home.bin`,
      center: '770.5M',
    };
    const stations = [{ id: 'a', block: '768-773', eirp: 40 }];
    await daemon(configure(scratch(), { source, stations, influx: { url: server.url, database: 'bemwatch' } })).ended;
    expect(await server.query(`SELECT * FROM bem_window WHERE "window" = '773-778'`)).toMatchObject([
      { pci: 271, element_power: expect.closeTo(-31.3, 0), verdict: expect.any(String) },
    ]);
  });
});

suiteWith([root, program('unshare', 'util-linux')], 'on a small disk of its own', () => {
  it('survives the disk filling up, says so, and loses no cycle', async () => {
    const [folder, disk, sink] = [scratch(), scratch(), await httpSink()];
    const prefix = ['unshare', '--mount', 'sh', '-c', `mount -t tmpfs -o size=40m none ${disk} && exec "$@"`, 'sh'];
    const run = daemon(
      configure(folder, {
        ...traced(folder, 'clean'),
        dataDir: disk,
        storage: { minFree: '5MB' },
        alerts: [{ type: 'webhook', url: sink.url }],
      }),
      { prefix },
    );
    await run.more(3);
    const inside = `/proc/${run.child.pid}/root${disk}`;
    const fill = (name) => expect(() => write(inside, name, Buffer.alloc(41e6, 1))).toThrow(/ENOSPC/);
    fill('first');
    await until(() => events(sink).includes('opened disk'));
    // The probe makes room by every means that it has, and that is taken too.
    const names = ['first'];
    await until(
      async () => (await run.get('status')).storage.heldCycles > 3 || fill(names[names.push(`f${names.length}`) - 1]),
    );
    for (const name of names) rmSync(`${inside}/${name}`, { force: true });
    await until(() => events(sink).includes('resolved disk'));
    expect([await run.unreported(), await run.stop()]).toEqual([0, 0]);
  });
});

suiteWith(program('python3', 'python3'), 'under systemd', () => {
  it('says that it is ready, and feeds the watchdog only while the cycle loop moves', async () => {
    const folder = scratch();
    const script =
      'import socket,sys\ns=socket.socket(socket.AF_UNIX,socket.SOCK_DGRAM);s.bind(sys.argv[1]);print("bound",flush=True)\nwhile 1:print(s.recv(999).decode(),flush=True)';
    const manager = start('python3', ['-c', script, `${folder}/notify`]);
    await until(() => manager.out.includes('bound'));
    const source = { type: 'file', path: '-', format: 'cf32_le', sampleRate: '50M', center: '773M' };
    const run = daemon(
      configure(folder, {
        source,
        scan: { period: '1.31072ms' },
        stations: [STATION],
        http: { listen: await freePort() },
      }),
      { env: { NOTIFY_SOCKET: `${folder}/notify`, WATCHDOG_USEC: '40000' } },
    );
    const feeds = () => manager.out.split('WATCHDOG=1').length;
    await until(() => manager.out.includes('READY=1'));
    run.child.stdin.write(encode(iqOf(SITES.clean), 'cf32_le'));
    await until(() => run.lines().length === 1 && feeds() > 1);
    // The daemon has ended its cycle once it answers, and all that it sent comes before this mark.
    await run.get('status');
    const mark = 'import socket,sys\nsocket.socket(socket.AF_UNIX,socket.SOCK_DGRAM).sendto(b"mark",sys.argv[1])';
    await finish('python3', ['-c', mark, `${folder}/notify`]);
    await until(() => manager.out.includes('mark'));
    const starved = feeds();
    await new Promise((resolve) => setTimeout(resolve, 1500));
    expect(feeds()).toBe(starved);
    expect(await run.stop()).toBe(0);
    await until(() => manager.out.includes('STOPPING=1'));
  });
});
