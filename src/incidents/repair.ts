// Under a neighbour a window cannot pass. A fault that followed the traffic can still be shown to have gone.
import { middleHz, type Range, round, sameRange } from '../units.js';
import { CUBE } from '../verdict/linearity.js';
import type { WindowResult } from '../verdict/types.js';

/** How one window shows a repair. */
export interface Repair extends Range {
  limitDbm: number;
  /** Missing if it passes. Otherwise the most that follows the traffic, at the load of the fault and with the uncertainty. */
  followingDbm?: number;
  spanS: number;
  /** The station's mean power over that at full load: now, and the least at which the fault was seen. */
  loadDb?: number;
  faultLoadDb: number;
}

/** A load is like the fault's down to half of it. What it falls short is made up by the cube. */
const LIKE_LOAD_DB = 3;

/** The load at which a finding was seen, if most of it was shown to follow the traffic. */
export function followingLoadDb({ reason, working }: WindowResult): number | undefined {
  if (reason === 'correlated' || reason === 'coherent') return working?.loadDb;
  const deciding = working?.bounds.find(({ evidence }) => evidence === working.least?.evidence)?.bound;
  const follows = working?.bounds.some(
    ({ evidence, tied, measured }) =>
      (evidence === 'traffic' || evidence === 'coherence') && tied && measured >= (deciding ?? Number.NaN) / 2,
  );
  return follows ? working?.loadDb : undefined;
}

/** The window itself, and those between it and the block. Regrowth falls away, so they bound it too. */
function towardsBlock(window: WindowResult, all: readonly WindowResult[]): WindowResult[] {
  const blockHz = middleHz(all.find(({ element }) => element === 'in-block') ?? window);
  const [fromHz, toHz] = [blockHz, middleHz(window)].sort((a, b) => a - b);
  return all.filter(
    (one) => one.bandwidthHz === window.bandwidthHz && middleHz(one) >= fromHz && middleHz(one) <= toHz,
  );
}

/** Nothing unless each of the ranges shows it. A span counts only if it is no longer than `mostS`. */
export function repairIn(
  ranges: readonly Range[],
  windows: readonly WindowResult[],
  faultLoadDb: number,
  mostS = Number.POSITIVE_INFINITY,
): Repair[] | undefined {
  const shown = ranges.flatMap((range): Repair[] => {
    const window = windows.find((one) => sameRange(one, range));
    if (!window || window.limitDbm === null) return [];
    const { lowHz, highHz, limitDbm, verdict, spanS = 0, working } = window;
    const about = { lowHz, highHz, limitDbm, faultLoadDb };
    if (verdict === 'pass') return [{ ...about, spanS, loadDb: working?.loadDb }];
    return (verdict === 'inconclusive' ? towardsBlock(window, windows) : [])
      .flatMap((one) => one.working?.following ?? [])
      .filter((one) => one.spanS <= mostS && one.loadDb >= faultLoadDb - LIKE_LOAD_DB)
      .map(({ mostDbm, spanS, loadDb }) => {
        const followingDbm = round(mostDbm + CUBE * Math.max(0, faultLoadDb - loadDb), 2);
        return { ...about, followingDbm, spanS, loadDb };
      })
      .filter(({ followingDbm }) => followingDbm <= limitDbm)
      .slice(0, 1);
  });
  return shown.length === ranges.length ? shown : undefined;
}
