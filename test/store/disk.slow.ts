import { cpSync, readFileSync, rmSync, statSync, truncateSync } from 'node:fs';
import { parse } from 'csv-parse/sync';
import { extract } from 'tar';
import { describe, expect, it } from 'vitest';
import { Journal } from '../../dist/store/journal.js';
import { command } from '../support/command.mjs';
import { gist, site } from '../support/faults.mjs';
import { influxd, program, root, suiteWith } from '../support/needs.js';
import { PAGE, testProbe } from '../support/probe.ts';
import { finish, ROOT } from '../support/processes.mjs';
import { httpSink, influxdb, mailServer } from '../support/servers.mjs';

/** Memory holds 360 cycles for a dead disk, and a test must not come near that. */
const UNHURRIED = { period: '100ms' };

const exported = async (probe, ...args) =>
  parse((await command(['export', '--data-dir', probe.dataDir, ...args])).out, { columns: true });
const missing = (lines, times) => lines.map(({ time }) => time).filter((time) => !times.includes(time));
const timesIn = async (server) =>
  (await server.query(`SELECT eirp_dbm FROM bem_window WHERE "window" = '763-768'`)).map(({ time }) =>
    new Date(time).toISOString(),
  );

suiteWith(influxd, 'a disk that stops taking writes', () => {
  it('holds up no alert and no point, reports no cycle, and gets all that was held once it is back', async () => {
    const server = await influxdb();
    const probe = await testProbe(
      'clean',
      { influx: { url: server.url, database: 'bemwatch' }, ...PAGE },
      'scripted samples',
    );
    await probe.start();
    await probe.cycles(3);
    probe.failWrites(true);
    expect((await probe.told('opened disk')).incident.detail).toMatch(/cannot be written.*from memory/);
    const reported = probe.lines.length;
    probe.air('faulty');
    const { id } = (await probe.told('opened violation')).incident;
    await probe.until(async () => (await server.query('SELECT * FROM bem_violation')).length > 0);
    const { incidents } = await probe.get('incidents?verdict=violation');
    // No samples can be kept, so another exhibit is made when the disk is back.
    expect([probe.lines.length, incidents]).toMatchObject([
      reported,
      [{ exhibits: [{ restsOn: 'sums', shows: true }] }],
    ]);

    probe.failWrites(false);
    await probe.told('resolved disk');
    expect(probe.lines).toHaveLength(probe.status().cycles);
    await probe.drained();
    await probe.kill();
    const stored = (await exported(probe)).map(({ time }) => time);
    expect([missing(probe.lines, stored), (await exported(probe, '--what', 'incidents')).length]).toEqual([[], 2]);
    const { lines } = probe;
    await probe.start();
    await probe.cycles(5);
    expect(missing(lines, await timesIn(server))).toEqual([]);
    expect(probe.gists().sort()).toEqual(['exhibit violation', 'opened disk', 'opened violation', 'resolved disk']);
    const bundle = `${probe.folder}/bundle.tar`;
    await probe.command('report', '--incident', id, '--bundle', bundle);
    const { status, out } = await command(['verify', bundle]);
    expect(status, out).toBe(0);
  });
});

suiteWith(program('prlimit', 'util-linux'), 'a run of some cycles on a disk that takes nothing', () => {
  it('sends its alerts, and does not end as if all were well', async () => {
    const probe = await site('faulty', { http: { enabled: false } });
    const run = probe.start({ prefix: ['prlimit', '--fsize=0'], args: ['--cycles', '4'] });
    expect([await run.ended, run.out, run.err, probe.staff.alerts().map(gist).sort()]).toEqual([
      4,
      '',
      expect.stringContaining('4 cycle(s) are lost'),
      ['opened disk', 'opened violation'],
    ]);
  });
});

describe('an incident that ended while the disk took nothing', () => {
  it('is told again if it is back after a restart, and ends under an id that no receiver has seen', async () => {
    const probe = await testProbe('silent');
    await probe.start();
    const { id } = (await probe.told('opened no-signal')).incident;
    await probe.drained();
    probe.failWrites(true);
    probe.air('clean');
    await probe.told('resolved no-signal');
    await probe.kill();
    probe.failWrites(false);
    probe.air('silent');
    await probe.start();
    expect((await probe.told('reminder no-signal')).incident).toMatchObject({ id, state: 'open' });
    await probe.drained();
    await probe.kill();
    await probe.start();
    await probe.cycles(5);
    probe.air('clean');
    await probe.told('resolved no-signal', 1);
    const events = probe.staff.alerts().flatMap(({ event, incident }) => (incident.id === id ? event : []));
    expect(events).toEqual(['opened', 'resolved', 'reminder', 'resolved']);
  });
});

suiteWith([root, program('unshare', 'util-linux')], 'a disk that is read-only from the start', () => {
  it.each(['SIGTERM', 'SIGKILL'])('gives up its unsent alerts and its open incidents, after %s', async (signal) => {
    const probe = await site('faulty', { scan: UNHURRIED, http: { enabled: false } });
    probe.staff.answer = () => [503];
    await probe.start().more(4);
    await probe.run.stop(signal);
    probe.staff.answer = () => [204];
    probe.air('clean');
    const mount = `mount --bind ${probe.dataDir} ${probe.dataDir} && mount -o remount,bind,ro ${probe.dataDir}`;
    const prefix = ['unshare', '--mount', 'sh', '-c', `${mount} && exec "$@"`, 'sh'];
    const run = probe.start({ prefix });
    expect((await probe.told('opened disk')).incident.detail).toContain('read-only file system');
    await probe.told('resolved violation');
    const read = await finish(prefix[0], [
      ...prefix.slice(1),
      process.execPath,
      `${ROOT}/dist/cli/main.js`,
      'export',
      '--data-dir',
      probe.dataDir,
    ]);
    expect([run.lines(), read.out]).toEqual([[], expect.stringContaining('violation')]);

    await finish('nsenter', [`--target=${run.child.pid}`, '--mount', 'mount', '-o', 'remount,bind,rw', probe.dataDir]);
    await probe.told('resolved disk');
    await run.stop();
    await probe.start({ args: ['--cycles', '7'] }).ended;
    const violations = probe.staff.alerts().filter(({ incident }) => incident.verdict === 'violation');
    expect(violations.map(({ event }) => event)).toEqual(['opened', 'resolved']);
    expect(probe.staff.alerts().map(gist)).not.toContain('opened data-lost');
    expect((await exported(probe, '--what', 'incidents')).filter(({ state }) => state === 'open')).toEqual([]);
  });
});

it.each([
  ['emptied', 'SIGTERM', (db) => truncateSync(db, 0), /emptied/],
  ['deleted', 'SIGKILL', (db) => rmSync(db), /emptied or deleted/],
  ['cut short', 'SIGTERM', (db) => truncateSync(db, statSync(db).size >> 1), /damaged or cut short/],
  [
    'robbed of the end of its write-ahead log',
    'SIGKILL',
    (db) => truncateSync(`${db}-wal`, statSync(`${db}-wal`).size >> 1),
    /cut short/,
  ],
  [
    'robbed of its recent cycles',
    'SIGKILL',
    (db) => truncateSync(db.replace('journal.db', 'recent.log'), 4096),
    /recent\.log/,
  ],
  ['deleted while the daemon runs', undefined, (db) => rmSync(db), /was deleted/],
  ['emptied while the daemon runs', undefined, (db) => truncateSync(db, 0), /cut short/],
  ['robbed of its write-ahead log while the daemon runs', undefined, (db) => truncateSync(`${db}-wal`, 0), /cut short/],
])('announces a journal that was %s as lost data, and still ends its open incidents', async (_, signal, harm, says) => {
  const probe = await testProbe('faulty', PAGE);
  await probe.start();
  const { id } = (await probe.told('opened violation')).incident;
  await probe.drained();
  await probe.cycles(3);
  if (signal) await (signal === 'SIGKILL' ? probe.kill() : probe.stop());
  harm(`${probe.dataDir}/journal.db`);
  if (signal) await probe.start();
  expect((await probe.told('opened data-lost')).incident.detail).toMatch(says);
  probe.air('clean');
  await probe.until(() => probe.staff.alerts().some((alert) => alert.id === `${id}-resolved`));
  expect((await probe.get(`incidents/${id}`)).incident.state).toBe('resolved');
});

it("takes an administrator's checkpoint, VACUUM and copy of the journal for no loss", async () => {
  const probe = await testProbe('faulty');
  await probe.start();
  await probe.cycles(5);
  Journal.beside(probe.dataDir).db.exec('VACUUM; PRAGMA wal_checkpoint(TRUNCATE)');
  await probe.cycles(5);
  await probe.drained();
  await probe.stop();
  cpSync(`${probe.dataDir}/journal.db`, `${probe.folder}/moved/journal.db`);
  cpSync(`${probe.dataDir}/exhibits`, `${probe.folder}/moved/exhibits`, { recursive: true });
  await probe.start({ dataDir: `${probe.folder}/moved` });
  await probe.cycles(5);
  await probe.drained();
  expect(probe.gists()).toEqual(['opened violation']);
});

suiteWith(influxd, 'a data folder that version 0.1.0 left when it was killed', () => {
  it('opens whole, and delivers its unsent and refused messages', async () => {
    const [server, hook, chat, mail] = [await influxdb(), await httpSink(), await httpSink(), await mailServer()];
    const alerts = [
      { type: 'webhook', url: hook.url },
      { ...mail.alert, to: ['a@example.org', 'b@example.org'] },
      { type: 'webhook', name: 'chat', url: chat.url, verdicts: ['violation'] },
    ];
    const probe = await testProbe('clean', {
      probe: { id: 'roof-1' },
      influx: { url: server.url, database: 'bemwatch' },
      alerts,
      ...PAGE,
    });
    await extract({ file: `${ROOT}/test/fixtures/data-0.1.0.tar.gz`, cwd: probe.folder });
    const reported = readFileSync(`${probe.folder}/reported.jsonl`, 'utf8')
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect(await exported(probe, '--what', 'set-aside')).toHaveLength(2);
    await probe.start();

    const ids = ['20261221-f91704eecc', '20261221-fe311feaf9'];
    const wanted = ids.flatMap((id) => [`${id}-opened`, `${id}-resolved`]);
    const mailsTo = (address) => mail.mails.filter(({ to }) => to[0] === address);
    for (const got of [hook.alerts, chat.alerts, () => mailsTo('a@example.org'), () => mailsTo('b@example.org')])
      await probe.until(() => wanted.every((id) => got().filter((alert) => alert.id === id).length === 1));
    await probe.until(async () => missing(reported, await timesIn(server)).length === 0);
    const { incident, evidence } = await probe.get(`incidents/${ids[1]}`);
    expect([incident.notes, incident.worst.verdict, evidence.clip.bytes > 0]).toEqual([
      [{ action: 'acknowledged', by: 'duty officer', note: 'Operator called', time: '2026-12-21T02:12:23.020Z' }],
      'violation',
      true,
    ]);
    await probe.stop();
    const cycles = [...Journal.read(probe.dataDir).history.cycles({ fromMs: 0, toMs: 9e12 })];
    const stored = (time) => cycles.find(({ timeMs }) => timeMs === Date.parse(time)).stations[0].windows;
    expect(reported.map(({ time }) => stored(time))).toEqual(reported.map(({ windows }) => windows));
    expect(probe.gists()).not.toContain('opened data-lost');
  });
});
