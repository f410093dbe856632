import { createHash, createHmac } from 'node:crypto';
import { rmSync } from 'node:fs';
import { parse } from 'csv-parse/sync';
import { expect, it } from 'vitest';
import { command } from '../support/command.mjs';
import { LOADED, traced } from '../support/faults.mjs';
import { influxd, program, reference, root, SHARED, suiteWith } from '../support/needs.js';
import { BOTH, PAGE, testProbe } from '../support/probe.ts';
import {
  bemwatch,
  configure,
  daemon,
  finish,
  freePort,
  MAIN,
  scratch,
  start,
  until,
  write,
} from '../support/processes.mjs';
import { httpSink, influxdb } from '../support/servers.mjs';
import { encode, iqOf, SITES, STATION, sigmf, verdictAt } from '../support/signals.mjs';

const events = (sink) =>
  sink
    .alerts()
    .map(({ event, incident }) => `${event} ${incident.fault ?? incident.windows.map(({ lowHz }) => lowHz / 1e6)}`)
    .sort();
const exported = async (config, ...args) => (await command(['export', '--config', config, ...args])).out;

it('watches a simulated site when it has no configuration, and says so', async () => {
  const run = start(process.execPath, [MAIN, 'run', '--listen', '0'], { cwd: scratch() });
  await until(() => run.err.includes('the page is at'));
  expect([await run.stop(), run.err]).toEqual([0, expect.stringContaining('this site is simulated')]);
});

it("cuts a recording into periods with the recording's own times, and ends with it", async () => {
  const folder = scratch();
  const data = Buffer.concat(
    ['clean', 'faulty', 'clean'].map((kind) => encode(iqOf(SITES[kind], { rateMHz: 32.768 }), 'cf32_le')),
  );
  const path = sigmf(folder, 'long', data, { 'core:sample_rate': 32.768e6 }, [
    { 'core:sample_start': 0, 'core:frequency': 773e6, 'core:datetime': '2020-01-01T00:00:00Z' },
  ]);
  const probe = await testProbe('clean', {
    source: { type: 'file', path },
    scan: { period: '2ms' },
    stations: [STATION],
  });
  await probe.start();
  await probe.ended();
  expect(probe.lines.map(({ time, windows }) => `${time.slice(17)} ${verdictAt(windows, 763)}`)).toEqual([
    '00.000Z pass',
    '00.002Z violation shoulder',
    '00.004Z pass',
  ]);
});

it('has every cycle that it reported after SIGKILL, and keeps a second daemon out of its folder until then', async () => {
  const folder = scratch();
  const config = configure(folder, traced(folder, 'faulty'));
  const run = daemon(config);
  await run.more(4);
  expect(await bemwatch(['run', '--config', config])).toMatchObject({
    status: 2,
    err: expect.stringContaining('another bemwatch'),
  });
  await run.stop('SIGKILL');
  const stored = new Set(parse(await exported(config), { columns: true }).map(({ time }) => time));
  expect(run.lines().filter(({ time }) => !stored.has(time))).toEqual([]);
  expect((await command(['report', '--config', config, '--last', '1h'])).out).toContain('1 violation,');
});

it('tells of an incident once, across a kill, with evidence that bears it out', async () => {
  const [sink, deaf] = [await httpSink(), await httpSink(() => undefined)];
  const alerts = [
    { type: 'webhook', url: deaf.url, timeout: '5m' },
    { type: 'webhook', url: sink.url, secret: 's3cret' },
  ];
  const probe = await testProbe('faulty', { alerts, ...PAGE }, 'samples');
  const { config, folder } = await probe.start();
  await probe.until(() => sink.requests.length === 1);
  await probe.kill();
  const firstLog = probe.log;
  await probe.start();
  await probe.cycles(2);
  probe.air('clean');
  await probe.until(() => sink.requests.length >= 2);
  await probe.cycles(1);
  expect(events(sink)).toEqual(['opened 763,778', 'resolved 763,778']);
  const [{ body, headers }] = sink.requests;
  expect(headers['x-bemwatch-signature']).toBe(`sha256=${createHmac('sha256', 's3cret').update(body).digest('hex')}`);

  const { id, url } = JSON.parse(body).incident;
  const { evidence } = await probe.get(`incidents/${id}`);
  expect(evidence.windows).toHaveLength(67);
  const download = async (name) =>
    Buffer.from(await (await probe.fetch(`/api/v1/incidents/${id}/${name}`)).arrayBuffer());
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
  await probe.stop();
  expect(firstLog + probe.log).not.toContain('s3cret');
  expect((await command(['check', clip, '--block', '768-778', '--eirp', '60'])).status).toBe(1);
  expect((await command(['report', '--config', config, '--incident', id])).out).toContain(
    JSON.parse(body).incident.exhibits[0].sha512,
  );
  expect((await command(['report', '--config', config])).out).toMatch(
    /1 violation,.*Occupancy by block.*<td>768-778<\/td>/s,
  );
  expect(probe.log.trimEnd().split('\n').length).toBeLessThan(8);
});

it('retries with the same id and in order, filters, and raises an incident about an output that is down', async () => {
  const [flaky, picky] = [await httpSink(() => [503]), await httpSink()];
  const alerts = [
    { type: 'webhook', url: flaky.url },
    { type: 'webhook', url: picky.url, verdicts: ['suspect', 'blind'] },
  ];
  const probe = await testProbe('faulty', { alerts, ...BOTH });
  await probe.start();
  await probe.until(() => events(picky).includes('opened output'));
  probe.air('clean');
  await probe.cycles(10);
  flaky.answer = () => [200];
  await probe.until(() => events(picky).includes('resolved output') && flaky.accepted().length >= 4);
  expect(flaky.alerts().map(({ event }) => event)).toEqual(['opened', 'opened', 'resolved', 'resolved']);
  expect(new Set(flaky.requests.slice(0, -3).map(({ body }) => JSON.parse(body).id)).size).toBe(1);
  expect(events(picky)).toEqual(['opened output', 'resolved output']);
});

it('reloads, and keeps the old configuration if the new is bad', async () => {
  const [probe, sink] = [await testProbe('faulty'), await httpSink()];
  await probe.start();
  await probe.cycles(4);
  const reload = async (config, said) => {
    probe.log = '';
    await probe.reload(config);
    await probe.until(() => probe.log.includes(said));
    return (await probe.cycles(3)).station;
  };
  expect(await reload({ stations: [{ ...STATION, block: '713-723' }] }, 'did you mean 768-778')).toBe('mast-a');
  expect(
    await reload(
      { source: { type: 'file', path: write(probe.folder, 'nameless.bin', Buffer.alloc(999)) } },
      '--format',
    ),
  ).toBe('mast-a');
  expect(await reload({ source: { type: 'simulator', gain: 99 } }, 'taken up again')).toBe('mast-a');
  const alerts = [{ type: 'webhook', url: sink.url, stations: ['other'], verdicts: ['violation'] }];
  const stations = [{ ...LOADED, id: 'other', block: '768-773' }];
  expect(await reload({ scan: { period: '8s' }, stations, alerts }, 'is reloaded')).toBe('other');
  const ended = () => sink.alerts().filter(({ incident }) => incident.station === 'mast-a');
  await probe.until(() => ended().length === 1);
  expect(ended().map(({ incident }) => incident.resolution)).toEqual(['unwatched']);
});

it('goes on measuring when its port is taken or its file goes missing', async () => {
  const taken = await httpSink();
  const probe = await testProbe('clean', { http: { listen: taken.url.slice(7) } }, 'trace');
  await probe.start();
  await probe.cycles(2);
  rmSync(probe.air('clean'));
  await probe.told('opened no-samples');
  probe.air('clean');
  await probe.told('resolved no-samples');
  expect(probe.log).toContain('the page cannot be served');
});

it('exports text that a spreadsheet will not run, and numbers as numbers', async () => {
  const id = '=cmd|"/c calc";\n+1';
  const probe = await testProbe('faulty', { stations: [{ ...STATION, id }] }, 'scripted samples');
  const { config } = await probe.start({ cycles: 3 });
  await probe.ended();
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
    const server = await influxdb();
    await server.down();
    const probe = await testProbe('faulty', { influx: { url: server.url, database: 'bemwatch' } });
    const timesOf = async (cycles) => {
      await probe.start({ cycles });
      await probe.ended();
      return probe.lines.map(({ time }) => Date.parse(time));
    };
    const times = await timesOf(4);
    await server.up();
    times.push(...(await timesOf(2)));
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
    expect(await server.query("SELECT * FROM bem_incident WHERE station = 'mast-a'")).toMatchObject([
      { state: 'open', proven_over_db: probe.status().openIncidents[0].exhibits[0].finding.provenOverDb },
    ]);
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
  async function play(source, stations, { url }) {
    const probe = await testProbe('clean', { source, stations, influx: { url, database: 'bemwatch' } });
    await probe.start();
    await probe.ended();
  }

  it('puts its violations into InfluxDB', async () => {
    const server = await influxdb();
    const source = { type: 'file', path: `${SHARED}/captures/iq/amplifier-out.sigmf-meta` };
    await play(source, [STATION], server);
    expect(await server.query('SELECT * FROM bem_violation')).toMatchObject(
      ['763-768', '778-783'].map((window) => ({ window, eirp_dbm: expect.closeTo(28.2, 0) })),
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
    await play(source, stations, server);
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
  it('says that it is ready, reloads on SIGHUP, and feeds the watchdog only while the cycle loop moves', async () => {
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
    await new Promise((resolve) => setTimeout(resolve, 1100));
    expect(feeds()).toBe(starved);
    run.child.kill('SIGHUP');
    await until(() => /RELOADING=1\nMONOTONIC_USEC=\d+\nREADY=1/.test(manager.out));
    expect(await run.stop()).toBe(0);
    await until(() => manager.out.includes('STOPPING=1'));
  });
});
