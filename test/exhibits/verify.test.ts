import { createHash } from 'node:crypto';
import { appendFileSync, linkSync, readdirSync, readFileSync, symlinkSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { findingOf, holdsByStockTools, packed, signAnew, unpacked } from '../support/bundles.mjs';
import { command } from '../support/command.mjs';
import { finish, scratch, write } from '../support/processes.mjs';
import { encode, findings, floor, iqOf, SITES, sigmf, siteFile, spectrumOf } from '../support/signals.mjs';

const STATION = ['--block', '768-778', '--eirp', '60'];

async function checked(args, options) {
  const path = join(scratch(), 'bundle.tar');
  const { out, err } = await command(['check', ...args, ...STATION, '--bundle', path, '--json'], options);
  expect(out, err).not.toBe('');
  return { path, windows: JSON.parse(out).windows };
}

async function verified(path, ...flags) {
  const { status, out, err } = await command(['verify', path, '--json', ...flags]);
  return { status, err, ...(out && JSON.parse(out)) };
}

function edited(change) {
  const folder = unpacked(made.path);
  const finding = findingOf(folder);
  change(finding, folder);
  write(folder, 'finding.json', JSON.stringify(finding));
  return packed(signAnew(folder));
}

const figures = (windows) =>
  windows.map(({ lowHz, verdict, eirpDbm }) => [
    lowHz,
    verdict,
    eirpDbm === null ? null : expect.closeTo(eirpDbm, 1.6),
  ]);
const plain = (windows) => windows.map(({ lowHz, verdict, eirpDbm }) => [lowHz, verdict, eirpDbm]);

let made: Awaited<ReturnType<typeof checked>>;
beforeAll(async () => {
  made = await checked([siteFile(scratch(), 'faulty', 1 << 16)]);
});

it.each(['wasm', 'js'])("recomputes check's verdicts on the %s engine", async (engine) => {
  const { status, ok, windows } = await verified(made.path, '--engine', engine);
  expect([status, ok, findings(windows)]).toEqual([0, true, ['763 violation', '778 violation']]);
  expect(plain(windows)).toEqual(figures(made.windows));
});

it('holds by the stock tools, has no folders, and gives its samples a SigMF checksum', () => {
  const folder = unpacked(made.path);
  const names = readdirSync(folder);
  expect(names.map((name) => name.replace(/.*\.sigmf/, '*.sigmf')).sort()).toEqual([
    '*.sigmf-data',
    '*.sigmf-meta',
    'finding.json',
    'manifest.sha512',
    'manifest.sig',
    'probe.pem',
  ]);
  expect([holdsByStockTools(folder), findingOf(folder).windows]).toEqual([true, made.windows]);
  const [data, meta] = names.filter((name) => name.includes('.sigmf')).map((name) => readFileSync(join(folder, name)));
  expect(JSON.parse(String(meta)).global['core:sha512']).toBe(createHash('sha512').update(data).digest('hex'));
});

it('fails after a change to any one file, by our tool and by the stock ones', async () => {
  for (const name of readdirSync(unpacked(made.path))) {
    const folder = unpacked(made.path);
    const bytes = readFileSync(join(folder, name));
    bytes[bytes.length >> 1] ^= 1;
    write(folder, name, bytes);
    expect([name, (await verified(packed(folder))).status, holdsByStockTools(folder)]).toEqual([name, 1, false]);
  }
});

it("takes the same files under a new signature, unless --key wants the probe's", async () => {
  const other = edited(() => {});
  const key = join(unpacked(made.path), 'probe.pem');
  const statuses = [
    await verified(other),
    await verified(other, '--key', key),
    await verified(made.path, '--key', key),
  ];
  expect(statuses.map(({ status }) => status)).toEqual([0, 1, 0]);
});

it('takes the key as an editor saves it, and its fingerprint as people copy it', async () => {
  const pem = readFileSync(join(unpacked(made.path), 'probe.pem'), 'utf8');
  const { key } = await verified(made.path);
  const keys = [
    write(scratch(), 'key.pem', pem.replaceAll('\n', '\r')),
    write(scratch(), 'key.pem', Buffer.from(`\uFEFF${pem}`, 'utf16le')),
    key.toUpperCase().match(/../g).join(':'),
    key.match(/.{4}/g).join(' '),
    `${key}  -`,
  ];
  for (const given of keys) expect((await verified(made.path, '--key', given)).status, given).toBe(0);
  expect((await verified(made.path, '--key', '00:'.repeat(32))).status).toBe(1);
  expect(await verified(made.path, '--key', key.slice(1))).toEqual({
    status: 2,
    err: expect.stringContaining('63 digits'),
  });
});

it.each([
  [
    'other samples',
    (_, folder) => {
      const [data, meta] = readdirSync(folder).filter((name) => name.includes('.sigmf'));
      const samples = encode(iqOf(SITES.clean), 'cf32_le');
      const about = JSON.parse(readFileSync(join(folder, meta), 'utf8'));
      about.global['core:sha512'] = createHash('sha512').update(samples).digest('hex');
      write(folder, data, samples);
      write(folder, meta, JSON.stringify(about));
    },
    /verdict is stated as violation/,
  ],
  [
    'a figure that is 0.02 dB higher',
    ({ windows }) => {
      windows.find(({ verdict }) => verdict === 'violation').eirpDbm += 0.02;
    },
    /eirpDbm is stated/,
  ],
  [
    'a file that no verdict rests on',
    (_, folder) => write(folder, 'more.sigmf-data', 'x'),
    /has no part in any verdict/,
  ],
])('fails %s under a valid signature', async (_, change, says) => {
  expect(await verified(edited(change))).toMatchObject({
    status: 1,
    ok: false,
    faults: expect.arrayContaining([expect.stringMatching(says)]),
  });
});

it('shows both results for a bundle of another version', async () => {
  const { out } = await command(['verify', edited((finding) => Object.assign(finding, { version: '0.0.1' }))]);
  expect(out).toMatch(/made by bemwatch 0\.0\.1.*As it states them.*violation.*As recomputed.*violation/s);
});

it.each([
  ['a path that climbs', (folder) => packed(folder, ['-P', '--transform', 's,^finding,../finding,']), /is a path/],
  ['an absolute path', (folder) => packed(folder, ['-P', '--transform', 's,^finding,/finding,']), /is a path/],
  ['a symbolic link', (folder) => symlinkSync('finding.json', join(folder, 'link')) ?? packed(folder), /is a link/],
  ['a hard link', (folder) => linkSync(join(folder, 'finding.json'), join(folder, 'z')) ?? packed(folder), /is a link/],
  ['a repeated name', (folder) => packed(folder, ['--hard-dereference', 'finding.json']), /twice/],
  [
    'a size past the limit',
    (folder) => {
      const path = packed(folder);
      truncateSync(path, 200e6 + 1);
      return path;
    },
    /larger than 200 MB/,
  ],
  [
    'a second archive behind the first',
    (folder) => {
      const path = packed(folder);
      appendFileSync(path, readFileSync(path));
      return path;
    },
    /more follows/,
  ],
  [
    'a file that is cut short',
    (folder) => write(folder, 'cut.tar', readFileSync(made.path).subarray(0, 100_000)),
    /cut|ends/,
  ],
  ['a text', (folder) => join(folder, 'finding.json'), /not a plain tar file/],
])('refuses %s', async (_, make, says) => {
  expect(await verified(make(unpacked(made.path)))).toEqual({ status: 2, err: expect.stringMatching(says) });
});

it('makes a bundle with the noise recording, from a pipe, and from a trace', async () => {
  const folder = scratch();
  const samples = encode(iqOf(SITES.faulty), 'cf32_le');
  const noise = sigmf(folder, 'noise', encode(iqOf(floor(-90), { seed: 2 }), 'cf32_le'));
  const { lowHz, binHz, power } = spectrumOf(SITES.faulty, 748, 798, 0.1);
  const rows = Array.from(power, (level, bin) => `${lowHz + (bin + 0.5) * binHz},${10 * Math.log10(level)}\n`);
  const trace = write(
    folder,
    'site.csv',
    `# RBW: ${binHz} Hz\n# Detector: RMS\nFrequency (Hz),Level (dBFS)\n${rows.join('')}`,
  );
  for (const [args, options, restsOn] of [
    [[sigmf(folder, 'site', samples), '--noise', noise], {}, 'samples'],
    [['-', '--format', 'cf32_le', '--rate', '50M', '--center', '773M'], { input: samples }, 'sums'],
    [[trace], {}, 'sums'],
  ]) {
    const { path, windows } = await checked(args, options);
    const result = await verified(path);
    expect([result.faults, result.restsOn, plain(result.windows)]).toEqual([[], restsOn, figures(windows)]);
  }
});

it('signs with the key that check is given, and puts only its public half in', async () => {
  const key = join(scratch(), 'key.pem');
  await finish('openssl', ['genpkey', '-algorithm', 'ed25519', '-out', key]);
  const { out: pem } = await finish('openssl', ['pkey', '-in', key, '-pubout']);
  const { path } = await checked([siteFile(scratch(), 'faulty'), '--signing-key', key]);
  writeFileSync(`${key}.pub`, pem);
  expect((await verified(path, '--key', `${key}.pub`)).status).toBe(0);
  expect(readFileSync(path).includes(readFileSync(key, 'utf8').split('\n')[1])).toBe(false);
});
