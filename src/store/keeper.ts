import { existsSync, rmSync, statfsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf } from '../errors.js';
import { isDamage } from './database.js';
import type { Entry, Journal } from './journal.js';
import { lockFolder } from './lock.js';
import { openJournal, replaceJournal } from './recovery.js';
import { applyRetention, type RetentionRules } from './retention.js';

export interface StorageRules extends RetentionRules {
  minFreeBytes: number;
}

export interface StorageState {
  journalBytes: number;
  freeBytes: number;
  /** Why the last write failed, until one succeeds. */
  fault: string | null;
  /** Cycles that wait in memory for the disk. */
  heldCycles: number;
}

/** Given up when the disk is full, to leave room for thinning the journal and for the alert that says so. */
const RESERVE_BYTES = 4e6;

/** An hour's cycles at the default period. */
const MOST_HELD_ENTRIES = 360;
const CYCLES_PER_CLEAN_UP = 30;

/** Keeps the journal alive through a full disk, damage and old age. One keeper has a folder at a time. */
export class JournalKeeper {
  journal: Journal;
  private readonly unlock: () => void;
  private readonly runStartS: number;
  private readonly held: Entry[] = [];
  private losses: string[] = [];
  private fault: string | null = null;
  private sinceCleanUp = 0;
  private usedBytes = 0;
  /** While the disk is nearly full, the size that the journal had when it became so. */
  private frozenBytes: number | undefined;

  constructor(private readonly dataDir: string) {
    this.unlock = lockFolder(dataDir);
    try {
      if (this.freeBytes() < RESERVE_BYTES) this.giveUpReserve();
      const { journal, setAside } = openJournal(dataDir);
      this.journal = journal;
      if (setAside) this.reportDamage(setAside);
      this.runStartS = journal.runS() - performance.now() / 1000;
    } catch (error) {
      this.unlock();
      throw error;
    }
  }

  /** Stores the entry, after any that are still held. Returns those that are now on disk. It never throws. */
  commit(entry: Entry, rules: StorageRules): Entry[] {
    this.held.push(entry);
    const stored: Entry[] = [];
    for (let recovered = false; this.held.length > 0; ) {
      try {
        if (this.journal.db.damaged) this.replace();
        this.journal.commit(this.held[0], this.runS());
        stored.push(...this.held.splice(0, 1));
        this.fault = null;
      } catch (error) {
        this.fault = messageOf(error);
        if (recovered) break;
        recovered = true;
        this.makeRoom(rules);
      }
    }
    if (this.held.length > MOST_HELD_ENTRIES) {
      // An entry with an alert in it goes last.
      this.held.splice(
        Math.max(
          0,
          this.held.findIndex((one) => one.messages.every((message) => message.kind !== 'alert')),
        ),
        1,
      );
      this.losses.push('a cycle was dropped, since the disk has not taken any for a long time');
    }
    if (stored.length > 0 && this.sinceCleanUp++ % CYCLES_PER_CLEAN_UP === 0) this.cleanUp(rules);
    return stored;
  }

  /** Runs a read, and gives the fallback if the journal fails. Damage is then mended at the next commit. */
  tryRead<Result>(read: (journal: Journal) => Result, fallback: Result): Result {
    try {
      return read(this.journal);
    } catch (error) {
      this.journal.db.damaged ||= isDamage(error);
      return fallback;
    }
  }

  /** What has been lost or set aside since the last call. */
  takeLosses(): string[] {
    return [...new Set(this.losses.splice(0))];
  }

  state(): StorageState {
    return {
      journalBytes: this.usedBytes,
      freeBytes: this.freeBytes(),
      fault: this.fault,
      heldCycles: this.held.length,
    };
  }

  close(): void {
    this.tryRead((journal) => journal.db.exec('PRAGMA busy_timeout = 0; PRAGMA wal_checkpoint(TRUNCATE)'), undefined);
    this.journal.close();
    this.unlock();
  }

  private runS(): number {
    return this.runStartS + performance.now() / 1000;
  }

  private freeBytes(): number {
    try {
      const { bavail, bsize } = statfsSync(this.dataDir);
      return bavail * bsize;
    } catch {
      return 0;
    }
  }

  private cleanUp(rules: StorageRules): void {
    this.tryRead((journal) => {
      const free = this.freeBytes();
      this.frozenBytes =
        free < rules.minFreeBytes ? (this.frozenBytes ?? Math.max(RESERVE_BYTES, journal.usedBytes())) : undefined;
      const maxBytes = Math.min(rules.maxBytes, this.frozenBytes ?? rules.maxBytes);
      for (const [what, count] of applyRetention(journal, { ...rules, maxBytes }, this.runS()))
        this.losses.push(`${count} ${what} were dropped for lack of room`);
      this.usedBytes = journal.usedBytes();
      const reserve = join(this.dataDir, 'reserve');
      if (free > 4 * RESERVE_BYTES && !existsSync(reserve)) writeFileSync(reserve, Buffer.alloc(RESERVE_BYTES, 1));
    }, undefined);
  }

  private makeRoom(rules: StorageRules): void {
    if (this.journal.db.damaged || this.freeBytes() > RESERVE_BYTES) return;
    this.tryRead(() => this.giveUpReserve(), undefined);
    // The log can then be written again from its start, without growing.
    this.tryRead(
      (journal) => journal.db.exec('PRAGMA wal_autocheckpoint = 100; PRAGMA wal_checkpoint(TRUNCATE)'),
      undefined,
    );
    this.cleanUp(rules);
  }

  private giveUpReserve(): void {
    rmSync(join(this.dataDir, 'reserve'), { force: true });
  }

  private replace(): void {
    const damaged = this.journal;
    const { journal, setAside } = replaceJournal(this.dataDir);
    this.journal = journal;
    damaged.close();
    this.reportDamage(setAside);
  }

  private reportDamage(setAside: string): void {
    this.losses.push(
      `the journal was damaged and is set aside as ${setAside}. A new one has been started, with the incidents and unsent messages that could be read`,
    );
  }
}
