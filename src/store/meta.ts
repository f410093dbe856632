import type { Database } from './database.js';

/** Small named values, as JSON. */
export class Meta {
  constructor(private readonly db: Database) {}

  get<Value>(key: string): Value | undefined {
    const row = this.db.get<{ value: string }>('SELECT value FROM meta WHERE key = ?', key);
    return row && JSON.parse(row.value);
  }

  set(key: string, value: unknown): void {
    this.db.run('INSERT OR REPLACE INTO meta (key, value) VALUES (?, ?)', key, JSON.stringify(value));
  }

  add(key: string, count: number): void {
    this.set(key, (this.get<number>(key) ?? 0) + count);
  }
}
