import { median } from '../../dsp/statistics.js';
import { WINDOW_REACH_BINS } from '../../dsp/windows.js';
import { AGREEMENT_RATIO } from './aliases.js';
import { SURROUND_WIDTHS, type SweepSegment } from './segment.js';

/** Derived: a signal that is on half the time fools this many visits in a row once in a thousand. */
const SURE_VISITS = 5;

/** Chosen: a spur has this many times the level of the quietest tuning, and of the bins about it. */
const SPUR_RATIO = 3;

const AROUND_BINS = SURROUND_WIDTHS * WINDOW_REACH_BINS.kaiser;

/** Chosen: what keeps its place in the passband at so many of the tunings is a spur. */
const SURE_TUNINGS = { count: 3, share: 1 / 8 };

/**
 * Tells a tuner's spurs from real signals that come and go. Both show at one tuning and not at another, and dropping
 * a real one would be a false pass. A spur either keeps its place in the passband, or is there at every visit.
 */
export class SpurFinder {
  /** For each tuning and bin, the number of visits in a row at which another tuning contradicted it. */
  private readonly streaks = new Map<number, Uint8Array>();

  /** Raises the artifact power of each spur to all of its power. `least` is the lowest level of any tuning, by stitched bin. */
  mark(segments: readonly SweepSegment[], least: Float64Array): void {
    if (segments.length === 0) return;
    const contradicted = (segment: SweepSegment, bin: number, level: number): boolean =>
      level > SPUR_RATIO * least[segment.offset + bin] + AGREEMENT_RATIO * segment.error(bin);
    const tunings = new Uint16Array(segments[0].size);
    for (const segment of segments) {
      for (const bin of segment.bins) {
        const isNarrow = (): boolean =>
          segment.level[bin] > SPUR_RATIO * median(segment.power.subarray(bin - AROUND_BINS, bin + AROUND_BINS));
        if (contradicted(segment, bin, segment.level[bin]) && isNarrow()) tunings[bin]++;
      }
    }
    const enough = Math.max(SURE_TUNINGS.count, SURE_TUNINGS.share * segments.length);
    for (const segment of segments) {
      const { dwell, steady } = segment.scaled;
      const streak = this.streaks.get(dwell.centerHz) ?? new Uint8Array(segment.size);
      const spurs = segment.bins.filter((bin) => {
        const always = steady && contradicted(segment, bin, steady.power[bin] * segment.scales[bin]);
        if (steady) streak[bin] = always ? Math.min(SURE_VISITS, streak[bin] + steady.visits) : 0;
        return tunings[bin] >= enough || streak[bin] >= SURE_VISITS;
      });
      if (steady) this.streaks.set(dwell.centerHz, streak);
      for (const spur of spurs) {
        for (let bin = spur - 2; bin <= spur + 2; bin++)
          segment.artifact[bin] = Math.max(segment.artifact[bin], segment.power[bin], segment.level[bin]);
      }
    }
  }
}
