import { createHash } from 'node:crypto';
import type { EvidenceClip, StoredEvidence } from '../incidents/evidence.js';
import { type Incident, upgraded } from '../incidents/incident.js';
import { overlaps } from '../units.js';
import { type Blob, bytesOf, type Database, pack, unpack, type Value } from './database.js';
import type { Pending } from './pending.js';

export interface IncidentFilter {
  state?: Incident['state'];
  verdict?: Incident['verdict'];
  station?: string;
  resolution?: NonNullable<Incident['resolution']>;
  /** Empty for those that no one has. */
  assignee?: string;
  /** Incidents that lasted into this period. */
  fromMs?: number;
  toMs?: number;
  /** The `next` of the page before. */
  cursor?: number;
  limit: number;
}

const CONDITIONS: Record<Exclude<keyof IncidentFilter, 'limit'>, string> = {
  state: 'state = ?',
  verdict: 'verdict = ?',
  station: 'station = ?',
  resolution: "body ->> 'resolution' = ?",
  assignee: "coalesce(body ->> 'assignee', '') = ? COLLATE NOCASE",
  fromMs: '(until_ms IS NULL OR until_ms >= ?)',
  toMs: 'since_ms < ?',
  cursor: 'seq < ?',
};

/** The SQL that a filter comes to, and its values. */
export function whereOf(filter: Omit<IncidentFilter, 'limit'>): { sql: string; values: Value[] } {
  const keys = (Object.keys(CONDITIONS) as (keyof typeof CONDITIONS)[]).filter((key) => filter[key] !== undefined);
  return {
    sql: ['1', ...keys.map((key) => CONDITIONS[key])].join(' AND '),
    values: keys.map((key) => filter[key] as Value),
  };
}

export const COLUMNS = ['id', 'station', 'verdict', 'state', 'since_ms', 'until_ms', 'body'];

/** The table as it will be once the pending rows, which are bound as JSON, are stored. */
const WITH_PENDING = `WITH pending AS (SELECT key, ${COLUMNS.map((name, index) => `value ->> ${index} AS ${name}`)} FROM json_each(?)),
  everything AS (
    SELECT seq, ${COLUMNS} FROM incidents WHERE id NOT IN (SELECT id FROM pending) UNION ALL
    SELECT coalesce((SELECT seq FROM incidents WHERE id = pending.id), (SELECT coalesce(max(seq), 0) FROM incidents) + key + 1), ${COLUMNS} FROM pending)`;

export function rowOf(incident: Incident): Value[] {
  const { id, station, verdict, state, since, lastSeenAt = since, resolvedAt } = incident;
  // One that began while the clock was ahead must still be found in the period in which it was seen or ended.
  const sinceMs = Math.min(...[since, lastSeenAt, resolvedAt ?? since].map(Date.parse));
  const untilMs = resolvedAt === null ? null : Date.parse(resolvedAt);
  return [id, station, verdict, state, sinceMs, untilMs, JSON.stringify(incident)];
}

/** Incidents with their evidence. Reads include what is still pending. */
export class IncidentStore {
  constructor(
    private readonly db: Database,
    private readonly pending: Pending,
  ) {}

  /** Writes what is pending. Call within a transaction. */
  store(runS: number): void {
    const { db, pending } = this;
    for (const incident of pending.incidents.values()) {
      const values = [...rowOf(incident), runS];
      const [names, marks] = [[...COLUMNS, 'run_s'], values.map(() => '?')];
      if (db.run(`UPDATE incidents SET (${names}) = (${marks}) WHERE id = ?`, ...values, incident.id) === 0)
        db.run(`INSERT INTO incidents (${names}) VALUES (${marks})`, ...values);
    }
    for (const [id, evidence] of pending.evidence)
      db.run('INSERT OR REPLACE INTO evidence (incident_id, body) VALUES (?, ?)', id, pack(JSON.stringify(evidence)));
    for (const [id, { sha512, marginDb, meta, samples }] of pending.clips) {
      const sql = 'INSERT OR REPLACE INTO clips (incident_id, sha512, margin_db, meta, samples) VALUES (?, ?, ?, ?, ?)';
      db.run(sql, id, sha512, marginDb, meta, samples);
    }
    for (const id of pending.forgotten) this.remove(id);
  }

  get(id: string): Incident | undefined {
    const row = this.db.get<{ body: string }>('SELECT body FROM incidents WHERE id = ?', id);
    return this.pending.incidents.get(id) ?? (row && upgraded(JSON.parse(row.body)));
  }

  /** The newest first. */
  list(filter: IncidentFilter): { incidents: Incident[]; next: number | null } {
    const where = whereOf(filter);
    const sql = `${WITH_PENDING} SELECT seq, body FROM everything WHERE ${where.sql} ORDER BY seq DESC LIMIT ?`;
    const rows = this.db.all<{ seq: number; body: string }>(
      sql,
      JSON.stringify([...this.pending.incidents.values()].map(rowOf)),
      ...where.values,
      filter.limit + 1,
    );
    const page = rows.slice(0, filter.limit);
    return {
      incidents: page.map((row) => upgraded(JSON.parse(row.body))),
      next: rows.length > page.length ? page[page.length - 1].seq : null,
    };
  }

  *all(filter: Omit<IncidentFilter, 'limit'>): Generator<Incident> {
    for (let cursor: number | null | undefined = filter.cursor; cursor !== null; ) {
      const page = this.list({ ...filter, cursor, limit: 200 });
      yield* page.incidents;
      cursor = page.next;
    }
  }

  /** The last incident that has ended about the same fault, or in any of the same windows of the same station. */
  earlier({ station, verdict, fault, subject, windows }: Incident): Incident | undefined {
    const filter: IncidentFilter = {
      state: 'resolved',
      ...(station === null ? { verdict } : { station }),
      limit: 200,
    };
    return this.list(filter).incidents.find((one) =>
      fault
        ? one.fault === fault && one.subject === subject
        : one.windows.some((range) => windows.some((window) => overlaps(range, window))),
    );
  }

  /** An exhibit's papers by their `exhibitKey`, or an earlier release's evidence by its incident's id. */
  evidenceBytes(key: string): Buffer | undefined {
    const pending = this.pending.evidence.get(key);
    if (pending) return Buffer.from(JSON.stringify(pending));
    const row = this.db.get<{ body: Blob }>('SELECT body FROM evidence WHERE incident_id = ?', key);
    return row && unpack(row.body);
  }

  /** An earlier release's. It was not signed, so its hash is only that of what is stored now. */
  evidence(id: string): StoredEvidence | undefined {
    const bytes = this.evidenceBytes(id);
    if (!bytes) return undefined;
    const clip = this.db.get<{ sha512: string; meta: string; bytes: number }>(
      'SELECT sha512, meta, length(samples) AS bytes FROM clips WHERE incident_id = ?',
      id,
    );
    const { global, captures } = JSON.parse(clip?.meta ?? '{}');
    return {
      ...JSON.parse(bytes.toString()),
      sha512: createHash('sha512').update(bytes).digest('hex'),
      clip: clip
        ? {
            sha512: clip.sha512,
            bytes: clip.bytes,
            sampleRateHz: global['core:sample_rate'],
            centerHz: captures[0]['core:frequency'],
            time: captures[0]['core:datetime'] ?? null,
          }
        : null,
    };
  }

  clip(id: string): EvidenceClip | undefined {
    const row = this.db.get<{ sha512: string; margin_db: number; meta: string; samples: Blob }>(
      'SELECT sha512, margin_db, meta, samples FROM clips WHERE incident_id = ?',
      id,
    );
    return (
      row && {
        sha512: row.sha512,
        marginDb: row.margin_db,
        meta: row.meta,
        samples: bytesOf(row.samples),
      }
    );
  }

  remove(id: string): void {
    for (const table of ['evidence', 'clips']) this.db.run(`DELETE FROM ${table} WHERE incident_id = ?`, id);
    this.db.run("DELETE FROM evidence WHERE incident_id > ?1 || '/' AND incident_id < ?1 || '0'", id);
    this.db.run('DELETE FROM incidents WHERE id = ?', id);
  }
}
