import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { buildMask, judge, parseMask, parseRange, resolvePlan } from '../../dist/index.js';
import { findingOf, unpacked } from '../support/bundles.mjs';
import { command } from '../support/command.mjs';
import { configure, ROOT, scratch, write } from '../support/processes.mjs';
import {
  encode,
  findings,
  flat,
  floor,
  iqOf,
  SITES,
  shoulders,
  sigmf,
  spectrumOf,
  sum,
  verdictAt,
  windowAt,
} from '../support/signals.mjs';

const EXAMPLE = join(ROOT, 'config/masks/licence.yaml');

/** Like windows side by side as one line: MHz, how many, dBm, bandwidth in MHz, per, table. */
function lines(windows) {
  const runs = [];
  for (const { lowHz, highHz, limitDbm, bandwidthHz, per, table } of windows) {
    const [last, rest] = [runs.at(-1), `${limitDbm} ${bandwidthHz / 1e6} ${per} ${table}`];
    if (last?.highHz === lowHz && last.rest === rest) Object.assign(last, { highHz, count: last.count + 1 });
    else runs.push({ lowHz, highHz, rest, count: 1 });
  }
  return runs.map(({ lowHz, highHz, count, rest }) => `${lowHz / 1e6}-${highHz / 1e6} x${count} ${rest}`);
}

describe('eu-1500', () => {
  it.each([
    [
      '1462-1472',
      undefined,
      [
        '1400-1449 x49 -20 1 cell 5',
        '1449-1452 x1 14 3 cell 5',
        '1452-1457 x1 11 5 antenna 2',
        '1457-1462 x1 16.3 5 antenna 2',
        '1462-1472 x2 null 5 antenna 1',
        '1472-1477 x1 16.3 5 antenna 2',
        '1477-1482 x1 11 5 antenna 2',
        '1482-1492 x2 9 5 antenna 2',
        '1492-1495 x1 14 3 cell 5',
        '1495-1559 x64 -20 1 cell 5',
      ],
    ],
    [
      '1452-1492',
      '1442-1492',
      [
        '1442-1447 x1 11 5 antenna 2',
        '1447-1452 x1 16.3 5 antenna 2',
        '1452-1492 x8 null 5 antenna 1',
        '1492-1495 x1 14 3 cell 5',
        '1495-1559 x64 -20 1 cell 5',
      ],
    ],
    [
      '1427-1437',
      undefined,
      [
        '1400-1427 x1 -42 27 antenna 3',
        '1427-1437 x2 null 5 antenna 1',
        '1437-1442 x1 16.3 5 antenna 2',
        '1442-1447 x1 11 5 antenna 2',
        '1447-1492 x9 9 5 antenna 2',
      ],
    ],
    [
      '1507-1517',
      '1427-1517',
      [
        '1427-1497 x14 9 5 antenna 2',
        '1497-1502 x1 11 5 antenna 2',
        '1502-1507 x1 16.3 5 antenna 2',
        '1507-1512 x1 null 5 antenna 1',
        '1512-1517 x1 58 5 cell 1',
        '1518-1520 x2 -0.8 1 cell 4',
        '1520-1559 x39 -30 1 cell 4',
      ],
    ],
  ])('gives block %s, with %s in use, the windows that its tables do', (block, inUse, expected) => {
    const plan = resolvePlan({ band1500: inUse && parseRange(inUse) });
    expect(lines(buildMask({ block: parseRange(block), plan }).windows)).toEqual(expected);
  });

  it('judges the limit at the antenna port only at a test port, and less the gain', () => {
    const mask = buildMask({ block: parseRange('1427-1437') });
    // 60 dBm EIRP at -20 dB, so -105 dB is -25 dBm EIRP, and -42 dBm before an antenna of 17 dBi.
    const at = (levelDb, more) => {
      const seen = spectrumOf(sum(flat(1427.5, 1436.5, -20), flat(1401, 1426, levelDb), floor(-140)), 1390, 1460);
      return windowAt(
        judge(seen, { mask, method: { type: 'offset', offsetDb: 80 }, ...more }, { linearityDb: 140 }),
        1400,
      );
    };
    const port = { conducted: true, antennaGainDbi: 17 };
    expect([at(-95, {}), at(-95, { conducted: true }), at(-95, { antennaGainDbi: 17 })]).toMatchObject(
      Array(3).fill({ verdict: 'inconclusive', eirpDbm: null, advice: expect.stringContaining('antenna port') }),
    );
    expect([at(-95, port), at(-115, port).verdict]).toMatchObject([
      { verdict: 'violation', eirpDbm: expect.closeTo(-32, 0) },
      'pass',
    ]);
  });
});

it.each([
  [['--block', '1815-1825'], /outside the downlink.*--mask/],
  [['--block', '1460-1470'], /off the raster/],
  [['--block', '768-778', '--mask', 'eu-1500'], /outside 1427-1517/],
  [['--block', '1462-1472', '--in-block-limit', '69'], /68 dBm/],
  [['--block', '1432-1442', '--band1500', '1452-1517'], /not within 1452-1517/],
  [['--block', '1462-1472', '--m2m'], /700 MHz band/],
  [['--block', '1720-1730', '--mask', EXAMPLE], /in the uplink/],
  [['--block', '1815-1825', '--mask', 'eu-800'], /no such file/],
])('refuses mask %j', async (args, says) => {
  expect(await command(['mask', ...args])).toMatchObject({ status: 2, err: expect.stringMatching(says) });
});

it('reads a licence, with its in-block limit and a row for one block, and draws it', async () => {
  const svg = join(scratch(), 'mask.svg');
  const windowsFor = async (block) =>
    JSON.parse((await command(['mask', '--mask', EXAMPLE, '--block', block, '--json', '--svg', svg])).out).windows;
  expect(lines(await windowsFor('1812.4-1819.8'))).toEqual([
    '1710-1785 x15 -50 5 cell 4',
    '1805-1807.4 x1 10 5 antenna 3',
    '1807.4-1812.4 x1 20 5 antenna 2',
    '1812.4-1819.8 x2 65 5 antenna 1',
    '1819.8-1824.8 x1 20 5 antenna 2',
    '1824.8-1880 x12 10 5 antenna 3',
  ]);
  expect((await windowsFor('1870-1880')).at(-1)).toMatchObject({ lowHz: 1884e6, limitDbm: 4, clause: '3a' });
  expect(readFileSync(svg, 'utf8')).toMatch(/^<svg.*Licence 2031\/17: block 1870-1880 MHz.*table 3a/s);
  expect(await command(['mask', '--mask', EXAMPLE])).toMatchObject({
    status: 0,
    out: expect.stringContaining('is valid'),
  });
});

const ROW = 'limit: 10, bandwidth: 5M, per: antenna, table: 3';
const fileOf = (rows, head = '') =>
  `name: L\ndownlink: 1805-1880\n${head}limits:\n${rows.map((row) => `  - { ${row} }\n`).join('')}`;

it('cuts a row on its own raster', () => {
  const mask = parseMask('m', fileOf([`range: 1805-1880, ${ROW}`, `range: 1880-1890, raster: 1882, ${ROW}`]));
  const { windows } = buildMask({ block: parseRange('1805-1815'), mask });
  expect(windows.slice(-3).map(({ lowHz }) => lowHz / 1e6)).toEqual([1880, 1882, 1887]);
});

it.each([
  ['a gap', fileOf([`range: 1805-1840, ${ROW}`, `range: 1850-1880, ${ROW}`]), /m:5: there is a gap.*1840-1850/],
  ['a gap between offsets', fileOf([`offset: 0-5, ${ROW}`, `offset: 10-80, ${ROW}`]), /m:5: there is a gap/],
  [
    'a range that runs backwards',
    fileOf([`range: 1805-1880, ${ROW}`, `range: 1785-1710, ${ROW}`]),
    /m:5: .*lower frequency to a higher/,
  ],
  [
    'a missing unit',
    fileOf(['range: 1805-1880, limit: 10, bandwidth: 200, per: cell, table: 1']),
    /m:4: .*has no unit/,
  ],
  ['a row that is covered', fileOf([`range: 1805-1880, ${ROW}`, `offset: 0-5, ${ROW}`]), /m:5: this row never applies/],
  [
    'a row for no block',
    fileOf([`offset: 0-5, blocks: 700-710, ${ROW}`, `range: 1805-1880, ${ROW}`]),
    /m:4: this row never applies/,
  ],
  ['a row without a place', fileOf([ROW]), /m:4: this row needs/],
  [
    'too many windows',
    fileOf(['range: 1805-1880, limit: 1, bandwidth: 1k, per: cell, table: 1']),
    /m:4: .*more than 2000/,
  ],
  ['TDD by name', fileOf([`range: 1805-1880, ${ROW}`], 'duplex: TDD\n'), /m:3: a TDD band cannot be judged/],
  ['TDD by its uplink', fileOf([`range: 1805-1880, ${ROW}`], 'uplink: 1805-1880\n'), /m:3: .*TDD/],
])('refuses a file with %s, and gives the line', (_, text, says) => {
  expect(() => parseMask('m', text)).toThrow(says);
});

const shiftedMask = (byMHz) =>
  `name: Shifted\ndownlink: ${758 + byMHz}-${788 + byMHz}\nlimits:
  - { offset: 0-5, limit: 22, bandwidth: 5M, per: antenna, table: 4 }
  - { offset: 5-10, limit: 18, bandwidth: 5M, per: antenna, table: 4 }
  - { range: ${748 + byMHz}-${788 + byMHz}, limit: 16, bandwidth: 5M, per: antenna, table: 3 }\n`;

it('gives the same verdicts when a site and its mask are shifted to another band', async () => {
  const seen = new Set();
  const sites = fc.record({
    byMHz: fc.integer({ min: 1500, max: 18_000 }).map((tenths) => tenths / 10),
    shoulderDb: fc.integer({ min: -60, max: -18 }),
    neighbourDb: fc.constantFrom(-200, -35, -20),
    strayDb: fc.constantFrom(-200, -45),
  });
  await fc.assert(
    fc.asyncProperty(sites, async ({ byMHz, shoulderDb, neighbourDb, strayDb }) => {
      const site = sum(
        SITES.clean,
        shoulders(768.5, 777.5, -20, shoulderDb),
        flat(778.5, 787.5, neighbourDb),
        flat(754.5, 755.5, strayDb),
      );
      const [folder, samples] = [scratch(), encode(iqOf(site), 'cf32_le')];
      const judged = async (by) => {
        const path = sigmf(folder, 'site', samples, {}, [
          { 'core:sample_start': 0, 'core:frequency': Math.round(1e6 * (773 + by)) },
        ]);
        const mask = write(folder, 'mask.yaml', shiftedMask(by));
        const { out, err } = await command([
          'check',
          path,
          '--block',
          `${768 + by}-${778 + by}`,
          '--mask',
          mask,
          '--eirp',
          60,
          '--json',
        ]);
        expect(out, err).not.toBe('');
        return JSON.parse(out).windows;
      };
      const [here, there] = [await judged(0), await judged(byMHz)];
      for (const { verdict } of here) seen.add(verdict);
      expect(there).toMatchObject(
        here.map(({ verdict, reason, eirpDbm }) => ({
          verdict,
          reason,
          eirpDbm: eirpDbm && expect.closeTo(eirpDbm, 0),
        })),
      );
    }),
    { numRuns: 16 },
  );
  expect([...seen]).toEqual(expect.arrayContaining(['pass', 'violation', 'suspect', 'inconclusive']));
});

it('cites the licence in a report, and puts its mask into a bundle that verifies without the file', async () => {
  const folder = scratch();
  const path = sigmf(folder, 'site', encode(iqOf(SITES.faulty), 'cf32_le'), {}, [
    { 'core:sample_start': 0, 'core:frequency': 1840e6 },
  ]);
  const [report, bundle] = ['report.html', 'b.tar'].map((name) => join(folder, name));
  const { out } = await command([
    'check',
    path,
    '--block',
    '1835-1845',
    '--mask',
    EXAMPLE,
    '--eirp',
    60,
    '--json',
    '--report',
    report,
    '--bundle',
    bundle,
  ]);
  const { windows } = JSON.parse(out);
  expect([findings(windows).filter((one) => /^18[34]/.test(one)), verdictAt(windows, 1835)]).toEqual([
    ['1830 violation', '1845 violation'],
    'inconclusive uncalibrated',
  ]);
  expect(readFileSync(report, 'utf8')).toSatisfy(
    (text) => text.includes('Licence 2031/17') && !text.includes('2016/687'),
  );
  expect([findingOf(unpacked(bundle)).mask.name, (await command(['verify', bundle])).status]).toEqual([
    'Licence 2031/17',
    0,
  ]);
});

it("has validate say what a second band costs and what is out of reach, and give a preset's source", async () => {
  const stations = [
    { id: 'a', block: '768-778', eirp: 60 },
    { id: 'b', block: '1835-1845', eirp: 60, mask: EXAMPLE },
  ];
  const config = configure(scratch(), {
    source: { type: 'soapy', device: 'driver=rtlsdr' },
    plan: { country: 'DE' },
    stations,
  });
  const { out, err } = await command(['validate', config]);
  expect(out).toMatch(/Licence 2031\/17.*cannot reach the block of b.*each for 5 s of a cycle/s);
  expect([
    err.match(/press and community/g).length,
    (await command(['mask', '--block', '768-778', '--country', 'DE'])).err,
  ]).toEqual([1, '']);
});
