import type { Database } from './database.js';

/** Numbers for what repeats from cycle to cycle, the masks and the wording of outcomes, so that each is kept once. */
export interface Layouts {
  idOf(value: unknown): number;
  lookUp<Value>(id: number): Value;
}

/** Wording with figures in it can have many forms. */
const MOST_CACHED = 2000;

/** The journal's table of them. */
export class StoredLayouts implements Layouts {
  private readonly ids = new Map<string, number>();
  private readonly values = new Map<number, unknown>();

  constructor(private readonly db: Database) {}

  /** Call after a rollback, which may have taken new layouts with it. */
  forget(): void {
    this.ids.clear();
    this.values.clear();
  }

  idOf(value: unknown): number {
    const body = JSON.stringify(value);
    let id = this.ids.get(body);
    if (id === undefined) {
      if (this.ids.size >= MOST_CACHED) this.forget();
      this.db.run('INSERT OR IGNORE INTO layouts (body) VALUES (?)', body);
      id = this.db.number('SELECT id FROM layouts WHERE body = ?', body);
      this.ids.set(body, id);
    }
    return id;
  }

  lookUp<Value>(id: number): Value {
    if (!this.values.has(id)) {
      if (this.values.size >= MOST_CACHED) this.forget();
      const row = this.db.get<{ body: string }>('SELECT body FROM layouts WHERE id = ?', id);
      this.values.set(id, JSON.parse(row?.body ?? 'null'));
    }
    return this.values.get(id) as Value;
  }
}

/** A list in memory, numbered in the order of first use. */
export class ListedLayouts implements Layouts {
  readonly values: unknown[] = [];
  private readonly ids = new Map<string, number>();

  idOf(value: unknown): number {
    const body = JSON.stringify(value);
    const id = this.ids.get(body) ?? this.values.push(value) - 1;
    this.ids.set(body, id);
    return id;
  }

  lookUp<Value>(id: number): Value {
    return this.values[id] as Value;
  }
}
