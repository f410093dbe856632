// npm run bench:desk -- [--probes N] [--seconds S]
// A desk asks many probes on loopback. One real probe's replies stand in for each, under its own id and place.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { openPage } from '../test/support/browser.mjs';
import { configureDesk } from '../test/support/desk.mjs';
import { site } from '../test/support/faults.mjs';
import { atEnd, cleanUp, MAIN, scratch, start, until } from '../test/support/processes.mjs';

const { values } = parseArgs({
  options: { probes: { type: 'string', default: '1000' }, seconds: { type: 'string', default: '90' } },
});
const [count, seconds] = [Number(values.probes), Number(values.seconds)];
const POLL_S = 30;

/** Each has so many incidents that have ended, and every tenth has one open. */
const ENDED = 20;

const real = await site('faulty', {}, 'samples');
real.start();
const { incident } = await real.told('opened violation');
const reply = await fetch(`${await real.run.url()}/api/v1/digest`);
const { digest, seen } = await reply.json();
const headers = Object.fromEntries(
  [...reply.headers].filter(([name]) => !/^(content-length|connection|keep-alive|date)$/.test(name)),
);
await real.run.stop();

const idleBytes = [];
const server = createServer((request, response) => {
  const { pathname, searchParams } = new URL(request.url, 'http://127.0.0.1');
  const [, number, route] = /^\/(\d+)\/api\/v1\/(\w+)/.exec(pathname);
  const [id, isOpen] = [`probe-${number}`, number % 10 === 0];
  const send = (body) => response.writeHead(200, headers).end(JSON.stringify(body));
  if (route === 'incidents') {
    const ended = { state: 'resolved', phase: 'resolved', resolution: 'clean', resolvedAt: incident.since };
    const incidents = Array.from({ length: ENDED }, (_, at) => ({
      ...incident,
      ...ended,
      id: `ended-${at}`,
      probe: id,
    }));
    return send({ incidents: isOpen ? [{ ...incident, probe: id }, ...incidents] : incidents, next: null });
  }
  const about = { tag: 'sixteen-letters-', time: new Date().toISOString(), seen: isOpen ? seen : [] };
  if (searchParams.get('tag') === about.tag) {
    const { socket } = request;
    socket.once('close', () => idleBytes.push(socket.bytesRead + socket.bytesWritten));
    return send(about);
  }
  const [station] = digest.stations;
  const stations = ['a', 'b', 'c'].map((name, at) => ({
    ...station,
    id: name,
    ...(!(isOpen && at === 0) && { tone: 'pass', label: 'no violation', incident: null }),
  }));
  const probe = { id, name: null, latitude: 47 + (number % 37) / 5, longitude: 6 + (number % 41) / 5 };
  send({ ...about, digest: { ...digest, probe, stations } });
});
await once(server.listen(0, '127.0.0.1'), 'listening');
atEnd(() => server.close());

const probes = Array.from({ length: count }, (_, at) => ({
  url: `http://127.0.0.1:${server.address().port}/${at}`,
  token: 'a'.repeat(48),
}));
const startMs = performance.now();
const desk = start(process.execPath, [MAIN, 'desk', '--config', configureDesk(scratch(), { probes, poll: POLL_S })]);
const url = await until(() => /the page is at (\S+)\//.exec(desk.err)?.[1]);
const overview = () => sleep(1000).then(async () => (await fetch(`${url}/api/v1/overview`)).json());
await until(async () => (await overview()).counts.unreachable === 0, 'all probes', 600);
console.log(
  `${count} probes, each with ${ENDED} ended incidents, are all heard after ${((performance.now() - startMs) / 1000).toFixed(0)} s`,
);

const { page } = await openPage();
const usableS = [];
for (const [path, shown] of [
  ['/', 'li a'],
  ['/probes', 'tbody a'],
  ['/incidents', 'li a'],
  ['/stations', 'li a'],
]) {
  const beforeMs = performance.now();
  await page.goto(url + path);
  await page.locator(shown).first().waitFor();
  usableS.push([path, (performance.now() - beforeMs) / 1000]);
}
await page.goto(`${url}/probes`);

const proc = (name) => readFileSync(`/proc/${desk.child.pid}/${name}`, 'utf8');
const cpuS = () =>
  proc('stat')
    .split(') ')[1]
    .split(' ')
    .slice(11, 13)
    .reduce((all, ticks) => all + ticks / 100, 0);
const beforeS = cpuS();
await sleep(1000 * seconds);
const results = [
  ['A poll that finds nothing new, with its HTTP headers, bytes', Math.max(...idleBytes), 2000],
  [`Cores, with a poll every ${POLL_S} s and one page open`, (cpuS() - beforeS) / seconds, 0.5],
  ['Peak memory, MB', /VmHWM:\s*(\d+)/.exec(proc('status'))[1] / 1000, 300],
  ...usableS.map(([path, value]) => [`Seconds until ${path} is usable`, value, 2]),
];
for (const [name, value, most] of results)
  console.log(`${name}: ${Number(value.toPrecision(3))}; target under ${most}: ${value < most ? 'met' : 'MISSED'}`);
await cleanUp();
process.exit(results.every(([, value, most]) => value < most) ? 0 : 1);
