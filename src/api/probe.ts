import type { Exhibits } from '../exhibits/case.js';
import type { CalibrationState, ClockState, StationFacts } from '../incidents/evidence.js';
import type { Hold } from '../incidents/holds.js';
import type { Actor, Cause, Incident, IncidentEvent, Note } from '../incidents/incident.js';
import type { OperatorBlock } from '../mask/plan.js';
import type { HeartbeatState } from '../outputs/heartbeat.js';
import type { LoadPoint } from '../report/load-curve.js';
import type { Plot } from '../report/traces.js';
import type { VerdictLine } from '../store/cycle.js';
import type { Journal } from '../store/journal.js';
import type { StorageState } from '../store/keeper.js';
import type { OutboxCounts } from '../store/outbox.js';
import type { Clock } from '../system/clock.js';
import type { OutletState } from '../system/outlet.js';
import type { Range } from '../units.js';
import type { WindowResult } from '../verdict/types.js';
import type { WatchOutcome, WatchSettings } from '../watch/watch.js';

export interface OutputStatus extends OutboxCounts {
  name: string;
  type: string;
  /** Attempts in a row that failed, and why the last did. */
  failures: number;
  fault: string | null;
  lastSentAt: string | null;
  /** When the first of those attempts failed, also if that was before a restart. */
  downSince: string | null;
  /** It answers, but takes messages no faster than they come, and has a backlog. */
  behind: boolean;
  /** Why the oldest of the messages that are refused or parked was refused. */
  refusal: string | null;
  /** How far the probe's clock is ahead of this server's. */
  clockOffsetS: number | null;
}

interface ReceiverStatus {
  state: 'starting' | 'up' | 'down';
  name: string;
  fault: string | null;
  /** What a live receiver is doing. */
  activity?: string;
  /** The unit of levels that are not EIRP. */
  unit: string;
  sampleRateHz: number | null;
  restarts: number;
  /** Since the daemon started. */
  overflows: number;
  /** In the last cycle. */
  analysedPerS: number;
  clippedShare: number;
  /** The share of the samples that was left out as damaged, and what was found where. */
  damagedShare: number;
  damage?: string;
}

export interface WatchStatus extends WatchSettings {
  state: WatchOutcome['state'];
  reason: string | null;
  learntS: number;
  /** The medians over its range, in a megahertz. */
  floorDb: number | null;
  learntDb: number | null;
  unit: string;
  /** How many interferers the last cycle has found. */
  finds: number;
}

export interface Status {
  probe: { id: string; name: string | null; latitude: number | null; longitude: number | null };
  version: string;
  time: string;
  simulated: boolean;
  /** Whether samples arrive, and whether the last cycle judged a station. */
  receiving: boolean;
  judging: boolean;
  /** Samples arrive, and the probe has not been unable to judge for so long or so often that this is an incident. */
  healthy: boolean;
  /** Of the last 60 cycles and the time between them, `overS` in all, the share in which a station was judged. */
  judgedShare: { share: number; overS: number } | null;
  /** What the judge throws, while it does. */
  judgeFault: string | null;
  /** What is wrong with the configuration's file, while an older one stands in for it. */
  configRefusal: string | null;
  periodS: number;
  cycles: number;
  /** `ageS` is from a monotonic clock. Beyond `staleAfterS`, a cycle has been missed. */
  lastCycle: { time: string; ageS: number; durationS: number; staleAfterS: number } | null;
  receiver: ReceiverStatus;
  calibration: CalibrationState;
  clock: ClockState;
  /** `sampleBytes` are those of the exhibits. */
  storage: StorageState & { sampleBytes: number };
  outputs: OutputStatus[];
  /** Messages for outputs that are no longer configured. */
  stranded: { name: string; messages: number }[];
  heartbeat: HeartbeatState | null;
  /** The daemon's standard output and error. */
  streams: OutletState[];
  stations: StationFacts[];
  watches: WatchStatus[];
  plan: { operators: OperatorBlock[]; source: string | null };
  openIncidents: Incident[];
  holds: Hold[];
  /** The fingerprint of the key that signs its exhibits. */
  signingKey: string;
  /** Grows with each alert, note, hold and change of phase since the daemon started. */
  incidentChanges: number;
}

export type LiveEvent =
  | { type: 'cycle'; stations: VerdictLine[] }
  | {
      type: 'incident';
      event: IncidentEvent | 'acknowledged' | 'assigned' | 'requested';
      cause?: Cause;
      incident: Incident;
    };

/** What the HTTP server needs of the daemon. */
export interface Probe {
  readonly clock: Clock;
  status(): Status;
  verdicts(): VerdictLine[];
  plot(station: string, range: Range | undefined, points: number): { time: string; plot: Plot } | undefined;
  why(station: string, lowHz: number): { time: string; window: WindowResult; points: LoadPoint[] } | undefined;
  floor(watch: string): (Range & { db: number; learntDb: number | null })[] | undefined;
  journal(): Journal;
  readonly casework: {
    /** Returns the incident as it then is, or nothing if there is none. Each of these throws if it is only in memory. */
    act(id: string, act: Omit<Note, 'time'>): Promise<Incident | undefined>;
    hold(asked: Pick<Hold, 'station' | 'reason'> & Actor, untilMs: number): Promise<Hold>;
    release(id: string, actor: Actor): Promise<void>;
    relearn(watch: string, actor: Actor): Promise<boolean>;
  };
  readonly exhibits: Exhibits;
  /** Returns how to unsubscribe. */
  subscribe(listener: (event: LiveEvent) => void): () => void;
}
