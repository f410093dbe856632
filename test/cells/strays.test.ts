// What hides a cell, and what passes for one.
import { describe, expect, it } from 'vitest';
import { findCells } from '../../dist/index.js';
import { CellWatch } from '../../dist/measurement/cell-watch.js';
import { cell, hump, mirrored, snapshot, tone } from '../support/frames.mjs';
import { recorded, sector } from '../support/sites.mjs';

const named = ({ cells }) => cells.map(({ pci }) => pci);
const LTE = { technology: 'lte', rateHz: 1.92e6 };
const NR = { technology: 'nr', rateHz: 3.84e6 };

describe.each([LTE, NR])('an idle $technology cell', ({ technology, rateHz }) => {
  const one = cell({ technology, pci: 203, hz: 773.013e6, db: -45, early: 500 });

  // All of the sync signals together have -27 dB for LTE, and -24 dB for NR.
  it.each([
    ['a tone 40 dB over it', [tone(773.2017e6, 15)], -65],
    ['four tones', [-410e3, -97e3, 33e3, 305e3].map((hz) => tone(773e6 + hz, -18)), -65],
    ['the noise round DC, and a floor as strong as its elements', [hump(773e6, -12, 2e3)], -45],
  ])('is found at its own power under %s', (_, others, noiseDb) => {
    const { cells, strays } = findCells([snapshot([one, ...others], { rateHz, noiseDb })]);
    expect(cells).toMatchObject([{ technology, pci: 203 }]);
    expect(Math.abs(cells[0].centerHz - 773.013e6)).toBeLessThan(2500);
    expect(Math.abs(cells[0].elementPower + 45)).toBeLessThan(noiseDb < -60 ? 0.8 : 1.5);
    expect(strays).toBeUndefined();
  });

  it('is said to be mirrored, also where the receiver leaves an upright image of it', () => {
    const at = (hz, db) => snapshot([cell({ technology, pci: 118, hz, db })], { rateHz: 2 * rateHz, noiseDb: -90 });
    const sum = (a, b) => {
      const [first, second] = [a, b].map(({ bytes }) => new Float32Array(bytes.buffer));
      return { ...a, bytes: new Uint8Array(first.map((value, index) => value + second[index]).buffer) };
    };
    const hz = 773e6 + rateHz / 2;
    const [strong, image] = [at(hz, -45), at(hz, -65)];
    for (const swapped of [mirrored(strong), sum(mirrored(strong), image)])
      expect(findCells([swapped])).toMatchObject({
        cells: [],
        strays: [{ kind: 'mirrored', technology, pci: 118, centerHz: expect.closeTo(hz, -3) }],
      });
    const upright = findCells([sum(strong, mirrored(image))]);
    expect([named(upright), upright.strays]).toEqual([[118], undefined]);
  });
});

it.each([0, 2])('names an LTE cell of TDD configuration %d as that', (tdd) => {
  expect(findCells([snapshot([cell({ pci: 77 + tdd, hz: 773.02e6, load: 0.5, tdd, early: 3000 })])])).toMatchObject({
    cells: [],
    strays: [{ kind: 'tdd', technology: 'lte', pci: 77 + tdd, centerHz: expect.closeTo(773.02e6, -3) }],
  });
});

describe('a carrier that folds in', () => {
  const tuning = { rateHz: 7.68e6, centerHz: 775.5e6 };
  const own = cell({ pci: 86, hz: 775.5e6, resourceBlocks: 25, load: 0.3, db: -50 });

  it.each([
    ['LTE inside the carrier', { hz: 768.6e6, db: -44 }],
    ['NR over the carrier', { technology: 'nr', hz: 768.05e6, db: -44 }],
  ])('is left out, though it is the stronger: %s', (_, ghost) => {
    const found = findCells([snapshot([own, cell({ pci: 271, early: 2000, ...ghost })], tuning)]);
    expect(named(found)).toEqual([86]);
    expect(found.strays).toMatchObject([{ kind: 'alias', pci: 271, sourceHz: expect.closeTo(ghost.hz, -3) }]);
  });

  it("is known beside a carrier by that one's clock, and alone by the band's slots", () => {
    const beside = [cell({ pci: 1, hz: 940e6 }), cell({ pci: 2, hz: 945.7e6, early: 900 })];
    expect(findCells([snapshot(beside, { ...tuning, centerHz: 940e6 })])).toMatchObject({
      cells: [{ pci: 1 }],
      strays: [{ kind: 'alias', pci: 2, sourceHz: expect.closeTo(945.7e6, -3) }],
    });
    expect(
      findCells([snapshot([cell({ pci: 3, hz: 780.5e6, resourceBlocks: 25 })], { ...tuning, centerHz: 773e6 })]),
    ).toMatchObject({
      cells: [],
      strays: [{ kind: 'alias', pci: 3, sourceHz: expect.closeTo(780.5e6, -3) }],
    });
  });

  it('is known by the part of it that lies within the band, where the rate keeps it on every raster', async () => {
    const neighbour = sector({ centerHz: 783e6, pci: 9 });
    const recording = await recorded([neighbour], {
      rateHz: 10e6,
      centerHz: 775.7e6,
      aliasDb: -20,
      aliasFallDbPerOctave: 20,
    });
    expect(findCells([recording])).toMatchObject({
      cells: [],
      strays: [{ kind: 'alias', pci: 9, centerHz: expect.closeTo(773e6, -3), sourceHz: expect.closeTo(783e6, -3) }],
    });
  });

  it('is known by its namesake at another tuning', () => {
    const at = (centerHz, db) => snapshot([cell({ pci: 4, hz: 1800e6, db })], { centerHz, noiseDb: -80 });
    expect(findCells([at(1801.92e6, -65), at(1800e6, -45)])).toMatchObject({
      cells: [{ pci: 4, centerHz: expect.closeTo(1800e6, -3) }],
      strays: [{ kind: 'alias', centerHz: expect.closeTo(1801.92e6, -3) }],
    });
  });

  it('is not seen in a carrier that is merely off its slots, or in two that overlap where both may be', () => {
    expect(findCells([snapshot([cell({ pci: 6, hz: 776.1e6 })], tuning)])).not.toHaveProperty('strays');
    const pair = [cell({ pci: 7, hz: 1800e6 }), cell({ pci: 8, hz: 1801e6, db: -48, early: 900 })];
    const found = findCells([snapshot(pair, { rateHz: 3.84e6, centerHz: 1800.5e6 })]);
    expect(named(found)).toEqual([7, 8]);
    expect(found.strays).toMatchObject([{ kind: 'overlap', pci: 7 }]);
  });
});

describe('the watch on a block', () => {
  const cycles = (one) => {
    const watch = new CellWatch({ lowHz: 773e6, highHz: 778e6 });
    let found: ReturnType<CellWatch['search']>;
    return [1, 2].map(() => {
      watch.nextCycle(found);
      found = watch.search({ ...one, scale: 1, isClipped: false });
      return [...named(found), ...found.strays.map(({ kind }) => kind)];
    });
  };
  const tuning = { rateHz: 3.84e6, centerHz: 775.5e6, seconds: 0.011 };
  const own = cell({ pci: 86, hz: 775.5e6, resourceBlocks: 25 });

  it('keeps sight of swapped samples after its first search', () => {
    expect(cycles(mirrored(snapshot([own], tuning)))).toEqual([['mirrored'], ['mirrored']]);
  });

  it('keeps sight of an alias that is stronger than the cell it follows', () => {
    const ghost = cell({ pci: 271, hz: 772.7e6, db: -42, early: 2000 });
    expect(cycles(snapshot([own, ghost], tuning))).toEqual([
      [86, 'alias'],
      [86, 'alias'],
    ]);
  });
});
