// A window's emission against the station's load, for drawing.
import { SIGMAS } from '../measurement/uncertainty.js';
import { middleHz, overlaps, type Range, round, toDb } from '../units.js';
import { risesByLevel } from '../verdict/evidence/following.js';
import { viewOf } from '../verdict/evidence/traffic.js';
import type { Judgement } from '../verdict/judge.js';

/** How much more the window holds at one load than while the station rests, in dBm EIRP per antenna. */
export interface LoadPoint {
  /** The station's power over that at full load. */
  loadDb: number;
  /** Missing if no rise stands out from chance. */
  dbm?: number;
  leastDbm?: number;
  mostDbm: number;
}

/** None unless the receiver has held the carrier and the window at once, while the station's power varied. */
export function loadCurve({ account, eirpOffsetDb }: Judgement, window: Range): LoadPoint[] {
  const { site, subject } = account;
  const view = overlaps(window, subject.carrier) ? undefined : viewOf(site.looks, subject, window);
  const dbm = (power: number): number => round(toDb(power) + eirpOffsetDb(middleHz(window)), 1);
  return (view ? risesByLevel(site, view, SIGMAS.bound) : [])
    .flatMap((gates): LoadPoint[] => {
      const bounded = gates.map((one) => ({
        ...one,
        least: one.rise - SIGMAS.bound * one.error,
        most: Math.max(0, one.rise) + SIGMAS.bound * one.error,
      }));
      const [surest] = bounded.filter(({ least }) => least > 0).sort((a, b) => b.least - a.least);
      const [tightest] = bounded.filter(({ isFair }) => isFair).sort((a, b) => a.most - b.most);
      const chosen = surest ?? tightest;
      if (!chosen) return [];
      const loadDb = round(toDb((chosen.own * site.air.gainAt(middleHz(subject.carrier))) / subject.load.best), 1);
      return [
        { loadDb, mostDbm: dbm(chosen.most), ...(surest && { dbm: dbm(surest.rise), leastDbm: dbm(surest.least) }) },
      ];
    })
    .filter(({ loadDb, mostDbm }) => Number.isFinite(loadDb + mostDbm))
    .sort((a, b) => a.loadDb - b.loadDb);
}
