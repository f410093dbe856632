import { join } from 'node:path';
import { stringify } from 'yaml';
import { loadDeskConfig } from '../../dist/config/desk.js';
import { openDesk } from '../../dist/desk/desk.js';
import { atEnd, scratch, write } from './processes.mjs';

export const configureDesk = (folder, config) =>
  write(folder, 'desk.yaml', stringify({ ...config, http: { listen: '127.0.0.1:0', ...config.http } }));

/** A desk in the test's own process, on a clock of time.ts. It asks every 30 s. */
export async function testDesk(clock, config) {
  const folder = scratch();
  const token = config.http?.users?.[0].token;
  let running;
  const desk = { log: '', said: '', dataDir: join(folder, 'desk-data') };
  const note = (message) => {
    desk.log += `${message}\n`;
  };
  desk.stop = async () => {
    await running?.stop();
    running = undefined;
  };
  desk.start = async (more = {}) => {
    await desk.stop();
    const loaded = loadDeskConfig(configureDesk(folder, { ...config, ...more }));
    running = await openDesk(loaded, clock, { debug: note, info: note, warn: note, error: note });
    await clock.time.run('1s');
    return desk;
  };
  desk.fetch = async (path, body) => {
    const headers = {
      ...(token && { authorization: `Bearer ${token}` }),
      ...(body && { 'content-type': 'application/json' }),
    };
    const reply = await fetch(`${running.url}/api/v1/${path}`, {
      headers,
      ...(body && { method: 'POST', body: JSON.stringify(body) }),
    });
    desk.said += await reply.clone().text();
    return reply;
  };
  desk.get = async (path, body) => (await desk.fetch(path, body)).json();
  desk.states = async () => (await desk.get('probes')).probes.map(({ state }) => state);
  atEnd(desk.stop);
  return desk.start();
}
