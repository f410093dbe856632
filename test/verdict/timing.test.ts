// Verdicts that rest on short-time power or on the samples themselves, from IQ.
import { expect, it } from 'vitest';
import { buildMask, judge, LookAnalyzer, observeLooks, parseRange } from '../../src/index.js';
import {
  CARRIER,
  findings,
  flat,
  floor,
  iqOf,
  random,
  shoulders,
  sum,
  verdictAt,
  windowAt,
} from '../support/signals.mjs';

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
  const analyzer = new LookAnalyzer({ format: 'cf32_le', sampleRateHz: RATE, fftSize: 2048, maxSlices: 1000 });
  analyzer.measureImages = true;
  analyzer.welch.push(change(iq));
  return observeLooks([analyzer.finish(centerMHz * 1e6)]);
}

function keyed(seed, duty, idle = 0.1) {
  const next = random(seed);
  const shares = Array.from({ length: MILLISECONDS }, () => (next() < duty ? 1 : idle));
  return Object.assign((ms) => shares[ms], { meanDb: 10 * Math.log10(shares.reduce((a, b) => a + b) / MILLISECONDS) });
}

const base = { mask: buildMask({ block: parseRange('768-778') }), method: { type: 'relative', eirpDbm: 60 } };
const noise = [floor(-90)];
const own = flat(...CARRIER);

it("ties an emission that follows the station's load, and not one that follows a neighbour's or its own clock", () => {
  const [ours, theirs, neither] = [keyed(1, 0.5), keyed(2, 0.5), keyed(3, 0.5)];
  const verdict = (load) =>
    verdictAt(
      judge(
        observe([noise, [own, ours], [flat(758.5, 762.5, -22), theirs], [flat(754.5, 755.5, -45), load]], 766),
        base,
      ),
      753,
    );
  expect([verdict(ours), verdict(theirs), verdict(neither)]).toEqual([
    'violation correlated',
    'suspect unattributed',
    'suspect unattributed',
  ]);
});

it('ties nothing when the neighbour has the same load', () => {
  const load = keyed(1, 0.5);
  expect(
    findings(
      judge(observe([noise, [own, load], [flat(758.5, 767.5, -38), load], [flat(754.5, 755.5, -55), load]], 766), base),
    ),
  ).toEqual(['753 suspect']);
});

it('clears a neighbour of a skirt at its edge that does not follow its load', () => {
  // Its two shoulders differ, so that only timing can tell whose the skirt in 753-758 is.
  const wide = { ...base, mask: buildMask({ block: parseRange('763-778') }) };
  const carrier = [763.75, 777.25, -20];
  const theirs = keyed(2, 0.5);
  const verdict = (load) => {
    const skirts = (mhz) => shoulders(...carrier, mhz < 770 ? -18 : -25)(mhz);
    const parts = [noise, [flat(...carrier)], [flat(758.25, 762.75, -22), theirs], [skirts, load]];
    return verdictAt(judge(observe(parts, 765), wide), 753);
  };
  expect([verdict(() => 1), verdict(theirs)]).toEqual(['violation shoulder', 'inconclusive other-signal']);
});

it('refers a lightly loaded cell to its full load', () => {
  // Steady at 17 dBm. Against the block's mean power it would read 25, and be accused.
  const windows = judge(observe([noise, [own, keyed(1, 0.1, 0.05)], [shoulders(...CARRIER, -36.5)]], 773), base);
  expect(windowAt(windows, 763)).toMatchObject({ verdict: 'pass', eirpDbm: expect.closeTo(17, 0) });
});

it('does the same for a cell that is never fully loaded at any one time', () => {
  const thirds = [0, 1, 2].map((third) => [
    flat(768.5 + 3 * third, 771.5 + 3 * third, -24.77),
    (ms) => (ms % 6 === 2 * third ? 1 : 0.1),
  ]);
  expect(
    windowAt(judge(observe([noise, ...thirds, [shoulders(...CARRIER, -36.5)]], 773), base), 763).eirpDbm,
  ).toBeCloseTo(17, 0);
});

it('does not accuse an idle cell, most of which was never seen busy', () => {
  const parts = [
    noise,
    [flat(768.5, 777.5, -28)],
    [flat(772, 774, -27.2), keyed(1, 0.15, 0)],
    [shoulders(...CARRIER, -33)],
  ];
  expect(verdictAt(judge(observe(parts, 775), base), 763)).toBe('inconclusive marginal');
});

it('does not accuse a cell whose few resource blocks in use are nearly always busy', () => {
  // Its shoulder has 21 dBm. Against the block's busiest power as it was seen, it would read 26.
  const parts = [
    noise,
    [flat(768.5, 777.5, -28)],
    [flat(772, 774, -27.2), keyed(1, 0.8, 0)],
    [shoulders(...CARRIER, -32.5)],
  ];
  expect(verdictAt(judge(observe(parts, 775), base), 763)).toBe('inconclusive marginal');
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

it("tells the receiver's image and DC spike from an emission of the same level", () => {
  const conducted = { ...base, conducted: true };
  const imbalanced = (iq) => iq.map((value, at) => value * (at % 2 ? 0.95 : 1.05));
  expect(verdictAt(judge(observe([noise, [own]], 768, imbalanced), conducted), 763)).toBe(
    'inconclusive receiver-artifact',
  );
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
  ).toBe('inconclusive receiver-artifact');
});
