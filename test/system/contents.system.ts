// What the packages hold, without booting anything.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { beforeAll, describe, expect, it } from 'vitest';
import { reference, SHARED, suiteWith } from '../support/needs.js';
import { bemwatch, configure, finish, ROOT, scratch } from '../support/processes.mjs';
import { looped, verdictAt } from '../support/signals.mjs';
import { packageOf } from './packages.mjs';

const ARCHITECTURES = ['amd64', 'arm64'];
/** A Raspberry Pi 4's processor. */
const EMULATOR = ['qemu-aarch64', '-cpu', 'cortex-a72', '-L', '/usr/aarch64-linux-gnu'];

/** 120 dB under the carrier. A float's 24 bits end at 144 dB, and each engine rounds in its own way. */
const ROUNDING_FLOOR_DBM = -60;

const trees = {};

function packaged(arch, args) {
  const home = join(trees[arch], 'usr/lib/bemwatch');
  const [command, ...rest] = [
    ...(arch === 'arm64' ? EMULATOR : []),
    `${home}/node`,
    `${home}/dist/cli/main.js`,
    ...args,
  ];
  return finish(command, rest);
}

beforeAll(async () => {
  for (const arch of ARCHITECTURES) {
    trees[arch] = scratch();
    expect((await finish('dpkg-deb', ['--extract', packageOf(arch), trees[arch]])).status).toBe(0);
  }
});

describe.each(ARCHITECTURES)('the package for %s', (arch) => {
  it('has no error for lintian', async () => {
    const { status, out } = await finish('lintian', ['--fail-on', 'error', packageOf(arch)]);
    expect(status, out).toBe(0);
  });

  it('has the licences of Node and of each dependency', () => {
    const text = gunzipSync(readFileSync(join(trees[arch], 'usr/share/doc/bemwatch/bundled-licences.gz'))).toString();
    const names = Object.keys(JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8')).dependencies);
    for (const name of ['Node.js', 'preact', ...names.filter((one) => !one.startsWith('@types/'))])
      expect(text).toMatch(new RegExp(`^${name} \\d`, 'm'));
  });

  it('runs the daemon, with its journal and every kind of output', async () => {
    const folder = scratch();
    const alerts = [
      { type: 'mqtt', url: 'mqtt://127.0.0.1:9' },
      { type: 'email', host: '127.0.0.1', port: 9, from: 'a@example.org', to: 'b@example.org' },
      { type: 'webhook', url: 'http://127.0.0.1:9' },
      { type: 'alertmanager', url: 'http://127.0.0.1:9' },
    ];
    const influx = { url: 'http://127.0.0.1:9', database: 'bemwatch' };
    const config = configure(folder, { ...looped(folder, 'faulty'), alerts, influx, incidents: { openAfter: 1 } });
    const { status, out, err } = await packaged(arch, ['run', '--config', config, '--cycles', '1', '--json']);
    expect(status, err).toBe(0);
    expect(err).not.toMatch(/cannot find|Warning/i);
    expect(verdictAt(JSON.parse(out).windows, 763)).toBe('violation shoulder');
  });
});

suiteWith(reference, 'check on real recordings', () => {
  const cases = ARCHITECTURES.flatMap((arch) => ['native', 'wasm'].map((engine) => [arch, engine]));
  it.each(cases)('gives the same verdicts on %s with the %s engine', async (arch, engine) => {
    for (const [name, verdict] of Object.entries({ 'amplifier-out': 'violation', 'amplifier-in': 'pass' })) {
      const args = [
        'check',
        `${SHARED}/captures/iq/${name}.sigmf-meta`,
        '--block',
        '768-778',
        '--eirp',
        '60',
        '--json',
      ];
      const [here, there] = [await bemwatch(args), await packaged(arch, [...args, '--engine', engine])];
      expect(there.status, there.err).toBe(here.status);
      const { windows } = JSON.parse(there.out);
      expect(verdictAt(windows, 763)).toContain(verdict);
      expect(windows).toMatchObject(
        JSON.parse(here.out).windows.map(({ lowHz, verdict, reason, eirpDbm }) => ({
          ...{ lowHz, verdict, reason },
          ...(eirpDbm !== null && eirpDbm > ROUNDING_FLOOR_DBM && { eirpDbm: expect.closeTo(eirpDbm, 1) }),
        })),
      );
    }
  });
});
