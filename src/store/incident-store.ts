import { createHash } from 'node:crypto';
import type { Evidence, EvidenceClip, StoredEvidence } from '../incidents/evidence.js';
import type { Incident } from '../incidents/incident.js';
import { pack, unpack } from './cycle-codec.js';
import { type Blob, bytesOf, type Database, type Value } from './database.js';

export interface IncidentFilter {
  state?: Incident['state'];
  verdict?: Incident['verdict'];
  station?: string;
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
  fromMs: '(until_ms IS NULL OR until_ms >= ?)',
  toMs: 'since_ms < ?',
  cursor: 'seq < ?',
};

export class IncidentStore {
  constructor(private readonly db: Database) {}

  save(incident: Incident, runS: number): void {
    const { id, station, verdict, state, since, resolvedAt } = incident;
    // After a jump of the clock, an incident can seem to end before it began.
    const times = [Date.parse(since), resolvedAt === null ? null : Math.max(Date.parse(resolvedAt), Date.parse(since))];
    const values = [station, verdict, state, ...times, runS, JSON.stringify(incident), id];
    if (
      this.db.run(
        'UPDATE incidents SET station = ?, verdict = ?, state = ?, since_ms = ?, until_ms = ?, run_s = ?, body = ? WHERE id = ?',
        ...values,
      ) > 0
    )
      return;
    this.db.run(
      'INSERT INTO incidents (station, verdict, state, since_ms, until_ms, run_s, body, id) VALUES (?, ?, ?, ?, ?, ?, ?, ?)',
      ...values,
    );
  }

  get(id: string): Incident | undefined {
    const row = this.db.get<{ body: string }>('SELECT body FROM incidents WHERE id = ?', id);
    return row && JSON.parse(row.body);
  }

  /** The newest first. */
  list(filter: IncidentFilter): { incidents: Incident[]; next: number | null } {
    const keys = (Object.keys(CONDITIONS) as (keyof typeof CONDITIONS)[]).filter((key) => filter[key] !== undefined);
    const sql = `SELECT seq, body FROM incidents WHERE ${['1', ...keys.map((key) => CONDITIONS[key])].join(' AND ')} ORDER BY seq DESC LIMIT ?`;
    const rows = this.db.all<{ seq: number; body: string }>(
      sql,
      ...keys.map((key) => filter[key] as Value),
      filter.limit + 1,
    );
    const page = rows.slice(0, filter.limit);
    return {
      incidents: page.map((row) => JSON.parse(row.body)),
      next: rows.length > page.length ? page[page.length - 1].seq : null,
    };
  }

  *all(filter: Omit<IncidentFilter, 'limit' | 'cursor'>): Generator<Incident> {
    for (let cursor: number | null | undefined; cursor !== null; ) {
      const page = this.list({ ...filter, cursor, limit: 200 });
      yield* page.incidents;
      cursor = page.next;
    }
  }

  saveEvidence(id: string, evidence: Evidence): void {
    this.db.run(
      'INSERT OR REPLACE INTO evidence (incident_id, body) VALUES (?, ?)',
      id,
      pack(JSON.stringify(evidence)),
    );
  }

  saveClip(id: string, { sha512, marginDb, meta, samples }: EvidenceClip): void {
    this.db.run(
      'INSERT OR REPLACE INTO clips (incident_id, sha512, margin_db, meta, samples) VALUES (?, ?, ?, ?, ?)',
      id,
      sha512,
      marginDb,
      meta,
      samples,
    );
  }

  /** The margin of the cycle after which the clip was taken. */
  clipMarginDb(id: string): number | undefined {
    return this.db.get<{ margin_db: number }>('SELECT margin_db FROM clips WHERE incident_id = ?', id)?.margin_db;
  }

  /** The evidence as it is stored and downloaded, which is what its hash is of. */
  evidenceBytes(id: string): Buffer | undefined {
    const row = this.db.get<{ body: Blob }>('SELECT body FROM evidence WHERE incident_id = ?', id);
    return row && unpack(row.body);
  }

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

  clip(id: string): Pick<EvidenceClip, 'meta' | 'samples'> | undefined {
    const row = this.db.get<{ meta: string; samples: Blob }>(
      'SELECT meta, samples FROM clips WHERE incident_id = ?',
      id,
    );
    return row && { meta: row.meta, samples: bytesOf(row.samples) };
  }

  remove(id: string): void {
    for (const table of ['evidence', 'clips']) this.db.run(`DELETE FROM ${table} WHERE incident_id = ?`, id);
    this.db.run('DELETE FROM incidents WHERE id = ?', id);
  }
}
