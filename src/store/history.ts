import type { Cycle } from './cycle.js';
import { CycleCodec } from './cycle-codec.js';
import { type Blob, type Database, pack, unpack } from './database.js';
import { StoredLayouts } from './layouts.js';
import type { Meta } from './meta.js';
import type { Pending } from './pending.js';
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

/** The record of cycles, and their summaries. Reads include the cycles that are still pending. */
export class History {
  readonly layouts: StoredLayouts;
  private readonly codec: CycleCodec;

  constructor(
    private readonly db: Database,
    private readonly meta: Meta,
    private readonly pending: Pending,
  ) {
    this.layouts = new StoredLayouts(db);
    this.codec = new CycleCodec(this.layouts);
  }

  /** A time that no stored cycle has. After the clock has jumped back, a point must not replace an older one. */
  freeTimeMs(timeMs: number): number {
    let free = timeMs;
    while (this.isStored(free) || this.pending.cycles.some(({ cycle }) => cycle.timeMs === free)) free++;
    return free;
  }

  /** Call within a transaction. */
  add(cycle: Cycle, runS: number): void {
    let { timeMs } = cycle;
    while (this.isStored(timeMs)) timeMs++;
    this.db.run(
      'INSERT INTO cycles (time_ms, run_s, body) VALUES (?, ?, ?)',
      timeMs,
      runS,
      pack(this.codec.encode(cycle)),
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
      rows.map((row) => [row.time_ms, summarise(this.decode(row))]),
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
  *cycles(period: Period, wanted: (station: string) => boolean = () => true): Generator<Cycle> {
    const pending = this.pendingIn(period).map((cycle) => ({
      ...cycle,
      stations: cycle.stations.filter(({ id }) => wanted(id)),
    }));
    for (let nextMs = period.fromMs; ; ) {
      const sql = 'SELECT time_ms, body FROM cycles WHERE time_ms >= ? AND time_ms < ? ORDER BY time_ms LIMIT ?';
      const rows = this.db.all<CycleRow>(sql, nextMs, period.toMs, PAGE_ROWS);
      for (const row of rows) {
        // One with the row's own time has been stored meanwhile.
        while (pending[0]?.timeMs <= row.time_ms)
          yield* pending.splice(0, 1).filter(({ timeMs }) => timeMs < row.time_ms);
        yield this.decode(row, wanted);
      }
      if (rows.length < PAGE_ROWS) return yield* pending;
      nextMs = rows[rows.length - 1].time_ms + 1;
    }
  }

  /** The last cycle with verdicts, among the period's last few hundred. */
  lastJudged(period: Period): Cycle | undefined {
    const isJudged = ({ stations }: Cycle): boolean => stations.length > 0;
    const sql = 'SELECT time_ms, body FROM cycles WHERE time_ms >= ? AND time_ms < ? ORDER BY time_ms DESC LIMIT ?';
    const pending = this.pendingIn(period).findLast(isJudged);
    for (const row of pending ? [] : this.db.all<CycleRow>(sql, period.fromMs, period.toMs, PAGE_ROWS)) {
      const cycle = this.decode(row);
      if (isJudged(cycle)) return cycle;
    }
    return pending;
  }

  /** The first cycle in the period, for its spectrum. */
  firstCycle(period: Period): Pick<Cycle, 'timeMs' | 'spectrum' | 'moreSpectra'> | undefined {
    const pending = this.pendingIn(period).at(0);
    const row = this.db.get<CycleRow>(
      'SELECT time_ms, body FROM cycles WHERE time_ms >= ? AND time_ms < ? ORDER BY time_ms LIMIT 1',
      period.fromMs,
      pending?.timeMs ?? period.toMs,
    );
    return row ? this.decode(row, () => false) : pending;
  }

  /** Counts no further than `most`. */
  countCycles(period: Period, most: number): number {
    const sql = 'SELECT count(*) FROM (SELECT 1 FROM cycles WHERE time_ms >= ? AND time_ms < ? LIMIT ?)';
    return Math.min(most, this.db.number(sql, period.fromMs, period.toMs, most) + this.pendingIn(period).length);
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
    const newest = [
      ...tail.map((row) => this.decode(row)),
      ...this.pendingIn({ fromMs: firstMs, toMs: endMs }).filter(({ timeMs }) => !this.isStored(timeMs)),
    ];
    const fresh = [
      ...bucket(
        newest.map((cycle) => [cycle.timeMs, summarise(cycle)]),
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
    const times = [
      ...ends('SELECT END(time_ms) AS ms FROM cycles'),
      ...this.pending.cycles.map(({ cycle }) => cycle.timeMs),
    ];
    const cycles = times.length > 0 ? [Math.min(...times), Math.max(...times)] : [];
    const hours = ends(`SELECT END(start_ms) AS ms FROM summaries WHERE span_s = ${SPANS_S.hour}`);
    if (cycles.length + hours.length === 0) return undefined;
    const hourMs = 1000 * SPANS_S.hour;
    const isThinned = hours.length > 0 && !(cycles[0] < hours[0] + hourMs);
    const toMs = cycles.length > 0 && !(cycles[1] < hours[1]) ? cycles[1] + 1 : hours[1] + hourMs;
    return { fromMs: isThinned ? hours[0] : cycles[0], toMs, cyclesFromMs: cycles[0] ?? toMs };
  }

  private decode(row: CycleRow, wanted?: (station: string) => boolean): Cycle {
    return this.codec.decode(row.time_ms, unpack(row.body), wanted);
  }

  private isStored(timeMs: number): boolean {
    return this.db.number('SELECT 1 FROM cycles WHERE time_ms = ?', timeMs) > 0;
  }

  /** By rising time. */
  private pendingIn({ fromMs, toMs }: Period): Cycle[] {
    return this.pending.cycles
      .map(({ cycle }) => cycle)
      .filter(({ timeMs }) => timeMs >= fromMs && timeMs < toMs)
      .sort((a, b) => a.timeMs - b.timeMs);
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
