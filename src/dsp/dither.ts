// What rounding does to noise that hardly stirs the converter.
import { viewSamples } from './samples.js';
import type { Snapshot } from './snapshot.js';

/** So many samples fix the share of each code to a few parts in a thousand. */
const MOST_SAMPLES = 1 << 17;

/** The variance of a rounding error, in steps squared, once a signal spreads it evenly (Sheppard, 1898). */
const ROUNDING = 1 / 12;

/** How many standard deviations out a tail of this share begins (Abramowitz and Stegun, 26.2.23). */
function sigmasFor(tail: number): number {
  const t = Math.sqrt(-2 * Math.log(tail));
  return t - (2.515517 + t * (0.802853 + t * 0.010328)) / (1 + t * (1.432788 + t * (0.189269 + t * 0.001308)));
}

const divisor = (a: number, b: number): number => (b === 0 ? Math.abs(a) : divisor(b, a % b));

/** For I or Q, in units of its values squared. */
function excessVariance(counts: ReadonlyMap<number, number>): number {
  const codes = [...counts];
  const mean = (of: (code: number) => number): number =>
    codes.reduce((total, [code, count]) => total + of(code) * count, 0) / codes.reduce((all, [, n]) => all + n, 0);
  const [[commonest]] = codes.sort((a, b) => b[1] - a[1]);
  // A driver may scale 12 bits to 16.
  const step = codes.reduce((common, [code]) => divisor(common, code - commonest), 0) || 1;
  const variance = (mean((code) => code ** 2) - mean((code) => code) ** 2) / step ** 2;
  if (variance > 1) return 0;
  // The shares under and over the commonest code show the noise before it was rounded.
  const tails = [mean((code) => +(code < commonest)), mean((code) => +(code > commonest))];
  const deviation = tails.every((tail) => tail > 0 && tail < 0.5) ? 1 / (sigmasFor(tails[0]) + sigmasFor(tails[1])) : 0;
  return Math.max(0, variance - deviation ** 2 - ROUNDING) * step ** 2;
}

/**
 * How much of the power in a hertz of these samples would be gone under a signal. Noise of under half a step reads too
 * high where its mean lies between two codes. Where it reads too low, it does so in a carrier's silences too.
 */
export function excessNoisePerHz({ bytes, format, fullScale, sampleRateHz }: Snapshot): number {
  if (format === 'cf32_le') return 0;
  const { values } = viewSamples(bytes, format);
  const counts = [new Map<number, number>(), new Map<number, number>()];
  for (let at = 0; at < Math.min(values.length, 2 * MOST_SAMPLES); at++)
    counts[at & 1].set(values[at], (counts[at & 1].get(values[at]) ?? 0) + 1);
  return (excessVariance(counts[0]) + excessVariance(counts[1])) / fullScale ** 2 / sampleRateHz;
}

/** The power in a hertz that rounding adds under a signal. */
export const roundingPerHz = ({ format, fullScale, sampleRateHz }: Omit<Snapshot, 'bytes' | 'centerHz'>): number =>
  format === 'cf32_le' ? 0 : (2 * ROUNDING) / fullScale ** 2 / sampleRateHz;

/**
 * The most of that which can come and go with a signal, where the quietest moments hold `quietPerHz`. Noise of σ steps
 * leaves (1/π² + 4σ²) exp(-2π²σ²) of a step squared, by the first term of the rounding error's Fourier series.
 */
export function unsteadyRoundingPerHz(roundingPerHz: number, quietPerHz: number): number {
  const variance = Number.isFinite(quietPerHz / roundingPerHz)
    ? Math.max(0, quietPerHz / roundingPerHz - 1) * ROUNDING
    : 0;
  const unsteady = (1 / Math.PI ** 2 + 4 * variance) * Math.exp(-2 * Math.PI ** 2 * variance);
  return roundingPerHz * Math.min(1, unsteady / ROUNDING);
}
