// Bounded views of the history, for drawing. However long the period, each reads a few hundred rows.

import { formatRange, type Range, round } from '../units.js';
import { VERDICTS, type Verdict } from '../verdict/types.js';
import { type History, type Period, SPANS_S } from './history.js';
import { judgedOf } from './summary.js';

export interface Margins {
  stepS: number;
  /** A summarised point stands at the start of its span, or at the first finding in it. */
  timesMs: number[];
  simulated: boolean;
  /** `unjudged` is the share of a point's cycles that had no verdict. */
  windows: (Range & { marginsDb: (number | null)[]; verdicts: (Verdict | null)[]; unjudged: (number | null)[] })[];
}

export interface Waterfall {
  stepS: number;
  lines: (Range & { timeMs: number; topDb: number; codes: string })[];
}

const MOST_CYCLES = 720;
const MOST_SUMMARIES = 300;

/** The longest period that a view may be asked for. */
export const LONGEST_VIEW_MS = 1100 * 86_400_000;

/** The finest span that is still kept for the period and gives few enough rows; 0 for single cycles. */
function chooseStepS(history: History, period: Period): number {
  const extent = history.extent();
  if (!extent) return 0;
  const isThinned = period.fromMs < extent.cyclesFromMs && extent.fromMs < extent.cyclesFromMs;
  if (!isThinned && history.countCycles(period, MOST_CYCLES + 1) <= MOST_CYCLES) return 0;
  const heldS = (Math.min(period.toMs, extent.toMs) - Math.max(period.fromMs, extent.fromMs)) / 1000;
  return (
    Object.values(SPANS_S).find((spanS) => heldS / spanS <= MOST_SUMMARIES && !(isThinned && spanS === SPANS_S.fine)) ??
    SPANS_S.day
  );
}

/** A station's margin in each window. A summarised point has its span's gravest verdict, and the least margin that had it. */
export function marginsOf(history: History, station: string, period: Period): Margins {
  const stepS = chooseStepS(history, period);
  const timesMs: number[] = [];
  let simulated = false;
  const windows = new Map<string, Margins['windows'][number]>();
  const put = ({ lowHz, highHz }: Range, marginDb: number | null, verdict: Verdict | null, unjudged: number): void => {
    const key = formatRange({ lowHz, highHz });
    const series = windows.get(key) ?? { lowHz, highHz, marginsDb: [], verdicts: [], unjudged: [] };
    windows.set(key, series);
    series.marginsDb[timesMs.length - 1] = marginDb;
    series.verdicts[timesMs.length - 1] = verdict;
    series.unjudged[timesMs.length - 1] = unjudged;
  };
  for (const cycle of stepS === 0 ? history.cycles(period, (id) => id === station) : []) {
    timesMs.push(cycle.timeMs);
    simulated ||= cycle.simulated;
    for (const window of cycle.stations[0]?.windows ?? [])
      if (window.verdict && window.reason !== 'not-covered')
        put(window, window.marginDb, window.verdict, +(window.verdict === 'inconclusive'));
  }
  for (const [startMs, summary] of stepS === 0 ? [] : history.summaries(period, stepS)) {
    const own = Object.values(summary.stations.find(([id]) => id === station)?.[1] ?? {});
    const foundMs = own.flatMap(({ foundMs }) => foundMs?.[0] ?? []);
    timesMs.push(foundMs.length > 0 ? Math.min(...foundMs) : startMs);
    simulated ||= summary.simulated > 0;
    for (const window of own) {
      const { limitDbm, counts } = window;
      if (limitDbm === null) continue;
      const having = (verdict: Verdict): number => counts[VERDICTS.indexOf(verdict)];
      const verdict = (['violation', 'suspect', 'pass', 'inconclusive'] as const).find(having) ?? null;
      const levelDbm = window.highestFindingDbm ?? (verdict === 'pass' ? judgedOf(window) : window).highestDbm;
      const unjudged = having('inconclusive') / counts.reduce((all, count) => all + count);
      put(window, levelDbm === null ? null : round(limitDbm - levelDbm, 2), verdict, round(unjudged, 3) || 0);
    }
  }
  const filled = <Value>(values: Value[]): (Value | null)[] => timesMs.map((_, index) => values[index] ?? null);
  const sorted = [...windows.values()].sort((a, b) => a.lowHz - b.lowHz);
  return {
    stepS,
    timesMs,
    simulated,
    windows: sorted.map((window) => ({
      ...window,
      marginsDb: filled(window.marginsDb),
      verdicts: filled(window.verdicts),
      unjudged: filled(window.unjudged),
    })),
  };
}

/** The first cycle of each of the equal steps that the period is cut into. */
export function waterfallOf(history: History, { fromMs, toMs }: Period, steps: number, nearHz?: number): Waterfall {
  const stepMs = (toMs - fromMs) / steps;
  const lines: Waterfall['lines'] = [];
  for (let nextMs = fromMs; nextMs < toMs; ) {
    const cycle = history.firstCycle({ fromMs: nextMs, toMs });
    if (!cycle) break;
    const { timeMs, moreSpectra = [] } = cycle;
    const spectrum =
      moreSpectra.findLast((one) => nearHz !== undefined && nearHz > one.lowHz && nearHz < one.highHz) ??
      cycle.spectrum;
    if (spectrum) lines.push({ ...spectrum, timeMs, codes: Buffer.from(spectrum.codes).toString('base64') });
    nextMs = Math.max(timeMs + 1, fromMs + stepMs * (Math.floor((timeMs - fromMs) / stepMs) + 1));
  }
  return { stepS: stepMs / 1000, lines };
}
