// Full load of simulated cells, from their samples.
import { describe, expect, it } from 'vitest';
import { searchSnapshot } from '../../dist/cells/detect.js';
import { cellLoad } from '../../dist/cells/full-load.js';
import { byCell } from '../../dist/cells/search.js';
import { db } from '../support/signals.mjs';
import { nrSector, recorded, sector } from '../support/sites.mjs';

/** The bounds of the first cell, in dB over its true full load. */
async function boundsDb(cells) {
  const recording = await recorded(cells, { rateHz: 12.8e6, centerHz: 773.1e6, seconds: 0.04 });
  const groups = byCell(searchSnapshot(recording, { block: { lowHz: 768e6, highHz: 778e6 } }).cells);
  const alike = groups.filter(([{ technology }]) => (technology === 'nr') === (cells[0].technology === 'nr'));
  const [own, others] = [true, false].map((isOwn) => alike.filter(([{ pci }]) => (pci === 5) === isOwn));
  const { low, high } = cellLoad(own[0], { antennas: cells[0].antennas, noisePerHz: 0, others });
  return [low, high].map((perHz) => db(perHz * 180e3 * cells[0].resourceBlocks) - cells[0].powerDb - recording.gainDb);
}

const eva = { antennas: 2, path: { profile: 'eva' } };
const second = (dbUnder, more) => ({ pci: 22, powerDb: -48 - dbUnder, seed: 3, ...more });

describe('full load', () => {
  it.each([
    ['idle LTE with no boost', [sector({ load: 0, antennas: 2 })], 6],
    ['idle LTE with a boost of 4.77 dB', [sector({ load: 0, antennas: 2, boostDb: 4.77 })], 6],
    ['LTE with some traffic', [sector({ load: 0.2, antennas: 2, boostDb: 3, path: { profile: 'etu' } })], 1],
    ['LTE with MBSFN subframes', [sector({ ...eva, technology: 'both', syncSubcarrier: 150, boostDb: 3 })], 1],
    ['precoded LTE on a flat path', [sector({ antennas: 4, precoding: true })], 4],
    ['precoded LTE on a path with echoes', [sector({ ...eva, load: 0.3, precoding: true, boostDb: 3 })], 1],
    ['LTE beside a full cell 4 dB down', [sector({ ...eva, load: 0.4 }), sector(second(4, eva))], 1],
    ['the same out of step', [sector({ ...eva, load: 0.4 }), sector(second(4, { ...eva, delayS: 0.00231 }))], 1],
    ['LTE whose reference elements collide', [sector({ ...eva, load: 0.4 }), sector(second(9, { pci: 23 }))], 1],
    ['idle LTE beside a full cell', [sector({ ...eva, load: 0 }), sector(second(4, { ...eva, precoding: true }))], 6],
    ['LTE under a stronger second site', [sector({ load: 0.3 }), sector(second(-3, { pci: 23 }))], 7],
    ['NR with some traffic', [nrSector({ load: 0.4, antennas: 2, boostDb: 3 })], 1],
    ['NR beside a cell 12 dB down', [nrSector({ ...eva, load: 0.4 }), nrSector(second(12, { load: 0.6 }))], 1.5],
    ['NR under a stronger second site', [nrSector({ load: 0.3 }), nrSector(second(-3))], 22],
    ['idle NR', [nrSector({ load: 0 })], 19],
    ['idle NR beside a full cell', [nrSector({ load: 0 }), nrSector(second(5))], 19],
  ])('is bounded for %s', async (_, cells, widestDb) => {
    const [low, high] = await boundsDb(cells);
    expect([low < 0, high > 0, high - low < widestDb], `${low} to ${high}`).toEqual([true, true, true]);
  });
});
