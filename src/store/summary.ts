import { formatRange, fromDb, type Range } from '../units.js';
import { VERDICTS } from '../verdict/types.js';
import { cellName, unjudgedBesideBlock } from '../wording/verdicts.js';
import type { Cycle, StationResult } from './cycle.js';

/** One window of one station, over many cycles. */
export interface WindowSummary extends Range {
  limitDbm: number | null;
  table: number;
  /** Cycles by verdict, in the order of VERDICTS. */
  counts: number[];
  /** Inconclusive cycles by reason. */
  reasons: Record<string, number>;
  /** The cycles that gave a level, the sum of those levels in milliwatts, and the highest. */
  levels: number;
  sumMw: number;
  highestDbm: number | null;
  /** The highest level among the violations and suspects. */
  highestFindingDbm: number | null;
  /** When the first and the last of those were. Missing in summaries from journal formats 1 and 2. */
  foundMs?: [first: number, last: number];
  /** The levels of the cycles with a verdict, where there were others too. Read it through `judgedOf`. */
  judged?: Levels;
}

type Levels = Pick<WindowSummary, 'levels' | 'sumMw' | 'highestDbm'>;

const NO_LEVELS: Levels = { levels: 0, sumMw: 0, highestDbm: null };
const isMixed = ({ counts }: WindowSummary): boolean => counts[1] > 0 && counts[0] + counts[2] + counts[3] > 0;

/** Without a verdict, a window's level may be anyone's. An earlier release did not keep those apart. */
export function judgedOf(window: WindowSummary): Levels {
  const { levels, sumMw, highestDbm, highestFindingDbm, counts, judged } = window;
  if (counts[1] === 0) return { levels, sumMw, highestDbm };
  return judged ?? { ...NO_LEVELS, highestDbm: highestFindingDbm };
}

export interface OccupancySummary extends Range {
  cycles: number;
  sum: number;
}

/** A station's own signal, over many cycles. */
export interface SignalSummary {
  id: string;
  cycles: number;
  /** The cycles in which it was not heard, and those in which a window beside its block had no verdict. */
  unheard: number;
  partly: number;
  /** Cycles by the basis of the load. */
  loads: Record<string, number>;
  /** By the cell's name: its cycles, those that gave its element power, and the sum of that in dB. */
  cells: Record<string, { cycles: number; levels: number; sumDb: number }>;
}

/** Many cycles in one. Summaries add up, so cycles may join one in any order. Keys are `763-768`; stations by id. */
export interface Summary {
  cycles: number;
  simulated: number;
  measuredS: number;
  /** The time for which the receiver was down. */
  gapS: number;
  stations: [id: string, windows: Record<string, WindowSummary>][];
  occupancy: Record<string, OccupancySummary>;
  /** Missing in summaries from journal format 1. */
  signals?: SignalSummary[];
}

export const emptySummary = (): Summary => ({
  cycles: 0,
  simulated: 0,
  measuredS: 0,
  gapS: 0,
  stations: [],
  occupancy: {},
});

const higher = (a: number | null, b: number | null): number | null =>
  a === null || b === null ? (a ?? b) : Math.max(a, b);

function addWindow(windows: Record<string, WindowSummary>, key: string, one: WindowSummary): void {
  const all = windows[key];
  if (!all) {
    windows[key] = { ...one, counts: [...one.counts], reasons: { ...one.reasons } };
    return;
  }
  const [before, more] = [judgedOf(all), judgedOf(one)];
  for (let verdict = 0; verdict < all.counts.length; verdict++) all.counts[verdict] += one.counts[verdict];
  for (const reason in one.reasons) all.reasons[reason] = (all.reasons[reason] ?? 0) + one.reasons[reason];
  all.limitDbm = one.limitDbm;
  all.levels += one.levels;
  all.sumMw += one.sumMw;
  all.highestDbm = higher(all.highestDbm, one.highestDbm);
  all.highestFindingDbm = higher(all.highestFindingDbm, one.highestFindingDbm);
  const timesMs = [all.foundMs ?? [], one.foundMs ?? []].flat();
  if (timesMs.length > 0) all.foundMs = [Math.min(...timesMs), Math.max(...timesMs)];
  if (isMixed(all))
    all.judged = {
      levels: before.levels + more.levels,
      sumMw: before.sumMw + more.sumMw,
      highestDbm: higher(before.highestDbm, more.highestDbm),
    };
}

/** Adds up the numbers of two trees of the same form. */
function added<Tree>(a: Tree, b: Tree): Tree {
  if (typeof a === 'number' && typeof b === 'number') return (a + b) as Tree;
  if (typeof a !== 'object' || typeof b !== 'object') return a ?? b;
  const keys = Object.keys(Object.assign({}, a, b)) as (keyof Tree)[];
  return Object.fromEntries(keys.map((key) => [key, added(a?.[key], b?.[key])])) as Tree;
}

function signalSummary({ id, windows, signal }: StationResult): SignalSummary {
  const { heard, cell, load } = signal ?? {};
  const powerDb = cell?.elementPower ?? null;
  return {
    id,
    cycles: 1,
    unheard: +(heard === false),
    partly: +(heard !== false && unjudgedBesideBlock(windows).length > 0),
    loads: load ? { [load.basis]: 1 } : {},
    cells: cell ? { [cellName(cell)]: { cycles: 1, levels: +(powerDb !== null), sumDb: powerDb ?? 0 } } : {},
  };
}

export function addSummary(into: Summary, other: Summary): Summary {
  for (const key of ['cycles', 'simulated', 'measuredS', 'gapS'] as const) into[key] += other[key];
  for (const [id, windows] of other.stations) {
    if (!into.stations.some(([known]) => known === id)) into.stations.push([id, {}]);
    const [, all] = into.stations.find(([known]) => known === id) ?? [id, {}];
    for (const key in windows) addWindow(all, key, windows[key]);
  }
  for (const signal of other.signals ?? []) {
    const { signals = [] } = into;
    const before = signals.find(({ id }) => id === signal.id);
    into.signals = [...signals.filter((one) => one !== before), before ? added(before, signal) : signal];
  }
  for (const [key, block] of Object.entries(other.occupancy)) {
    const before = into.occupancy[key];
    into.occupancy[key] = {
      ...block,
      cycles: block.cycles + (before?.cycles ?? 0),
      sum: block.sum + (before?.sum ?? 0),
    };
  }
  return into;
}

/** Windows that were not covered are left out. */
export function summarise(
  { stations, occupancy, simulated, durationS, timeMs, watches = [] }: Cycle,
  isGap = stations.length + watches.length === 0,
): Summary {
  return {
    cycles: +!isGap,
    simulated: +(simulated && !isGap),
    measuredS: isGap ? 0 : durationS,
    gapS: isGap ? durationS : 0,
    stations: stations.map(({ id, windows }) => {
      const covered = windows.filter(
        (window) => window.reason !== 'not-covered' && (window.verdict !== null || window.eirpDbm !== null),
      );
      const entries = covered.map(
        ({ lowHz, highHz, limitDbm, table, verdict, reason, eirpDbm, emission }): [string, WindowSummary] => [
          formatRange({ lowHz, highHz }),
          {
            lowHz,
            highHz,
            limitDbm,
            table,
            counts: VERDICTS.map((one) => +(one === verdict)),
            reasons: verdict === 'inconclusive' && reason ? { [reason]: 1 } : {},
            levels: +(eirpDbm !== null),
            sumMw: eirpDbm === null ? 0 : fromDb(eirpDbm),
            highestDbm: eirpDbm,
            highestFindingDbm: emission ? eirpDbm : null,
            ...(emission && { foundMs: [timeMs, timeMs] as [number, number] }),
          },
        ],
      );
      return [id, Object.fromEntries(entries)];
    }),
    signals: stations.map(signalSummary),
    occupancy: Object.fromEntries(
      occupancy.map(({ lowHz, highHz, occupancy: sum }) => [
        formatRange({ lowHz, highHz }),
        { lowHz, highHz, cycles: 1, sum },
      ]),
    ),
  };
}
