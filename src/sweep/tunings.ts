import { SUBBAND_BINS } from '../dsp/dwell.js';
import { usableBins } from '../measurement/stitching/passband.js';
import type { TunerInfo } from '../receivers/tuner.js';
import { intersection, middleHz, type Range, widthHz } from '../units.js';

/** Where to tune. Every centre is a whole number of subbands, so that the subbands of all dwells line up. */
export class TuningPlan {
  private readonly subbandHz: number;
  /** Usable subbands on each side of the centre. */
  private readonly reach: number;

  constructor(
    private readonly info: TunerInfo,
    usableShare: number,
  ) {
    const [first, end] = usableBins(info.fftSize, usableShare);
    this.subbandHz = (SUBBAND_BINS * info.sampleRateHz) / info.fftSize;
    this.reach = Math.floor((end - first) / 2 / SUBBAND_BINS);
  }

  /** What a tuning sees. */
  seenFrom(centerHz: number): Range {
    return { lowHz: centerHz - this.reach * this.subbandHz, highHz: centerHz + this.reach * this.subbandHz };
  }

  /** Tunings that see each frequency twice, even where one of them has its DC. `shift` gives a different set. */
  cover(range: Range, shift = 0): number[] {
    const { lowHz, highHz } = intersection(range, this.info.tuning);
    const step = this.reach - 1;
    const centers: number[] = [];
    for (let index = Math.floor((lowHz / this.subbandHz - shift - 2) / step); lowHz < highHz; index++) {
      const subband = index * step + shift;
      centers.push(subband * this.subbandHz);
      if (subband * this.subbandHz >= highHz + 2 * this.subbandHz) break;
    }
    return this.reachable(centers);
  }

  /**
   * Two tunings just either side of a window's middle. There the window's image is the window itself, and not the
   * carrier next to it. None if the receiver is too narrow for the window.
   */
  straddle(window: Range): number[] {
    if (widthHz(window) / 2 + 2 * this.subbandHz > this.reach * this.subbandHz) return [];
    const middle = Math.round(middleHz(window) / this.subbandHz);
    return this.reachable([middle - 1, middle + 1].map((subband) => subband * this.subbandHz));
  }

  /**
   * Tunings that see each frequency of the range twice, and that `cover` does not give. A receiver that is wide
   * enough gets three that each see all of it, beside `nearHz` but not on it.
   */
  others(range: Range, nearHz = middleHz(range)): number[] {
    const near = Math.round(nearHz / this.subbandHz);
    const lowest = Math.ceil(range.highHz / this.subbandHz) - this.reach;
    const highest = Math.floor(range.lowHz / this.subbandHz) + this.reach;
    // Two subbands apart, so that no two have the same subband at DC.
    const subbands = [-1, 1, -3, 3, -5, 5]
      .map((offset) => near + offset)
      .filter((subband) => subband >= lowest && subband <= highest);
    const wide = this.reachable(subbands.map((subband) => subband * this.subbandHz)).slice(0, 3);
    return wide.length === 3 ? wide : this.cover(range, (this.reach - 1) >> 1);
  }

  /** Two tunings, at or near the ends of those given, at which no signal takes the same place in the passband. */
  apart(centersHz: readonly number[]): number[] {
    if (centersHz.length === 0) return [];
    const lowHz = Math.min(...centersHz);
    return this.reachable([lowHz, Math.max(lowHz + this.reach * this.subbandHz, ...centersHz)]);
  }

  private reachable(centersHz: number[]): number[] {
    return centersHz.filter((hz) => hz >= this.info.tuning.lowHz && hz <= this.info.tuning.highHz);
  }
}
