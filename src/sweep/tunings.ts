import { CELL_BINS } from '../dsp/dwell.js';
import { intersection, middleHz, type Range, widthHz } from '../units.js';
import type { TunerInfo } from '../receivers/tuner.js';
import { usableBins } from '../measurement/stitching/passband.js';

/** Where to tune. Every centre is a whole number of cells, so that the cells of all looks line up. */
export class TuningPlan {
  private readonly cellHz: number;
  /** Usable cells on each side of the centre. */
  private readonly reach: number;

  constructor(
    private readonly info: TunerInfo,
    usableShare: number,
  ) {
    const [first, end] = usableBins(info.fftSize, usableShare);
    this.cellHz = (CELL_BINS * info.sampleRateHz) / info.fftSize;
    this.reach = Math.floor((end - first) / 2 / CELL_BINS);
  }

  /** What a tuning sees. */
  seenFrom(centerHz: number): Range {
    return { lowHz: centerHz - this.reach * this.cellHz, highHz: centerHz + this.reach * this.cellHz };
  }

  /** Tunings that see each frequency twice, even where one of them has its DC. `shift` gives a different set. */
  cover(range: Range, shift = 0): number[] {
    const { lowHz, highHz } = intersection(range, this.info.tuning);
    const step = this.reach - 1;
    const centers: number[] = [];
    for (let index = Math.floor((lowHz / this.cellHz - shift - 2) / step); lowHz < highHz; index++) {
      const cell = index * step + shift;
      centers.push(cell * this.cellHz);
      if (cell * this.cellHz >= highHz + 2 * this.cellHz) break;
    }
    return this.reachable(centers);
  }

  /**
   * Two tunings just either side of a window's middle. There the window's image is the window itself, and not the
   * carrier next to it. None if the receiver is too narrow for the window.
   */
  straddle(window: Range): number[] {
    if (widthHz(window) / 2 + 2 * this.cellHz > this.reach * this.cellHz) return [];
    const middle = Math.round(middleHz(window) / this.cellHz);
    return this.reachable([middle - 1, middle + 1].map((cell) => cell * this.cellHz));
  }

  /**
   * Tunings that see each frequency of the range twice, and that `cover` does not give. A receiver that is wide
   * enough gets three that each see all of it, beside `nearHz` but not on it.
   */
  others(range: Range, nearHz = middleHz(range)): number[] {
    const near = Math.round(nearHz / this.cellHz);
    const lowest = Math.ceil(range.highHz / this.cellHz) - this.reach;
    const highest = Math.floor(range.lowHz / this.cellHz) + this.reach;
    // Two cells apart, so that no two have the same cell at DC.
    const cells = [-1, 1, -3, 3, -5, 5]
      .map((offset) => near + offset)
      .filter((cell) => cell >= lowest && cell <= highest);
    const wide = this.reachable(cells.map((cell) => cell * this.cellHz)).slice(0, 3);
    return wide.length === 3 ? wide : this.cover(range, (this.reach - 1) >> 1);
  }

  /** Two tunings, at or near the ends of those given, at which no signal takes the same place in the passband. */
  apart(centersHz: readonly number[]): number[] {
    if (centersHz.length === 0) return [];
    const lowHz = Math.min(...centersHz);
    return this.reachable([lowHz, Math.max(lowHz + this.reach * this.cellHz, ...centersHz)]);
  }

  private reachable(centersHz: number[]): number[] {
    return centersHz.filter((hz) => hz >= this.info.tuning.lowHz && hz <= this.info.tuning.highHz);
  }
}
