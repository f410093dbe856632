// The daemon outlives its standard output and error.
import { Writable } from 'node:stream';
import { expect, it } from 'vitest';
import { Outlet } from '../../dist/system/outlet.js';
import { gist, traced } from '../support/faults.mjs';
import { configure, daemon, scratch, until } from '../support/processes.mjs';
import { httpSink } from '../support/servers.mjs';

const redirected = (how) => ['sh', '-c', `exec "$@" ${how}`, 'sh'];

it.each([
  ['full', (config) => daemon(config, { prefix: redirected('>/dev/full 2>/dev/full') }), /no space left/],
  [
    'closed',
    (config) => {
      const run = daemon(config);
      for (const stream of [run.child.stdout, run.child.stderr]) stream.destroy();
      return run;
    },
    /reader has gone/,
  ],
])('goes on alerting when both are %s, and says so', async (_, start, says) => {
  const [folder, staff] = [scratch(), await httpSink()];
  const run = start(configure(folder, { ...traced(folder, 'faulty'), alerts: [{ type: 'webhook', url: staff.url }] }));
  const told = (what) => staff.alerts().filter((alert) => gist(alert) === what);
  await until(() => told('opened violation').length === 1 && told('opened stdio').length === 2);
  expect(Object.fromEntries(told('opened stdio').map(({ incident }) => [incident.subject, incident.detail]))).toEqual({
    'standard output': expect.stringMatching(says),
    'standard error': expect.stringMatching(says),
  });
  expect(await run.stop()).toBe(0);
});

it('fails a run of some cycles whose results could not be written, and ends one that only a pipe was reading', async () => {
  const folder = scratch();
  const config = configure(folder, traced(folder, 'clean'));
  const full = daemon(config, { prefix: redirected('>/dev/full'), args: ['--cycles', '1'] });
  expect([await full.ended, full.err]).toEqual([4, expect.stringContaining('standard output has dropped 1 line')]);
  const unread = daemon(config);
  unread.child.stdout.destroy();
  expect(await unread.ended).toBe(0);
});

it('holds no more than its bound for a reader that has stopped, and is well again once that reads', () => {
  const [taken, waiting] = [[], []];
  const stream = new Writable({ write: (line, _, done) => waiting.push(() => done(void taken.push(String(line)))) });
  const outlet = new Outlet('out', stream, 10);
  for (let line = 100; line < 200; line++) outlet.write(`${line}\n`);
  outlet.retry();
  expect([stream.writableLength, outlet.state]).toEqual([
    12,
    { name: 'out', fault: 'its reader has stopped reading', droppedLines: 97 },
  ]);
  while (waiting.length > 0) waiting.shift()();
  outlet.retry();
  expect([taken, outlet.state.fault]).toEqual([['100\n', '101\n', '102\n'], null]);
});
