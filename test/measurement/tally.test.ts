// Tallies add up, and the verdicts follow from them alone.
import { deserialize, serialize } from 'node:v8';
import { beforeAll, describe, expect, it } from 'vitest';
import { buildMask, openRecording, parseRange } from '../../dist/index.js';
import { classOf, ROW } from '../../dist/measurement/frame-sums.js';
import { layoutOf, noTally } from '../../dist/measurement/tallier.js';
import { addTallies } from '../../dist/measurement/tally.js';
import { tallyRecording } from '../../dist/recordings/tally-excerpt.js';
import { EVIDENCE } from '../../dist/verdict/budget.js';
import { judgeSite } from '../../dist/verdict/judge.js';
import { scratch, write } from '../support/processes.mjs';
import { db, random, verdictAt } from '../support/signals.mjs';
import { recorded, sector } from '../support/sites.mjs';

const [RATE_HZ, CENTER_HZ] = [25.6e6, 777e6];
const SAMPLES = 0.12 * RATE_HZ;
const stations = ['768-778', '778-788'].map((block) => ({
  mask: buildMask({ block: parseRange(block) }),
  method: { type: 'relative', eirpDbm: 60 },
}));
const folder = scratch();
const values = new Int16Array(2 * SAMPLES);
let whole = noTally();

async function tallyOf(from, to) {
  const path = write(folder, 'part', new Uint8Array(values.slice(2 * from, 2 * to).buffer));
  const recording = await openRecording(path, { format: 'ci16_le', sampleRateHz: RATE_HZ, centerHz: CENTER_HZ });
  const layout = layoutOf(stations.map(({ mask }) => mask));
  return tallyRecording(recording, layout, { threads: 1 }).finally(() => recording.source.close());
}

beforeAll(async () => {
  const faulty = sector({ load: 0.5, fault: { kind: 'compression', smoothness: 1, dbc: -22, onAll: true } });
  const neighbour = sector({ centerHz: 783e6, pci: 20, seed: 20, load: 0.3 });
  const { bytes } = await recorded([faulty, neighbour], { rateHz: RATE_HZ, centerHz: CENTER_HZ, seconds: 0.04 });
  const loop = new Int16Array(bytes.buffer, 0, bytes.length / 2);
  // The level rises throughout, so that a part which is weighted wrongly shows.
  for (let at = 0; at < values.length; at++) values[at] = loop[at % loop.length] * (6 + (2 * at) / SAMPLES);
  whole = await tallyOf(0, SAMPLES);
});

const total = (numbers) => numbers.reduce((a, b) => a + b, 0);
const framesOf = ({ looks }) => [...looks.values()][0].frames;
const windowsOf = ({ judgements }) => judgements.map(({ windows }) => windows);

/** The energy in each megahertz of the spectrum, and in each range of the frames. */
function energies(tally) {
  const { power, binHz } = tally.spectrum;
  const bins = 1e6 / binHz;
  const spectrum = Array.from({ length: Math.floor(power.length / bins) }, (_, at) =>
    total(power.subarray(at * bins, (at + 1) * bins).filter(Number.isFinite)),
  );
  const frames = [...framesOf(tally).ranges.values()].flatMap(({ tables }) =>
    [...tables.values()].map((table) => {
      const rows = [...table].filter(([code]) => classOf(code).kind === 'all');
      return total(rows.map(([, row]) => total(row.subarray(ROW.strips, (row.length + ROW.strips) / 2))));
    }),
  );
  return [...spectrum, ...frames].filter((energy) => energy > 0);
}

describe('the tallies of the parts of a recording', () => {
  it.each([1, 2, 3])('add up to that of all of it, at the random cuts of seed %d', async (seed) => {
    const next = random(seed);
    const cuts = Array.from({ length: 1 + (seed % 2) }, () => Math.round(SAMPLES * (0.02 + 0.96 * next())));
    const ends = [0, ...cuts.sort((a, b) => a - b), SAMPLES];
    const parts = [];
    for (let at = 1; at < ends.length; at++) parts.push(await tallyOf(ends[at - 1], ends[at]));
    const added = parts.reduce(addTallies);

    expect(added.spanS).toBeCloseTo(whole.spanS, 9);
    // A cut costs the frames that lie across it, and moves the others by part of their length.
    const wanted = energies(whole);
    const ratios = energies(added).map((energy, at) => energy / wanted[at]);
    expect(ratios.length).toBeGreaterThan(20);
    expect(Math.max(...ratios.map((ratio) => Math.abs(db(ratio))))).toBeLessThan(0.12);
    for (const tally of [added, whole])
      expect(verdictAt(windowsOf(judgeSite(tally, stations))[0], 778)).toMatch(/^violation/);
    if (parts.length > 2)
      expect(energies(addTallies(parts[0], addTallies(parts[1], parts[2])))).toEqual(
        energies(added).map((energy) => expect.closeTo(energy, 9)),
      );
  });
});

describe('the verdicts', () => {
  it('are the same from a tally that was stored', () => {
    const stored = serialize(whole);
    const verdicts = windowsOf(judgeSite(whole, stations));
    expect(windowsOf(judgeSite(deserialize(stored), stations))).toEqual(verdicts);
    // Judging leaves the tally as it was.
    expect(whole).toEqual(deserialize(stored));
  });

  it.each([1, 2, 3])('do not depend on the order of the evidence, shuffled by seed %d', (seed) => {
    const next = random(seed);
    const keyed = Object.entries(EVIDENCE).map((entry) => [next(), entry]);
    const shuffled = Object.fromEntries(keyed.sort(([a], [b]) => a - b).map(([, entry]) => entry));
    expect(Object.keys(shuffled)).not.toEqual(Object.keys(EVIDENCE));
    expect(windowsOf(judgeSite(whole, stations, {}, shuffled))).toEqual(windowsOf(judgeSite(whole, stations)));
  });

  it('do not depend on the order of the stations', () => {
    expect(windowsOf(judgeSite(whole, stations.toReversed())).reverse()).toEqual(windowsOf(judgeSite(whole, stations)));
  });
});
