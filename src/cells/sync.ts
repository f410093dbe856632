// PSS and SSS at one known frequency: when they come, which SSS it is, and taking them out to uncover a weaker cell.
import { type Channel, reader } from '../dsp/channel.js';
import { demodulate, modulo, PREFIX_SHARE, type Sequence, waveform } from './ofdm.js';

/** Complex values by element of a sequence: re, im, re, im … */
export type Elements = Float32Array;

/** Correlation goes by FFTs of this many symbols. */
const SYMBOLS_PER_FFT = 8;

/** No stretch counts as quieter than this share of the mean power, 60 dB down, so that silence divides nothing by 0. */
const QUIETEST_SHARE = 1e-6;

/** One peak can top three adjacent stretches, so that many are kept for each peak that is wanted. */
const TOPS_PER_PEAK = 3;

/**
 * For each PSS, the samples at which it correlates best, the best first. With a `period`, times that lie so many
 * samples apart count together.
 */
export function pssTimes(
  sync: Channel,
  size: number,
  pss: readonly Sequence[],
  most: number,
  period?: number,
): number[][] {
  const { kernel, data, count } = sync;
  const times = Math.max(0, count - size + 1);
  const length = SYMBOLS_PER_FFT * size;
  const hop = length - size;
  const frames = { size: length, frames: Math.max(1, Math.ceil(times / hop)) };
  return kernel.scoped(() => {
    const padded = kernel.complex(frames.frames * hop + size);
    reader(sync)(padded, 0);
    const spectra = kernel.fft(kernel.complex(frames.frames * length), padded, { ...frames, hop });
    const correlation = kernel.complex(frames.frames * length);
    // Each time counts against the power at that time, so a weak cell shows in a strong one's silences.
    const energy = new Float64Array(count + 1);
    for (let at = 0; at < count; at++) energy[at + 1] = energy[at] + data[2 * at] ** 2 + data[2 * at + 1] ** 2;
    const least = (QUIETEST_SHARE * size * energy[count]) / count;
    return pss.map((sequence) => {
      const template = kernel.zeros(length);
      template.set(waveform(sync, sequence, size));
      kernel.fft(correlation, spectra, { ...frames, by: kernel.fft(template, template), inverse: true });
      const scores = new Float32Array(Math.min(times, period ?? times));
      for (let at = 0, from = 0, to = 0, left = hop; at < times; at++, from += 2) {
        scores[to] += (correlation[from] ** 2 + correlation[from + 1] ** 2) / (energy[at + size] - energy[at] + least);
        if (++to === scores.length) to = 0;
        if (--left === 0) [from, left] = [from + 2 * size, hop];
      }
      return peaks(scores, most, Math.round(size * PREFIX_SHARE));
    });
  });
}

function peaks(scores: Float32Array, most: number, apart: number): number[] {
  const tops: number[] = [];
  for (let first = 0; first < scores.length; first += apart) {
    let best = first;
    for (let at = first + 1; at < first + apart && at < scores.length; at++) if (scores[at] > scores[best]) best = at;
    const least = tops.length < TOPS_PER_PEAK * most ? 0 : scores[tops[tops.length - 1]];
    if (!(scores[best] > least)) continue;
    tops.push(best);
    tops.sort((a, b) => scores[b] - scores[a]).splice(TOPS_PER_PEAK * most);
  }
  return tops.filter((at, index) => tops.slice(0, index).every((other) => Math.abs(other - at) > apart)).slice(0, most);
}

/** What the symbol that starts at a sample holds on these subcarriers. */
export function elementsAt(sync: Channel, size: number, start: number, subcarriers: readonly number[]): Elements {
  return sync.kernel.scoped(() => {
    const bins = demodulate(sync, size, [start]);
    const elements = new Float32Array(2 * subcarriers.length);
    for (let at = 0; at < elements.length; at++)
      elements[at] = bins[2 * modulo(subcarriers[at >> 1], size) + (at & 1)] / size;
    return elements;
  });
}

/** a times b, or with a `sign` of -1 times its conjugate. */
export function product(a: Elements, b: Elements, sign: 1 | -1): Elements {
  const result = new Float32Array(a.length);
  for (let at = 0; at < a.length; at += 2) {
    result[at] = a[at] * b[at] - sign * a[at + 1] * b[at + 1];
    result[at + 1] = a[at + 1] * b[at] + sign * a[at] * b[at + 1];
  }
  return result;
}

/** The mean of the elements up to `reach` away. A path changes slowly with frequency, and noise does not. */
export function smoothed(elements: Elements, reach: number, withItself = true): Elements {
  return elements.map((own, at) => {
    let [total, count] = withItself ? [0, 0] : [-own, -1];
    for (let other = at - 2 * reach; other <= at + 2 * reach; other += 2) {
      if (other < 0 || other >= elements.length) continue;
      total += elements[other];
      count++;
    }
    return total / count;
  });
}

/** Paths of up to 2.5 µs leave a channel alike over about ±100 kHz. Taking a signal out needs a closer fit. */
const DETECTION_REACH_SUBCARRIERS = 6;
const FIT_REACH_SUBCARRIERS = 3;

/** Taking a sync signal out also takes this share of the amplitude of any other at the same time. */
export const CANCELLED_SHARE = 1 / (2 * FIT_REACH_SUBCARRIERS + 1);

/** The SSS symbol, weighted by the channel that PSS shows. What is left is the SSS's signs, and noise. */
export function equalisedSss(sync: Channel, size: number, pss: Sequence, pssStart: number, sssStart: number): Elements {
  const [first, second] = [pssStart, sssStart].map((start) => elementsAt(sync, size, start, pss.subcarriers));
  return product(second, smoothed(product(first, pss.values, -1), DETECTION_REACH_SUBCARRIERS), -1);
}

/** The sum of the elements under these signs. */
export function matched(elements: Elements, signs: Int8Array): [re: number, im: number] {
  let re = 0;
  let im = 0;
  for (let n = 0; n < signs.length; n++) {
    re += signs[n] * elements[2 * n];
    im += signs[n] * elements[2 * n + 1];
  }
  return [re, im];
}

/**
 * Takes a cell's PSS and SSS out of the samples. The channel comes from SSS, since another cell may share the PSS. NR
 * turns each symbol by a phase of its own (TS 38.211, 5.4) and may send PSS 3 dB stronger (TS 38.213, 4.1), so its PSS
 * `needsFit`.
 */
export function cancelSync(
  sync: Channel,
  size: number,
  pss: Sequence,
  pssStart: number,
  sss: Sequence,
  sssStart: number,
  needsFit = false,
): void {
  const { subcarriers } = pss;
  const path = smoothed(product(elementsAt(sync, size, sssStart, subcarriers), sss.values, -1), FIT_REACH_SUBCARRIERS);
  const subtract = (values: Elements, start: number): void =>
    sync.kernel.scoped(() => {
      const wave = waveform(sync, { subcarriers, values }, size);
      for (let at = Math.max(-2 * start, -2 * Math.round(size * PREFIX_SHARE)); at < 2 * size; at++)
        sync.data[2 * start + at] -= wave[modulo(at, 2 * size)];
    });
  subtract(product(path, sss.values, 1), sssStart);
  const expected = product(path, pss.values, 1);
  subtract(needsFit ? fitted(expected, elementsAt(sync, size, pssStart, subcarriers)) : expected, pssStart);
}

/** The expected elements times the one complex gain that brings them nearest to those received. */
function fitted(expected: Elements, received: Elements): Elements {
  const ones = new Int8Array(expected.length / 2).fill(1);
  const gain = matched(product(received, expected, -1), ones);
  const [energy] = matched(product(expected, expected, -1), ones);
  return product(
    expected,
    expected.map((_, at) => gain[at & 1] / energy),
    1,
  );
}
