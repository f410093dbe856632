// A sweep file names neither its window nor its receiver. These bound what those may have put into each bin.
import type { Spectrum } from '../../dsp/spectrum.js';

/**
 * The share of a bin's power that shows `d` bins away, without a window (rtl_power's default) and with a triangular
 * one: the means of sinc² and sinc⁴. Hamming's far skirt has the first shape, and the other usual windows fall faster.
 */
const SKIRTS: ((d: number) => number)[] = [(d) => 1 / (2 * Math.PI ** 2 * d ** 2), (d) => 4.5 / (Math.PI * d) ** 4];

/** Distances are taken in steps of this ratio, to keep a long row fast. */
const DISTANCE_STEP = 1.25;

/** A tone midway between two bins leaks twice the mean. */
const MOST_OVER_MEAN = 2;

/** A single bin of a short average dips far under its mean, so quiet is proven by this share of a row, or 3 bins. */
const PROOF_SHARE = 1 / 64;

/** A DC spike is as wide as the window's main lobe: up to this many bins to each side, for Blackman-Harris. */
const SPIKE_BINS = 3;

/** What lies beyond one end of a tuning folds in at the other. An RTL-SDR's filter is down by 30 dB a sixth further in. */
const FOLD_SHARE = 0.2;
const FOLD_FALL_DB = 30;

/** A row is looked at in this many parts. A step of 7 dB is more than a tuner's gain changes from hop to hop. */
const PEDESTAL_PARTS = 16;
const PEDESTAL_STEP = 5;

/** A spike or a fold is suspected where the level is this many times what is beside it. */
const STANDS_OUT = 2;

/** Gives the sum of any stretch. Past the ends, an FFT's bins go round. */
function summer(power: Float64Array, goesRound: boolean): (from: number, to: number) => number {
  const { length } = power;
  const below = new Float64Array(length + 1);
  for (let bin = 0; bin < length; bin++) below[bin + 1] = below[bin] + (power[bin] || 0);
  const upTo = (end: number): number => {
    const turns = goesRound ? Math.floor(end / length) : 0;
    return turns * below[length] + below[Math.max(0, Math.min(length, end - turns * length))];
  };
  return (from, to) => Math.max(0, upTo(to) - upTo(from));
}

/** Only what is stronger than a bin adds to it: within a flat carrier, each bin loses as much as it gains. */
function leakage(power: Float64Array, skirt: (d: number) => number, goesRound: boolean): Float64Array {
  const sum = summer(power, goesRound);
  const leak = new Float64Array(power.length);
  for (let near = 2, far = 3; near < power.length; near = far, far = Math.ceil(far * DISTANCE_STEP)) {
    const share = skirt(Math.sqrt(near * (far - 1)));
    for (let bin = 0; bin < power.length; bin++) {
      const own = (far - near) * (power[bin] || 0);
      leak[bin] +=
        share * (Math.max(0, sum(bin + near, bin + far) - own) + Math.max(0, sum(bin - far + 1, bin - near + 1) - own));
    }
  }
  return leak;
}

/**
 * Leakage looks just like a shoulder; but a quiet stretch next to a strong one proves that the window leaks less than
 * this skirt. The proof does not go round the ends, since a row may have been cropped.
 */
function provenShare(rows: readonly Spectrum[], skirt: (d: number) => number): number {
  let share = 1;
  for (const { power } of rows) {
    const [seen, leaked] = [summer(power, false), summer(leakage(power, skirt, false), false)];
    const width = Math.max(3, Math.round(power.length * PROOF_SHARE));
    for (let bin = 0; bin + width <= power.length; bin++) {
      const isWhole = !Number.isNaN(power[bin] + power[bin + (width >> 1)] + power[bin + width - 1]);
      if (isWhole && seen(bin, bin + width) < share * leaked(bin, bin + width))
        share = seen(bin, bin + width) / leaked(bin, bin + width);
    }
  }
  return MOST_OVER_MEAN * share;
}

/** What stands out in the middle of a row, where the receiver was tuned. */
function addSpike(bound: Float64Array, power: Float64Array): void {
  // In a short row that would be most of it, and hide what is really there.
  const reach = Math.min(SPIKE_BINS, power.length >> 3);
  const [first, last] = [(power.length >> 1) - reach, (power.length >> 1) + reach];
  const beside = Math.max(power[first - 1], power[last + 1]);
  if (!power.subarray(first, last + 1).some((value) => value > STANDS_OUT * beside)) return;
  for (let bin = first; bin <= last; bin++) bound[bin] += Math.max(0, power[bin] - beside);
}

/** What all rows together show at a bin of this row, which may lie beyond its ends. NaN where nothing was swept. */
const seenAt = ({ lowHz, binHz }: Spectrum, whole: Spectrum, bin: number): number =>
  (whole.power[Math.floor((lowHz + (bin + 0.5) * binHz - whole.lowHz) / whole.binHz)] * binHz) / whole.binHz;

/** The air does not change at a seam. A floor that drops there, under a strong signal, is that signal's distortion. */
function addPedestal(bound: Float64Array, row: Spectrum, whole: Spectrum): void {
  const { power } = row;
  const width = Math.ceil(power.length / PEDESTAL_PARTS);
  const mean = (from: number, at: (bin: number) => number): number =>
    Array.from({ length: width }, (_, bin) => at(from + bin)).reduce((all, value) => all + value) / width;
  const parts = Array.from({ length: Math.floor(power.length / width) }, (_, part) =>
    mean(part * width, (bin) => power[bin]),
  );
  const floor = Math.min(...parts);
  const dropsAt = (inside: number, beyond: number): boolean =>
    inside < PEDESTAL_STEP * floor && PEDESTAL_STEP * mean(beyond, (bin) => seenAt(row, whole, bin)) < floor;
  const drops = dropsAt(parts[1], -width) || dropsAt(parts[parts.length - 2], power.length);
  if (drops && Math.max(...parts) > PEDESTAL_STEP * floor)
    for (let bin = 0; bin < power.length; bin++) bound[bin] += STANDS_OUT * floor;
}

/** What rises towards an end of a row, as far as a signal one row's width away could account for it. */
function addFolds(bound: Float64Array, row: Spectrum, whole: Spectrum): void {
  const { power } = row;
  const reach = Math.ceil(power.length * FOLD_SHARE);
  const sum = summer(power, false);
  for (const [end, inwards] of [
    [0, 1],
    [power.length - 1, -1],
  ]) {
    const edge = end + inwards * reach;
    const inner = sum(edge - 1, edge + 2) / 3;
    if (!(Math.max(power[end], power[end + inwards]) > STANDS_OUT * inner)) continue;
    for (let depth = 0, bin = end; depth < reach; depth++, bin += inwards) {
      // The source is itself seen through the filter's edge, and may not have been swept at all.
      const source = STANDS_OUT * seenAt(row, whole, bin + inwards * power.length);
      const most = Number.isNaN(source) ? power[bin] : source * 10 ** ((-FOLD_FALL_DB * depth) / reach / 10);
      bound[bin] += Math.min(most, Math.max(0, power[bin] - inner));
    }
  }
}

/** For each bin of each row, the most that may not be in the air there. `whole` is all rows together. */
export function boundArtifacts(rows: readonly Spectrum[], whole: Spectrum): Float64Array[] {
  const shares = SKIRTS.map((skirt) => provenShare(rows, skirt));
  return rows.map((row) => {
    const [plain, tapered] = SKIRTS.map((skirt) => leakage(row.power, skirt, true));
    const bound = plain.map((leak, bin) => Math.max(shares[0] * leak, shares[1] * tapered[bin]));
    addSpike(bound, row.power);
    addFolds(bound, row, whole);
    addPedestal(bound, row, whole);
    return bound.map((value, bin) => Math.min(row.power[bin], value));
  });
}

/** A sweep file sees each frequency from one tuning only, so a bin that stands up alone may be a spur. */
export function withLoneBins(artifact: Float64Array, power: Float64Array): Float64Array {
  return artifact.map((value, bin) => {
    const beside = Math.max(power[bin - 1], power[bin + 1]);
    return power[bin] > 4 * beside ? Math.max(value, power[bin] - beside) : value;
  });
}
