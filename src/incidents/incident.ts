import type { Cell } from '../cells/cell.js';
import type { Range } from '../units.js';
import type { LoadBounds, Reason } from '../verdict/types.js';
import type { Interference } from '../watch/interference.js';
import type { ExhibitSummary } from './evidence.js';

/** `blind` is trouble with the probe itself. */
export const INCIDENT_VERDICTS = ['suspect', 'violation', 'blind', 'interference'] as const;
type IncidentVerdict = (typeof INCIDENT_VERDICTS)[number];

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
  'exhibit',
  'key',
  'watch-lost',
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
  /** For a violation: it is at least so far over the limit, after every allowance. Older incidents lack it. */
  provenOverDb?: number;
  /** The best estimate of the margin, as `eirpDbm` is of the level. */
  marginDb: number;
  limitDbm: number;
  uncertaintyDb: number;
  bandwidthHz: number;
  table: number;
  clause?: string;
  atPort?: true;
  reason: Reason;
  confirmed: boolean;
  /** The receiver linearity that it assumes, if it is not confirmed. Older incidents lack it. */
  linearityDb?: number;
  /** The seconds over which its evidence was gathered. Older incidents lack it. */
  spanS?: number;
}

/** Why an open incident is told of again. `suspect`: what came back in a violation's windows is only suspect. */
const CAUSES = ['violation', 'returned', 'suspect', 'worse', 'spread', 'changed'] as const;
export type Cause = (typeof CAUSES)[number];

/**
 * Where an incident stands. `pending`: seen, but not often enough to be told of. `clearing`: it has been shown to be
 * over, but not for long enough. `no-longer-seen`: neither seen nor shown to be over, so that only staff may end it.
 * `inherited`: it came in a backup from a probe that may still run, and has not been seen here.
 */
export const PHASES = ['pending', 'seen', 'clearing', 'no-longer-seen', 'inherited', 'resolved'] as const;
export type Phase = (typeof PHASES)[number];

/**
 * `clean`: its windows pass. `repaired`: what followed the station's traffic is shown to be under the limit. `operator`:
 * staff have closed it. `unwatched`: its station or window left the configuration, or it is another probe's.
 * `basis-changed`: it has not been seen since a setting that it rests on was changed. The place in this list is the
 * `resolution_code` in InfluxDB, so add to the end.
 */
export const RESOLUTIONS = ['clean', 'repaired', 'operator', 'unwatched', 'basis-changed'] as const;
export type Resolution = (typeof RESOLUTIONS)[number];

export const DEVELOPMENTS = [...CAUSES, 'renamed', 'basis', 'unseen'] as const;

/** What has happened to an incident since it opened. */
interface Development {
  time: string;
  cause: (typeof DEVELOPMENTS)[number];
  text: string;
  formerStation?: string;
}

/** Who has acted. */
export interface Actor {
  by: string;
  /** The name is the caller's own word, and no user's token vouches for it. Older notes have neither mark nor proof. */
  stated?: boolean;
  /** The user, such as a desk, who has stated it. */
  via?: string;
}

interface Remark extends Actor {
  time: string;
  note: string;
}

export const ACTIONS = ['acknowledged', 'closed', 'assigned', 'exhibit', 'accepted'] as const;

export interface Note extends Remark {
  action: (typeof ACTIONS)[number];
  /** With `assigned`. Null for no one. */
  assignee?: string | null;
}

/** Times are ISO 8601 in UTC. The fields about an emission are null for the probe's own incidents. */
export interface Incident {
  id: string;
  probe: string;
  station: string | null;
  /** With the cell, null while nothing ties the emission to the station. */
  stationName: string | null;
  /** The station's cell, and where its full-load level came from, at the worst. */
  cell: Cell | null;
  loadBasis: LoadBounds['basis'] | null;
  /** For `interference`: the watch that has found it, and how it was when staff were last told. */
  watch?: string;
  kind?: Interference['kind'];
  interference?: Interference & { unit: string };
  /** The name of the station's mask. Missing for eu-700. */
  mask?: string;
  /** The window in which it was first seen. */
  lowHz: number | null;
  highHz: number | null;
  /** Every window that it has reached. */
  windows: Range[];
  verdict: IncidentVerdict;
  fault: ProbeFault | null;
  /** Tells apart faults of one kind: the name of the output or the stream, or the id of the station. */
  subject: string | null;
  /** What is wrong with the probe, and the remedy. */
  detail: string | null;
  state: 'open' | 'resolved';
  phase: Phase;
  since: string;
  openedAt: string;
  lastSeenAt: string;
  resolvedAt: string | null;
  resolution: Resolution | null;
  /** The cycles in which it was seen. */
  cycles: number;
  worstMarginDb: number | null;
  /** The cycle in which it was furthest over its limit. */
  worst: Finding | null;
  /** Names the settings under which its verdict, its windows and its worst were found. */
  basis: string | null;
  /** It was told as a violation, and under changed settings is only suspect. */
  withdrawn?: true;
  /** The oldest first. */
  exhibits: ExhibitSummary[];
  /** Why the next cycle is to make one. */
  exhibitDue: 'request' | 'basis' | null;
  /** The last incident about the same thing. */
  recurs: string | null;
  /** The last note, unless the incident has escalated since. */
  acknowledged: Remark | null;
  /** Every note, the oldest first. */
  notes: Note[];
  assignee: string | null;
  /** How often it has escalated, and the latest of what has happened to it. */
  escalations: number;
  developments: Development[];
  simulated: boolean;
}

export type IncidentEvent = 'opened' | 'escalated' | 'reminder' | 'exhibit' | 'resolved';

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
export const stationOf = ({
  station,
  fault,
  subject,
}: Pick<Incident, 'station' | 'fault' | 'subject'>): string | null =>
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
    phase: 'pending',
    since: time,
    openedAt: time,
    lastSeenAt: time,
    resolvedAt: null,
    resolution: null,
    cycles: 0,
    worstMarginDb: null,
    worst: null,
    basis: null,
    exhibits: [],
    exhibitDue: null,
    recurs: null,
    acknowledged: null,
    notes: [],
    assignee: null,
    escalations: 0,
    developments: [],
    simulated: false,
  };
}

/** Fills in what an incident that was stored in an earlier journal format lacks. */
export function upgraded<Stored extends Incident>(stored: Stored): Stored {
  if (stored.phase) return stored;
  const { id, since, probe, verdict, worst, acknowledged, resolution, state } = stored;
  const whole = { ...newIncident(id, since, probe, verdict), ...stored, phase: state === 'open' ? 'seen' : 'resolved' };
  if (stored.notes) return whole;
  return {
    ...whole,
    worst: worst && { ...worst, verdict: worst.reason === 'unattributed' ? 'suspect' : 'violation' },
    notes: acknowledged ? [{ ...acknowledged, action: resolution === 'operator' ? 'closed' : 'acknowledged' }] : [],
  };
}

/** Every alert carries them, and an incident may stay open for months. */
const MOST_DEVELOPMENTS = 20;

export function develop(incident: Incident, development: Development): void {
  incident.developments = [...incident.developments, development].slice(-MOST_DEVELOPMENTS);
}
