import { InputError } from '../errors.js';
import type { Database } from './database.js';

/** "BEMW", so that another program's database is never taken for a journal. */
const APPLICATION_ID = 0x42454d57;

/** SQLite's default at its usual page size. */
const CHECKPOINT_BYTES = 4_096_000;

/**
 * Entry n takes a journal from format n to n + 1. Never change one that has been released: add the next.
 * `run_s` is the time for which the probe had run when a row was written. Retention goes by it, not by the clock.
 */
const MIGRATIONS: readonly string[] = [
  `
  CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;
  CREATE TABLE layouts (id INTEGER PRIMARY KEY, body TEXT NOT NULL UNIQUE);
  CREATE TABLE cycles (id INTEGER PRIMARY KEY AUTOINCREMENT, time_ms INTEGER NOT NULL UNIQUE, run_s REAL NOT NULL, body BLOB NOT NULL);
  CREATE TABLE summaries (span_s INTEGER NOT NULL, start_ms INTEGER NOT NULL, run_s REAL NOT NULL, body BLOB NOT NULL,
    UNIQUE (span_s, start_ms));
  CREATE INDEX summaries_by_age ON summaries (span_s, run_s);
  CREATE TABLE incidents (seq INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, station TEXT, verdict TEXT NOT NULL,
    state TEXT NOT NULL, since_ms INTEGER NOT NULL, until_ms INTEGER, run_s REAL NOT NULL, body TEXT NOT NULL);
  CREATE INDEX incidents_by_state ON incidents (state, seq);
  CREATE TABLE evidence (incident_id TEXT PRIMARY KEY, body BLOB NOT NULL);
  CREATE TABLE clips (incident_id TEXT PRIMARY KEY, sha512 TEXT NOT NULL, margin_db REAL NOT NULL, meta TEXT NOT NULL, samples BLOB NOT NULL);
  CREATE TABLE outbox (id INTEGER PRIMARY KEY AUTOINCREMENT, output TEXT NOT NULL, kind TEXT NOT NULL, body BLOB NOT NULL);
  CREATE INDEX outbox_by_output ON outbox (output, id);
  CREATE TABLE set_aside (id INTEGER PRIMARY KEY, output TEXT NOT NULL, time_ms INTEGER NOT NULL, reason TEXT NOT NULL, body TEXT NOT NULL);
  `,
  // What a server refuses is tried again unless it is final. From this format on, recent.log belongs to the journal.
  `
  ALTER TABLE set_aside ADD COLUMN kind TEXT NOT NULL DEFAULT 'alert';
  ALTER TABLE set_aside ADD COLUMN final INTEGER NOT NULL DEFAULT 0;
  UPDATE set_aside SET kind = 'points' WHERE output = 'influx';
  CREATE INDEX set_aside_by_output ON set_aside (output, final, id);
  `,
  // Incidents have phases, and the evidence table also holds the papers of their exhibits. An earlier release would misread both.
  'CREATE INDEX incidents_by_station ON incidents (station, seq)',
];

export const JOURNAL_FORMAT = MIGRATIONS.length;

/** The journal's format; 0 if it is empty. Refuses one that this version cannot read, and leaves it untouched. */
export function checkFormat(db: Database): number {
  const format = db.number('PRAGMA user_version');
  const isEmpty = format === 0 && db.number('SELECT count(*) FROM sqlite_schema') === 0;
  if (!isEmpty && db.number('PRAGMA application_id') !== APPLICATION_ID) {
    throw new InputError(
      `${db.path}: this is another program's database, not a bemwatch journal. Choose another data folder`,
    );
  }
  if (format > JOURNAL_FORMAT) {
    throw new InputError(
      `${db.path}: the journal has format ${format}, and this bemwatch reads up to ${JOURNAL_FORMAT}. Upgrade bemwatch`,
    );
  }
  return format;
}

export function migrate(db: Database): void {
  const format = checkFormat(db);
  // These take effect only in a new file. A row of 2 or 3 kB would take a whole page of the usual 4 kB, and its writes.
  db.exec('PRAGMA page_size = 1024; PRAGMA auto_vacuum = INCREMENTAL');
  db.exec(`PRAGMA wal_autocheckpoint = ${CHECKPOINT_BYTES / db.number('PRAGMA page_size')}`);
  db.exec('PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA journal_size_limit = 16000000');
  MIGRATIONS.slice(format).forEach((sql, index) => {
    db.transaction(() =>
      db.exec(`${sql}; PRAGMA application_id = ${APPLICATION_ID}; PRAGMA user_version = ${format + index + 1}`),
    );
  });
}
