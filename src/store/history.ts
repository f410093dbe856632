import type { Cycle } from './cycle.js';
import { CycleCodec, pack, unpack } from './cycle-codec.js';
import type { Blob, Database } from './database.js';
import type { Meta } from './meta.js';
import { addSummary, emptySummary, type Summary, summarise } from './summary.js';

/** Summaries are kept for these spans. The hourly ones outlive the cycles; the others make long views fast. */
export const SPANS_S = { fine: 300, hour: 3600, quarterDay: 21_600, day: 86_400 } as const;

export interface Period {
  fromMs: number;
  /** Not included. */
  toMs: number;
}

interface CycleRow {
  id: number;
  time_ms: number;
  body: Blob;
}

const PAGE_ROWS = 200;
const ROLLED_UP = 'rolledUpToCycle';

const readSummary = (body: Blob): Summary => JSON.parse(unpack(body).toString());

/** The record of cycles, and their summaries. */
export class History {
  readonly codec: CycleCodec;

  constructor(
    private readonly db: Database,
    private readonly meta: Meta,
  ) {
    this.codec = new CycleCodec(db);
  }

  /** A time that no stored cycle has. After the clock has jumped back, a point must not replace an older one. */
  freeTimeMs(timeMs: number): number {
    let free = timeMs;
    while (this.db.number('SELECT 1 FROM cycles WHERE time_ms = ?', free)) free++;
    return free;
  }

  add(cycle: Cycle, runS: number): void {
    this.db.run(
      'INSERT INTO cycles (time_ms, run_s, body) VALUES (?, ?, ?)',
      this.freeTimeMs(cycle.timeMs),
      runS,
      this.codec.encode(cycle),
    );
  }

  /** The last cycle that is part of the summaries. */
  rolledUpTo(): number {
    return this.meta.get<number>(ROLLED_UP) ?? 0;
  }

  /** Adds some of the cycles that are not yet in the summaries to them. Returns how many. */
  rollUp(runS: number): number {
    const rows = this.db.all<CycleRow>(
      'SELECT id, time_ms, body FROM cycles WHERE id > ? ORDER BY id LIMIT ?',
      this.rolledUpTo(),
      PAGE_ROWS,
    );
    if (rows.length === 0) return 0;
    const fine = bucket(
      rows.map((row) => [row.time_ms, summarise(this.codec.decode(row.time_ms, row.body))]),
      SPANS_S.fine,
    );
    this.db.transaction(() => {
      for (const spanS of Object.values(SPANS_S)) {
        for (const [startMs, summary] of bucket([...fine], spanS)) {
          const stored = this.db.get<{ body: Blob }>(
            'SELECT body FROM summaries WHERE span_s = ? AND start_ms = ?',
            spanS,
            startMs,
          );
          const all = stored ? addSummary(readSummary(stored.body), summary) : summary;
          const body = pack(
            JSON.stringify(all, (_, value) =>
              typeof value === 'number' && !Number.isInteger(value) ? Number(value.toPrecision(7)) : value,
            ),
          );
          this.db.run(
            'INSERT OR REPLACE INTO summaries (span_s, start_ms, run_s, body) VALUES (?, ?, ?, ?)',
            spanS,
            startMs,
            runS,
            body,
          );
        }
      }
      this.meta.set(ROLLED_UP, rows[rows.length - 1].id);
    });
    return rows.length;
  }

  /** By rising time, a page at a time, so that no read holds the journal for long. */
  *cycles({ fromMs, toMs }: Period, wanted?: (station: string) => boolean): Generator<Cycle> {
    for (let nextMs = fromMs; ; ) {
      const sql = 'SELECT time_ms, body FROM cycles WHERE time_ms >= ? AND time_ms < ? ORDER BY time_ms LIMIT ?';
      const rows = this.db.all<CycleRow>(sql, nextMs, toMs, PAGE_ROWS);
      for (const row of rows) yield this.codec.decode(row.time_ms, row.body, wanted);
      if (rows.length < PAGE_ROWS) return;
      nextMs = rows[rows.length - 1].time_ms + 1;
    }
  }

  /** The first cycle in the period, without its stations. */
  firstCycle({ fromMs, toMs }: Period): Cycle | undefined {
    const row = this.db.get<CycleRow>(
      'SELECT time_ms, body FROM cycles WHERE time_ms >= ? AND time_ms < ? ORDER BY time_ms LIMIT 1',
      fromMs,
      toMs,
    );
    return row && this.codec.decode(row.time_ms, row.body, () => false);
  }

  /** Counts no further than `most`. */
  countCycles({ fromMs, toMs }: Period, most: number): number {
    return this.db.number(
      'SELECT count(*) FROM (SELECT 1 FROM cycles WHERE time_ms >= ? AND time_ms < ? LIMIT ?)',
      fromMs,
      toMs,
      most,
    );
  }

  /** The summaries of each span that the period touches, by rising time, with the newest cycles already in them. */
  *summaries({ fromMs, toMs }: Period, spanS: number): Generator<[startMs: number, summary: Summary]> {
    const firstMs = Math.floor(fromMs / 1000 / spanS) * spanS * 1000;
    const endMs = Math.ceil(toMs / 1000 / spanS) * spanS * 1000;
    // The plus keeps SQLite from using the index on time, which would walk the whole period.
    const tail = this.db.all<CycleRow>(
      'SELECT time_ms, body FROM cycles WHERE id > ? AND +time_ms >= ? AND +time_ms < ?',
      this.rolledUpTo(),
      firstMs,
      endMs,
    );
    const fresh = [
      ...bucket(
        tail.map((row) => [row.time_ms, summarise(this.codec.decode(row.time_ms, row.body))]),
        spanS,
      ),
    ].sort((a, b) => b[0] - a[0]);
    for (let nextMs = firstMs, more = true; more; ) {
      const sql =
        'SELECT start_ms, body FROM summaries WHERE span_s = ? AND start_ms >= ? AND start_ms < ? ORDER BY start_ms LIMIT ?';
      const rows = this.db.all<{ start_ms: number; body: Blob }>(sql, spanS, nextMs, endMs, PAGE_ROWS);
      for (const { start_ms: startMs, body } of rows) {
        const summary = readSummary(body);
        for (let next = fresh.at(-1); next && next[0] <= startMs; next = fresh.at(-1)) {
          fresh.pop();
          if (next[0] === startMs) addSummary(summary, next[1]);
          else yield next;
        }
        yield [startMs, summary];
        nextMs = startMs + 1;
      }
      more = rows.length === PAGE_ROWS;
    }
    yield* fresh.reverse();
  }

  /** What the journal covers, and from when it still has every cycle. Nothing if it is empty. */
  extent(): (Period & { cyclesFromMs: number }) | undefined {
    const ends = (sql: string): number[] =>
      ['min', 'max'].flatMap((end) => this.db.get<{ ms: number | null }>(sql.replace('END', end))?.ms ?? []);
    const cycles = ends('SELECT END(time_ms) AS ms FROM cycles');
    const hours = ends(`SELECT END(start_ms) AS ms FROM summaries WHERE span_s = ${SPANS_S.hour}`);
    if (cycles.length + hours.length === 0) return undefined;
    const hourMs = 1000 * SPANS_S.hour;
    const isThinned = hours.length > 0 && !(cycles[0] < hours[0] + hourMs);
    const toMs = cycles.length > 0 && !(cycles[1] < hours[1]) ? cycles[1] + 1 : hours[1] + hourMs;
    return { fromMs: isThinned ? hours[0] : cycles[0], toMs, cyclesFromMs: cycles[0] ?? toMs };
  }
}

function bucket(items: [timeMs: number, summary: Summary][], spanS: number): Map<number, Summary> {
  const buckets = new Map<number, Summary>();
  for (const [timeMs, summary] of items) {
    const startMs = Math.floor(timeMs / 1000 / spanS) * spanS * 1000;
    buckets.set(startMs, addSummary(buckets.get(startMs) ?? emptySummary(), summary));
  }
  return buckets;
}
