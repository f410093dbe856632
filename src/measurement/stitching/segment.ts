import { doubtfulPower } from '../../dsp/damage/screen.js';
import { type Dwell, SUBBAND_BINS } from '../../dsp/dwell.js';
import type { Grid } from '../../dsp/spectrum.js';
import { median, smooth } from '../../dsp/statistics.js';
import { WINDOW_REACH_BINS } from '../../dsp/windows.js';
import { fromDb } from '../../units.js';
import { filterGain, isNearDc, isOverloaded, type Traits, usableBins } from './passband.js';

/** Chosen: a clipped sample is off by some 0.2 of full scale, and the error spreads over the band. */
const CLIPPING_ERROR_POWER = 0.05;

/**
 * Chosen: a measured image ratio is an upper bound, which comes to about this share of a bin even where there is no
 * image.
 */
const IMAGE_DOUBT_SHARE = 0.08;

/** Chosen: a narrow peak is set against the median of a stretch so many times as wide. */
export const SURROUND_WIDTHS = 3;

/** A dwell, and what the sweep knows about it. */
export interface ScaledDwell {
  dwell: Dwell;
  /** What its power is multiplied by to refer it to the reference gain. */
  scale: number;
  /** The noise in each of its bins, on its own scale. */
  noise: (bin: number) => number;
  /** Where it was measured with no signal: that in a hertz. */
  measuredPerHz?: (hz: number) => number;
  gainVariance?: number;
  unknownSteps?: number;
  revisitS?: number;
  /** For each subband, the share of its power that was gone at the next lower gain. */
  distorted?: Float64Array;
  /** The least power of each bin in any one visit, and the number of visits. */
  steady?: { power: Float64Array; visits: number };
}

/** A dwell laid on the stitched grid, on the reference gain's scale. Its arrays go by the dwell's own bins. */
export class SweepSegment {
  /** The stitched bin on which the dwell's bin 0 falls. */
  readonly offset: number;
  readonly size: number;
  /** The bins that are used. */
  readonly bins: number[] = [];
  /** What each bin of the dwell is multiplied by, for its gain and the filter's droop. */
  readonly scales: Float64Array;
  readonly power: Float64Array;
  /** The power with its scatter smoothed away, for comparing tunings. */
  readonly level: Float64Array;
  readonly noise: Float64Array;
  /** The most that the receiver may have added to each bin. */
  readonly artifact: Float64Array;
  /** The part of that which is aliases. */
  readonly aliases: Float64Array;
  /** What the slices that were left out as doubtful would add. */
  readonly doubtful: Float64Array | undefined;
  /** Whether the bin is as clean here as at any other tuning. */
  readonly trusted: Uint8Array;
  readonly overloaded: boolean;
  readonly seconds: number;

  constructor(
    readonly scaled: ScaledDwell,
    grid: Grid,
    private readonly traits: Traits,
  ) {
    const { dwell, scale } = scaled;
    this.size = dwell.power.length;
    this.offset = Math.round((dwell.centerHz - grid.lowHz) / grid.binHz - 0.5) - this.size / 2;
    const [first, end] = usableBins(this.size, traits.usableShare);
    for (let bin = first; bin < end; bin++) if (!(traits.planned && isNearDc(bin, this.size))) this.bins.push(bin);
    const binHz = dwell.sampleRateHz / this.size;
    this.scales = dwell.power.map((_, bin) => scale / filterGain(traits.filter, (bin - this.size / 2) * binHz));
    this.power = dwell.power.map((value, bin) => value * this.scales[bin]);
    this.level = smooth(this.power, 2);
    this.noise = this.power.map((_, bin) => scaled.noise(bin) * this.scales[bin]);
    this.artifact = new Float64Array(this.size);
    this.aliases = new Float64Array(this.size);
    this.doubtful = doubtfulPower(dwell)?.map((value, bin) => value * this.scales[bin]);
    this.trusted = new Uint8Array(this.size);
    this.overloaded = isOverloaded(dwell);
    this.seconds = dwell.samples / dwell.sampleRateHz;
  }

  /** The most of a signal one sample rate above (1) or below (-1) a bin that can fold into it. */
  aliasRatio(bin: number, side: 1 | -1): number {
    const { size, traits } = this;
    const distance = (size + side * (bin - size / 2)) / (size * (1 - traits.usableShare / 2));
    return fromDb(-traits.aliasRejectionDb - traits.aliasFallDbPerOctave * Math.log2(distance));
  }

  /** Bounds images, aliases, DC, splatter and distortion. The sources go by stitched bin. */
  boundArtifacts(sources: { above: Float64Array; below: Float64Array }): void {
    const { size, offset, power, artifact, aliases, traits } = this;
    const { dwell, scale, distorted } = this.scaled;
    const splatter = ((dwell.clippedSamples / dwell.samples) * CLIPPING_ERROR_POWER * scale) / size;
    for (const bin of this.bins) {
      const imageRatio = dwell.imageRatio?.[Math.floor(bin / SUBBAND_BINS)] ?? fromDb(-traits.imageRejectionDb);
      aliases[bin] =
        sources.above[offset + bin] * this.aliasRatio(bin, 1) + sources.below[offset + bin] * this.aliasRatio(bin, -1);
      const distortion = (distorted?.[Math.floor(bin / SUBBAND_BINS)] ?? 0) * power[bin];
      artifact[bin] = imageRatio * power[size - bin] + aliases[bin] + splatter + distortion;
    }
    if (traits.planned) return;
    const reach = 2 * WINDOW_REACH_BINS.kaiser;
    const around = median(power.subarray(size / 2 - SURROUND_WIDTHS * reach, size / 2 + SURROUND_WIDTHS * reach));
    for (let bin = size / 2 - reach; bin <= size / 2 + reach; bin++) artifact[bin] += Math.max(0, power[bin] - around);
  }

  measuredNoise(bin: number): number {
    const { dwell, scale, measuredPerHz } = this.scaled;
    const binHz = dwell.sampleRateHz / this.size;
    return scale * binHz * (measuredPerHz?.(dwell.centerHz + (bin - this.size / 2) * binHz) ?? 0);
  }

  /** What stands between this tuning and the truth in a bin. */
  error(bin: number): number {
    return this.artifact[bin] + this.noise[bin];
  }

  /** The error, less the part that grows with the bin's own power and would favour the quietest dwell. */
  fixedError(bin: number): number {
    return Math.max(0, this.artifact[bin] - IMAGE_DOUBT_SHARE * this.level[bin]) + this.noise[bin];
  }
}
