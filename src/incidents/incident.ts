import type { Range } from '../units.js';
import type { Reason } from '../verdict/types.js';

/** `blind` is trouble with the probe itself. */
export const INCIDENT_VERDICTS = ['suspect', 'violation', 'blind'] as const;
export type IncidentVerdict = (typeof INCIDENT_VERDICTS)[number];

export const PROBE_FAULTS = ['no-samples', 'overload', 'calibration', 'disk', 'output', 'data-lost'] as const;
export type ProbeFault = (typeof PROBE_FAULTS)[number];

/** The cycle in which an emission was furthest over its limit. */
export interface Worst extends Range {
  time: string;
  eirpDbm: number;
  limitDbm: number;
  marginDb: number;
  uncertaintyDb: number;
  bandwidthHz: number;
  table: number;
  reason: Reason;
  confirmed: boolean;
}

/** Times are ISO 8601 in UTC. The fields about an emission are null for the probe's own incidents. */
export interface Incident {
  id: string;
  probe: string;
  station: string | null;
  stationName: string | null;
  /** The window in which it was first seen. */
  lowHz: number | null;
  highHz: number | null;
  /** Every adjacent window that it has reached. */
  windows: Range[];
  verdict: IncidentVerdict;
  fault: ProbeFault | null;
  /** Tells apart faults of one kind: the name of the output. */
  subject: string | null;
  /** What is wrong with the probe, and the remedy. */
  detail: string | null;
  state: 'open' | 'resolved';
  since: string;
  openedAt: string;
  lastSeenAt: string;
  resolvedAt: string | null;
  /** `unwatched`: its station or window left the configuration. */
  resolution: 'clean' | 'operator' | 'unwatched' | null;
  /** The cycles in which it was seen. */
  cycles: number;
  worstMarginDb: number | null;
  worst: Worst | null;
  /** The incident that this one follows, if that had ended only a short while before. */
  recurs: string | null;
  acknowledged: { time: string; by: string; note: string } | null;
  simulated: boolean;
}

export type IncidentEvent = 'opened' | 'escalated' | 'resolved';

/** What an alert output is given. A retry carries the same id. */
export interface Alert {
  id: string;
  event: IncidentEvent;
  incident: Incident & { url?: string; probeName?: string };
  /** Sent by `bemwatch alerts test`. */
  test?: true;
}
