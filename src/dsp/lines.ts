// Finds spectral lines, even through a carrier, in bins so fine that the carrier's share of each is small.
import { intersection, type Range } from '../units.js';
import { reader, type Signal } from './channel.js';
import { centredWindow } from './framing.js';
import { type Complex, fftSizeFrom } from './iq-kernel.js';
import { makeWindow } from './windows.js';

/** Two snapshots place one line within this of itself. */
export const SAME_LINE_HZ = 5000;

export interface Line {
  hz: number;
  power: number;
}

/** Bins of 250 Hz hold 45 dB less of a 9 MHz carrier than of a line. A longer frame would leave too few to average. */
const FRAME_S = 0.004;

/** A line is set against so many bins about it: four subcarriers, so that the comb of an idle cell counts as scatter. */
const AROUND_BINS = 256;

/** Hann's main lobe. */
const LINE_REACH_BINS = 2;

/**
 * Chance passes 6.5 standard deviations once in 10^10 bins, and a snapshot has some 10^5. The cube root makes a mean of
 * periodograms normal (Wilson and Hilferty, 1931), and its ninth decile lies 1.28 deviations over its median.
 */
const DECILE_STEPS = 6.5 / 1.28;

/** No mean of so few periodograms is steadier than that a line must have this many times the median. */
const LEAST_OVER_MEDIAN = 3;

/** The oscillator's own leakage and flicker lie within this of the centre. */
const DC_HZ = 20_000;

/** The last window is kept: making it takes as long as using it. */
let kept: Complex = new Float32Array(0);

const windowOf = (size: number): Complex => {
  if (kept.length !== 2 * size) kept = centredWindow(makeWindow('hann', size));
  return kept;
};

export function findLines(signal: Signal, range: Range, scale: number): Line[] {
  const { kernel, rateHz, centerHz, count } = signal;
  const size = fftSizeFrom(rateHz * FRAME_S);
  const frames = Math.floor((2 * count) / size) - 1;
  if (frames < 1) return [];
  const { lowHz, highHz } = intersection(range, signal.usable);
  const [first, end] = [lowHz, highHz].map((hz) => Math.round(((hz - centerHz) * size) / rateHz) + size / 2);
  const power = new Float32Array(Math.max(0, end - first));
  kernel.scoped(() => {
    const [read, bins, sums] = [reader(signal), kernel.complex(size), kernel.zeros(size)];
    const window = kernel.copyOf(windowOf(size));
    for (let frame = 0; frame < frames; frame++) {
      read(bins, (frame * size) / 2);
      kernel.fft(bins, bins, { by: window });
      kernel.addProducts(sums, bins, bins);
    }
    const gain = scale / frames;
    for (let at = 0; at < power.length; at++) power[at] = gain * sums[2 * (first + at)];
  });
  const lines: Line[] = [];
  for (let start = 0; start + AROUND_BINS <= power.length; start += AROUND_BINS / 2) {
    // Only the middle half is searched, so that the bins about a line lie on both its sides.
    let [peak, total] = [start + AROUND_BINS / 4, 0];
    for (let at = peak; at < start + (3 * AROUND_BINS) / 4; at++) {
      total += power[at];
      if (power[at] > power[peak]) peak = at;
    }
    if (power[peak] < (LEAST_OVER_MEDIAN * total) / (AROUND_BINS / 2)) continue;
    const sorted = power.slice(start, start + AROUND_BINS).sort();
    const [middle, decile] = [0.5, 0.9].map((share) => sorted[Math.floor(share * AROUND_BINS)]);
    const threshold = (Math.cbrt(middle) + DECILE_STEPS * (Math.cbrt(decile) - Math.cbrt(middle))) ** 3;
    const hz = centerHz + ((first + peak - size / 2) * rateHz) / size;
    if (
      !(power[peak] > threshold) ||
      power[peak - 1] > power[peak] ||
      power[peak + 1] > power[peak] ||
      Math.abs(hz - centerHz) < DC_HZ
    )
      continue;
    const lobe = power.subarray(peak - LINE_REACH_BINS, peak + LINE_REACH_BINS + 1);
    lines.push({ hz, power: lobe.reduce((all, value) => all + value - middle, 0) });
  }
  return lines;
}
