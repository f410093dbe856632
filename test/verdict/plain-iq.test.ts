// Verdicts on IQ that holds no cell.
import { expect, it } from 'vitest';
import {
  buildMask,
  DwellAnalyzer,
  judge,
  judgeSite,
  layoutOf,
  observeDwells,
  parseRange,
  tallyObservation,
} from '../../dist/index.js';
import { CARRIER, flat, floor, iqOf, random, shoulders, sum, verdictAt, windowAt } from '../support/signals.mjs';

const RATE = 40e6;
const LOOP = 1 << 17;
const MS = RATE / 1000;
const MILLISECONDS = 80;

/** Each part is a density, and the share of its power that it has in each millisecond. */
function observe(parts, centerMHz, change = (iq) => iq) {
  const iq = new Float32Array(2 * MS * MILLISECONDS);
  parts.forEach(([density, load = () => 1], index) => {
    const loop = iqOf(density, { centerMHz, rateMHz: RATE / 1e6, samples: LOOP, seed: index + 1 });
    for (let sample = 0, amplitude = Math.sqrt(load(0)), wanted = 0; sample < iq.length / 2; sample++) {
      if (sample % MS === 0) wanted = Math.sqrt(load(sample / MS));
      amplitude += (wanted - amplitude) / 1000;
      iq[2 * sample] += amplitude * loop[2 * (sample % LOOP)];
      iq[2 * sample + 1] += amplitude * loop[2 * (sample % LOOP) + 1];
    }
  });
  const analyzer = new DwellAnalyzer({ format: 'cf32_le', sampleRateHz: RATE, fftSize: 2048, maxSlices: 1000 });
  analyzer.measureImages = true;
  analyzer.welch.push(change(iq));
  return observeDwells([analyzer.finish(centerMHz * 1e6)]);
}

function keyed(seed, duty, idle = 0.1) {
  const next = random(seed);
  const shares = Array.from({ length: MILLISECONDS }, () => (next() < duty ? 1 : idle));
  return Object.assign((ms) => shares[ms], { meanDb: 10 * Math.log10(shares.reduce((a, b) => a + b) / MILLISECONDS) });
}

const base = { mask: buildMask({ block: parseRange('768-778') }), method: { type: 'relative', eirpDbm: 60 } };
const judgeStation = (observation, station) =>
  judgeSite(tallyObservation(observation, layoutOf([station.mask])), [station]).judgements[0];
const noise = [floor(-90)];
const own = flat(...CARRIER);

it('takes a steady, fully occupied carrier to be at full load', () => {
  const { windows, signal } = judgeStation(observe([noise, [own], [shoulders(...CARRIER, -25.2)]], 773), base);
  expect([signal.load.basis, verdictAt(windows, 763)]).toEqual(['steady', 'violation shoulder']);
});

it.each([
  ['is seldom busy', [[own, keyed(1, 0.1, 0.05)]]],
  ['has only a few resource blocks in use', [[flat(768.5, 777.5, -28)], [flat(772, 774, -27.2), keyed(1, 0.15, 0)]]],
  ['is steady in only a part of its block', [[flat(768.5, 771.5, -24.8)]]],
])('does not accuse a carrier with no cell that %s', (_, carrier) => {
  // Its shoulder is a lawful 21 dBm. Against the block's mean power it would read 25 or more.
  const { windows, signal } = judgeStation(observe([noise, ...carrier, [shoulders(...CARRIER, -32.5)]], 775), base);
  expect(signal.load.basis).toBe('assumed');
  expect(windows.filter(({ verdict }) => verdict === 'violation')).toEqual([]);
});

it('judges a terminal during its bursts', () => {
  const terminal = {
    mask: buildMask({ block: parseRange('703-713'), terminal: true }),
    method: { type: 'offset', offsetDb: 48 },
  };
  const bursts = keyed(4, 0.1, 0);
  const windows = judge(
    observe([noise, [sum(flat(703.5, 712.5, -20), shoulders(703.5, 712.5, -20, -17)), bursts]], 704),
    terminal,
  );
  expect(bursts.meanDb).toBeLessThan(-8);
  expect(windowAt(windows, 703)).toMatchObject({ verdict: 'violation', reason: 'in-block' });
  expect(Math.abs(windowAt(windows, 703).eirpDbm - 28)).toBeLessThan(0.7);
  expect(windowAt(windows, 698).eirpDbm).toBeGreaterThan(3.5);
});

it("takes out the receiver's image and DC spike, but not an emission of the same level", () => {
  const conducted = { ...base, conducted: true };
  const imbalanced = (iq) => iq.map((value, at) => value * (at % 2 ? 0.95 : 1.05));
  expect(verdictAt(judge(observe([noise, [own]], 768, imbalanced), conducted), 763)).toBe('pass');
  expect(verdictAt(judge(observe([noise, [own], [flat(758.5, 767.5, -46)]], 768), conducted), 763)).toBe(
    'violation conducted',
  );
  expect(
    verdictAt(
      judge(
        observe([noise, [own]], 765, (iq) => iq.map((value) => value + 0.01)),
        conducted,
      ),
      763,
    ),
  ).toBe('pass');
});
