// The last that was heard of each probe. All of it can be asked for again, but for the keys that the desk trusts.
import { renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import type { Digest } from '../api/digest.js';
import type { Incident } from '../incidents/incident.js';
import { Database, isDamage } from '../store/database.js';
import { COLUMNS, type IncidentFilter, rowOf, whereOf } from '../store/incident-store.js';
import { lockFolder } from '../store/lock.js';
import type { Logger } from '../system/log.js';

export interface Heard {
  digest?: Digest;
  lastSeenAt: string | null;
  /** Since when it has gone by its present id. */
  knownSince?: string;
  /** It is of a release that has no digest. */
  isBasic?: boolean;
  trustedKey?: string;
  /** Until staff accept it. */
  keyChange?: { from: string; to: string; time: string };
  /** How far its incidents are fetched: under which tag, at what time of its own, and when they last all were. */
  synced?: { tag: string; probeMs: number; wholeMs: number };
  /** It has older incidents than those that are kept. */
  isCut?: boolean;
  unreadable?: number;
}

export interface Kept {
  url: string;
  incident: Incident;
}

export type Filter = IncidentFilter & { url?: string; changedFromMs?: number };

const SCHEMA = `
PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;
CREATE TABLE IF NOT EXISTS probes (url TEXT PRIMARY KEY, body TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS incidents (
  seq INTEGER PRIMARY KEY, url TEXT NOT NULL, changed_ms INTEGER NOT NULL, id TEXT NOT NULL, station TEXT,
  verdict TEXT NOT NULL, state TEXT NOT NULL, since_ms INTEGER NOT NULL, until_ms INTEGER, body TEXT NOT NULL,
  UNIQUE (url, id));
CREATE INDEX IF NOT EXISTS by_state ON incidents (state, url);
CREATE INDEX IF NOT EXISTS by_change ON incidents (changed_ms);
PRAGMA user_version = 1`;

/** An incident's place in the list is its start in microseconds, which a double holds until then. */
const LATEST_MS = Math.floor(Number.MAX_SAFE_INTEGER / 1000) - 1e6;

const changedMs = ({ openedAt, resolvedAt, notes, developments, exhibits }: Incident): number =>
  [openedAt, resolvedAt, ...[notes, developments, exhibits].flat().map(({ time }) => time)].reduce(
    (latest, time) => Math.max(latest, Date.parse(time ?? '') || 0),
    0,
  );

function open(path: string): Database {
  const db = new Database(path);
  try {
    db.exec(SCHEMA);
    db.all('SELECT * FROM probes');
    return db;
  } catch (error) {
    db.close();
    throw error;
  }
}

export class Memory {
  private readonly db: Database;
  private readonly unlock: () => void;

  constructor(dataDir: string, log: Logger) {
    this.unlock = lockFolder(dataDir);
    const path = join(dataDir, 'desk.db');
    try {
      this.db = open(path);
    } catch (error) {
      if (!isDamage(error)) throw error;
      renameSync(path, `${path}.damaged`);
      for (const ending of ['-wal', '-shm']) rmSync(path + ending, { force: true });
      log.error(
        `${path} is damaged, and set aside. The probes are asked anew, and the keys that they give are trusted`,
      );
      this.db = open(path);
    }
  }

  /** Also of those that are no longer listed, so that a probe that has moved is still held to its key. */
  probes(): Map<string, Heard> {
    const rows = this.db.all<{ url: string; body: string }>('SELECT url, body FROM probes');
    return new Map(rows.map(({ url, body }) => [url, JSON.parse(body)]));
  }

  keepOnly(urls: readonly string[]): void {
    this.db.run('DELETE FROM incidents WHERE url NOT IN (SELECT value FROM json_each(?))', JSON.stringify(urls));
  }

  save(probes: Iterable<{ url: string; heard: Heard }>): void {
    this.db.transaction(() => {
      for (const { url, heard } of probes)
        this.db.run('INSERT OR REPLACE INTO probes (url, body) VALUES (?, ?)', url, JSON.stringify(heard));
    });
  }

  put(url: string, incidents: readonly Incident[]): void {
    const { db } = this;
    const names = [...COLUMNS, 'changed_ms', 'url'];
    db.transaction(() => {
      for (const incident of incidents) {
        const values = [...rowOf(incident), changedMs(incident), url];
        const marks = values.map(() => '?');
        const sql = `UPDATE incidents SET (${names}) = (${marks}) WHERE url = ? AND id = ?`;
        if (db.run(sql, ...values, url, incident.id) > 0) continue;
        const seq = this.freePlace(1 + 1000 * Math.min(LATEST_MS, Math.max(0, Date.parse(incident.since))));
        db.run(`INSERT INTO incidents (seq, ${names}) VALUES (?, ${marks})`, seq, ...values);
      }
    });
  }

  /** Sought by halves, since a fleet's incidents may all have begun at one time. */
  private freePlace(wanted: number): number {
    const isTaken = (seq: number): boolean => Boolean(this.db.get('SELECT 1 FROM incidents WHERE seq = ?', seq));
    let [taken, free] = [wanted - 1, wanted];
    while (isTaken(free)) [taken, free] = [free, free + 2 * (free - taken)];
    while (free - taken > 1) {
      const middle = taken + Math.floor((free - taken) / 2);
      if (isTaken(middle)) taken = middle;
      else free = middle;
    }
    return free;
  }

  /** Forgets this probe's other incidents. */
  retain(url: string, ids: Iterable<string>): void {
    const sql = 'DELETE FROM incidents WHERE url = ? AND id NOT IN (SELECT value FROM json_each(?))';
    this.db.run(sql, url, JSON.stringify([...ids]));
  }

  get(url: string, id: string): Incident | undefined {
    const row = this.db.get<{ body: string }>('SELECT body FROM incidents WHERE url = ? AND id = ?', url, id);
    return row && JSON.parse(row.body);
  }

  /** The newest first. */
  list(filter: Filter): { kept: Kept[]; next: number | null } {
    const { url, changedFromMs, limit } = filter;
    const { sql, values } = whereOf(filter);
    const more = `${url === undefined ? '' : ' AND url = ?'}${changedFromMs === undefined ? '' : ' AND changed_ms >= ?'}`;
    const rows = this.db.all<{ seq: number; url: string; body: string }>(
      `SELECT seq, url, body FROM incidents WHERE ${sql}${more} ORDER BY seq DESC LIMIT ?`,
      ...values,
      ...[url, changedFromMs].filter((value) => value !== undefined),
      limit + 1,
    );
    return {
      kept: rows.slice(0, limit).map(({ url, body }) => ({ url, incident: JSON.parse(body) })),
      next: rows.length > limit ? rows[limit - 1].seq : null,
    };
  }

  *all(filter: Omit<Filter, 'limit'>): Generator<Kept> {
    for (let cursor: number | null | undefined = filter.cursor; cursor !== null; ) {
      const page = this.list({ ...filter, cursor, limit: 200 });
      yield* page.kept;
      cursor = page.next;
    }
  }

  close(): void {
    this.db.close();
    this.unlock();
  }
}
