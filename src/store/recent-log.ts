// A cycle in SQLite dirties a dozen pages, and each is written twice. Here it takes one page, until many are stored at once.
import { createHash } from 'node:crypto';
import { closeSync, constants, fdatasyncSync, fstatSync, fsyncSync, openSync, readFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import type { TrackerState } from '../incidents/track.js';
import { CycleCodec } from './cycle-codec.js';
import { pack, unpack } from './database.js';
import { ListedLayouts } from './layouts.js';
import type { Entry } from './pending.js';

/** A record starts on a page of its own, so that a torn write cannot harm one that has been reported. */
const PAGE_BYTES = 4096;

/** The file is made once and then overwritten, which spares the file system's own journal and works on a full disk. */
const LOG_BYTES = 256 * PAGE_BYTES;

/** A record is its length, a hash of itself and of all before it, and its packed body. */
const HEAD_BYTES = 4 + 16;

/** The first record. It also records how far the database had come, and what was open. */
interface LogStart {
  /** How many times the database had been stored to. The entries come after that. */
  generation: number;
  runS: number;
  tracker?: TrackerState;
  journalId?: string;
}

export interface LogContents {
  /** Missing if there is no log, or none that can be read. */
  start?: LogStart;
  entries: { entry: Entry; runS: number }[];
  isCutShort: boolean;
}

export const logPath = (dataDir: string): string => join(dataDir, 'recent.log');

const pagesFor = (bytes: number): number => PAGE_BYTES * Math.ceil(bytes / PAGE_BYTES);
const hashOf = (before: Buffer, packed: Buffer): Buffer =>
  createHash('sha256').update(before).update(packed).digest().subarray(0, 16);

/** The bodies, up to the first record that is torn or left from an earlier round. */
function* bodiesIn(file: Buffer): Generator<Buffer> {
  let hash: Buffer = Buffer.alloc(0);
  let body: Buffer | undefined;
  for (let at = 0; at + HEAD_BYTES <= file.length; ) {
    const packed = file.subarray(at + HEAD_BYTES, at + HEAD_BYTES + file.readUInt32LE(at));
    hash = hashOf(hash, packed);
    if (!hash.equals(file.subarray(at + 4, at + HEAD_BYTES))) return;
    body = unpack(packed, body);
    yield body;
    at += pagesFor(HEAD_BYTES + packed.length);
  }
}

export function readLog(dataDir: string): LogContents {
  let file: Buffer;
  try {
    file = readFileSync(logPath(dataDir));
  } catch {
    return { entries: [], isCutShort: true };
  }
  const [first, ...rest] = bodiesIn(file);
  const layouts = new ListedLayouts();
  const entries = rest.map((body) => {
    const end = body.indexOf(10);
    const { entry, runS, timeMs, newLayouts } = JSON.parse(body.toString('utf8', 0, end));
    layouts.values.push(...newLayouts);
    return { entry: { ...entry, cycle: new CycleCodec(layouts).decode(timeMs, body.subarray(end + 1)) }, runS };
  });
  return { start: first && JSON.parse(first.toString()), entries, isCutShort: !first || file.length < LOG_BYTES };
}

/** Writes the log. After any failure it takes nothing until it has been restarted. */
export class RecentLog {
  private next: { at: number; hash: Buffer; body?: Buffer; layouts: ListedLayouts } | undefined;

  constructor(private readonly dataDir: string) {}

  /** Call once the database has all that the log held. Throws if it cannot be written. */
  restart(start: LogStart): void {
    this.next = undefined;
    const next = { at: 0, hash: Buffer.alloc(0), layouts: new ListedLayouts() };
    this.withFile(constants.O_CREAT, (fd) => {
      const { size } = fstatSync(fd);
      for (let at = size; at < LOG_BYTES; at += PAGE_BYTES) writeSync(fd, Buffer.alloc(PAGE_BYTES), 0, PAGE_BYTES, at);
      this.write(fd, next, Buffer.from(JSON.stringify(start)));
      if (size > 0) return;
      const folder = openSync(this.dataDir, 'r');
      fsyncSync(folder);
      closeSync(folder);
    });
  }

  /** Returns whether the entry is on disk. It takes only cycles. */
  append({ cycle, ...entry }: Entry, runS: number): boolean {
    const { next } = this;
    this.next = undefined;
    if (!next || !cycle) return false;
    const known = next.layouts.values.length;
    const encoded = new CycleCodec(next.layouts).encode(cycle);
    const head = JSON.stringify({ entry, runS, timeMs: cycle.timeMs, newLayouts: next.layouts.values.slice(known) });
    try {
      this.withFile(0, (fd) => {
        if (fstatSync(fd).size >= LOG_BYTES) this.write(fd, next, Buffer.concat([Buffer.from(`${head}\n`), encoded]));
      });
    } catch {
      // The caller then turns to the database, which tells what is wrong with the disk.
    }
    return this.next !== undefined;
  }

  /** Makes it take nothing until the next restart, since it would have a gap. */
  skip(): void {
    this.next = undefined;
  }

  /** By its path each time: a write to a file that has been deleted would seem to succeed. */
  private withFile(flags: number, work: (fd: number) => void): void {
    const fd = openSync(logPath(this.dataDir), constants.O_WRONLY | flags);
    try {
      work(fd);
    } finally {
      closeSync(fd);
    }
  }

  private write(fd: number, next: NonNullable<RecentLog['next']>, body: Buffer): void {
    const packed = pack(body, next.body);
    const record = Buffer.alloc(pagesFor(HEAD_BYTES + packed.length));
    if (next.at + record.length > LOG_BYTES) return;
    const hash = hashOf(next.hash, packed);
    record.writeUInt32LE(packed.length);
    record.set(hash, 4);
    record.set(packed, HEAD_BYTES);
    if (writeSync(fd, record, 0, record.length, next.at) < record.length) throw new Error('the log took only a part');
    fdatasyncSync(fd);
    this.next = { ...next, at: next.at + record.length, hash, body };
  }
}
