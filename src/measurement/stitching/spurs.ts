import { median } from '../../dsp/statistics.js';
import { WINDOW_REACH_BINS } from '../../dsp/windows.js';
import type { Layer } from './segment.js';

const REACH = WINDOW_REACH_BINS.kaiser;

/** A signal that is on half the time fools this many visits in a row once in a thousand. */
const SURE_VISITS = 5;

/**
 * Tells a tuner's spurs from real signals that come and go. Both show at one tuning and not at another, and dropping
 * a real one would be a false pass. A spur either keeps its place in the passband, or is there at every visit.
 */
export class SpurFinder {
  /** For each tuning and bin, the number of visits in a row at which another tuning contradicted it. */
  private readonly streaks = new Map<number, Uint8Array>();

  /** Raises the ceiling of each spur to all of its power. `least` is the lowest level of any tuning, by stitched bin. */
  mark(layers: readonly Layer[], least: Float64Array): void {
    if (layers.length === 0) return;
    const contradicted = (layer: Layer, bin: number, level: number): boolean =>
      level > 3 * least[layer.offset + bin] + 2 * layer.cost(bin);
    const tunings = new Uint16Array(layers[0].size);
    for (const layer of layers) {
      for (const bin of layer.bins) {
        const isNarrow = (): boolean =>
          layer.level[bin] > 3 * median(layer.power.subarray(bin - 3 * REACH, bin + 3 * REACH));
        if (contradicted(layer, bin, layer.level[bin]) && isNarrow()) tunings[bin]++;
      }
    }
    const enough = Math.max(3, layers.length / 8);
    for (const layer of layers) {
      const { look, steady } = layer.view;
      const streak = this.streaks.get(look.centerHz) ?? new Uint8Array(layer.size);
      const spurs = layer.bins.filter((bin) => {
        const always = steady && contradicted(layer, bin, steady.power[bin] * layer.scales[bin]);
        if (steady) streak[bin] = always ? Math.min(SURE_VISITS, streak[bin] + steady.visits) : 0;
        return tunings[bin] >= enough || streak[bin] >= SURE_VISITS;
      });
      if (steady) this.streaks.set(look.centerHz, streak);
      for (const spur of spurs) {
        for (let bin = spur - 2; bin <= spur + 2; bin++)
          layer.ceiling[bin] = Math.max(layer.ceiling[bin], layer.power[bin], layer.level[bin]);
      }
    }
  }
}
