// Measures a receiver's third order by what it makes of two carriers together. Neither's own amplifier can make that.
import { fromDb, intersection, MHZ, overlaps, type Range, widthHz } from '../units.js';
import { reader, type Signal } from './channel.js';
import { frameWindow, framingOf } from './framing.js';
import type { Complex } from './iq-kernel.js';
import { sum } from './statistics.js';

/**
 * The receiver gives x + β x|x|², which holds β a² conj(b) for the signals a and b. What was received is regressed on
 * that, frame by frame. The places in the sums: the match as two values, the regressor's energy, and the match squared.
 */
export const MIXING = { match: 0, energy: 2, squares: 3, length: 4 } as const;

/** From each snapshot. They show a receiver at -40 dBc by many standard errors, wherever its product has a quiet place. */
const FRAMES = 256;

/** Each part of this width is weighted by the inverse of its power, so quiet places and moments count the most. */
const PART_HZ = MHZ;

/** A weaker signal may be the stronger one's own shoulder, which reaches 14 dB under it and would match. */
const WEAKEST_CARRIER = fromDb(-10);

/** Into `a`, which is squared. */
function multiply(a: Complex, b: Complex): void {
  for (let at = 0; at < a.length; at += 2) {
    const re = a[at] ** 2 - a[at + 1] ** 2;
    const im = 2 * a[at] * a[at + 1];
    a[at] = re * b[at] + im * b[at + 1];
    a[at + 1] = im * b[at] - re * b[at + 1];
  }
}

/** The sums for one product. They are 0 if it has no place in view, or is wider than the sample rate. */
function measureProduct(signal: Signal, squared: Range, other: Range, scale: number): Float64Array {
  const { kernel, count, rateHz, usable } = signal;
  const { size, binAt } = framingOf(signal);
  const product = { lowHz: 2 * squared.lowHz - other.highHz, highHz: 2 * squared.highHz - other.lowHz };
  const { lowHz, highHz } = intersection(product, usable);
  const binsOf = (range: Range): number[] => [range.lowHz, range.highHz].map((hz) => binAt(hz) + size / 2);
  const parts = Array.from({ length: Math.max(0, Math.floor((highHz - lowHz) / PART_HZ)) }, (_, at) => ({
    lowHz: lowHz + at * PART_HZ,
    highHz: lowHz + (at + 1) * PART_HZ,
  }))
    .filter((part) => !overlaps(part, squared) && !overlaps(part, other))
    .map(binsOf);
  const sums = new Float64Array(MIXING.length);
  const frames = parts.length > 0 && widthHz(product) <= rateHz ? Math.min(FRAMES, Math.floor(count / size)) : 0;
  // The regressor has the window three times, and what was received has it once.
  const window = frameWindow(size);
  const windowTo = (exponent: number): number => sum(Float64Array.from(window, (value) => (size * value) ** exponent));
  const [toBeta, rms] = [(size * windowTo(6)) / windowTo(4), Math.sqrt(signal.power) || 1];
  kernel.scoped(() => {
    // The samples are scaled to about 1, for floats.
    const [read, by] = [reader({ ...signal, fullScale: signal.fullScale * rms }), kernel.copyOf(window)];
    const [y, a, b] = [size, size, size].map((samples) => kernel.complex(samples));
    const [yy, yu, uu] = [parts, parts, parts].map(({ length }) => kernel.complex(length));
    const sumParts = kernel.stripSummer(
      parts.map(([first, end]) => [first, first, end - first]),
      size,
    );
    const cut = (into: Complex, range: Range): void => {
      const [first, end] = binsOf(range);
      into.fill(0).set(y.subarray(2 * first, 2 * end), 2 * first);
      kernel.fft(into, into, { inverse: true });
    };
    for (let frame = 0; frame < frames; frame++) {
      read(y, Math.floor((frame * count) / frames));
      kernel.fft(y, y, { by });
      cut(a, squared);
      cut(b, other);
      multiply(a, b);
      kernel.fft(a, a);
      sumParts(yy, y, y, 1);
      sumParts(yu, y, a, 1);
      sumParts(uu, a, a, 1);
      const weighted = (values: Complex, part: number): number =>
        sum(parts.map((_, at) => values[2 * at + part] / yy[2 * at] || 0));
      const [re, im] = [0, 1].map((part) => (weighted(yu, part) * toBeta) / (scale * rms ** 2));
      for (const [at, value] of [re, im, weighted(uu, 0), re ** 2 + im ** 2].entries()) sums[at] += value;
    }
  });
  return sums;
}

/**
 * The sums for both products of the two strongest carriers, of which the lower comes first. Those are sought in the
 * block, and in ranges as wide to each side. Nothing unless there are two. Powers are multiplied by `scale`.
 */
export function measureMixing(signal: Signal, block: Range, scale: number): Float64Array[] | undefined {
  const { kernel, count, usable } = signal;
  const { size, binAt } = framingOf(signal);
  const stepHz = widthHz(block);
  const firstHz = block.lowHz - stepHz * Math.ceil((block.lowHz - usable.lowHz) / stepHz);
  const ranges = Array.from({ length: Math.ceil((usable.highHz - firstHz) / stepHz) }, (_, at) =>
    intersection(usable, { lowHz: firstHz + at * stepHz, highHz: firstHz + (at + 1) * stepHz }),
  );
  if (ranges.length < 2) return undefined;
  const frames = Math.min(FRAMES, Math.floor(count / size));
  const powers = kernel.scoped(() => {
    const [read, by] = [reader(signal), kernel.copyOf(frameWindow(size))];
    const [y, sums] = [kernel.complex(size), kernel.zeros(size)];
    for (let frame = 0; frame < frames; frame++) {
      read(y, Math.floor((frame * count) / frames));
      kernel.addProducts(sums, kernel.fft(y, y, { by }), y);
    }
    return ranges.map(({ lowHz, highHz }) => sum(sums.subarray(2 * binAt(lowHz) + size, 2 * binAt(highHz) + size)));
  });
  const [first, second] = [...ranges.keys()].sort((a, b) => powers[b] - powers[a]);
  if (!(powers[second] > WEAKEST_CARRIER * powers[first])) return undefined;
  const [lower, upper] = [ranges[Math.min(first, second)], ranges[Math.max(first, second)]];
  return [measureProduct(signal, lower, upper, scale), measureProduct(signal, upper, lower, scale)];
}
