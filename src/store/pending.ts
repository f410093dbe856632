import type { Evidence, EvidenceClip, Papers, StationFacts } from '../incidents/evidence.js';
import { type Incident, upgraded } from '../incidents/incident.js';
import type { TrackerState } from '../incidents/track.js';
import type { Cycle } from './cycle.js';
import { type Database, pack } from './database.js';

/** When room runs out, points go long before alerts. */
export type MessageKind = 'points' | 'alert';

export interface Message {
  /** The queue that it waits in. */
  output: string;
  kind: MessageKind;
  body: string;
  /** The points of the entry's cycle follow the body. They are made from the cycle, and so need not be logged. */
  withCycle?: boolean;
}

/** All that is stored together: it is on disk whole, or not at all. */
export interface Entry {
  cycle?: Cycle;
  incidents: Incident[];
  /** By `exhibitKey`. An entry that an earlier release has logged has its evidence here, by the incident's id. */
  evidence: [key: string, evidence: Papers | Evidence][];
  /** Exceedances that never became incidents. */
  forgotten: string[];
  tracker: TrackerState;
  /** Only when it has changed. */
  setUp?: SetUp;
  /** The whole log of changes, when that has grown. */
  changes?: SettingChange[];
  messages: Message[];
}

/** How the probe was last configured, for reports. */
export interface SetUp extends Pick<Evidence, 'probe' | 'uncertaintyDb' | 'budget'> {
  stations: StationFacts[];
  /** Releases before 0.3.0 stored none. */
  place?: Place;
  /** In words: the probe's under '', and each station's under its id. Journal formats 1 and 2 stored none. */
  settings?: Record<string, Record<string, string>>;
}

/** A line in the log of changes. */
export interface SettingChange {
  time: string;
  /** Null for the whole probe. */
  station: string | null;
  setting: string;
  /** Null where there was none before, or is none now. */
  from: string | null;
  to: string | null;
}

/** Where a journal was kept. A probe with another id there has been renamed, and one elsewhere has a copy. */
export interface Place {
  /** Null once it has been restored from a backup. */
  dataDir: string | null;
  host: string;
  /** The board's. */
  marks: string[];
}

export type OutboxTable = 'outbox' | 'set_aside';

/** A message in the outbox, stored or not. */
export interface Parcel {
  output: string;
  kind: MessageKind;
  packed: Buffer;
  /** Why and when the destination refused it. Unless that is final, it is tried again. */
  refusal?: { reason: string; timeMs: number; final: boolean };
  /** Where it is stored, once it is. */
  row?: { db: Database; id: number };
}

/** The losses that have not been announced are stored under this key, so that no restart covers them up. */
export const LOSSES_KEY = 'losses';

/** What is held while the disk takes nothing. The cycles are an hour's at the default period, and take some 20 MB. */
export const MOST_HELD = { cycles: 360, points: 1000, alert: 1000, incidents: 1000, evidence: 50 } as const;

/**
 * What the journal has taken but its database does not have yet. Reads and deliveries go through it at all times, so
 * that a disk that fails changes nothing for them.
 */
export class Pending {
  cycles: { cycle: Cycle; runS: number }[] = [];
  readonly incidents = new Map<string, Incident>();
  readonly evidence = new Map<string, Papers | Evidence>();
  /** Only those of earlier releases, while they are carried into a backup's journal. */
  readonly clips = new Map<string, EvidenceClip>();
  readonly forgotten = new Set<string>();
  readonly meta = new Map<string, unknown>();
  parcels: Parcel[] = [];
  /** What has been lost, until it is announced. */
  readonly losses = new Set<string>();
  /** The stored messages that have been dealt with, by queue. */
  readonly gone: Record<OutboxTable, Map<string, Set<number>>> = { outbox: new Map(), set_aside: new Map() };

  add(entry: Entry, runS: number, pointsOf: (cycle: Cycle) => string[]): void {
    const { cycle } = entry;
    if (cycle) this.cycles.push({ cycle, runS });
    for (const incident of entry.incidents) this.incidents.set(incident.id, upgraded(incident));
    for (const [id, evidence] of entry.evidence) this.evidence.set(id, evidence);
    for (const id of entry.forgotten) {
      this.evidence.delete(id);
      this.forgotten.add(id);
    }
    for (const { output, kind, body, withCycle } of entry.messages)
      this.parcels.push({
        output,
        kind,
        packed: pack([body, ...(cycle && withCycle ? pointsOf(cycle) : [])].join('\n')),
      });
    this.meta.set('tracker', entry.tracker).set('runS', runS);
    if (entry.setUp) this.meta.set('setUp', entry.setUp);
    if (entry.changes) this.meta.set('changes', entry.changes);
  }

  /** Drops the oldest of whatever is over its bound. Returns what kinds were lost, and the messages among them. */
  trim(): { lost: string[]; dropped: Parcel[] } {
    const excess = <Item>(items: Iterable<Item>, most: number): Item[] => [...items].slice(0, -most);
    const trimmed = (keyed: Map<string, unknown> | Set<string>, most: number): number =>
      excess(keyed.keys(), most).filter((key) => keyed.delete(key)).length;
    const [points, alerts] = (['points', 'alert'] as const).map((wanted) =>
      excess(
        this.parcels.filter(({ kind }) => kind === wanted),
        MOST_HELD[wanted],
      ),
    );
    const dropped = [...points, ...alerts];
    this.parcels = this.parcels.filter((parcel) => !dropped.includes(parcel));
    trimmed(this.forgotten, MOST_HELD.incidents);
    const counts = {
      cycles: this.cycles.splice(0, this.cycles.length - MOST_HELD.cycles).length,
      "unsent cycles' points": points.length,
      'unsent alerts': alerts.length,
      incidents: trimmed(this.incidents, MOST_HELD.incidents),
      exhibits: trimmed(this.evidence, MOST_HELD.evidence),
    };
    return { lost: Object.entries(counts).flatMap(([what, count]) => (count > 0 ? what : [])), dropped };
  }

  /** Call once all of it is stored. */
  clear(): void {
    this.cycles = [];
    this.parcels = [];
    for (const part of [
      this.incidents,
      this.evidence,
      this.clips,
      this.forgotten,
      this.meta,
      ...Object.values(this.gone),
    ])
      part.clear();
  }
}
