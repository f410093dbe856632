import { MHZ, toDb } from '../units.js';

/** Curves and limits are both drawn as power in this bandwidth, the one that most limits have. */
export const PLOT_BANDWIDTH_HZ = 5 * MHZ;

/** What to add to a window's level or limit, stated in `bandwidthHz`, to draw it per antenna and per 5 MHz. */
export function plotShiftDb(window: { per: string }, bandwidthHz: number, antennas: number): number {
  return toDb(PLOT_BANDWIDTH_HZ / bandwidthHz) - (window.per === 'antenna' ? 0 : toDb(antennas));
}
