// Opening a journal that is damaged, cut short, or on a disk that takes no writes.
import { existsSync, renameSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { Database, isDamage, type Value } from './database.js';
import { Journal, journalPath, readableNames } from './journal.js';
import type { Pending } from './pending.js';
import type { LogContents } from './recent-log.js';

/** A larger journal would take minutes to check on an SD card. Its damage shows when the page is met. */
const MOST_CHECKED_BYTES = 64e6;

/** What cannot be measured again. */
const SALVAGED_TABLES = ['meta', 'incidents', 'evidence', 'clips', 'outbox', 'set_aside'];

/** What a probe needs of its journal to go on: its state, its open incidents and its unsent alerts. */
const STAND_IN_ROWS = [
  "meta SELECT * FROM card.meta WHERE key != 'rolledUpToCycle'",
  "incidents SELECT * FROM card.incidents WHERE state = 'open'",
  "evidence SELECT * FROM card.evidence WHERE substr(incident_id, 1, instr(incident_id || '/', '/') - 1) IN (SELECT id FROM main.incidents)",
  "outbox SELECT * FROM card.outbox WHERE kind = 'alert'",
  "set_aside SELECT * FROM card.set_aside WHERE kind = 'alert'",
];

type Row = Record<string, Value>;

export const reservePath = (dataDir: string): string => join(dataDir, 'reserve');

/** Copies what can still be read, row by row. */
function salvage(from: Database, into: Journal): void {
  for (const table of SALVAGED_TABLES) {
    try {
      const key = table === 'meta' ? 'key' : 'rowid';
      into.db.transaction(() => {
        try {
          for (let last: Value = table === 'meta' ? '' : 0; ; ) {
            const row: Row | undefined = from.get(
              `SELECT ${key} AS _key, * FROM ${table} WHERE ${key} > ? ORDER BY ${key} LIMIT 1`,
              last,
            );
            if (!row) return;
            const { _key, _metadata, ...columns }: Row = row;
            const names = Object.keys(columns);
            into.db.run(
              `INSERT OR REPLACE INTO ${table} (${names}) VALUES (${names.map(() => '?')})`,
              ...Object.values(columns),
            );
            last = _key;
          }
        } catch {
          // The rest of the table lies beyond the damage. It stays in the file that is set aside.
        }
      });
    } catch {
      // With no room for the copy, measuring still has to go on.
    }
  }
  from.close();
  into.db.run("DELETE FROM meta WHERE key = 'rolledUpToCycle'");
}

/**
 * Renames a damaged journal, never deleting it, and starts a new one with its incidents and unsent messages. A
 * connection that is still open can read even a file that has been deleted, and is closed afterwards.
 */
export function replaceJournal(
  dataDir: string,
  pending: Pending,
  time: string,
  open?: Database,
): { journal: Journal; loss: string } {
  const path = journalPath(dataDir);
  const stem = `${path}.damaged-${time.replace(/[-:]|\.\d+/g, '')}`;
  const isThere = existsSync(path);
  let setAside = stem;
  for (let twin = 2; existsSync(setAside); twin++) setAside = `${stem}-${twin}`;
  // The log goes first: left behind, it would be played into the new journal.
  for (const ending of ['-wal', '-shm', ''])
    if (existsSync(path + ending)) renameSync(path + ending, setAside + ending);
  const journal = Journal.open(dataDir, pending);
  salvage(open ?? new Database(setAside), journal);
  const fate = isThere ? `was damaged or cut short, and is set aside as ${setAside}` : 'was deleted';
  return {
    journal,
    loss: `the journal ${fate}. A new one has been started, with the incidents and unsent messages that could be read`,
  };
}

/** SQLite takes an empty file for a new database, and one without its write-ahead log for an older one. */
function missingFrom(journal: Journal, wasEmpty: boolean, dataDir: string, log: LogContents): string | undefined {
  const generation = journal.generation();
  const loggedGeneration = log.start?.generation ?? 0;
  // The reserve is made only after the first cycle is stored. It is the only sign that format 1 left.
  if (wasEmpty && (loggedGeneration > 0 || existsSync(reservePath(dataDir))))
    return 'the journal was emptied or deleted, with its cycles, its past incidents and any unsent messages';
  if (loggedGeneration > generation)
    return 'the journal was cut short or replaced by an older copy. Its latest cycles, incidents and unsent messages are missing';
  if (log.isCutShort && journal.meta.get('needsLog'))
    return "the journal's recent.log was deleted or cut short, so the last cycles before this start may be missing";
  return undefined;
}

/** Opens the folder's journal, and says what it has lost since the log was written. */
export function openJournal(
  dataDir: string,
  pending: Pending,
  log: LogContents,
  time: string,
): { journal: Journal; loss?: string } {
  const path = journalPath(dataDir);
  const bytes = statSync(path, { throwIfNoEntry: false })?.size ?? 0;
  let journal: Journal | undefined;
  try {
    journal = Journal.open(dataDir, pending);
    const isSound =
      bytes > MOST_CHECKED_BYTES || Object.values(journal.db.get<object>('PRAGMA quick_check(1)') ?? {})[0] === 'ok';
    journal.trackerState();
    journal.outbox.queues();
    // SQLite reads a last page that is cut short as if it ended in zeros.
    if (isSound && bytes % journal.db.number('PRAGMA page_size') === 0)
      return { journal, loss: missingFrom(journal, bytes === 0, dataDir, log) };
  } catch (error) {
    if (!isDamage(error) && !(error instanceof SyntaxError)) {
      journal?.close();
      throw error;
    }
  }
  // Closing it first would fold its write-ahead log into the damage.
  return replaceJournal(dataDir, pending, time, journal?.db);
}

/** A journal in memory, for a start on a disk that takes no writes. Its rows keep the ids that they have on the disk. */
export function standIn(dataDir: string, pending: Pending): Journal {
  const journal = Journal.inMemory(pending);
  const tryTo = (sql: string): boolean => {
    try {
      journal.db.exec(sql);
      return true;
    } catch {
      return false;
    }
  };
  const path = journalPath(dataDir);
  if (existsSync(path) && readableNames(path).some((name) => tryTo(`ATTACH '${name.replaceAll("'", "''")}' AS card`))) {
    for (const rows of STAND_IN_ROWS) tryTo(`INSERT INTO main.${rows}`);
    tryTo('DETACH card');
  }
  journal.db.damaged = false;
  return journal;
}

/** Notices a journal that is deleted, replaced or cut short under an open connection, which SQLite does not. */
export class FileWatch {
  private readonly known = new Map<string, { ino: number; size: number }>();

  constructor(private readonly db: Database) {
    this.isIntact();
  }

  isIntact(): boolean {
    const { db } = this;
    // A checkpoint or a VACUUM shrinks a file too, but leaves all that SQLite expects in it.
    const expectedPages: Record<string, () => number> = {
      '': () => db.number('PRAGMA page_count'),
      '-wal': () => db.get<{ log: number }>('PRAGMA wal_checkpoint(PASSIVE)')?.log ?? 0,
    };
    return Object.entries(expectedPages).every(([ending, pages]) => {
      const [before, now] = [this.known.get(ending), statSync(db.path + ending, { throwIfNoEntry: false })];
      if (before && now?.ino !== before.ino) return false;
      if (before && now && now.size < before.size && now.size < pages() * db.number('PRAGMA page_size')) return false;
      if (now) this.known.set(ending, now);
      return true;
    });
  }
}
