import { describe, expect, it } from 'vitest';
import { channel, signalOf } from '../../dist/dsp/channel.js';
import { fftSizeFrom, IqKernel } from '../../dist/dsp/iq-kernel.js';
import { ENGINES } from '../support/engines.js';
import { db, encode, random, tone } from '../support/signals.mjs';

const noise = (samples, seed) => {
  const next = random(seed);
  return Float32Array.from({ length: 2 * samples }, () => next() - 0.5);
};
const timesConjugate = (a, i, b, j) => [
  a[2 * i] * b[2 * j] + a[2 * i + 1] * b[2 * j + 1],
  a[2 * i + 1] * b[2 * j] - a[2 * i] * b[2 * j + 1],
];
const total = (count, term) =>
  Array.from({ length: count }, (_, k) => term(k)).reduce((a, b) => [a[0] + b[0], a[1] + b[1]], [0, 0]);
const errorDb = (found, wanted) =>
  db(
    wanted.reduce((sum, value, k) => sum + (found[k] - value) ** 2, 0) /
      wanted.reduce((sum, value) => sum + value ** 2, 0),
  );

it('finds the next size that the FFT can do', () => {
  expect([1, 16, 17, 97, 640, 1967].map(fftSizeFrom)).toEqual([16, 16, 32, 128, 640, 2000]);
});

describe.each(ENGINES)('the IQ kernel on %s', (engine) => {
  const kernel = IqKernel.load(engine, 1 << 25);

  it.each([16, 32, 48, 80, 128, 240, 720])('transforms frames of %d points as the definition does', (size) => {
    const [x, by] = [noise(3 * size, 1), noise(size, 2)];
    for (const inverse of [false, true]) {
      const options = { size, frames: 2, hop: 7, by: kernel.copyOf(by), inverse };
      const found = kernel.fft(kernel.complex(2 * size), kernel.copyOf(x), options);
      const wanted = Array.from({ length: 2 * size }, (_, at) => {
        const turns = tone(size, (inverse ? -at : at) / size);
        return total(size, (k) => timesConjugate(timesConjugate(x, k + (at < size ? 0 : 7), by, k), 0, turns, k));
      });
      expect(errorDb(found, wanted.flat())).toBeLessThan(-110);
    }
  });

  it.each([
    ['cu8', 128, 16],
    ['ci8', 128, 80],
    ['ci16_le', 32768, 240],
    ['cf32_le', 1, 96],
  ])('gives the power in strips of frames of %s samples, less their flaws', (format, fullScale, size) => {
    const bytes = encode(noise(2 * size, 1), format);
    const stored = { cu8: Uint8Array, ci8: Int8Array, ci16_le: Int16Array, cf32_le: Float32Array }[format];
    const x = Array.from(new stored(Uint8Array.from(bytes).buffer), (value) => value - (format === 'cu8' ? 127.5 : 0));
    const flaws = { dc: [0.1 * fullScale, -0.05 * fullScale], image: [0.08, -0.03] };
    const [window, edges, weights] = [noise(size / 2, 2), Int32Array.of(1, 2, 7, size), Float32Array.of(3, 0.5, 1)];
    const corrected = (at) => {
      const centred = [0, 1].map((part) => x[2 * at + part] - flaws.dc[part]);
      return timesConjugate(flaws.image, 0, centred, 0).map((mirrored, part) => centred[part] - mirrored);
    };
    const binPower = (frame, bin) => {
      const turns = tone(size, bin / size);
      const windowed = (k) => corrected((frame * size) / 2 + k).map((part) => part * window[k]);
      return Math.hypot(...total(size, (k) => timesConjugate(windowed(k), 0, turns, k))) ** 2;
    };
    const wanted = [0, 1, 2].flatMap((frame) =>
      [...weights].map(
        (weight, at) => total(edges[at + 1] - edges[at], (k) => [weight * binPower(frame, edges[at] + k), 0])[0],
      ),
    );
    const input = kernel.bytes(bytes.length);
    input.set(bytes);
    const found = kernel.stripPowers(input, format, flaws, { frames: 3, window, edges, weights });
    expect([...found].map((power, at) => power / wanted[at])).toEqual(Array(9).fill(expect.closeTo(1, 4)));
    expect(() => kernel.stripPowers(input, format, flaws, { frames: 4, window, edges, weights })).toThrow(/do not fit/);
    const moments = [[0], [1], [0, 0], [1, 1], [0, 1]].map(
      (parts) => total(2 * size, (k) => [parts.reduce((product, part) => product * x[2 * k + part], 1), 0])[0],
    );
    expect(errorDb(kernel.moments(input, format), moments)).toBeLessThan(-100);
  });

  it('sums frames by their rows, with the scatter between groups', () => {
    // Five frames of three strips, of which the last two are wanted.
    const power = kernel.copyOf([0, 1, 2, 0, 3, 4, 0, 5, 6, 0, 7, 8, 0, 9, 10, 0]).subarray(1);
    const frames = { power, stride: 3, strips: 2, frames: 5 };
    const sorting = {
      rows: Int32Array.of(0, 1, 0, 0, 1),
      weights: Float32Array.of(1, 2, 1, 0.5, 0),
      own: Float32Array.of(10, 20, 30, 40, 50),
      group: 3,
    };
    expect([...kernel.framePowers(frames)]).toEqual([3, 7, 11, 15, 19]);
    expect(kernel.sort(frames, sorting, 2).map((row) => [...row])).toEqual([
      [2.5, 2, 60, 6 + 3.5, 8 + 4, 6 ** 2 / 2 + 3.5 ** 2 / 0.5, 8 ** 2 / 2 + 4 ** 2 / 0.5],
      [2, 1, 40, 6, 8, 18, 32],
    ]);
  });

  it('sums products by place and by strip', () => {
    const [a, b] = [kernel.copyOf(noise(60, 1)), kernel.copyOf(noise(60, 2))];
    const folded = Array.from({ length: 8 }, (_, k) => total(3, (f) => timesConjugate(a, 11 * f + k, b, 11 * f + k)));
    expect(errorDb(kernel.fold(a, b, 8, 3, 11), folded.flat())).toBeLessThan(-110);
    const strips = [
      [1, 4, 7],
      [9, 0, 1],
    ];
    const summed = [0, 1].flatMap((frame) =>
      strips.flatMap(([i, j, count]) =>
        total(count, (k) => timesConjugate(a, 20 * frame + i + k, b, 16 * frame + j + k)),
      ),
    );
    expect(errorDb(kernel.stripSummer(strips, 20, 16)(kernel.complex(4), a, b, 2), summed)).toBeLessThan(-110);
  });

  it('finds the strongest sample, its odd powers and its phase', () => {
    const x = kernel.copyOf(noise(40, 3));
    x.set([3, -4], 2 * 37);
    expect(kernel.strongest(x)).toBe(37);
    const [third, fifth] = [kernel.complex(40), kernel.complex(40)];
    kernel.oddPowers(third, fifth, x);
    kernel.phaseOnly(x);
    expect([third, fifth, x].flatMap((y) => [y[74], y[75]])).toEqual(
      [75, -100, 1875, -2500, 0.6, -0.8].map((value) => expect.closeTo(value, 5)),
    );
  });

  it.each([
    ['cu8', 128, 19.2e6, 1.92e6, 5e6],
    ['ci8', 128, 2.4e6, 3.84e6, 0.5e6],
    ['ci16_le', 32768, 20e6, 15.36e6, -4e6],
    ['cf32_le', 1, 1.92e6, 7.68e6, -0.3e6],
  ])(
    'cuts a channel out of %s samples, true in level, phase and time',
    (format, fullScale, sampleRateHz, rateHz, offsetHz) => {
      const [toneHz, clockPpm] = [offsetHz + 200e3, 80];
      const bytes = encode(tone(40_000, toneHz / sampleRateHz, 0.5), format);
      const signal = signalOf(kernel, { bytes, format, fullScale, sampleRateHz, centerHz: 773e6 });
      const { data, count } = channel(signal, { centerHz: 773e6 + offsetHz, rateHz, passHz: 0.6 * rateHz, clockPpm });
      const wanted = tone(count, (200e3 * (1 + clockPpm / 1e6)) / rateHz, 0.5);
      expect(errorDb(data.subarray(400, -400), wanted.subarray(400, -400))).toBeLessThan(-42);
    },
  );

  it('keeps out of a channel what would alias into it', () => {
    const bytes = encode(tone(40_000, 1.5 / 20, 0.5), 'cf32_le');
    const signal = signalOf(kernel, { bytes, format: 'cf32_le', fullScale: 1, sampleRateHz: 20e6, centerHz: 0 });
    const { data } = channel(signal, { centerHz: 0, rateHz: 1.92e6, passHz: 1.1e6 });
    expect(Math.max(...data.subarray(400, -400))).toBeLessThan(0.5e-3);
  });

  it('refuses an array that is not its own, and more than it has room for', () => {
    expect(() => kernel.strongest(new Float32Array(8))).toThrow(/not in the kernel's memory/);
    expect(() => kernel.scoped(() => kernel.complex(1 << 23))).toThrow(/do not fit/);
    expect(kernel.zeros(1)).toEqual(new Float32Array(2));
  });
});
