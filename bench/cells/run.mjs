// npm run bench:cells -- [false] [load] [speed] [--count N] [--first SEED] [--threads N]
import { parseArgs } from 'node:util';
import { searchSnapshot } from '../../dist/cells/detect.js';
import { cellLoad } from '../../dist/cells/full-load.js';
import { byCell, findCells } from '../../dist/cells/search.js';
import { splitSnapshot } from '../../dist/dsp/snapshot.js';
import { driveOf } from '../../dist/simulator/receiver.js';
import { fromDb, MHZ, rangeMHz, toDb } from '../../dist/units.js';
import { airOf, record } from '../../test/support/sites.mjs';
import { inThreads, seedsFrom, serve } from '../threads.mjs';
import { dice, randomReceiver, randomSector, STATION_DB, sameNetwork } from '../verdicts/ranges.mjs';
import { speed } from './speed.mjs';

const BLOCK = rangeMHz(768, 778);
const LOAD_S = 0.08;

/** What is not a cell, in 20 ms at 1.92 to 10 MS/s. */
async function falseCells(seed) {
  const d = dice(seed);
  const sampleRateHz = d.pick([1.92, 2.4, 7.68, 10]) * MHZ;
  const near = () => 773 * MHZ + d.between(-0.3, 0.3) * sampleRateHz;
  const powerDb = () => STATION_DB + d.between(-30, 0);
  const plain = (more) => ({
    ...randomSector(d, BLOCK, STATION_DB, { technology: 'plain' }),
    antennas: 1,
    aclrDb: undefined,
    floorAclrDb: undefined,
    centerHz: near(),
    ...more,
  });
  const kinds = {
    noise: () => [{ centerHz: 773 * MHZ, widthHz: sampleRateHz, powerDb: STATION_DB, seed }],
    tones: () =>
      Array.from({ length: 1 + d.whole(20) }, () => ({ centerHz: near(), widthHz: 0, powerDb: powerDb(), seed })),
    television: () => [
      { centerHz: near(), widthHz: 7.6 * MHZ, powerDb: STATION_DB, seed },
      { centerHz: near(), widthHz: 0, powerDb: powerDb(), seed },
    ],
    'plain OFDM at 15 kHz': () => [plain({ load: d.between(0.05, 1) })],
    'plain OFDM at 30 kHz': () => [plain({ load: d.between(0.05, 1), spacingHz: 30e3, resourceBlocks: 24 })],
  };
  const kind = Object.keys(kinds)[seed % 5];
  const recording = await record(airOf(kinds[kind](), 0.02), randomReceiver(d, { sampleRateHz, bits: 8 }), 773 * MHZ);
  return { seed, kind, cells: findCells([recording]).cells.length };
}

/** A random cell's bounds against its true full load. The amplifier's noise is 45 dB down, and is left out. */
async function loadBounds(seed) {
  const d = dice(seed);
  const bare = (sector) => ({ ...sector, aclrDb: undefined, floorAclrDb: undefined });
  const own = randomSector(d, BLOCK, STATION_DB, { inStep: true });
  const second = d.chance(0.4) && sameNetwork(d, own, d.between(3, 20), { inStep: d.chance(0.6) });
  const receiver = randomReceiver(d, { sampleRateHz: 12.8 * MHZ, bits: 8 });
  const recording = await record(airOf([own, second].filter(Boolean).map(bare), LOAD_S), receiver, 773.1 * MHZ);
  const groups = byCell(
    splitSnapshot(recording).flatMap((snapshot) => searchSnapshot(snapshot, { block: BLOCK }).cells),
  );
  const technology = own.technology === 'nr' ? 'nr' : 'lte';
  const alike = groups.filter(([one]) => one.technology === technology);
  const cell = alike.find(([one]) => one.pci === own.pci);
  const about = {
    seed,
    technology,
    isLoaded: own.load > 0.15,
    isShared: !!second,
    precoding: own.precoding,
    strangers: groups.filter(([one]) => one.pci !== own.pci && one.pci !== second.pci).length,
    foundSecond:
      second && second.powerDb >= STATION_DB - 10 ? groups.some(([one]) => one.pci === second.pci) : undefined,
  };
  if (!cell) return { ...about, holds: false, apartDb: Number.POSITIVE_INFINITY };
  const noisePerHz = fromDb(receiver.noiseDbPerHz + recording.gainDb);
  const { low, high } = cellLoad(cell, {
    antennas: own.antennas,
    noisePerHz,
    others: alike.filter((other) => other !== cell),
  });
  // At full load the front end compresses, and shows that much less.
  const compression = (1 - 2 * driveOf(receiver, -14)) ** 2;
  const truth = (compression * fromDb(STATION_DB + recording.gainDb)) / (12 * own.resourceBlocks * own.spacingHz);
  const outDb = toDb(Math.max(1, low / truth, truth / high));
  return { ...about, holds: outDb === 0, outDb, apartDb: toDb(high / low) };
}

function line(name, rows, test, target) {
  const share = rows.filter(test).length / rows.length;
  const aim = target === undefined ? '' : `  target ${100 * target} %: ${share >= target ? 'met' : 'MISSED'}`;
  console.log(
    `  ${name.padEnd(62)}${`${rows.filter(test).length} of ${rows.length}`.padStart(13)}${(100 * share).toFixed(1).padStart(7)} %${aim}`,
  );
  if (!(share >= target) && target !== undefined) process.exitCode = 1;
}

function reportLoad(rows) {
  const groups = {
    All: () => true,
    'Alone on its frequency': (row) => !row.isShared,
    'With a second cell': (row) => row.isShared,
  };
  for (const [name, isIn] of Object.entries(groups)) {
    const some = rows.filter(isIn);
    line(`${name}: the bounds hold`, some, (row) => row.holds, 0.99);
    line(
      `${name}: at most 2 dB apart above 15 % load`,
      some.filter((row) => row.isLoaded),
      (row) => row.apartDb <= 2,
      0.9,
    );
  }
  for (const technology of ['lte', 'nr']) {
    for (const isShared of [false, true]) {
      for (const precoding of [false, true]) {
        const kind = { technology, isShared, precoding, isLoaded: true };
        line(
          `${technology.toUpperCase()}, ${isShared ? 'second cell' : 'alone'}, ${precoding ? 'precoded' : 'not precoded'}: at most 2 dB apart`,
          rows.filter((row) => Object.entries(kind).every(([key, value]) => row[key] === value)),
          (row) => row.apartDb <= 2,
        );
      }
    }
    const near = rows.filter((row) => row.technology === technology && row.foundSecond !== undefined);
    line(`${technology.toUpperCase()}: a second cell within 10 dB is found`, near, (row) => row.foundSecond);
  }
  line('No cell is named that is not there', rows, (row) => row.strangers === 0, 1);
  const seeds = (isWrong) => rows.flatMap((row) => (isWrong(row) ? row.seed : [])).join(', ') || 'none';
  console.log(`  The bounds are out by ${Math.max(...rows.map(({ outDb = 0 }) => outDb)).toFixed(1)} dB at worst`);
  console.log(`  Bounds that do not hold: seeds ${seeds((row) => !row.holds)}`);
  console.log(`  Cells that are not there: seeds ${seeds((row) => row.strangers > 0)}`);
}

async function main() {
  const text = (value) => ({ type: 'string', default: value });
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: { count: text('400'), first: text('7000000'), threads: text('0') },
  });
  const wants = (part) => positionals.length === 0 || positionals.includes(part);
  const run = (part) =>
    inThreads(import.meta.url, seedsFrom(values.first, values.count), part, Number(values.threads) || undefined);
  if (wants('false')) {
    const rows = await run('false');
    console.log('Stretches with no cell, in which none is found');
    for (const kind of new Set(rows.map((row) => row.kind)))
      line(
        kind,
        rows.filter((row) => row.kind === kind),
        (row) => row.cells === 0,
        1,
      );
  }
  if (wants('load')) {
    console.log(`Full load from ${1000 * LOAD_S} ms`);
    reportLoad(await run('load'));
  }
  if (wants('speed')) await speed();
}

await serve((seed, part) => (part === 'false' ? falseCells(seed) : loadBounds(seed)), main);
