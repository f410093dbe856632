import { pack, unpack } from './cycle-codec.js';
import type { Blob, Database } from './database.js';
import type { Meta } from './meta.js';

/** When room runs out, points go long before alerts. */
export type MessageKind = 'points' | 'alert';

export interface Message {
  output: string;
  kind: MessageKind;
  body: string;
}

export interface Refusal {
  reason: string;
  body: string;
}

export interface OutboxCounts {
  /** Messages that wait. A message is one alert, or one cycle's points. */
  depth: number;
  /** Points and alerts that the destination will never accept. */
  setAside: number;
  /** Messages that were dropped unsent, for lack of room. */
  dropped: number;
}

const KEPT_REFUSALS = 1000;

/** What each output has yet to send, in order. */
export class Outbox {
  /** Counting a week's backlog each cycle would be slow. */
  private depths: Map<string, number> | undefined;

  constructor(
    private readonly db: Database,
    private readonly meta: Meta,
  ) {}

  /** Call after a rollback. */
  forget(): void {
    this.depths = undefined;
  }

  add({ output, kind, body }: Message): void {
    this.db.run('INSERT INTO outbox (output, kind, body) VALUES (?, ?, ?)', output, kind, pack(body));
    this.count(output, 1);
  }

  /** The oldest messages after the one with this id. */
  peek(output: string, afterId: number, most: number): { id: number; body: string }[] {
    const rows = this.db.all<{ id: number; body: Blob }>(
      'SELECT id, body FROM outbox WHERE output = ? AND id > ? ORDER BY id LIMIT ?',
      output,
      afterId,
      most,
    );
    return rows.map(({ id, body }) => ({ id, body: unpack(body).toString() }));
  }

  /** Removes what has been sent, and keeps what was refused for inspection. */
  settle(output: string, upToId: number, refusals: readonly Refusal[]): void {
    const removed = this.db.transaction(() => {
      for (const { reason, body } of refusals.slice(-KEPT_REFUSALS)) {
        this.db.run(
          'INSERT INTO set_aside (output, time_ms, reason, body) VALUES (?, ?, ?, ?)',
          output,
          Date.now(),
          reason,
          body,
        );
      }
      if (refusals.length > 0) {
        this.meta.add(`setAside ${output}`, refusals.length);
        this.db.run('DELETE FROM set_aside WHERE id <= (SELECT max(id) FROM set_aside) - ?', KEPT_REFUSALS);
      }
      return this.db.run('DELETE FROM outbox WHERE output = ? AND id <= ?', output, upToId);
    });
    this.count(output, -removed);
  }

  /** Drops the oldest messages of a kind unsent, and counts them. Call within a transaction. */
  dropOldest(kind: MessageKind, most: number): number {
    const rows = this.db.all<{ id: number; output: string }>(
      'SELECT id, output FROM outbox WHERE kind = ? ORDER BY id LIMIT ?',
      kind,
      most,
    );
    for (const output of new Set(rows.map((row) => row.output)))
      this.meta.add(`dropped ${output}`, rows.filter((row) => row.output === output).length);
    if (rows.length > 0) this.db.run('DELETE FROM outbox WHERE kind = ? AND id <= ?', kind, rows[rows.length - 1].id);
    this.forget();
    return rows.length;
  }

  /** The number of waiting messages for each output that has any. */
  waiting(): ReadonlyMap<string, number> {
    this.depths ??= new Map(
      this.db
        .all<{ output: string; depth: number }>('SELECT output, count(*) AS depth FROM outbox GROUP BY output')
        .map((row) => [row.output, row.depth]),
    );
    return this.depths;
  }

  /** The latest of what was refused for good. */
  setAside(): (Refusal & { timeMs: number; output: string })[] {
    return this.db.all('SELECT time_ms AS timeMs, output, reason, body FROM set_aside ORDER BY id');
  }

  counts(output: string): OutboxCounts {
    const counted = (what: string): number => this.meta.get<number>(`${what} ${output}`) ?? 0;
    return { depth: this.waiting().get(output) ?? 0, setAside: counted('setAside'), dropped: counted('dropped') };
  }

  private count(output: string, change: number): void {
    this.depths?.set(output, (this.depths.get(output) ?? 0) + change);
  }
}
