import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { InputError, messageOf } from '../errors.js';
import type { Evidence, EvidenceClip, StationFacts } from '../incidents/evidence.js';
import type { Incident } from '../incidents/incident.js';
import type { TrackerState } from '../incidents/tracker.js';
import type { Cycle } from './cycle.js';
import { Database } from './database.js';
import { History } from './history.js';
import { IncidentStore } from './incident-store.js';
import { Meta } from './meta.js';
import { checkFormat, JOURNAL_FORMAT, migrate } from './migrations.js';
import { type Message, Outbox } from './outbox.js';

/** All that is stored in one transaction: it is on disk whole, or not at all. */
export interface Entry {
  cycle?: Cycle;
  incidents: Incident[];
  evidence: [id: string, evidence: Evidence][];
  clips: [id: string, clip: EvidenceClip][];
  /** Exceedances that never became incidents. */
  forgotten: string[];
  tracker: TrackerState;
  /** Only when it has changed. */
  setUp?: SetUp;
  messages: Message[];
}

/** How the probe was last configured, for reports. */
export interface SetUp extends Pick<Evidence, 'probe' | 'uncertaintyDb' | 'budget'> {
  stations: StationFacts[];
}

export const journalPath = (dataDir: string): string => join(dataDir, 'journal.db');

/** The probe's SQLite record. */
export class Journal {
  readonly meta: Meta;
  readonly history: History;
  readonly incidents: IncidentStore;
  readonly outbox: Outbox;

  private constructor(readonly db: Database) {
    this.meta = new Meta(db);
    this.history = new History(db, this.meta);
    this.incidents = new IncidentStore(db);
    this.outbox = new Outbox(db, this.meta);
  }

  /** For the daemon, which holds the folder's lock. Makes the journal, or brings it to the present format. */
  static open(dataDir: string): Journal {
    return Journal.prepared(journalPath(dataDir), migrate);
  }

  /** For reports and exports. It changes nothing, and may be used while the daemon runs. */
  static read(dataDir: string): Journal {
    const path = journalPath(dataDir);
    if (!existsSync(path))
      throw new InputError(
        `${dataDir} holds no journal. Name the probe's folder with --data-dir, or its configuration with --config`,
      );
    try {
      return Journal.prepared(path, (db) => {
        db.exec('PRAGMA query_only = ON');
        if (checkFormat(db) < JOURNAL_FORMAT)
          throw new InputError(
            `${path}: the journal has an older format. Start the daemon once to bring it up to date`,
          );
      });
    } catch (error) {
      if (error instanceof InputError) throw error;
      throw new InputError(
        `${path}: the journal cannot be read (${messageOf(error)}). Run this as the user that the daemon runs as`,
      );
    }
  }

  private static prepared(path: string, prepare: (db: Database) => void): Journal {
    const db = new Database(path);
    try {
      db.exec('PRAGMA busy_timeout = 1000');
      prepare(db);
      return new Journal(db);
    } catch (error) {
      db.close();
      throw error;
    }
  }

  /** How long the probe has run in all, as of the last entry. */
  runS(): number {
    return this.meta.get<number>('runS') ?? 0;
  }

  setUp(): SetUp | undefined {
    return this.meta.get('setUp');
  }

  trackerState(): TrackerState | undefined {
    return this.meta.get('tracker');
  }

  commit(entry: Entry, runS: number): void {
    const { incidents } = this;
    try {
      this.db.transaction(() => {
        if (entry.cycle) this.history.add(entry.cycle, runS);
        for (const incident of entry.incidents) incidents.save(incident, runS);
        for (const [id, evidence] of entry.evidence) incidents.saveEvidence(id, evidence);
        for (const [id, clip] of entry.clips) incidents.saveClip(id, clip);
        for (const id of entry.forgotten) incidents.remove(id);
        for (const message of entry.messages) this.outbox.add(message);
        this.meta.set('tracker', entry.tracker);
        if (entry.setUp) this.meta.set('setUp', entry.setUp);
        this.meta.set('runS', runS);
      });
    } catch (error) {
      this.history.codec.forget();
      this.outbox.forget();
      throw error;
    }
  }

  /** The bytes in use, without the free pages that new rows will fill first. */
  usedBytes(): number {
    return (
      (this.db.number('PRAGMA page_count') - this.db.number('PRAGMA freelist_count')) *
      this.db.number('PRAGMA page_size')
    );
  }

  close(): void {
    this.db.close();
  }
}
