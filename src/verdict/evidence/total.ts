// Evidence from where the power lies, with no more to it than that.
import { SLOT_HZ } from '../../mask/band.js';
import { downlinkRanges } from '../../mask/plan.js';
import { FILL, RESOURCE_BLOCK } from '../../measurement/base-station.js';
import { contains, middleHz, overlaps, type Range } from '../../units.js';
import { coverage, powerIn } from '../air.js';
import { about, sureInGuard, WORST_REGROWTH } from '../carriers.js';
import { distanceHz, edgesTowards } from '../leakage.js';
import { type Evidence, lessNoise, remainder, type Site, samplingError } from './evidence.js';

/** The station sent no more than all that was received, less the noise that was measured. */
export const total: Evidence = ({ air }, _, window) => {
  if (coverage(air, window) < 1) return 'partly-seen';
  const measured = powerIn(air, air.power, window);
  const terms = lessNoise(air, measured, powerIn(air, air.measuredNoise, window));
  return { side: 'most', measured, terms, error: measured * samplingError(air, window) };
};

/** At a test port, and in the station's own block, whatever is there is the station's or another cell's on its frequency. */
export const place: Evidence = ({ air }, { station, load }, window) => {
  if (!station.conducted && window.element !== 'in-block') return 'over-the-air';
  const found = remainder(air, window, {
    'other-cells': (_, left) => left - left / (1 + load.rivals),
  });
  const best = found.left - (found.terms['other-cells'] ?? 0);
  return found.left > 0 ? { ...found, tie: station.conducted ? 'conducted' : 'in-block', best } : 'nothing-there';
};

/** Operators may share a carrier. It then fills their blocks exactly, and the station's is one of them. */
function mayBeShared({ plan, blocks }: Site, block: Range, channel: Range): boolean {
  const fits = (edgeHz: number): boolean =>
    blocks.some((one) => one.lowHz === edgeHz || one.highHz === edgeHz) ||
    // Where the neighbours' blocks are not known, a channel that runs on from one edge of the station's may fill one.
    (!blocks.some((one) => distanceHz(one, edgeHz) === 0) &&
      (channel.lowHz === block.lowHz || channel.highHz === block.highHz));
  return downlinkRanges(plan).some((range) => contains(range, channel)) && fits(channel.lowHz) && fits(channel.highHz);
}

/** A cell's reference signals show how wide its carrier is. What it sends beyond its block is the station's. */
export const width: Evidence = (site, { carrier: block, cell, load }, window) => {
  const { air } = site;
  if (!cell?.reference) return 'width-unknown';
  const { first, power } = cell.reference;
  const [lowHz, highHz] = [first, first + power.length].map(
    (strip) => cell.centerHz + (strip * RESOURCE_BLOCK.lteHz) / 2,
  );
  // Chance can make a cell look wider than it is, but cannot fill the guard band at its edge.
  const runsOn = sureInGuard(air, edgesTowards(block, middleHz(window))[0]) > WORST_REGROWTH * block.level;
  if (overlaps(window, block) || !overlaps(window, { lowHz, highHz }) || !runsOn) return 'outside-carrier';
  // Another operator's carrier may lie on top of it, so no more counts than the cell sends in as much of its block.
  const level = block.level / (1 + load.rivals);
  const found = remainder(air, window, { 'not-tied': (hz, left) => left - (hz > lowHz && hz < highHz ? level : 0) });
  const channel = about(cell.centerHz, (2 * Math.max(cell.centerHz - lowHz, highHz - cell.centerHz)) / FILL.lte);
  const onRaster = (hz: number): number => block.lowHz + SLOT_HZ * Math.round((hz - block.lowHz) / SLOT_HZ);
  const isShared = mayBeShared(site, block, { lowHz: onRaster(channel.lowHz), highHz: onRaster(channel.highHz) });
  const best = Math.min(powerIn(air, air.sure, window), block.ripple * found.left);
  return { ...found, tie: 'carrier', best, ...(isShared && { lacks: 'shared' }) };
};
