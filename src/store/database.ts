import { deflateRawSync, inflateRawSync } from 'node:zlib';
import Sqlite from 'libsql';

export type Value = string | number | null | Uint8Array;

const codeOf = (error: unknown): string => String((error as { code?: unknown } | undefined)?.code);

export const isDamage = (error: unknown): boolean =>
  /^(SQLITE_(CORRUPT|NOTADB)|Z_(DATA|BUF)_ERROR)/.test(codeOf(error)) ||
  /disk image is malformed|not a database/.test(String(error));
export const isBusy = (error: unknown): boolean => codeOf(error).startsWith('SQLITE_BUSY');

/** SQLite, with each statement prepared once. */
export class Database {
  /** Set once any statement has met damage. */
  damaged = false;
  private readonly sqlite: Sqlite.Database;
  private readonly statements = new Map<string, Sqlite.Statement>();

  constructor(readonly path: string) {
    this.sqlite = new Sqlite(path);
  }

  exec(sql: string): void {
    this.watch(() => this.sqlite.exec(sql));
  }

  /** Returns the number of rows changed. */
  run(sql: string, ...values: Value[]): number {
    return this.use(sql, (statement) => statement.run(bind(values)).changes);
  }

  all<Row>(sql: string, ...values: Value[]): Row[] {
    return this.use(sql, (statement) => statement.all(bind(values)) as Row[]);
  }

  get<Row>(sql: string, ...values: Value[]): Row | undefined {
    return this.use(sql, (statement) => statement.get(bind(values)) as Row | undefined);
  }

  /** The first column of the first row, as a number; 0 if there is none. */
  number(sql: string, ...values: Value[]): number {
    return Number(Object.values(this.get<object>(sql, ...values) ?? {})[0] ?? 0);
  }

  transaction<Result>(work: () => Result): Result {
    this.exec('BEGIN IMMEDIATE');
    try {
      const result = work();
      this.exec('COMMIT');
      return result;
    } catch (error) {
      // After some faults, a full disk among them, SQLite has rolled back already.
      if (this.sqlite.inTransaction) this.sqlite.exec('ROLLBACK');
      throw error;
    }
  }

  close(): void {
    this.statements.clear();
    this.sqlite.close();
  }

  private use<Result>(sql: string, work: (statement: Sqlite.Statement) => Result): Result {
    return this.watch(() => {
      const statement = this.statements.get(sql) ?? this.sqlite.prepare(sql);
      // A statement that has failed once repeats its error, so it is kept only after success.
      this.statements.delete(sql);
      const result = work(statement);
      this.statements.set(sql, statement);
      return result;
    });
  }

  private watch<Result>(work: () => Result): Result {
    try {
      return work();
    } catch (error) {
      this.damaged ||= isDamage(error);
      throw error;
    }
  }
}

/** The binding aborts the whole process on a value of any other type, so nothing else may reach it. */
function bind(values: Value[]): Value[] {
  return values.map((value) => {
    if (value instanceof Uint8Array) return Buffer.from(value.buffer, value.byteOffset, value.length);
    if (value === null || typeof value === 'string' || typeof value === 'number') return value;
    throw new TypeError(`a ${typeof value} cannot be stored`);
  });
}

/** A blob comes back as a Buffer or an ArrayBuffer, depending on the call. */
export type Blob = Uint8Array | ArrayBuffer;

export const bytesOf = (blob: Blob): Buffer =>
  blob instanceof Uint8Array ? Buffer.from(blob.buffer, blob.byteOffset, blob.length) : Buffer.from(blob);

/** Small buffers: zlib's defaults would take far more memory than these bodies have bytes. */
const ZLIB = { chunkSize: 4096 };

/** A dictionary, such as the body before, must be given to both. */
export const pack = (text: string | Uint8Array, dictionary?: Buffer): Buffer =>
  deflateRawSync(text, { ...ZLIB, dictionary });
export const unpack = (blob: Blob, dictionary?: Buffer): Buffer =>
  inflateRawSync(bytesOf(blob), { ...ZLIB, dictionary });
