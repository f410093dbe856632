import { randomUUID } from 'node:crypto';
import { existsSync, mkdirSync, rmSync, statfsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { InputError, messageOf } from '../errors.js';
import { doubted, isOpen } from '../incidents/track.js';
import type { Clock } from '../system/clock.js';
import type { Cycle } from './cycle.js';
import { isDamage } from './database.js';
import type { Journal } from './journal.js';
import { lockFolder } from './lock.js';
import { markerPath, setMarker } from './marker.js';
import { type Entry, LOSSES_KEY, Pending } from './pending.js';
import { RecentLog, readLog } from './recent-log.js';
import { FileWatch, openJournal, replaceJournal, reservePath, standIn } from './recovery.js';
import { type PointsOf, replayLog } from './replay.js';
import { applyRetention, type RetentionRules } from './retention.js';
import { adopt, type Deletion, type Review, review, rulesInForce, waitingIn } from './retention-guard.js';
import { UnstoredNote } from './unstored.js';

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
  /** The settings that wait before they delete much. */
  deletions: Deletion[];
}

/** Given up when the disk is full, to leave room for thinning the journal. */
const RESERVE_BYTES = 4e6;

/** Ten minutes at the default period. The database is thinned as often. */
const CYCLES_PER_STORE = 60;

/** The faults of a disk, as against those of whoever named the folder. */
const DISK_FAULTS = ['EROFS', 'ENOSPC', 'EDQUOT', 'EIO', 'EFBIG', 'EUCLEAN'];

/** Keeps the journal alive through a failing disk, damage and old age. One keeper has a folder at a time. */
export class JournalKeeper {
  journal!: Journal;
  private readonly pending = new Pending();
  private readonly log: RecentLog;
  private readonly unstored: UnstoredNote;
  private reviewed: Review | undefined;
  private files: FileWatch | undefined;
  private readonly runStartS: number;
  private readonly journalId: string;
  /** Missing while a journal in memory stands in for one that could not be opened. */
  private unlock: (() => void) | undefined;
  private generation = 0;
  /** The last this many pending cycles are nowhere on the disk. */
  private heldCycles = 0;
  private fault: string | null = null;
  private cyclesUntilCleanUp = 0;
  private usedBytes = 0;
  /** While the disk is nearly full, the size that the journal had when it became so. */
  private frozenBytes: number | undefined;

  /** Throws an InputError if the folder is not ours to use. A disk that takes no writes is no reason not to start. */
  constructor(
    private readonly dataDir: string,
    private readonly clock: Clock,
    private readonly pointsOf: PointsOf = () => [],
  ) {
    this.log = new RecentLog(dataDir);
    this.unstored = new UnstoredNote(dataDir);
    try {
      this.open();
    } catch (error) {
      if (error instanceof InputError) throw error;
      this.fault = messageOf(error);
      this.journal = standIn(dataDir, this.pending);
    }
    const logged = readLog(dataDir);
    this.generation = replayLog(this.journal, logged, pointsOf);
    this.unstored.recover(this.generation, this.pending);
    const journalId = this.journal.meta.get<string>('journalId') ?? logged.start?.journalId;
    const tracker = this.journal.trackerState();
    if (journalId && tracker && !existsSync(markerPath(journalId))) this.pending.meta.set('tracker', doubted(tracker));
    this.journalId = journalId ?? randomUUID();
    this.runStartS = this.journal.runS() - this.clock.steadyMs() / 1000;
    if (this.pending.losses.size > 0) this.flush();
  }

  /** Takes an entry, which can be read and delivered at once. Returns the cycles that have now reached the disk. */
  commit(entry: Entry, rules: StorageRules): Cycle[] {
    const { pending } = this;
    const runS = this.runS();
    if (!this.reviewed) this.review(rules);
    pending.add(entry, runS, this.pointsOf);
    this.heldCycles += +!!entry.cycle;
    const unreported = pending.cycles.slice(pending.cycles.length - this.heldCycles).map(({ cycle }) => cycle);
    const hasWaited = this.deletions().some(({ dueInS }) => dueInS === 0);
    const isCleanUpDue = entry.cycle !== undefined && (--this.cyclesUntilCleanUp <= 0 || hasWaited);
    // Other programs look for alerts in the database.
    const isRoutine =
      !isCleanUpDue &&
      !entry.setUp &&
      entry.evidence.length === 0 &&
      entry.messages.every(({ kind }) => kind === 'points');
    if (isRoutine && this.isSound() && this.log.append(entry, runS)) {
      this.heldCycles = 0;
      return unreported;
    }
    this.log.skip();
    if (!this.store() && !(this.makeRoom(rules) && this.store())) {
      this.trim();
      this.unstored.write(this.generation, pending, entry.cycle?.timeMs);
      return [];
    }
    this.heldCycles = 0;
    if (isCleanUpDue) this.cleanUp(rules);
    if (isCleanUpDue && pending.losses.size > 0) this.flush();
    return unreported;
  }

  /** Stores what is pending now, unless the disk is known to fail: the next commit tries that. */
  flush(): void {
    if (this.fault !== null || !this.store()) this.unstored.write(this.generation, this.pending);
  }

  /** Decides which of the rules are in force, and which must wait. Returns what they delete now, in words. */
  review(rules: RetentionRules): string[] {
    // A stand-in has none of the history, and would find every rule harmless.
    this.reviewed = this.unlock && this.tryRead((journal) => review(journal, rules, this.runS()), undefined);
    if (!this.reviewed) return [];
    adopt(this.journal, this.reviewed);
    for (const words of this.reviewed.overdue) this.pending.losses.add(`the day's wait is over, and ${words}`);
    return this.reviewed.usual;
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

  /** The size that is in force, which is the old one while a lower one waits. */
  maxBytes({ maxBytes }: RetentionRules): number {
    const inForce = rulesInForce(this.reviewed).maxBytes;
    return inForce === Number.MAX_SAFE_INTEGER ? maxBytes : inForce;
  }

  /** What has been lost since the last call. */
  takeLosses(): string[] {
    const { pending } = this;
    const losses = [...pending.losses];
    pending.losses.clear();
    // The caller's next entry announces them, and is stored together with this.
    if (losses.length > 0) pending.meta.set(LOSSES_KEY, []);
    return losses;
  }

  state(): StorageState {
    const { usedBytes: journalBytes, fault, heldCycles } = this;
    return { journalBytes, freeBytes: this.freeBytes(), fault, heldCycles, deletions: this.deletions() };
  }

  close(): void {
    if (!this.store(false)) this.unstored.write(this.generation, this.pending);
    // With nothing open there is nothing to vouch for.
    if (this.tryRead((journal) => journal.trackerState()?.tracks.length, 0) === 0) setMarker(this.journalId, false);
    this.tryRead((journal) => journal.db.exec('PRAGMA busy_timeout = 0; PRAGMA wal_checkpoint(TRUNCATE)'), undefined);
    this.journal.close();
    this.unlock?.();
  }

  private runS(): number {
    return this.runStartS + this.clock.steadyMs() / 1000;
  }

  private deletions(): Deletion[] {
    return this.reviewed ? waitingIn(this.reviewed, this.runS()) : [];
  }

  private freeBytes(): number {
    try {
      const { bavail, bsize } = statfsSync(this.dataDir);
      return bavail * bsize;
    } catch {
      return 0;
    }
  }

  /** SQLite would open a file that it cannot write as read-only, and stay so after the disk is back. */
  private checkWritable(): void {
    const path = join(this.dataDir, 'writable');
    try {
      mkdirSync(this.dataDir, { recursive: true });
      if (this.freeBytes() < RESERVE_BYTES) rmSync(reservePath(this.dataDir), { force: true });
      writeFileSync(path, 'yes');
    } catch (error) {
      // Any other fault is named when the folder is locked.
      if (DISK_FAULTS.includes((error as NodeJS.ErrnoException).code ?? '')) throw error;
    } finally {
      if (existsSync(path)) rmSync(path, { force: true });
    }
  }

  private open(): void {
    this.checkWritable();
    const unlock = lockFolder(this.dataDir);
    try {
      this.use(openJournal(this.dataDir, this.pending, readLog(this.dataDir), this.clock.isoTime()));
    } catch (error) {
      unlock();
      throw error;
    }
    this.unlock = unlock;
  }

  private use({ journal, loss }: { journal: Journal; loss?: string }): void {
    if (this.journal?.db.path === ':memory:') this.journal.close();
    this.journal = journal;
    this.files = new FileWatch(journal.db);
    for (const earlier of this.tryRead(({ meta }) => meta.get<string[]>(LOSSES_KEY), []) ?? [])
      this.pending.losses.add(earlier);
    if (loss) this.pending.losses.add(loss);
  }

  private isSound(): boolean {
    return this.tryRead(({ db }) => !db.damaged && this.files?.isIntact() === true, false);
  }

  /**
   * Writes what is pending to the database, mending that if need be. Returns whether it is stored.
   * After the last time, the database is whole without the log.
   */
  private store(needsLog = true, mayRetry = true): boolean {
    try {
      if (!this.unlock) this.open();
      if (!this.isSound()) {
        this.checkWritable();
        this.use(replaceJournal(this.dataDir, this.pending, this.clock.isoTime(), this.journal.db));
      }
      const { journal, pending, journalId } = this;
      // Packing an hour's cycles in vain, each cycle, would take the time of the sweep.
      if (this.fault) journal.db.transaction(() => journal.meta.set('triedAt', this.runS()));
      const tracker = journal.trackerState();
      // A journal that was lost gets its open incidents back.
      for (const { incident } of tracker?.tracks.filter(isOpen) ?? [])
        if (!pending.incidents.has(incident.id)) pending.incidents.set(incident.id, incident);
      const generation = Math.max(this.generation, journal.generation()) + 1;
      this.log.skip();
      // A restart must not cover up a loss that has not been announced yet.
      journal.store({ generation, journalId, ...(pending.losses.size > 0 && { [LOSSES_KEY]: [...pending.losses] }) });
      Object.assign(this, { generation, fault: null });
      setMarker(journalId, true);
      this.unstored.clear();
      // Without the log, each cycle goes straight to the database.
      this.tryRead(() => {
        this.log.restart({ generation, runS: journal.runS(), tracker, journalId });
        if (journal.meta.get('needsLog') !== needsLog)
          journal.db.transaction(() => journal.meta.set('needsLog', needsLog));
      }, undefined);
      this.isSound();
      return true;
    } catch (error) {
      this.log.skip();
      setMarker(this.journalId, false);
      this.fault = messageOf(error);
      return mayRetry && this.journal.db.damaged && this.store(needsLog, false);
    }
  }

  private trim(): void {
    const { lost, dropped } = this.pending.trim();
    this.heldCycles = Math.min(this.heldCycles, this.pending.cycles.length);
    this.tryRead((journal) => journal.outbox.countDropped(dropped), undefined);
    for (const what of lost)
      this.pending.losses.add(`the oldest ${what} are being dropped, since the disk takes nothing`);
  }

  private cleanUp(rules: StorageRules): void {
    this.cyclesUntilCleanUp = CYCLES_PER_STORE;
    this.review(rules);
    this.tryRead((journal) => {
      const inForce = rulesInForce(this.reviewed);
      const free = this.freeBytes();
      this.frozenBytes =
        free < rules.minFreeBytes ? (this.frozenBytes ?? Math.max(RESERVE_BYTES, journal.usedBytes())) : undefined;
      const maxBytes = Math.min(inForce.maxBytes, this.frozenBytes ?? inForce.maxBytes);
      for (const [what, count] of applyRetention(journal, { ...inForce, maxBytes }, this.runS()))
        this.pending.losses.add(`${count} ${what} were dropped for lack of room`);
      this.usedBytes = journal.usedBytes();
      const reserve = reservePath(this.dataDir);
      if (free > 4 * RESERVE_BYTES && !existsSync(reserve)) writeFileSync(reserve, Buffer.alloc(RESERVE_BYTES, 1));
    }, undefined);
  }

  /** Returns whether the disk is full, so that there was something to try. */
  private makeRoom(rules: StorageRules): boolean {
    if (!this.unlock || !this.isSound() || this.freeBytes() > RESERVE_BYTES) return false;
    this.tryRead(() => rmSync(reservePath(this.dataDir), { force: true }), undefined);
    // The write-ahead log can then be written again from its start, without growing.
    this.tryRead(
      (journal) => journal.db.exec('PRAGMA wal_autocheckpoint = 100; PRAGMA wal_checkpoint(TRUNCATE)'),
      undefined,
    );
    this.cleanUp(rules);
    return true;
  }
}
