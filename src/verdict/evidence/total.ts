// All the power in a window. Its error is the receiver's, which the uncertainty covers.

import { sumOver } from '../../dsp/spectrum.js';
import { clearOfSpill, emissionIn } from '../../measurement/excess.js';
import { CLEARLY_RATIO } from '../../measurement/uncertainty.js';
import type { Evidence } from './evidence.js';

export const totalPower: Evidence = ({ seen }, window) => {
  const { sum, coverage } = sumOver(seen, seen.power, window);
  return coverage === 1 ? { most: sum } : undefined;
};

/** At a test port, and in the station's own block, whatever is there is the station's. */
export const ownByPlace: Evidence = ({ seen, excess, station, rivals }, window) => {
  if (!station.conducted && window.element !== 'in-block') return undefined;
  const { power, range } = emissionIn(seen, excess, clearOfSpill(seen, window));
  const best = sumOver(seen, seen.power, window).sum - sumOver(seen, seen.noise, window).sum;
  return power > 0
    ? {
        tie: station.conducted ? 'conducted' : 'in-block',
        least: power / (1 + rivals),
        best: Math.min(best, CLEARLY_RATIO * power),
        range,
      }
    : undefined;
};
