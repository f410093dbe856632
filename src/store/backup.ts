// Copies of a journal that is in use.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { InputError, messageOf } from '../errors.js';
import { Database } from './database.js';
import { journalPath, readableNames } from './journal.js';
import { checkFormat } from './migrations.js';
import { logPath, readLog } from './recent-log.js';

/** A read can meet the log's first page while that is being rewritten, which takes milliseconds. */
const LOG_TRIES = 5;
const LOG_RETRY_MS = 50;

/** The copy is what a power cut at this moment would leave, so a daemon takes it up in the same way. */
export async function copyJournal(dataDir: string, into: string): Promise<void> {
  // The log first: whatever leaves it meanwhile is then in the database.
  for (let tries = 1; existsSync(logPath(dataDir)); tries++) {
    writeFileSync(logPath(into), readFileSync(logPath(dataDir)));
    if (readLog(into).start || tries === LOG_TRIES) break;
    await sleep(LOG_RETRY_MS);
  }
  let fault: unknown;
  for (const name of readableNames(journalPath(dataDir))) {
    let db: Database | undefined;
    try {
      db = new Database(name);
      db.exec('PRAGMA busy_timeout = 10000');
      checkFormat(db);
      db.run('VACUUM INTO ?', journalPath(into));
      return;
    } catch (error) {
      if (error instanceof InputError) throw error;
      fault ??= error;
    } finally {
      db?.close();
    }
  }
  throw new Error(`${journalPath(dataDir)} cannot be copied: ${messageOf(fault)}`);
}

/** Throws unless this version can use the journal. */
export function checkJournal(dataDir: string): void {
  const db = new Database(journalPath(dataDir));
  try {
    checkFormat(db);
  } finally {
    db.close();
  }
}
