import { type Range, sameRange } from '../units.js';
import type { StationSignal, WindowResult } from '../verdict/types.js';
import type { Finding, Incident } from './incident.js';

export function findingOf(window: WindowResult, time: string): Finding {
  const { lowHz, highHz, bandwidthHz, table, uncertaintyDb = 0, confirmed = false } = window;
  const [eirpDbm, limitDbm, marginDb] = [window.eirpDbm ?? 0, window.limitDbm ?? 0, window.marginDb ?? 0];
  return {
    time,
    lowHz,
    highHz,
    verdict: window.verdict === 'violation' ? 'violation' : 'suspect',
    eirpDbm,
    ...(window.verdict === 'violation' && window.leastDbm !== undefined && { leastDbm: window.leastDbm }),
    limitDbm,
    marginDb,
    uncertaintyDb,
    bandwidthHz,
    table,
    reason: window.reason ?? 'unattributed',
    confirmed,
    ...(window.linearityDb !== undefined && { linearityDb: window.linearityDb }),
  };
}

/** The unbroken stretch of windows with the same verdict that a window lies in. */
export function runAround(windows: readonly WindowResult[], window: WindowResult): Range {
  const run = { lowHz: window.lowHz, highHz: window.highHz };
  const alike = windows.filter((other) => other.verdict === window.verdict);
  for (const other of alike) if (other.lowHz === run.highHz) run.highHz = other.highHz;
  for (const other of alike.reverse()) if (other.highHz === run.lowHz) run.lowHz = other.lowHz;
  return run;
}

/** Adds a finding to its incident. Returns how much further over the limit it is than the worst so far. */
export function addFinding(incident: Incident, finding: Finding, signal: StationSignal | undefined): number {
  const { lowHz, highHz, verdict, marginDb } = finding;
  const { worst } = incident;
  if (!incident.windows.some((other) => sameRange(other, finding)))
    incident.windows = [...incident.windows, { lowHz, highHz }].sort((a, b) => a.lowHz - b.lowHz);
  // An accusation must cite a cycle that was a violation, however strong a suspect was.
  const worseByDb =
    worst?.verdict === verdict
      ? worst.marginDb - marginDb
      : !worst || verdict === 'violation'
        ? Number.POSITIVE_INFINITY
        : 0;
  if (worseByDb > 0)
    Object.assign(incident, { worst: finding, worstMarginDb: marginDb, loadBasis: signal?.load?.basis ?? null });
  // Not every cycle is searched for cells.
  if (worseByDb > 0 && signal?.searched) incident.cell = signal.cell;
  else if (verdict === incident.worst?.verdict) incident.cell ??= signal?.cell ?? null;
  return Math.max(0, worseByDb);
}
