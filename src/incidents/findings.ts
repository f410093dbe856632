import { sameRange } from '../units.js';
import type { StationSignal, WindowResult } from '../verdict/types.js';
import { isTied } from '../wording/lead.js';
import type { Finding, Incident } from './incident.js';

export function findingOf(window: WindowResult, time: string): Finding {
  const { lowHz, highHz, bandwidthHz, table, uncertaintyDb = 0, confirmed = false } = window;
  const [eirpDbm, limitDbm, marginDb] = [window.eirpDbm ?? 0, window.limitDbm ?? 0, window.marginDb ?? 0];
  const { leastDbm, provenOverDb, linearityDb, spanS, clause, atPort } = window;
  const known = Object.entries({
    ...(window.verdict === 'violation' && { leastDbm, provenOverDb }),
    linearityDb,
    spanS,
    clause,
    atPort,
  });
  return {
    ...{ time, lowHz, highHz, eirpDbm, limitDbm, marginDb, uncertaintyDb, bandwidthHz, table, confirmed },
    verdict: window.verdict === 'violation' ? 'violation' : 'suspect',
    reason: window.reason ?? 'unattributed',
    ...Object.fromEntries(known.filter(([, value]) => value !== undefined)),
  };
}

/** 2 for a violation, 1 for a suspect that is tied to the station, and 0 for one that is not. */
export const gradeOf = (finding: Finding): number => (finding.verdict === 'violation' ? 2 : +isTied(finding));

/** The highest grade first, and of those what is proven, or else estimated, to be furthest over its limit. */
export const gravest = (findings: readonly Finding[]): Finding | undefined =>
  findings.toSorted(
    (a, b) => gradeOf(b) - gradeOf(a) || (b.provenOverDb ?? 0) - (a.provenOverDb ?? 0) || a.marginDb - b.marginDb,
  )[0];

/** Adds a finding to its incident. Returns how much further over the limit it is than the worst so far. */
export function addFinding(
  incident: Incident,
  finding: Finding,
  { name, signal, mask }: { name?: string; signal?: StationSignal; mask?: string },
): number {
  const { lowHz, highHz, marginDb } = finding;
  const { worst } = incident;
  if (!incident.windows.some((other) => sameRange(other, finding)))
    incident.windows = [...incident.windows, { lowHz, highHz }].sort((a, b) => a.lowHz - b.lowHz);
  // An accusation must cite a cycle that was a violation, however strong a suspect was.
  const byGrade = gradeOf(finding) - (worst ? gradeOf(worst) : -1);
  const worseByDb = worst && byGrade === 0 ? worst.marginDb - marginDb : byGrade * Number.POSITIVE_INFINITY;
  if (worseByDb > 0)
    Object.assign(incident, { worst: finding, worstMarginDb: marginDb, loadBasis: signal?.load?.basis ?? null });
  // Not every cycle is searched for cells.
  if (worseByDb > 0 && signal?.searched) incident.cell = signal.cell;
  else if (byGrade >= 0) incident.cell ??= signal?.cell ?? null;
  incident.stationName = name ?? null;
  if (mask !== incident.mask) incident.mask = mask;
  if (!isTied(incident.worst ?? finding)) Object.assign(incident, { stationName: null, cell: null });
  return Math.max(0, worseByDb);
}
