import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { InputError, messageOf } from '../errors.js';
import type { TrackerState } from '../incidents/track.js';
import { upgradedState } from '../incidents/upgrade.js';
import { Database } from './database.js';
import { History } from './history.js';
import { IncidentStore } from './incident-store.js';
import { Meta } from './meta.js';
import { checkFormat, JOURNAL_FORMAT, migrate } from './migrations.js';
import { Outbox } from './outbox.js';
import { type Entry, Pending, type SettingChange, type SetUp } from './pending.js';
import { readLog } from './recent-log.js';

export const journalPath = (dataDir: string): string => join(dataDir, 'journal.db');

/** The names to try for a journal. On a read-only disk SQLite cannot make its write-ahead log, and must not want one. */
export const readableNames = (path: string): string[] =>
  existsSync(`${path}-wal`) ? [path] : [path, `${pathToFileURL(path)}?immutable=1`];

/** The probe's record: an SQLite database, and what is pending for it. */
export class Journal {
  readonly meta: Meta;
  readonly history: History;
  readonly incidents: IncidentStore;
  readonly outbox: Outbox;

  private constructor(
    readonly db: Database,
    readonly pending: Pending,
  ) {
    this.meta = new Meta(db, pending);
    this.history = new History(db, this.meta, pending);
    this.incidents = new IncidentStore(db, pending);
    this.outbox = new Outbox(db, this.meta, pending);
  }

  /** For the daemon, which holds the folder's lock. Makes the journal, or brings it to the present format. */
  static open(dataDir: string, pending = new Pending()): Journal {
    return Journal.prepared(journalPath(dataDir), pending, migrate);
  }

  /** For an operator's change while the daemon runs. */
  static beside(dataDir: string): Journal {
    return Journal.prepared(journalPath(dataDir), new Pending(), (db) => {
      db.exec('PRAGMA busy_timeout = 10000; PRAGMA synchronous = FULL');
      if (checkFormat(db) < JOURNAL_FORMAT) throw new InputError('the daemon is an older bemwatch. Restart it first');
    });
  }

  static inMemory(pending: Pending): Journal {
    return Journal.prepared(':memory:', pending, migrate);
  }

  /** For reports and exports, in any format so far. It changes nothing, and may be used while the daemon runs. */
  static read(dataDir: string): Journal {
    const path = journalPath(dataDir);
    if (!existsSync(path))
      throw new InputError(
        `${dataDir} holds no journal. Name the probe's folder with --data-dir, or its configuration with --config`,
      );
    // The log first: whatever leaves it meanwhile is then in the database.
    const { start, entries } = readLog(dataDir);
    let fault: unknown;
    for (const name of readableNames(path)) {
      try {
        const journal = Journal.prepared(name, new Pending(), (db) => {
          db.exec('PRAGMA query_only = ON');
          if (checkFormat(db) === 0) throw new InputError(`${path}: the journal is empty`);
        });
        if (start && start.generation >= journal.generation())
          for (const { entry, runS } of entries) journal.pending.add({ ...entry, messages: [] }, runS, () => []);
        return journal;
      } catch (error) {
        if (error instanceof InputError) throw error;
        fault ??= error;
      }
    }
    throw new InputError(
      `${path}: the journal cannot be read (${messageOf(fault)}). Run this as the user that the daemon runs as`,
    );
  }

  private static prepared(path: string, pending: Pending, prepare: (db: Database) => void): Journal {
    const db = new Database(path);
    try {
      db.exec('PRAGMA busy_timeout = 1000');
      prepare(db);
      return new Journal(db, pending);
    } catch (error) {
      db.close();
      throw error;
    }
  }

  /** How long the probe has run in all, as of the last entry. */
  runS(): number {
    return this.meta.get<number>('runS') ?? 0;
  }

  /** How many times the daemon has stored to the database. */
  generation(): number {
    return this.meta.get<number>('generation') ?? 0;
  }

  setUp(): SetUp | undefined {
    return this.meta.get('setUp');
  }

  trackerState(): TrackerState | undefined {
    const stored = this.meta.get<TrackerState>('tracker');
    return stored && upgradedState(stored);
  }

  /** What was changed in the stations, their masks and the calibration, the oldest first. */
  changes(): SettingChange[] {
    return this.meta.get('changes') ?? [];
  }

  /** Takes an entry and stores it at once. */
  commit(entry: Entry, runS: number): void {
    this.pending.add(entry, runS, () => []);
    this.store();
  }

  /** Writes all that is pending, and these values, in one transaction. If that fails, all stays pending. */
  store(values: Record<string, unknown> = {}): void {
    const { pending, history, meta } = this;
    try {
      const committed = this.db.transaction(() => {
        for (const { cycle, runS } of pending.cycles) history.add(cycle, runS);
        this.incidents.store(this.runS());
        for (const [key, value] of [...pending.meta, ...Object.entries(values)]) meta.set(key, value);
        return this.outbox.store();
      });
      committed();
      pending.clear();
    } catch (error) {
      history.layouts.forget();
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
