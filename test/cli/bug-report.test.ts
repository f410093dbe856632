import { expect, it } from 'vitest';
import { command } from '../support/command.mjs';
import { soapy, suiteWith } from '../support/needs.js';
import { testProbe } from '../support/probe.ts';
import { configure, daemon, scratch, until, write } from '../support/processes.mjs';
import { httpSink } from '../support/servers.mjs';
import { looped, STATION, verdictAt } from '../support/signals.mjs';
import { soapyEnvironment } from '../support/soapy.mjs';

const SECRET = 'hush-0123456789abcdef';

it('measures a cycle, calls no output, and holds no secret', async () => {
  const [folder, sink] = [scratch(), await httpSink()];
  const config = configure(folder, {
    ...looped(folder, 'faulty'),
    alerts: [{ type: 'webhook', url: `${sink.url}/${SECRET}`, secret: SECRET, headers: { key: SECRET } }],
    influx: { url: sink.url, bucket: 'b', token: SECRET },
    http: { users: [{ name: 'duty-1', token: SECRET }] },
  });
  const { status, out } = await command(['bug-report', '--config', config]);
  const { settings, stations, daemon: state } = JSON.parse(out);
  expect([status, state, settings.outputs]).toEqual([0, 'absent', ['webhook', 'influx']]);
  expect(verdictAt(stations[0].windows, 763)).toBe('violation shoulder');
  expect([SECRET, sink.url, 'duty-1'].filter((text) => out.includes(text))).toEqual([]);
  expect(sink.requests).toEqual([]);
});

it('gives only the lines of a refused configuration', async () => {
  const config = write(
    scratch(),
    'probe.yaml',
    `source: { type: simulator }\nstations: [{ id: a, block: ${SECRET} }]\n`,
  );
  const { out } = await command(['bug-report', '--config', config]);
  expect(JSON.parse(out)).toMatchObject({ settings: null, refusedLines: expect.arrayContaining([2]) });
  expect(out).not.toContain(SECRET);
});

it('asks a daemon that runs', async () => {
  const probe = await testProbe('faulty');
  await probe.start();
  await probe.told('opened violation');
  const { out } = await command(['bug-report', '--config', probe.config]);
  expect(JSON.parse(out).daemon).toMatchObject({ judging: true, incidents: [{ verdict: 'violation' }] });
  expect(out).not.toContain(probe.staff.url);
});

suiteWith(soapy, 'a receiver that does not open', () => {
  it('is named without its arguments', async () => {
    const source = { type: 'soapy', device: `driver=bemtest,says=no,password=${SECRET} too,serial=7` };
    const config = configure(scratch(), { source, stations: [STATION] });
    daemon(config, { env: soapyEnvironment() });
    await until(async () => (await command(['status', '--config', config])).status === 3);
    const { out } = await command(['bug-report', '--config', config]);
    expect(JSON.parse(out).daemon.receiver.name).toBe('driver=bemtest,says=…,password=…,serial=7');
    expect(out).not.toContain(SECRET);
  });
});
