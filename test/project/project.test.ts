// What holds the project together: its layers, its built and generated files, and its service files.
import { cpSync, mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { describe, expect, it } from 'vitest';
import { checkUsbAccess } from '../../src/doctor/receiver.js';
import { program, suiteWith } from '../support/needs.js';
import { finish, ROOT, scratch, write } from '../support/processes.mjs';

const text = (path) => readFileSync(join(ROOT, path), 'utf8');

/** What each folder may import, besides itself and the files at the top of src/. Cycles are the linter's job. */
const MAY_IMPORT = {
  mask: [],
  dsp: [],
  cells: ['dsp'],
  measurement: ['mask', 'dsp', 'cells'],
  verdict: ['mask', 'dsp', 'cells', 'measurement'],
  formats: ['dsp'],
  simulator: ['dsp', 'cells'],
  recordings: ['dsp', 'measurement', 'formats'],
  receivers: ['dsp', 'measurement', 'formats', 'simulator'],
  sweep: ['dsp', 'measurement', 'receivers'],
  pipeline: ['mask', 'dsp', 'measurement', 'verdict', 'sweep'],
  wording: [],
  incidents: ['verdict', 'wording'],
  system: [],
  store: ['verdict', 'formats', 'wording', 'incidents'],
  outputs: ['verdict', 'wording', 'incidents'],
  report: ['dsp', 'measurement', 'verdict', 'wording', 'incidents', 'store'],
  config: ['mask', 'dsp', 'cells', 'measurement', 'formats', 'incidents'],
  api: ['cells', 'measurement', 'verdict', 'formats', 'incidents', 'system', 'store', 'report', 'config'],
  // Only for wording, scales and the band plan. Its data comes from the API.
  web: ['mask', 'verdict', 'wording', 'incidents', 'report'],
};

/** These wire the others together. Each may import all but those after it. */
const WIRING = ['daemon', 'doctor', 'cli'];

/** Others may also import the types of any folder but the wiring. The pure folders may not. */
const PURE = ['mask', 'dsp', 'cells', 'measurement', 'verdict'];

/** What acquires knows nothing of verdicts, not even their types. */
const ACQUIRING = ['formats', 'simulator', 'recordings', 'receivers', 'sweep'];

describe('the source', () => {
  const files = readdirSync(join(ROOT, 'src'), { recursive: true }).filter((name) => /\.tsx?$/.test(name));
  const imports = files.flatMap((file) =>
    [
      ...text(`src/${file}`).matchAll(
        /^(?:import|export) (type )?[^;]*?from '(.*)';|(?:import|import\.meta\.url\))\('(.*?)'\)/gm,
      ),
    ].map(([, isType, from, lazy]) => {
      const target = from ?? lazy;
      const path = target.startsWith('.') ? relative('.', join(dirname(file), target)) : undefined;
      return {
        file,
        folder: file.split('/')[0],
        isType,
        path,
        to: path?.includes('/') ? path.split('/')[0] : undefined,
        library: path ? undefined : target,
      };
    }),
  );

  it('keeps to its layers', () => {
    const allowed = ({ folder, to, isType }) => {
      if (!to || to === folder || folder.endsWith('.ts')) return true;
      if (WIRING.includes(folder)) return WIRING.indexOf(to) < WIRING.indexOf(folder);
      if (ACQUIRING.includes(folder) && ['verdict', 'pipeline', 'wording'].includes(to)) return false;
      return MAY_IMPORT[folder].includes(to) || (isType && !PURE.includes(folder) && !WIRING.includes(to));
    };
    expect(imports.length).toBeGreaterThan(500);
    expect(imports.filter((one) => !allowed(one)).map(({ file, path }) => `${file} -> ${path}`)).toEqual([]);
  });

  it('does no I/O in the pure folders, but for loading a kernel', () => {
    expect(
      imports.filter(
        ({ folder, library, file }) =>
          PURE.includes(folder) && library && library !== 'fft.js' && !/(wasm|native)-kernel/.test(file),
      ),
    ).toEqual([]);
  });

  it('gives each number that a verdict rests on a name and an origin', () => {
    const constant = /(?:\/\*\*((?:(?!\*\/).)*)\*\/\n)?^(?:export )?const ([A-Z][A-Z_\d]*)\b[^=]*=(.*?);$/gms;
    const number = /(?<![\w.])\d[\d_]*(?:\.\d+)?(?:e-?\d+)?/g;
    // Counting, halving, squaring, parts per million, and the decimals of a rounded result.
    const plain = (code) => code.replace(/(?<![\w.])(?:0\.5|1e6|[012])(?![\w.])|(?<=round\(.*), [34]\)/g, '');
    const faults = files
      .filter((file) => /^(verdict|measurement|pipeline)\//.test(file))
      .flatMap((file) => {
        const source = text(`src/${file}`).replace(/\/\*.*?\*\/|\/\/[^\n]*|'[^'\n]*'|"[^"\n]*"|`[^`]*`/gs, (part) =>
          part.startsWith('/*') ? part : '',
        );
        const unsourced = [...source.matchAll(constant)].flatMap(([, comment = '', name, value]) =>
          /(?<![\w.])\d/.test(value) && !/Chosen|Derived|TS 3[68]\.|GUM|bench:/.test(comment) ? name : [],
        );
        const bare = plain(source.replace(constant, '').replace(/\/\*.*?\*\//gs, '')).match(number) ?? [];
        return [...unsourced, ...bare].map((what) => `${file}: ${what}`);
      });
    expect(faults).toEqual([]);
  });

  it('has tests in folders of the same names', () => {
    const own = ['fixtures', 'project', 'support', 'system'];
    const folders = readdirSync(join(ROOT, 'src'));
    expect(readdirSync(join(ROOT, 'test')).filter((name) => ![...own, ...folders].includes(name))).toEqual([]);
  });

  it('uses each of its dependencies, and no others', () => {
    const used = imports.flatMap(({ library, folder }) =>
      library && !library.startsWith('node:') && folder !== 'web' ? /^(@[^/]+\/)?[^/]+/.exec(library)[0] : [],
    );
    expect([...new Set(used)].sort()).toEqual(
      Object.keys(JSON.parse(text('package.json')).dependencies).filter((name) => name !== '@types/node'),
    );
  });
});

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
