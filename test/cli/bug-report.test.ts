import { expect, it } from 'vitest';
import { command } from '../support/command.mjs';
import { testProbe } from '../support/probe.ts';
import { configure, scratch, write } from '../support/processes.mjs';
import { httpSink } from '../support/servers.mjs';
import { looped, verdictAt } from '../support/signals.mjs';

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
  const { settings, stations, daemon } = JSON.parse(out);
  expect([status, daemon, settings.outputs]).toEqual([0, 'absent', ['webhook', 'influx']]);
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
