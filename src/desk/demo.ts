// The probes that a desk shows without a configuration: real daemons, each on a short loop of a simulated site.
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type DeskConfig, parseDeskConfig } from '../config/desk.js';
import type { Address } from '../config/values.js';
import { type Launched, launch } from '../daemon/launch.js';
import { sigmfMetaText } from '../formats/iq/sigmf-writer.js';
import { recordDemo } from '../simulator/demo.js';
import type { Clock } from '../system/clock.js';
import { ServiceManager } from '../system/systemd.js';
import { VERSION } from '../version.js';

/** The first two hear one mast. */
const PROBES = [
  { id: 'demo-1', name: 'Town hall', latitude: 52.09, longitude: 5.12, site: 'Water tower', air: 'faulty', seed: 1 },
  { id: 'demo-2', name: 'Hospital', latitude: 52.07, longitude: 5.17, site: 'Water tower', air: 'faulty', seed: 1 },
  { id: 'demo-3', name: 'Harbour', latitude: 51.9, longitude: 4.45, site: 'Grain silo', air: 'busy', seed: 5 },
  { id: 'demo-4', name: 'Airfield', latitude: 53.12, longitude: 6.58, site: 'Hangar', air: 'busy', seed: 9 },
] as const;

const SILENT = { debug() {}, info() {}, warn() {}, error() {} };

async function startProbe(folder: string, index: number, clock: Clock): Promise<Launched> {
  const { site, air, seed, ...probe } = PROBES[index];
  const { bytes, station, ...about } = await recordDemo(air, seed, index);
  mkdirSync(folder);
  writeFileSync(join(folder, 'site.sigmf-data'), bytes);
  writeFileSync(
    join(folder, 'site.sigmf-meta'),
    sigmfMetaText({ ...about, simulated: true, recorder: `bemwatch ${VERSION}` }),
  );
  const config = {
    probe,
    source: { type: 'file', path: 'site.sigmf-meta', loop: true },
    scan: { period: '5s' },
    incidents: { openAfter: 1 },
    stations: [{ id: 'operator-b', name: site, operator: 'Operator B', site, ...station }],
    http: { listen: '127.0.0.1:0' },
  };
  const path = join(folder, 'probe.yaml');
  writeFileSync(path, JSON.stringify(config));
  return launch({ path, clock, log: SILENT, service: new ServiceManager(clock, {}) });
}

export async function openDemo(clock: Clock, listen?: Address): Promise<{ config: DeskConfig; stop(): Promise<void> }> {
  const folder = mkdtempSync(join(tmpdir(), 'bemwatch-desk-'));
  process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
  const probes: Launched[] = [];
  for (const [index, { id }] of PROBES.entries()) probes.push(await startProbe(join(folder, id), index, clock));
  const ended = Promise.all(probes.map(({ run }) => run()));
  const stop = async (): Promise<void> => {
    for (const { daemon } of probes) daemon.stop();
    await ended;
  };
  const urls = (): string[] => probes.map(({ daemon }) => daemon.listener.url ?? ':0');
  while (urls().some((url) => url.endsWith(':0'))) await clock.atMost(50, ended);
  try {
    const text = JSON.stringify({ probes: urls().map((url) => ({ url })), poll: '2s' });
    return { config: parseDeskConfig(join(folder, 'desk.yaml'), text, listen), stop };
  } catch (error) {
    await stop();
    throw error;
  }
}
