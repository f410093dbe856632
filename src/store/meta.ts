import type { Database } from './database.js';
import type { Pending } from './pending.js';

/** Small named values, as JSON. */
export class Meta {
  constructor(
    private readonly db: Database,
    private readonly pending: Pending,
  ) {}

  get<Value>(key: string): Value | undefined {
    if (this.pending.meta.has(key)) return this.pending.meta.get(key) as Value;
    const row = this.db.get<{ value: string }>('SELECT value FROM meta WHERE key = ?', key);
    return row && JSON.parse(row.value);
  }

  /** Call within a transaction: a statement that meets a lock outside one stays active, and spoils the next. */
  set(key: string, value: unknown): void {
    this.db.run('INSERT OR REPLACE INTO meta (key, value) VALUES (?, ?)', key, JSON.stringify(value));
  }

  /** Writes it with the rest of what is pending. */
  hold(key: string, value: unknown): void {
    this.pending.meta.set(key, value);
  }

  add(key: string, count: number): void {
    this.hold(key, (this.get<number>(key) ?? 0) + count);
  }
}
