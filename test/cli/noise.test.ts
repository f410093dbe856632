// check --noise, on a simulated receiver whose noise alone would keep the windows from passing.
import { describe, expect, it } from 'vitest';
import { excessNoisePerHz, unsteadyRoundingPerHz } from '../../dist/dsp/dither.js';
import { command } from '../support/command.mjs';
import { scratch, write } from '../support/processes.mjs';
import { db, encode, flat, floor, iqOf, random, sum, verdictAt, windowAt } from '../support/signals.mjs';

const folder = scratch();
const SAMPLES = 1 << 19;

function gaussian(seed) {
  const next = random(seed);
  return () => Math.sqrt(-2 * Math.log(next())) * Math.cos(2 * Math.PI * next());
}

/** 8 bits at 32 MS/s. The noise of I and of Q, and their offset, are in steps of the converter. */
function file(name, density, { steps = 0.7, offset = 0, seed = 1, rate = '32000k' } = {}) {
  const noise = gaussian(seed);
  const air = density ? iqOf(density, { rateMHz: 32, samples: SAMPLES }) : new Float32Array(2 * SAMPLES);
  const iq = air.map((value) => value + (steps * noise() + offset) / 128);
  return write(folder, `${name}_773M_${rate}.cs8`, encode(iq, 'ci8'));
}

const carrier = flat(768.5, 777.5, -14);
const run = (path, noise) =>
  command([
    'check',
    path,
    ...'--block 768-778 --eirp 60 --full-load --json'.split(' '),
    ...(noise ? ['--noise', noise] : []),
  ]);
const windowsOf = async (...args) => JSON.parse((await run(...args)).out).windows;

describe('check --noise', () => {
  const [healthy, terminated] = [file('healthy', carrier), file('terminated', null, { seed: 2 })];

  it('lets 8 bits pass a free window, and shows what it took off', async () => {
    expect(verdictAt(await windowsOf(healthy), 778)).toBe('inconclusive noise-floor');
    const { verdict, working } = windowAt(await windowsOf(healthy, terminated), 778);
    const { terms } = working.bounds.find(({ evidence }) => evidence === working.most.evidence);
    expect(verdict).toBe('pass');
    expect(db(-terms.noise)).toBeCloseTo(db(((2 * (0.7 ** 2 + 1 / 12)) / 128 ** 2) * (5 / 32)), 1);
    expect(terms.drift / -terms.noise).toSatisfy((share) => share > 0.1 && share < 0.16);
  });

  it('passes no flat emission that looks like noise', async () => {
    // 23 dBm in every 5 MHz, so the recording has no quieter part.
    const windows = await windowsOf(file('pedestal', sum(carrier, floor(-14 - 37 - db(5)))), terminated);
    expect(windows.filter(({ verdict }) => verdict === 'pass')).toEqual([]);
  });

  it.each([
    ['holds a carrier', () => healthy, /there is a signal near 7[67]\d.* so the input was not terminated/],
    ['has a higher gain', () => file('louder', null, { steps: 1.4 }), /its noise is 5\.\d dB over the quietest part/],
    ['has another rate', () => file('slower', null, { rate: '20000k' }), /20 MS\/s.*and the recording is .*32 MS\/s/],
  ])('refuses a recording that %s', async (_, make, message) => {
    const { status, err } = await run(healthy, make());
    expect([status, err]).toEqual([2, expect.stringMatching(message)]);
  });
});

it.each([
  [0.35, 0],
  [0.35, 0.4],
  [0.6, 0.25],
])('keeps no more than a signal would leave of noise of %d steps about an offset of %d', (steps, offset) => {
  const noise = gaussian(3);
  // 12 bits in the upper ones of 16.
  const values = new Int16Array(1 << 18).map(() => 16 * Math.round(steps * noise() + offset));
  const mean = values.reduce((all, value) => all + value, 0) / values.length;
  const seen = (2 * values.reduce((all, value) => all + (value - mean) ** 2, 0)) / values.length;
  const snapshot = { bytes: new Uint8Array(values.buffer), format: 'ci16_le', fullScale: 1, sampleRateHz: 1 };
  expect(db(seen - excessNoisePerHz(snapshot))).toBeCloseTo(db(Math.min(seen, 2 * 16 ** 2 * (steps ** 2 + 1 / 12))), 1);
});

it.each([0.1, 0.3, 0.4, 0.5, 0.7])(
  'bounds how much the noise of rounding can rise under a signal, over %f steps of noise',
  (steps) => {
    // The variance of rounded noise about a code, by summing the normal density.
    const places = Array.from({ length: 12_000 }, (_, at) => (at + 0.5) / 1000 - 6);
    const weights = places.map((place) => Math.exp(-(place ** 2) / 2 / steps ** 2));
    const quiet =
      places.reduce((all, place, at) => all + weights[at] * Math.round(place) ** 2, 0) /
      weights.reduce((a, b) => a + b);
    const [rise, bound] = [steps ** 2 + 1 / 12 - quiet, unsteadyRoundingPerHz(1 / 12, quiet)];
    // With less noise than that, rounding also hides the noise itself.
    expect(bound + (steps < 0.4 ? steps ** 2 : 1e-6)).toBeGreaterThan(rise);
    if (steps >= 0.5) expect(bound).toBeLessThan(0.15 / 12);
  },
);
