import type { Cell } from '../cells/cell.js';
import type { Range } from '../units.js';
import type { LoadBounds, Reason } from '../verdict/types.js';

/** `blind` is trouble with the probe itself. */
export const INCIDENT_VERDICTS = ['suspect', 'violation', 'blind'] as const;
export type IncidentVerdict = (typeof INCIDENT_VERDICTS)[number];

/** A fault's place in this list is its `fault_code` in InfluxDB, so add to the end. */
export const PROBE_FAULTS = [
  'no-samples',
  'overload',
  'calibration',
  'disk',
  'output',
  'data-lost',
  'no-signal',
  'station-lost',
  'cell-lost',
  'cell-changed',
  'config',
  'undelivered',
  'clock',
  'heartbeat',
  'judge',
  'held-up',
  'not-running',
  'clock-step',
  'retention',
  'copied',
  'stdio',
] as const;
export type ProbeFault = (typeof PROBE_FAULTS)[number];

/** The faults whose subject is a station, and those whose subject is an output. */
export const STATION_FAULTS: readonly (ProbeFault | null)[] = ['station-lost', 'cell-lost', 'cell-changed'];
export const OUTPUT_FAULTS: readonly (ProbeFault | null)[] = ['output', 'undelivered'];

/** The faults that keep the probe from judging. They are weighed by the time that they cost. */
export const BLINDING_FAULTS: readonly (ProbeFault | null)[] = [
  'no-samples',
  'no-signal',
  'station-lost',
  'overload',
  'judge',
  'held-up',
  'not-running',
];

/** An emission in one window and cycle. */
export interface Finding extends Range {
  time: string;
  verdict: 'suspect' | 'violation';
  eirpDbm: number;
  /** The level that a violation rests on. Older incidents lack it. */
  leastDbm?: number;
  limitDbm: number;
  marginDb: number;
  uncertaintyDb: number;
  bandwidthHz: number;
  table: number;
  reason: Reason;
  confirmed: boolean;
  /** The receiver linearity that it assumes, if it is not confirmed. Older incidents lack it. */
  linearityDb?: number;
}

/** Why an open incident is told of again. `suspect`: what came back in a violation's windows is only suspect. */
export const CAUSES = ['violation', 'returned', 'suspect', 'worse', 'spread', 'changed'] as const;
export type Cause = (typeof CAUSES)[number];

/** What has happened to an incident since it opened. */
export interface Development {
  time: string;
  cause: Cause | 'renamed';
  text: string;
  formerStation?: string;
}

export interface Remark {
  time: string;
  by: string;
  note: string;
}

/** Times are ISO 8601 in UTC. The fields about an emission are null for the probe's own incidents. */
export interface Incident {
  id: string;
  probe: string;
  station: string | null;
  stationName: string | null;
  /** The station's cell, and where its full-load level came from, at the worst. */
  cell: Cell | null;
  loadBasis: LoadBounds['basis'] | null;
  /** The window in which it was first seen. */
  lowHz: number | null;
  highHz: number | null;
  /** Every adjacent window that it has reached. */
  windows: Range[];
  verdict: IncidentVerdict;
  fault: ProbeFault | null;
  /** Tells apart faults of one kind: the name of the output or the stream, or the id of the station. */
  subject: string | null;
  /** What is wrong with the probe, and the remedy. */
  detail: string | null;
  state: 'open' | 'resolved';
  since: string;
  openedAt: string;
  lastSeenAt: string;
  resolvedAt: string | null;
  /** `unwatched`: its station or window left the configuration, or it is another probe's. */
  resolution: 'clean' | 'operator' | 'unwatched' | null;
  /** The cycles in which it was seen. */
  cycles: number;
  worstMarginDb: number | null;
  /** The cycle in which it was furthest over its limit. */
  worst: Finding | null;
  /** The incident that this one follows, if that had ended only a short while before. */
  recurs: string | null;
  /** The last note, unless the incident has escalated since. */
  acknowledged: Remark | null;
  /** Every note, the oldest first. */
  notes: (Remark & { action: 'acknowledged' | 'closed' })[];
  /** How often it has escalated, and the latest of what has happened to it. */
  escalations: number;
  developments: Development[];
  simulated: boolean;
}

export type IncidentEvent = 'opened' | 'escalated' | 'reminder' | 'resolved';

/** What an alert output is given. A retry carries the same id. */
export interface Alert {
  id: string;
  event: IncidentEvent;
  /** With `escalated`. */
  cause?: Cause;
  incident: Incident & { url?: string; probeName?: string };
  /** Sent by `bemwatch alerts test`. */
  test?: true;
}

/** The station that an incident concerns, be it accused or lost. */
export const stationOf = ({ station, fault, subject }: Incident): string | null =>
  STATION_FAULTS.includes(fault) ? subject : station;

/** An open incident of which nothing is known yet. */
export function newIncident(id: string, time: string, probe: string, verdict: IncidentVerdict): Incident {
  return {
    id,
    probe,
    station: null,
    stationName: null,
    cell: null,
    loadBasis: null,
    lowHz: null,
    highHz: null,
    windows: [],
    verdict,
    fault: null,
    subject: null,
    detail: null,
    state: 'open',
    since: time,
    openedAt: time,
    lastSeenAt: time,
    resolvedAt: null,
    resolution: null,
    cycles: 0,
    worstMarginDb: null,
    worst: null,
    recurs: null,
    acknowledged: null,
    notes: [],
    escalations: 0,
    developments: [],
    simulated: false,
  };
}

/** Fills in what an incident that was stored in journal format 1 lacks. */
export function upgraded<Stored extends Incident>(stored: Stored): Stored {
  if (stored.notes) return stored;
  const { id, since, probe, verdict, worst, acknowledged, resolution } = stored;
  return {
    ...newIncident(id, since, probe, verdict),
    ...stored,
    worst: worst && { ...worst, verdict: worst.reason === 'unattributed' ? 'suspect' : 'violation' },
    notes: acknowledged ? [{ ...acknowledged, action: resolution === 'operator' ? 'closed' : 'acknowledged' }] : [],
  };
}
