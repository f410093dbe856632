import { accessSync, constants, existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileError, InputError } from '../errors.js';
import { Database, isBusy, isDamage } from './database.js';

export class FolderInUse extends InputError {}

/** Keeps the handles alive: a lock ends when its handle is collected. */
const held = new Set<Database>();

/**
 * Claims a data folder, making it if need be, and returns how to let go. The lock is SQLite's, so the kernel lifts it
 * when the process dies, and no stale file can keep a probe from starting.
 */
export function lockFolder(dataDir: string): () => void {
  const path = join(dataDir, 'lock');
  try {
    mkdirSync(dataDir, { recursive: true });
    accessSync(dataDir, constants.W_OK);
  } catch (error) {
    throw fileError(`the data folder ${dataDir}`, error);
  }
  for (let attempt = 1; ; attempt++) {
    const db = new Database(path);
    try {
      db.exec('PRAGMA busy_timeout = 300; PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE');
    } catch (error) {
      db.close();
      if (isBusy(error))
        throw new FolderInUse(
          `another bemwatch is using ${dataDir}. Stop it, or give this one its own folder with --data-dir`,
        );
      if (!isDamage(error) || attempt > 1) throw error;
      writeFileSync(path, '');
      continue;
    }
    held.add(db);
    return () => {
      if (held.delete(db)) db.close();
    };
  }
}

/** Whether a daemon has the folder. It makes no file. */
export function isFolderInUse(dataDir: string): boolean {
  try {
    if (existsSync(join(dataDir, 'lock'))) lockFolder(dataDir)();
    return false;
  } catch (error) {
    return error instanceof FolderInUse;
  }
}
