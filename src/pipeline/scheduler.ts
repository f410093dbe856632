import { quietPlaces, SLOT_HZ } from '../mask/band.js';
import type { Schedule } from '../sweep/schedule.js';
import { contains, intersection, MHZ, middleHz, overlaps, type Range, sameRange, widthHz } from '../units.js';
import { isFinding, type Request, type Station, type WindowResult } from '../verdict/types.js';

/** Chosen: until a window has been seen, a limit under this is taken to be beyond a bare receiver's reach. */
const REACHABLE_DBM = -10;

/** Derived: the sweep always looks at the two slots that a 10 MHz carrier's third order reaches, and at the next carrier. */
const NEAR_HZ = 3 * SLOT_HZ;

/** Chosen: no one should wait longer than this for the far windows of a first sweep. */
const WHOLE_SWEEP_S = 15;

/** Narrow windows that lie side by side share their tunings. The windows are in order of frequency. */
function joinNarrow(windows: readonly Range[]): Range[] {
  const isNarrow = (index: number): boolean => index >= 0 && widthHz(windows[index]) < MHZ;
  const joined: Range[] = [];
  windows.forEach(({ lowHz, highHz }, index) => {
    if (isNarrow(index) && isNarrow(index - 1) && windows[index - 1].highHz === lowHz)
      joined[joined.length - 1].highHz = highHz;
    else joined.push({ lowHz, highHz });
  });
  return joined;
}

/** Remembers where a verdict is possible, so that the sweep spends its time there. */
export class Scheduler {
  /** For each station and window, whether the last sweep of it gave a verdict or came near to one. */
  private readonly promising: boolean[][];

  /** Windows that held a finding when they were last seen. They do not wait for their turn. */
  private findings: Range[] = [];
  private distorted: Range[] = [];
  private longestS: number | undefined;

  /** With `sweepAllFirst`, the first cycle covers the whole range, unless the receiver is too slow for that. */
  constructor(
    private readonly stations: readonly Station[],
    private readonly range: Range,
    sweepAllFirst: boolean,
  ) {
    this.longestS = sweepAllFirst ? WHOLE_SWEEP_S : undefined;
    this.promising = stations.map(({ mask }) =>
      mask.windows.map((window) => sweepAllFirst || (window.limitDbm ?? 0) >= REACHABLE_DBM),
    );
  }

  update(results: readonly WindowResult[][], requests: readonly Request[] = []): void {
    this.distorted = requests.filter(({ isDistorted }) => isDistorted).map(({ range }) => range);
    this.longestS = undefined;
    this.findings = results.flat().filter(isFinding);
    results.forEach((windows, station) => {
      windows.forEach(({ reason, limitDbm, floorDbm }, index) => {
        if (reason === 'not-covered') return;
        const beyondReach =
          floorDbm === undefined || limitDbm === null ? (limitDbm ?? 0) < REACHABLE_DBM : floorDbm > limitDbm;
        this.promising[station][index] = !(beyondReach && windows[index].verdict === 'inconclusive');
      });
    });
  }

  current(): Schedule {
    const lists: Record<'focus' | 'exposed' | 'further' | 'background', Range[]> = {
      focus: [],
      exposed: [],
      further: [],
      background: [],
    };
    const add = (list: Range[], window: Range): void => {
      const part = intersection(window, this.range);
      if (widthHz(part) > 0 && !list.some((other) => sameRange(other, part))) list.push(part);
    };
    for (const window of this.findings) add(lists.focus, window);
    const blocks = this.stations.map(({ mask }) => mask.block);
    this.stations.forEach(({ mask: { block, windows } }, station) => {
      const near = { lowHz: block.lowHz - NEAR_HZ, highHz: block.highHz + NEAR_HZ };
      add(lists.focus, near);
      windows.forEach((window, index) => {
        if (!contains(near, window)) add(this.promising[station][index] ? lists.further : lists.background, window);
      });
      const exposed = windows.filter((window) => overlaps(near, window) && !overlaps(block, window));
      for (const range of joinNarrow(exposed)) add(lists.exposed, range);
    });
    const distanceHz = (window: Range): number =>
      Math.min(...blocks.map((block) => Math.abs(middleHz(block) - middleHz(window))));
    for (const list of [lists.further, lists.background]) list.sort((a, b) => distanceHz(a) - distanceHz(b));
    // A range far from every block is still what the user asked to have swept.
    const focus = lists.focus.length > 0 ? lists.focus : [this.range];
    const quiet = this.stations.slice(0, 1).map(({ mask }) => quietPlaces(mask.plan).quiet);
    return { ...lists, focus: [...focus, ...quiet], distorted: this.distorted, longestS: this.longestS };
  }
}
