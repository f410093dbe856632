// Looks after the exhibits that exist: their key, their room, and whether they still match their signatures.

import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Config } from '../config/load.js';
import { messageOf } from '../errors.js';
import { Cabinet, type Filed } from '../exhibits/cabinet.js';
import type { Exhibits } from '../exhibits/case.js';
import { keyPath, ProbeKey } from '../exhibits/key.js';
import { finished, type Paced } from '../exhibits/seal.js';
import { Shelf } from '../exhibits/shelf.js';
import { type ExhibitSummary, exhibitKey } from '../incidents/evidence.js';
import type { ProbeCheck } from '../incidents/track.js';
import type { JournalKeeper } from '../store/keeper.js';
import { type Logger, StateLog } from '../system/log.js';
import { storageRules } from './storage-rules.js';

/** Of `storage.maxSize`. */
const SAMPLE_SHARE = 1 / 4;

/** The journal's write-ahead log may grow by so much between two cycles. Samples must not take the room for that. */
const HEADROOM_BYTES = 16e6;

/** Every exhibit is read at the start and then this often, a little in each cycle. */
const AUDIT_EVERY_S = 86_400;
const AUDIT_BYTES_A_CYCLE = 16e6;

/** What checking a signature counts as. */
const PAPERS_BYTES = 4e6;

/** By `exhibitKey`. To close the incident about them is to accept those that are known. */
type Spoiled = Record<string, { words: string; isAccepted?: boolean }>;
const SPOILED_KEY = 'spoiledExhibits';
const MOST_NAMED = 3;

export class ExhibitKeeper implements Exhibits {
  readonly shelf: Shelf;
  private readonly cabinet: Cabinet;
  readonly key: ProbeKey;
  private readonly stateLog: StateLog;
  private audit: Paced<void> | undefined;
  private untilAuditS = 0;

  constructor(
    private readonly dataDir: string,
    private readonly keeper: JournalKeeper,
    private readonly log: Logger,
  ) {
    this.shelf = new Shelf(dataDir, (id) => keeper.journal.incidents.get(id));
    this.cabinet = new Cabinet(dataDir, { evidenceBytes: (key) => keeper.journal.incidents.evidenceBytes(key) });
    this.key = new ProbeKey(keyPath(dataDir));
    this.key.keep();
    this.stateLog = new StateLog(log);
  }

  /** How much the samples may take. They give way to the journal, and to the free space that it must have. */
  roomBytes(config: Config): number {
    const rules = storageRules(config);
    const [maxBytes, { journalBytes, freeBytes }] = [this.keeper.maxBytes(rules), this.keeper.state()];
    const onDisk = this.shelf.bytes + freeBytes - rules.minFreeBytes - HEADROOM_BYTES;
    return Math.max(0, Math.min(SAMPLE_SHARE * maxBytes, maxBytes - journalBytes, onDisk));
  }

  get isWritable(): boolean {
    return this.keeper.state().fault === null;
  }

  trim(mostBytes: number): void {
    for (const { id, number } of this.shelf.trim(mostBytes))
      this.log.warn(`the samples of exhibit ${number} of incident ${id} are dropped for lack of room`);
  }

  /** Call once a cycle, after it is stored. */
  async tend(config: Config, durationS: number): Promise<void> {
    this.key.keep();
    this.untilAuditS -= durationS;
    try {
      // A journal in memory stands in for one that cannot be written, and knows only the open incidents.
      if (this.isWritable) {
        if (this.untilAuditS <= 0 && !this.audit) [this.audit, this.untilAuditS] = [this.auditAll(), AUDIT_EVERY_S];
        for (let bytes = 0; this.audit && bytes < AUDIT_BYTES_A_CYCLE; await nextTurn()) {
          const step = await this.audit.next();
          if (step.done) this.audit = undefined;
          else bytes += step.value;
        }
      }
      if (this.shelf.bytes > 0) this.trim(this.roomBytes(config));
    } catch (error) {
      this.audit = undefined;
      this.stateLog.set('exhibits', 'error', `the exhibits cannot be looked after: ${messageOf(error)}`);
    }
  }

  isDropped(id: string, summary: ExhibitSummary): boolean {
    return this.cabinet.isDropped(id, summary);
  }

  /** For a reader. What is found wrong on the way is announced. */
  async open(id: string, summary: ExhibitSummary, whole: boolean): Promise<Filed> {
    const filed = await finished(this.cabinet.open(id, summary, whole), nextTurn);
    if (whole || filed.faults.length > 0) this.note(id, filed);
    return filed;
  }

  accept(): void {
    const accepted = Object.entries(this.spoiled()).map(([key, one]) => [key, { ...one, isAccepted: true }]);
    this.keeper.journal.meta.hold(SPOILED_KEY, Object.fromEntries(accepted));
  }

  checks(): ProbeCheck[] {
    const open = Object.values(this.spoiled()).flatMap(({ words, isAccepted }) => (isAccepted ? [] : words));
    const more = open.length > MOST_NAMED ? [`So it is with ${open.length - MOST_NAMED} more.`] : [];
    const remedy =
      'The card may be failing, or someone has changed the files. Restore them from a backup, or close this incident to accept the loss.';
    const { fault } = this.key;
    const keyWords = `${keyPath(this.dataDir)}: ${fault}. Until a restart, exhibits are signed with another key. Restore the file from a backup, or remove it to get a new key.`;
    return [
      {
        fault: 'exhibit',
        urgent: true,
        ...(open.length > 0 && { detail: [...open.slice(0, MOST_NAMED), ...more, remedy].join(' ') }),
      },
      { fault: 'key', urgent: true, ...(fault && { detail: keyWords }) },
    ];
  }

  private spoiled(): Spoiled {
    return this.keeper.tryRead(({ meta }) => meta.get<Spoiled>(SPOILED_KEY), undefined) ?? {};
  }

  private note(id: string, { summary: { number }, faults }: Filed): void {
    const key = exhibitKey(id, number);
    const { [key]: known, ...others } = this.spoiled();
    if (!known === (faults.length === 0)) return;
    const words = `Exhibit ${number} of incident ${id}: ${faults[0]}.`;
    this.keeper.journal.meta.hold(SPOILED_KEY, known ? others : { ...others, [key]: { words } });
  }

  private async *auditAll(): Paced<void> {
    const incidents = (): JournalKeeper['journal']['incidents'] => this.keeper.journal.incidents;
    this.shelf.sweep();
    const kept = Object.entries(this.spoiled()).filter(([key]) => incidents().get(key.split('/')[0]));
    if (kept.length < Object.keys(this.spoiled()).length)
      this.keeper.journal.meta.hold(SPOILED_KEY, Object.fromEntries(kept));
    for (const verdict of ['violation', 'suspect', 'interference'] as const)
      for (const { id, exhibits } of incidents().all({ verdict }))
        for (const summary of exhibits) {
          const filed = yield* this.cabinet.open(id, summary, true);
          // The journal may have let go of it meanwhile.
          if (incidents().get(id)) this.note(id, filed);
          yield PAPERS_BYTES;
        }
  }
}
