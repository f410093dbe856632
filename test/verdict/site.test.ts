// One budget for all the stations of a site.
import { describe, expect, it } from 'vitest';
import { buildMask, parseRange } from '../../dist/index.js';
import { layoutOf, tallyObservation } from '../../dist/measurement/tallier.js';
import { judgeSite } from '../../dist/verdict/judge.js';
import { LAWFUL_AT_EDGE, LAWFUL_LEAKAGE } from '../../dist/verdict/leakage.js';
import { judgeRecording } from '../support/judging.mjs';
import { db, findings, flat, floor, shoulders, spectrumOf, sum, verdictAt, windowAt } from '../support/signals.mjs';
import { recorded, sector } from '../support/sites.mjs';

const station = (block, more) => ({
  mask: buildMask({ block: parseRange(block), ...more }),
  method: { type: 'relative', eirpDbm: 60 },
  fullLoad: true,
});

function judged(density, blocks) {
  const stations = blocks.map((block) => station(block));
  const tally = tallyObservation(spectrumOf(density), layoutOf(stations.map(({ mask }) => mask)));
  return judgeSite(tally, stations).judgements.map(({ windows }) => windows);
}

describe('a stray emission beside two stations', () => {
  const site = sum(floor(-90), flat(758.5, 767.5, -20), flat(768.5, 777.5, -20), flat(749.5, 750.5, -45));

  it('is reported once, under the nearer', () => {
    expect(judged(site, ['758-768', '768-778']).map(findings)).toEqual([['748 suspect'], []]);
  });

  it('is counted once in the budget of each window, as a shoulder is', () => {
    const all = judged(sum(site, shoulders(768.5, 777.5, -20, -22)), ['758-768', '768-778']).flat();
    const budgets = all.flatMap(({ working }) => working ?? []);
    expect(budgets.length).toBeGreaterThan(20);
    for (const { received, budget } of budgets) {
      const [least, most] = [0, 1].map((end) => Object.values(budget).reduce((total, term) => total + term[end], 0));
      expect([least < 1.001 * received, most > 0.999 * received]).toEqual([true, true]);
    }
  });

  it('is still reported when the other has a shoulder', () => {
    const [first, second] = judged(sum(site, shoulders(768.5, 777.5, -20, -22)), ['758-768', '768-778']);
    expect([findings(first), verdictAt(second, 778)]).toEqual([['748 suspect'], 'violation shoulder']);
  });
});

it("takes a neighbour's flat emission for no shoulder, where it ends just beyond the window", () => {
  const carriers = sum(floor(-90), flat(758.5, 767.5, -20), flat(768.5, 777.5, -20));
  const [windows] = judged(sum(carriers, flat(756, 784, -35)), ['768-778']);
  expect(verdictAt(windows, 778)).toBe('suspect unattributed');
});

it('finds a shoulder in the guard band of a narrow window, and a weak carrier is none', () => {
  const own = sum(floor(-90), flat(778.5, 787.5, -20));
  expect(verdictAt(judged(sum(own, shoulders(778.5, 787.5, -20, -23)), ['778-788'])[0], 788)).toBe(
    'violation shoulder',
  );
  expect(findings(judged(sum(own, flat(773.25, 777.75, -48)), ['778-788'])[0])).toEqual([]);
});

describe('a cell that is wider than its block', () => {
  const judgedWide = async (centerHz) => {
    const recording = await recorded([sector({ centerHz, resourceBlocks: 100 })], { seconds: 0.04 });
    return judgeRecording(recording, { ...station('768-778'), fullLoad: false });
  };

  it('is a violation on both sides', async () => {
    const windows = await judgedWide(773e6);
    expect([verdictAt(windows, 763), verdictAt(windows, 778)]).toEqual(Array(2).fill('violation carrier'));
    // It has as much in 4 MHz on each side as in 4 of the 10 of its block.
    expect(windowAt(windows, 778).eirpDbm).toBeCloseTo(60 + db(4 / 10), 0);
  });

  it('is a suspect if it exactly fills the next block too, since operators may share a carrier', async () => {
    const window = windowAt(await judgedWide(778e6), 778);
    expect(window).toMatchObject({ verdict: 'suspect', reason: 'carrier', note: expect.stringMatching(/share it/) });
  });
});

it('allows a neighbour what TS 36.104 allows it', () => {
  // -7 dBm in 100 kHz is 30 dB under the density of 43 dBm in 9 MHz.
  expect(db(LAWFUL_AT_EDGE)).toBeCloseTo(-7 - (43 - db(90)), 6);
  // -15 dBm/MHz is more than 45 dB under a small cell of 33 dBm.
  expect(db(LAWFUL_LEAKAGE)).toBeCloseTo(-15 - (33 - db(9)), 6);
});
