// Cycles that are too short to decide a window alone. Each sees it for 10 µs, which leaves a standard error of 14 %.
import { readFileSync, writeFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { KeptSums } from '../../dist/daemon/kept-sums.js';
import { buildMask, parseRange } from '../../dist/index.js';
import { layoutOf, tallySpectrum } from '../../dist/measurement/tallier.js';
import { addSightings } from '../../dist/measurement/tally.js';
import { Pipeline } from '../../dist/pipeline/pipeline.js';
import { addCycle, canFollow, noSums } from '../../dist/pipeline/spans.js';
import { scratch } from '../support/processes.mjs';
import { CARRIER, flat, floor, spectrumOf, sum, windowAt } from '../support/signals.mjs';

const station = {
  mask: buildMask({ block: parseRange('768-778') }),
  method: { type: 'relative', eirpDbm: 60 },
  fullLoad: true,
  conducted: true,
};
const ERROR = 1 / Math.sqrt(5e6 * 10e-6);

/** Ten seconds with so much EIRP in 778-783 MHz, where the limit is 22 dBm. */
function cycle(dbm, spanS = 10) {
  const spectrum = spectrumOf(sum(flat(...CARRIER), flat(777.5, 784, dbm - 80 + 1.139), floor(-110)), 765, 790, 0.1);
  const observedS = spectrum.power.map(() => 10e-6);
  return { ...tallySpectrum({ ...spectrum, observedS }, layoutOf([station.mask]), spanS), linearityDb: 120 };
}

async function play(pipeline, dbm, count = 1, basis = 'one') {
  const [tally, windows] = [cycle(dbm), []];
  while (windows.length < count)
    windows.push(windowAt((await pipeline.run(tally, { basis })).judgements[0].windows, 778));
  return windows;
}

const fresh = (sums) => new Pipeline([station], {}, sums);
const firstWith = (windows, wanted) => windows.findIndex(({ verdict }) => verdict === wanted) + 1;

describe('a window that one cycle leaves open', () => {
  it('passes on the shortest span that decides it, and says when that will be', async () => {
    // A pass takes 19 dBm or less, with three standard errors.
    const needed = (dbm) => ((3 * ERROR) / (10 ** ((19 - dbm) / 10) - 1)) ** 2;
    const soon = await play(fresh(), 18.1, 6);
    expect(firstWith(soon, 'pass')).toBe(Math.ceil(needed(18.1)));
    expect(soon[0]).toMatchObject({ verdict: 'inconclusive', spanS: 10, awaits: 'time' });
    expect(soon[0].awaitsS).toBeCloseTo(10 * needed(18.1), -0.5);

    // A longer sum takes in whole minutes.
    const late = await play(fresh(), 18.6, 30);
    expect(firstWith(late, 'pass')).toBe(6 * Math.ceil(needed(18.6) / 6));
    expect(late.at(-1)).toMatchObject({ verdict: 'pass', spanS: 300 });
  });

  it('is decided by one cycle where that is enough', async () => {
    expect((await play(fresh(), 10, 8)).at(-1)).toMatchObject({ verdict: 'pass', spanS: 10 });
  });

  it('becomes a violation', async () => {
    const windows = await play(fresh(), 25.8, 18);
    expect([windows[0].verdict, windows.at(-1).verdict]).toEqual(['suspect', 'violation']);
    expect(windows.at(-1).spanS).toBeGreaterThan(60);
  });

  it('gains nothing from cycles that have been seen before', async () => {
    const pipeline = fresh();
    for (let round = 0; round < 8; round++)
      expect(windowAt((await pipeline.run(cycle(18.1))).judgements[0].windows, 778).verdict).toBe('inconclusive');
  });
});

describe('the past', () => {
  it('does not pass a new fault, although the mean is still low', async () => {
    const pipeline = fresh();
    await play(pipeline, 10, 70);
    expect((await play(pipeline, 22.5))[0]).toMatchObject({ verdict: 'inconclusive', spanS: 10 });
    expect((await play(pipeline, 35))[0]).toMatchObject({ verdict: 'violation', spanS: 10 });
  });

  it('does not accuse after a fault has gone, although the mean is still high', async () => {
    const pipeline = fresh();
    await play(pipeline, 45, 15);
    const after = await play(pipeline, 21.5, 10);
    const restarted = await play(fresh(structuredClone(pipeline.sums)), 21.5, 10);
    expect(new Set([...after, ...restarted].map(({ verdict }) => verdict))).toEqual(new Set(['inconclusive']));
  });

  it('is dropped when the scale changes', async () => {
    const pipeline = fresh();
    await play(pipeline, 18.1, 5);
    expect((await play(pipeline, 18.1, 1, 'another'))[0].verdict).toBe('inconclusive');
  });
});

describe('the sums', () => {
  const cell = (pci, elementPower, more) => ({
    ...{ technology: 'lte', pci, elementPower, centerHz: 773e6, subcarrierSpacingHz: 15e3, resourceBlocks: 50 },
    ...more,
  });
  const sightings = (...cells) => ({ cells, strays: [], aliasPerHz: 0 });
  const withCells = (...cells) => ({ ...cycle(10), cells: new Map([['block', sightings(...cells)]]) });

  it('fill a minute, ten minutes, an hour and a day', () => {
    const [sums, minute] = [noSums('one'), cycle(10, 60)];
    const full = Array.from({ length: 1440 }, () => addCycle(sums, minute).filter(({ isFull }) => isFull)).flat();
    const spansS = full.map(({ tally }) => tally.spanS);
    expect([60, 600, 3600, 86_400].map((spanS) => spansS.filter((one) => one === spanS).length)).toEqual([
      1440, 144, 24, 1,
    ]);
  });

  it.each([
    ['the same cell', [cell(5, 1.5)], true],
    ['no cell', [], true],
    ['its reference 4 dB lower', [cell(5, 0.4)], false],
    ['another cell', [cell(6, 1)], false],
  ])('can follow %s, or start again', (_, cells, expected) => {
    const sums = noSums('one');
    addCycle(sums, withCells(cell(5, 1)));
    expect(canFollow(sums, withCells(...cells), 'one')).toBe(expected);
  });

  it('keep sightings of a cell from all of their time', () => {
    const all = Array.from({ length: 400 }, (_, syncS) => sightings(cell(5, 1, { syncS }))).reduce(addSightings);
    const times = [-1, ...all.cells.map(({ syncS }) => syncS)];
    expect(all.cells.map(({ standsFor = 1 }) => standsFor)).toEqual(times.slice(1).map((time, at) => time - times[at]));
    expect([times.length, Math.max(...all.cells.map(({ standsFor = 1 }) => standsFor)) <= 2 * (400 / 7)]).toEqual([
      9,
      true,
    ]);
  });
});

describe('a restart', () => {
  async function stored() {
    const [folder, warnings, now] = [scratch(), [], { ms: 1e12 }];
    const open = () =>
      new KeptSums(folder, { wallMs: () => now.ms, steadyMs: () => 0 }, { warn: (text) => warnings.push(text) });
    const [kept, pipeline] = [open(), fresh()];
    await play(pipeline, 18.6, 24);
    await kept.keep(pipeline.sums);
    await kept.save();
    const verdictAfter = async (seconds) => {
      now.ms += 1000 * seconds;
      return (await play(fresh(open().take()), 18.6))[0].verdict;
    };
    return { folder, warnings, verdictAfter };
  }

  it.each([
    [90, 'pass'],
    [3600, 'inconclusive'],
    [-90, 'inconclusive'],
  ])('after %d s gives "%s" from the first cycle', async (seconds, verdict) => {
    expect(await (await stored()).verdictAfter(seconds)).toBe(verdict);
  });

  it('says so, and starts again, if a bit of the file has changed', async () => {
    const { folder, warnings, verdictAfter } = await stored();
    const bytes = readFileSync(`${folder}/sums.bin`);
    bytes[bytes.length >> 1] ^= 1;
    writeFileSync(`${folder}/sums.bin`, bytes);
    expect([await verdictAfter(5), warnings]).toEqual([
      'inconclusive',
      [expect.stringMatching(/start again: they are damaged/)],
    ]);
  });
});
