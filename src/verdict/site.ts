import { contains, middleHz, overlaps, type Range, widthHz } from '../units.js';
import { withdrawn } from './doubts.js';
import type { Station, WindowResult } from './types.js';

/**
 * Makes one emission one finding. What is tied to no one gives way to a finding that is tied to another station
 * nearby, whose shoulder it may be. Of the stations that all suspect it, the one whose block is nearest carries the
 * report for the site. Takes and returns the windows of each station.
 */
export function settleSuspects(stations: readonly Station[], results: readonly WindowResult[][]): WindowResult[][] {
  const rank = (index: number, window: Range): number =>
    Math.abs(middleHz(stations[index].mask.block) - middleHz(window));
  const outranks = (other: number, rival: WindowResult, index: number, window: WindowResult): boolean => {
    if (other === index || !rival.emission || !window.emission) return false;
    const { block } = stations[other].mask;
    if (rival.reason !== 'unattributed')
      return overlaps(window, { lowHz: block.lowHz - 2 * widthHz(block), highHz: block.highHz + 2 * widthHz(block) });
    if (!overlaps(rival.emission, window.emission)) return false;
    // Masks can cut a stretch differently; both sides must rank by the same window, or each could yield to the other.
    const shared = contains(rival, window) ? rival : window;
    return (rank(other, shared) - rank(index, shared) || other - index) < 0;
  };
  return results.map((windows, index) =>
    windows.map((window) => {
      const taken =
        window.reason === 'unattributed' &&
        results.some((rivals, other) => rivals.some((rival) => outranks(other, rival, index, window)));
      return taken ? withdrawn(window, 'reported') : window;
    }),
  );
}
