import { cpSync, existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { parse } from 'yaml';
import { command } from '../support/command.mjs';
import { traced } from '../support/faults.mjs';
import { installedSystem } from '../support/installed.mjs';
import { program, root, suiteWith } from '../support/needs.js';
import { bemwatch, configure, finish, freePort, MAIN, scratch } from '../support/processes.mjs';
import { httpSink, mailServer } from '../support/servers.mjs';
import { converse, terminal } from '../support/terminal.ts';

const STATION = ['--receiver', 'simulator', '--station', '768-778=60'];

suiteWith(terminal, 'init on a terminal', () => {
  it('surveys, asks until each answer holds, tries the outputs, and shows no password', async () => {
    const system = installedSystem();
    const mail = await mailServer();
    const address = `smtp://probe@127.0.0.1:${mail.alert.port}?tls=none&from=probe@example.org`;
    const addMail = (password) => [
      ['Add an output', 'email'],
      ['Its address', address],
      ['Password', password],
      ['To,', 'duty@example.org'],
    ];
    const exchanges = [
      ["probe's id", 'roof: #1'],
      ['Country', 'nl'],
      ['Survey', ''],
      ['Its EIRP', ''],
      ['Its EIRP', 'loud'],
      ['Its EIRP', '28 dBW ERP'],
      ['antennas [2]', '4'],
      ['Its EIRP', ''],
      ['Another block', '713-723'],
      ['Another block', ''],
      ['Also watch their uplinks', ''],
      ...addMail('wrong-secret'),
      ['Keep it', ''],
      ...addMail('mail-secret'),
      ['test alert', ''],
      ['Add an output', ''],
    ];
    const { status, screen } = await converse('--receiver simulator', exchanges, system.options);
    expect(status, screen).toBe(0);
    expect(screen).toMatch(/That is 60.15 dBm[\s\S]*is in the uplink[\s\S]*systemctl enable --now bemwatch/);
    const text = readFileSync(system.config, 'utf8');
    expect(screen + text).not.toMatch(/(wrong|mail)-secret/);
    expect(parse(text)).toMatchObject({
      probe: { id: 'roof: #1' },
      stations: [{ block: '768-778', pci: 212, antennas: 4, eirp: '28 dBW ERP' }],
      watch: [{ range: '713-723' }],
      alerts: [{ type: 'email' }],
    });
    expect(statSync(join(system.root, 'etc/bemwatch/secrets.env')).mode & 0o777).toBe(0o600);
    expect(mail.mails).toHaveLength(1);
    expect((await system.run('alerts', 'test')).status).toBe(0);
  });

  it('writes nothing if it is broken off', async () => {
    const cwd = scratch();
    const { status, screen } = await converse('', [["probe's id", '\x04']], { cwd });
    expect({ status, files: readdirSync(cwd) }).toEqual({ status: 4, files: [] });
    expect(screen).toContain('Nothing was written');
  });
});

it('takes every answer from a flag, and keeps text as text', async () => {
  const [cwd, sink] = [scratch(), await httpSink()];
  const id = `0450: \${HOME} "x"`;
  const hook = `${sink.url}/k$e'y?a=b`;
  const flags = ['--id', id, '--receiver', 'simulator', '--station', 'null:768-778x2=1,5 kW', '--webhook', hook];
  expect(await command(['init', ...flags, '--test-alert'], { cwd })).toMatchObject({ status: 0 });
  expect((await command(['validate', 'bemwatch.yaml'], { cwd })).out).toMatch(/null: 768-778.*61.76 dBm.*2 antennas/);
  expect((await command(['alerts', 'test', '--config', 'bemwatch.yaml'], { cwd })).status).toBe(0);
  expect(sink.alerts().map(({ incident }) => incident.probe)).toEqual([id, id]);
  expect(sink.requests.at(-1).url).toBe("/k$e'y?a=b");
});

it.each([
  [['--station', '768-778'], 2, "the station's EIRP"],
  [['--station', '713-723=60', '--no-try'], 2, 'in the uplink'],
  [[...STATION, '--email', 'smtp://me:hush-hush@127.0.0.1'], 2, 'from is missing'],
  [[...STATION, '--mqtt', 'hush-hush'], 2, 'write the address like'],
  [[...STATION, '--influx', 'http://me:hush-hush@127.0.0.1:PORT'], 4, '--influx does not work'],
  [['--receiver', 'rtl_tcp', '--device', '127.0.0.1:PORT'], 4, 'the receiver does not open'],
])('writes nothing for init %j', async (flags, status, words) => {
  const [cwd, port] = [scratch(), await freePort()];
  const result = await command(['init', ...flags.map((flag) => flag.replace('PORT', port))], { cwd });
  expect(result).toMatchObject({ status, err: expect.stringContaining(words) });
  expect(result.err).not.toContain('hush-hush');
  expect(readdirSync(cwd)).toEqual([]);
});

it('gives each probe an id of its own', async () => {
  const ids = await Promise.all([1, 2].map(async () => parse((await bemwatch(['init', '-'])).out).probe.id));
  expect(new Set(ids).size).toBe(2);
});

suiteWith([root, program('unshare', 'util-linux')], 'cards from one image', () => {
  async function idOn(system, config = system.config) {
    const script = 'echo raspberrypi >/proc/sys/kernel/hostname && exec "$@"';
    const args = ['--uts', 'sh', '-c', script, 'sh', process.execPath, MAIN, 'run', '--config', config];
    const { out, err } = await finish('unshare', [...args, '--cycles', '1', '--json'], system.options);
    expect(out, err).not.toBe('');
    return JSON.parse(out).probe;
  }
  const quiet = (folder) => ({ ...traced(folder, 'clean'), http: { enabled: false } });
  const withoutId = (folder) => configure(folder, { ...quiet(folder), probe: {} });

  it('get ids that differ and last, while a probe with a journal keeps its own', async () => {
    const [a, b, old] = [scratch(), scratch(), scratch()];
    // Not even the board can tell these apart.
    const system = installedSystem('');
    const first = await idOn(system, withoutId(a));
    expect(first).toMatch(/^raspberrypi-\w+$/);
    expect(await idOn(system, withoutId(a))).toBe(first);
    expect(await idOn(system, withoutId(b))).not.toBe(first);
    await idOn(system, configure(old, quiet(old)));
    expect(await idOn(system, withoutId(old))).toBe('raspberrypi');
  });

  it('differ even if the image was made after init, and a restored one keeps its id', async () => {
    const [original, copy, spare] = ['01', '02', '03'].map(installedSystem);
    expect((await original.run('init', '--id', 'roof', ...STATION)).status).toBe(0);
    const site = scratch();
    cpSync(configure(site, { ...quiet(site), probe: { id: 'roof' } }), original.config);
    for (const top of ['etc', 'var']) cpSync(join(original.root, top), join(copy.root, top), { recursive: true });
    const id = await idOn(copy);
    expect([await idOn(original), id]).toEqual(['roof', expect.stringMatching(/^roof-\w+$/)]);
    await copy.run('backup', join(site, 'backup'));
    await spare.run('restore', join(site, 'backup'));
    expect(await idOn(spare)).toBe(id);
  });

  it('never get an example for an EIRP', async () => {
    const system = installedSystem();
    expect((await system.run('init', '--country', 'NL')).out).toContain('no EIRP yet');
    expect(existsSync(join(system.options.cwd, 'bemwatch.yaml'))).toBe(false);
    expect(await system.run('validate')).toMatchObject({ status: 2, err: expect.stringContaining('eirp') });
  });
});
