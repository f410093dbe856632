// The first terms of the site's budget, bin by bin: what was received, the noise, and the receiver's own products.
import { unsteadyRoundingPerHz } from '../dsp/dither.js';
import { STRIP_HZ } from '../dsp/framing.js';
import { binAt, binCenterHz, type Grid, type Spectrum, sumOver } from '../dsp/spectrum.js';
import { median, smooth, sum } from '../dsp/statistics.js';
import { RESOURCE_BLOCK } from '../measurement/base-station.js';
import { chainLossDb, type ReceiveChain } from '../measurement/chain.js';
import { ROW } from '../measurement/frame-sums.js';
import { NOISE_DRIFT, sureNoiseShare } from '../measurement/noise.js';
import { binsOf, meanOver } from '../measurement/observation.js';
import { meanOf, type SpectrumSums } from '../measurement/spectrum-sums.js';
import type { GainStep, Look, Tally } from '../measurement/tally.js';
import { fromDb, type Range } from '../units.js';
import { assumedDistortion, type Distortion, measuredDistortion, shownDistortion } from './linearity.js';

/** Each array has the power of a bin, with the chain's loss taken out. It is NaN where that is not known. */
export interface Air extends Spectrum {
  /** What it was made of, on the same bins. */
  sums: SpectrumSums;
  /** The power as it was measured, with the chain's loss in it. */
  measured: Float64Array;
  noise: Float64Array;
  /** The noise as it was measured with no signal, or 0, and the share of it that its drift leaves sure. */
  measuredNoise: Float64Array;
  sureNoiseShare: number;
  /** All of a bin that does not stand clear of the noise, and the noise in one that does. */
  noiseAtMost: Float64Array;
  /** The most that images, aliases and spurs can have added. */
  artifact: Float64Array;
  /** The power less the noise, and what is left of it after both of those. */
  net: Float64Array;
  sure: Float64Array;
  /** The most of that which the receiver's distortion can have made. */
  distortion: Float64Array;
  /** 1 where a step of the gain has shown that. Elsewhere it follows from `linearityDb`, or may be everything. */
  isStepped: Float64Array;
  steps: readonly GainStep[];
  linearityDb: number | undefined;
  /** The bounds on it where there is no such step: by that premise, and by what the samples show. */
  distortions: Distortion[];
  peak: Float64Array | undefined;
  /** What takes the chain's loss out of a tally's power. */
  gainAt(hz: number): number;
}

/** Chosen: a floor is never flat, so a bin counts only where the spectrum is this far over the noise. */
const OVER_NOISE = fromDb(3);

/** Chosen: the strongest of many short stretches of steady noise is about this far over its mean. */
export const PEAK_OVER_MEAN_RATIO = 2.5;

export const powerIn = (grid: Grid, values: Float64Array, range: Range): number => sumOver(grid, values, range).sum;
export const coverage = (air: Air, range: Range): number => sumOver(air, air.power, range).coverage;

/** The mean in a hertz, over the part of a range that was measured. */
export const densityIn = (air: Air, values: Float64Array, range: Range): number =>
  meanOver(air, values, range) / air.binHz;

/** The power less the noise, and less the peaks that the receiver may have made in a block. Its DC can outweigh a weak carrier. */
export function carried(air: Air, block: Range): Float64Array {
  const usual = median(air.net.subarray(...binsOf(air, block)));
  return air.net.map((power, bin) => Math.max(power - air.artifact[bin], Math.min(power, usual)));
}

/** The most of a range's power that the receiver is known or assumed to have made. */
export const receiverIn = (air: Air, range: Range): number =>
  Math.max(
    0,
    Math.min(
      powerIn(air, air.net, range),
      powerIn(air, air.artifact, range) + (air.linearityDb === undefined ? 0 : powerIn(air, air.distortion, range)),
    ),
  );

/**
 * What is in the air of a power that was read at two gains, which differ by `ratio`. That reads the same at both. The
 * receiver's distortion rises at least by the ratio, and what a saturated one gives falls by it.
 */
export const inAir = (lower: number, higher: number, ratio: number): number =>
  Math.max(0, Math.min(lower, higher) - Math.abs(higher - lower) / (ratio - 1));

/** What a step of the gain read at a frequency, less the noise and the artifacts. NaN where it did not, or clipped. */
function readAt(sums: SpectrumSums, hz: number): number {
  const bin = binAt(sums, hz);
  const [power = Number.NaN, noise = 0, artifact = 0] = [sums.power, sums.noise, sums.artifact].map(
    (one) => one?.[bin],
  );
  return sums.overloaded?.[bin] ? Number.NaN : (power - noise - artifact) / sums.seconds[bin];
}

function steppedAt(steps: readonly GainStep[], hz: number): number {
  const read = steps.map(({ lower, higher, ratio }) => inAir(readAt(lower, hz), readAt(higher, hz), ratio));
  const known = read.filter((power) => power >= 0);
  return sum(known) / known.length;
}

/** The power in a hertz of a look's quietest moments. A band that is full of carriers has no other place to show its noise. */
export function quietestDensity({ frames }: Look): number {
  const densities = [...frames.ranges.values()].flatMap(({ floors }) =>
    [...floors.values()].map((row) => {
      const strips = (row.length - ROW.strips) / 2;
      return sum(row.subarray(ROW.strips, ROW.strips + strips)) / row[ROW.frames] / (strips * STRIP_HZ);
    }),
  );
  return Math.min(...densities.filter((density) => density > 0));
}

/** By how much the two gains of the steps read a range apart. What has merely gone since the sweep reads the same at both. */
export function movedWithGain(air: Air, range: Range): number {
  const { sums, steps, gainAt } = air;
  const [first, end] = binsOf(air, range);
  const inBins = Array.from({ length: end - first }, (_, at) => {
    const hz = binCenterHz(sums, first + at);
    const moved = steps.map(({ lower, higher }) => readAt(higher, hz) - readAt(lower, hz)).filter(Number.isFinite);
    return (gainAt(hz) * sum(moved)) / moved.length || 0;
  });
  return Math.abs(sum(inBins));
}

interface AirOptions {
  chain: ReceiveChain;
  linearityDb: number | undefined;
  /** How fast the receiver's clock runs. The bins are moved to where it was really tuned. */
  clockErrorPpm: number;
}

export function airOf(sums: SpectrumSums, tally: Tally, options: AirOptions): Air {
  const { chain, clockErrorPpm } = options;
  const stretch = 1 + clockErrorPpm / 1e6;
  const grid = { lowHz: sums.lowHz * stretch, binHz: sums.binHz * stretch };
  const [power, artifact] = [meanOf(sums, 'power'), meanOf(sums, 'artifact')];
  // Tunings at other gains have other noise, so only a receiver that stayed on one is helped by its quiet moments.
  const [look] = tally.looks.values();
  const quietPerHz = tally.looks.size === 1 && !look.step ? quietestDensity(look) : Number.POSITIVE_INFINITY;
  // Under a signal, a converter that was hardly stirred in those moments adds more.
  const quietest = (quietPerHz + unsteadyRoundingPerHz(look?.roundingPerHz ?? 0, quietPerHz)) * sums.binHz;
  const [measuredNoise, share] = [meanOf(sums, 'measuredNoise'), sureNoiseShare(sums)];
  const noise = meanOf(sums, 'noise').map((guess, bin) =>
    Math.max(Math.min(guess, quietest), share * NOISE_DRIFT * measuredNoise[bin]),
  );
  const real = power.map((value, bin) => value - artifact[bin]);
  const around = smooth(real, Math.round(RESOURCE_BLOCK.lteHz / 2 / sums.binHz));
  const noiseAtMost = noise.map((value, bin) => (around[bin] < OVER_NOISE * value ? power[bin] : value));
  const sure = real.map((value, bin) => Math.max(0, value - noiseAtMost[bin]));
  const steps = [...tally.steps.values()];
  const stepped = power.map((_, bin) => (steps.length > 0 ? steppedAt(steps, binCenterHz(sums, bin)) : Number.NaN));
  const heard = { ...grid, power };
  const distortions: Distortion[] = [];
  let { linearityDb } = options;
  if (linearityDb !== undefined && sums.peak && tally.looks.size === 1) {
    const most = power.map((value, bin) => Math.max(0, value - share * (measuredNoise[bin] || 0)));
    const busy = sums.peak.map((value) => value / PEAK_OVER_MEAN_RATIO);
    const measured = measuredDistortion(heard, busy, look.mixing ?? [], linearityDb);
    distortions.push(shownDistortion(heard, most, busy), ...(measured ? [measured.distortion] : []));
    linearityDb = measured?.linearityDb ?? linearityDb;
  }
  if (linearityDb !== undefined) distortions.push(assumedDistortion(heard, linearityDb));
  const [bound = sure, ...others] = distortions.map((made) => made());
  const distortion = sure.map((value, bin) =>
    stepped[bin] >= 0
      ? Math.max(0, value - stepped[bin])
      : others.reduce((least, one) => Math.min(least, one[bin]), bound[bin]),
  );

  const gainAt = (hz: number): number => fromDb(chainLossDb(chain, hz));
  const gains = power.map((value, bin) => (Number.isNaN(value) ? value : gainAt(binCenterHz(grid, bin))));
  const corrected = (values: Float64Array): Float64Array => values.map((value, bin) => value * gains[bin]);
  return {
    ...{ ...grid, sums, measured: power, steps, linearityDb, distortions, gainAt },
    power: corrected(power),
    noise: corrected(noise),
    measuredNoise: corrected(measuredNoise),
    sureNoiseShare: share,
    noiseAtMost: corrected(noiseAtMost),
    artifact: corrected(artifact),
    net: corrected(power.map((value, bin) => value - noise[bin])),
    sure: corrected(sure),
    distortion: corrected(distortion),
    isStepped: stepped.map((value) => +(value >= 0)),
    peak: sums.peak && corrected(sums.peak),
  };
}
