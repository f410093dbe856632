import { contains, middleHz, overlaps, type Range } from '../units.js';
import { withdrawn } from './doubts.js';
import type { Station, WindowResult } from './types.js';

/**
 * Makes one emission one finding. A suspect gives way to a violation by another station there, and of the stations
 * that all suspect it, the one whose block is nearest keeps it. Takes and returns the windows of each station.
 */
export function settleSuspects(stations: readonly Station[], results: readonly WindowResult[][]): WindowResult[][] {
  const rank = (index: number, window: Range): number =>
    Math.abs(middleHz(stations[index].mask.block) - middleHz(window));
  const outranks = (other: number, rival: WindowResult, index: number, window: WindowResult): boolean => {
    if (other === index || !rival.emission || !window.emission || !overlaps(rival.emission, window.emission))
      return false;
    if (rival.verdict === 'violation') return true;
    // Masks can cut a stretch differently; both sides must rank by the same window, or each could yield to the other.
    const shared = contains(rival, window) ? rival : window;
    return (rank(other, shared) - rank(index, shared) || other - index) < 0;
  };
  return results.map((windows, index) =>
    windows.map((window) => {
      const taken =
        window.verdict === 'suspect' &&
        results.some((rivals, other) => rivals.some((rival) => outranks(other, rival, index, window)));
      return taken ? withdrawn(window, 'reported') : window;
    }),
  );
}
