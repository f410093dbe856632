// Readies a backup's journal to replace the one that is here, so that nothing that staff were told is left hanging.
import { randomUUID } from 'node:crypto';
import { messageOf } from '../errors.js';
import { exhibitKey } from '../incidents/evidence.js';
import { type Alert, develop, type Incident } from '../incidents/incident.js';
import { isFurther, joined } from '../incidents/merge.js';
import { isOpen, type TrackerState } from '../incidents/track.js';
import { Tracker } from '../incidents/tracker.js';
import { counted } from '../wording/verdicts.js';
import { unpack } from './database.js';
import { Journal } from './journal.js';
import { LOSSES_KEY, type Parcel, Pending } from './pending.js';
import { RecentLog, readLog } from './recent-log.js';
import { type PointsOf, replayLog } from './replay.js';
import { UnstoredNote } from './unstored.js';

export interface Terms {
  /** Whether the backup is of the very probe that is here. */
  isSameProbe: boolean;
  /** Whether the probe that it is of may still run elsewhere. */
  mayRunElsewhere: boolean;
  time: string;
  /** Of the backup, in words, and where the present journal goes. */
  backupTime: string;
  setAsideIn: string;
}

interface Takeover {
  /** The open incidents that go on: from the journal that was here, and on the backup's word alone. */
  carried: Incident[];
  hearsay: Incident[];
  loss?: string;
}

/** A journal with all that its folder holds beside the database. */
export interface Whole {
  journal: Journal;
  generation: number;
  /** Why the database could not be read, if only the log speaks for it. */
  fault?: string;
}

/** So many carried messages or incidents are held in memory before they are stored. */
const BATCH = 200;

const HEARSAY =
  'It came in a backup from a probe that may still run. Here it ends only once it has been seen again, or if staff close it.';

/** The journal in a folder, which is often being replaced because it is damaged. It changes nothing. */
export function readWhole(dataDir: string, pointsOf: PointsOf): Whole {
  const whole = (journal: Journal): Whole => {
    journal.pending.clear();
    const generation = replayLog(journal, readLog(dataDir), pointsOf);
    new UnstoredNote(dataDir).recover(generation, journal.pending);
    journal.trackerState();
    journal.setUp();
    return { journal, generation };
  };
  try {
    return whole(Journal.read(dataDir));
  } catch (error) {
    return { ...whole(Journal.inMemory(new Pending())), fault: messageOf(error) };
  }
}

const incidentIdOf = ({ kind, packed }: Parcel): string | undefined =>
  kind === 'alert' ? (JSON.parse(unpack(packed).toString()) as Alert).incident.id : undefined;

class Merger {
  /** The incidents of which the present journal has the last word, and those of which the backup has. */
  readonly ours = new Set<string>();
  readonly theirs = new Set<string>();
  readonly faults = new Set<string>();

  constructor(
    private readonly backup: Journal,
    private readonly present: Journal,
  ) {}

  /** Damage in one table must not cost the others. */
  trying(work: () => void): void {
    try {
      work();
    } catch (error) {
      if (this.backup.db.damaged || (error as NodeJS.ErrnoException).code === 'SQLITE_FULL') throw error;
      this.faults.add(messageOf(error));
    }
  }

  carryIncident(incident: Incident): void {
    const { backup, present } = this;
    const { id } = incident;
    const known = backup.incidents.get(id);
    if (this.ours.has(id) || this.theirs.has(id)) return;
    // One that a copy left to its original has not ended.
    const wasLeft = incident.resolution === 'unwatched' && incident.probe !== present.setUp()?.probe.id;
    if (known && (isFurther(known, incident) || wasLeft)) return void this.theirs.add(id);
    this.ours.add(id);
    if (known?.state === 'resolved' && !isFurther(incident, known)) return;
    backup.pending.incidents.set(id, incident);
    this.trying(() => {
      for (const key of [id, ...incident.exhibits.map(({ number }) => exhibitKey(id, number))]) {
        const evidence = present.incidents.evidenceBytes(key);
        if (evidence) backup.pending.evidence.set(key, JSON.parse(evidence.toString()));
      }
      const clip = present.incidents.clip(id);
      if (clip) backup.pending.clips.set(id, clip);
    });
    backup.store();
  }

  /** An alert that one side has sent must not come again from the other, after the news that followed it. */
  carryMessages(isSameProbe: boolean): void {
    const { backup, present } = this;
    const isOutdated = (parcel: Parcel): boolean => this.ours.has(incidentIdOf(parcel) ?? '');
    backup.outbox.discard(isOutdated);
    for (const parcel of present.outbox.all()) {
      this.trying(() => {
        if (!this.theirs.has(incidentIdOf(parcel) ?? '')) backup.pending.parcels.push({ ...parcel, row: undefined });
      });
      if (backup.pending.parcels.length >= BATCH) backup.store();
    }
    const queues = isSameProbe && present.meta.get('queues');
    if (queues) backup.meta.hold('queues', queues);
  }

  /** The present cycles that the backup lacks. */
  countDropped(): number {
    const { backup, present } = this;
    const isMissing = (timeMs: number): boolean =>
      backup.history.countCycles({ fromMs: timeMs, toMs: timeMs + 1 }, 1) === 0;
    let count = present.pending.cycles.filter(({ cycle }) => isMissing(cycle.timeMs)).length;
    for (let afterMs = Number.MIN_SAFE_INTEGER, more = true; more; ) {
      const sql = 'SELECT time_ms AS ms FROM cycles WHERE time_ms > ? ORDER BY time_ms LIMIT 5000';
      const times = present.db.all<{ ms: number }>(sql, afterMs).map(({ ms }) => ms);
      count += times.filter(isMissing).length;
      afterMs = times.at(-1) ?? afterMs;
      more = times.length > 0;
    }
    return count;
  }
}

const stateOf = (journal: Journal): TrackerState => new Tracker(journal.trackerState()).state;
const openIn = ({ tracks }: TrackerState): Incident[] => tracks.filter(isOpen).map(({ incident }) => incident);

/** Changes the backup's journal in its folder, and leaves it whole in its database and its log. */
export function takeOver(folder: string, backup: Whole, present: Whole | undefined, terms: Terms): Takeover {
  const { journal } = backup;
  journal.store();
  const theirs = stateOf(journal);
  const ours = present?.journal.trackerState() && stateOf(present.journal);
  const losses = [...journal.pending.losses, ...(journal.meta.get<string[]>(LOSSES_KEY) ?? [])];
  let loss: string | undefined;
  if (present) {
    const merger = new Merger(journal, present.journal);
    if (present.fault) merger.faults.add(present.fault);
    for (const incident of ours ? openIn(ours) : []) merger.carryIncident(incident);
    merger.trying(() => {
      for (const incident of [...present.journal.incidents.all({})].reverse())
        if (incident.state === 'resolved' && (terms.isSameProbe || journal.incidents.get(incident.id)))
          merger.carryIncident(incident);
    });
    merger.trying(() => merger.carryMessages(terms.isSameProbe));
    let dropped = 0;
    merger.trying(() => {
      losses.push(...present.journal.pending.losses, ...(present.journal.meta.get<string[]>(LOSSES_KEY) ?? []));
      dropped = merger.countDropped();
    });
    theirs.tracks = theirs.tracks.filter(({ incident }) => !merger.ours.has(incident.id));
    if (ours) ours.tracks = ours.tracks.filter(({ incident }) => !merger.theirs.has(incident.id));
    const lead = `the backup of ${terms.backupTime} was restored over the journal, which is set aside in ${terms.setAsideIn}`;
    if (merger.faults.size > 0)
      loss = `${lead}. Not all of that could be read, and what came after the backup may be missing`;
    else if (dropped > 0) loss = `${lead}. ${counted(dropped, 'cycle')} ${dropped === 1 ? 'is' : 'are'} only there`;
  }

  for (const incident of terms.mayRunElsewhere ? openIn(theirs) : []) {
    if (incident.phase !== 'inherited') develop(incident, { time: terms.time, cause: 'changed', text: HEARSAY });
    incident.phase = 'inherited';
    journal.pending.incidents.set(incident.id, incident);
  }
  const tracker = ours
    ? joined(ours, theirs)
    : { ...theirs, stamp: theirs.stamp && { ...theirs.stamp, isRestored: true } };
  const setUp = (terms.isSameProbe && present?.journal.setUp()) || journal.setUp();
  const place = { host: '', marks: [], ...setUp?.place, dataDir: null };
  // Under a new id nothing vouches that staff know what the journal says, so what is still seen is told again.
  const journalId = (openIn(theirs).length === 0 && present?.journal.meta.get<string>('journalId')) || randomUUID();
  const generation = Math.max(backup.generation, present?.generation ?? 0) + 1;
  journal.store({
    generation,
    journalId,
    tracker,
    needsLog: true,
    [LOSSES_KEY]: [...new Set([...losses, ...(loss ? [loss] : [])])],
    changes: (terms.isSameProbe && present && !present.fault ? present.journal : journal).changes(),
    ...(setUp && { setUp: { ...setUp, place } }),
  });
  new RecentLog(folder).restart({ generation, runS: journal.runS(), tracker, journalId });
  journal.db.exec('PRAGMA wal_checkpoint(TRUNCATE)');
  return { carried: ours ? openIn(ours) : [], hearsay: terms.mayRunElsewhere ? openIn(theirs) : [], loss };
}
