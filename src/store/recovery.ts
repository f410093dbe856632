import { existsSync, renameSync, statSync } from 'node:fs';
import { Database, isDamage, type Value } from './database.js';
import { Journal, journalPath } from './journal.js';

/** A larger journal would take minutes to check on an SD card. Its damage shows when the page is met. */
const MOST_CHECKED_BYTES = 64e6;

/** What cannot be measured again. */
const SALVAGED_TABLES = ['meta', 'incidents', 'evidence', 'clips', 'outbox'];

type Row = Record<string, Value>;

/** Copies what can still be read, row by row. */
function salvage(fromPath: string, into: Journal): void {
  const from = new Database(fromPath);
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

/** Renames a damaged journal, never deleting it, and starts a new one with its incidents and unsent messages. */
export function replaceJournal(dataDir: string): { journal: Journal; setAside: string } {
  const path = journalPath(dataDir);
  const stem = `${path}.damaged-${new Date().toISOString().replace(/[-:]|\.\d+/g, '')}`;
  let setAside = stem;
  for (let twin = 2; existsSync(setAside); twin++) setAside = `${stem}-${twin}`;
  // The log goes first: left behind, it would be played into the new journal.
  for (const ending of ['-wal', '-shm', ''])
    if (existsSync(path + ending)) renameSync(path + ending, setAside + ending);
  const journal = Journal.open(dataDir);
  salvage(setAside, journal);
  return { journal, setAside };
}

/** Opens the folder's journal. `setAside` is where a damaged one now lies. */
export function openJournal(dataDir: string): { journal: Journal; setAside?: string } {
  let journal: Journal | undefined;
  try {
    journal = Journal.open(dataDir);
    const isSmall = statSync(journalPath(dataDir)).size <= MOST_CHECKED_BYTES;
    const isSound = !isSmall || Object.values(journal.db.get<object>('PRAGMA quick_check(1)') ?? {})[0] === 'ok';
    journal.trackerState();
    journal.outbox.waiting();
    if (isSound) return { journal };
  } catch (error) {
    if (!isDamage(error) && !(error instanceof SyntaxError)) throw error;
  }
  journal?.close();
  return replaceJournal(dataDir);
}
