// What holds the project together: its built and generated files and its service files.
import { cpSync, mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { checkUsbAccess } from '../../dist/doctor/receiver.js';
import { text } from '../support/manual.js';
import { program, suiteWith } from '../support/needs.js';
import { finish, ROOT, scratch, write } from '../support/processes.mjs';

it('has generated files that are up to date', async () => {
  expect(await finish(process.execPath, ['scripts/generate.mjs', '--check'], { cwd: ROOT })).toMatchObject({
    status: 0,
    err: '',
  });
});

it('tells whether a USB receiver may be opened', () => {
  const root = scratch();
  for (const folder of ['sys/bus/usb/devices/1-1', 'dev/bus/usb/001'])
    mkdirSync(join(root, folder), { recursive: true });
  for (const [name, value] of Object.entries({ idVendor: '0bda', idProduct: '2838', busnum: '1', devnum: '4' }))
    write(root, `sys/bus/usb/devices/1-1/${name}`, `${value}\n`);
  expect(checkUsbAccess(root)).toMatchObject({ state: 'failed', remedy: expect.stringContaining('70-bemwatch.rules') });
  write(root, 'dev/bus/usb/001/004', '');
  expect(checkUsbAccess(root)).toMatchObject({ state: 'ok', detail: expect.stringContaining('RTL-SDR') });
});

suiteWith([program('clang-19', 'clang-19'), program('wasm-ld-19', 'lld-19')], 'the committed kernel', () => {
  it('is what its source builds to', async () => {
    const folder = scratch();
    expect((await finish('sh', [join(ROOT, 'wasm/build.sh'), folder])).status).toBe(0);
    const built = readdirSync(folder);
    expect(built).toEqual(readdirSync(join(ROOT, 'wasm')).filter((name) => name.endsWith('.wasm')));
    for (const name of built)
      expect(
        readFileSync(join(folder, name)).equals(readFileSync(join(ROOT, 'wasm', name))),
        `${name}: run npm run build:wasm`,
      ).toBe(true);
  });
});

suiteWith(program('systemd-analyze', 'systemd'), 'the service', () => {
  const unit = join(ROOT, 'systemd/bemwatch.service');

  it('passes systemd-analyze, and is hardened', async () => {
    expect(await finish('systemd-analyze', ['verify', unit])).toEqual({ status: 0, out: '', err: '' });
    expect((await finish('systemd-analyze', ['security', '--offline=true', '--threshold=25', unit])).status).toBe(0);
  });

  it('gets its user, in the group that the udev rules name', async () => {
    const root = scratch();
    cpSync(join(ROOT, 'systemd/bemwatch.sysusers'), join(root, 'etc/sysusers.d/bemwatch.conf'));
    await finish('systemd-sysusers', [`--root=${root}`]);
    expect(readFileSync(join(root, 'etc/group'), 'utf8')).toMatch(
      new RegExp(`^${/GROUP="(\w+)"/.exec(text('systemd/70-bemwatch.rules'))[1]}:x:\\d+:bemwatch$`, 'm'),
    );
  });
});

it('says what to do when it is built without its tools', async () => {
  const cwd = scratch();
  const { status, err } = await finish(process.execPath, [write(cwd, 'build.mjs', text('scripts/build.mjs'))], { cwd });
  expect([status, err]).toEqual([1, expect.stringMatching(/^The build tools are missing.*npm pack URL/)]);
});
