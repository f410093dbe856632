import { expect, it } from 'vitest';
import { quietestLevel } from '../../dist/measurement/observation.js';
import { random } from '../support/signals.mjs';

it.each([1, 2, 3, 4, 5])('finds the quietest 500 kHz among carriers and gaps, for seed %d', (seed) => {
  const next = random(seed);
  const [bins, length] = [5 * seed, 150 + 7 * seed];
  const power = Array.from({ length }, () => (next() < 0.02 ? Number.NaN : next() < 0.02 ? 1e15 : 1 + next()));
  // The last stretch is the quietest for one seed.
  if (seed === 3) power.fill(0.5, -bins);
  const means = power.slice(bins - 1).map((_, at) => power.slice(at, at + bins).reduce((a, b) => a + b) / bins);
  expect(quietestLevel(power, 500e3 / bins)).toBeCloseTo(Math.min(...means.filter(Number.isFinite)), 12);
});
