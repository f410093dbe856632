// Stores what has happened, and then tells the outputs, the log and the page.
import { EventEmitter } from 'node:events';
import type { LiveEvent } from '../api/probe.js';
import type { Config } from '../config/load.js';
import type { ProbeFault } from '../incidents/incident.js';
import { type Change, isOpen } from '../incidents/track.js';
import type { Tracker } from '../incidents/tracker.js';
import { incidentPoints } from '../outputs/points.js';
import { verdictLines } from '../store/cycle.js';
import type { JournalKeeper } from '../store/keeper.js';
import type { Entry } from '../store/pending.js';
import { type Logger, StateLog } from '../system/log.js';
import { alertText } from '../wording/incidents.js';
import type { Deliveries } from './deliveries.js';
import { storageRules } from './storage-rules.js';

/** The log learns of these only from their incidents, and so needs the detail too. */
const UNLOGGED: readonly (ProbeFault | null)[] = [
  'held-up',
  'not-running',
  'clock-step',
  'retention',
  'copied',
  'stdio',
  'exhibit',
  'key',
];

export class Publisher {
  readonly events = new EventEmitter<{ live: [LiveEvent] }>().setMaxListeners(0);
  /** Grows with each alert, note and change of phase. */
  incidentChanges = 0;
  private readonly stateLog: StateLog;
  /** An incident's points need times of their own, or one change would overwrite another. */
  private lastPointMs = 0;
  private turn: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly keeper: JournalKeeper,
    private readonly tracker: Tracker,
    private readonly log: Logger,
    private readonly now: { config: Config; deliveries: Deliveries },
  ) {
    this.stateLog = new StateLog(log);
  }

  /** A note that came while an exhibit is being made would store the tracker's new state without its alerts. */
  inTurn<Result>(work: () => Result | Promise<Result>): Promise<Result> {
    const result = this.turn.then(work);
    this.turn = result.catch(() => {});
    return result;
  }

  pointsOf(changes: readonly Change[], timeMs: number, mayMove: boolean): string[] {
    return changes.flatMap(({ incident, renamedFrom }) => {
      const isCrowded = mayMove && timeMs <= this.lastPointMs && this.lastPointMs - timeMs < 1000;
      this.lastPointMs = isCrowded ? this.lastPointMs + 1 : timeMs;
      // The series under the old name would stay open for ever.
      const former = renamedFrom ? incidentPoints({ ...renamedFrom, state: 'resolved' }, this.lastPointMs) : [];
      return [...former, ...incidentPoints(incident, this.lastPointMs)];
    });
  }

  /** A cycle is reported once it is on disk. News of an incident does not wait for a disk that fails. */
  commit(changes: readonly Change[], parts: Partial<Entry>, points: () => string[]): void {
    const { keeper, now } = this;
    const entry: Entry = {
      evidence: [],
      ...parts,
      incidents: changes.filter(isOpen).map(({ incident }) => incident),
      forgotten: changes.filter(({ forgotten }) => forgotten).map(({ incident }) => incident.id),
      tracker: structuredClone(this.tracker.state),
      messages: now.deliveries.messages(changes, () => points().join('\n')),
    };
    const stored = keeper.commit(entry, storageRules(now.config));
    const { fault } = keeper.state();
    if (fault) this.stateLog.set('journal', 'error', `the journal cannot be written: ${fault}. Cycles wait in memory`);
    else this.stateLog.clear('journal', 'the journal can be written again');
    for (const cycle of stored) this.tell({ type: 'cycle', stations: verdictLines(cycle) });
    for (const { alert, incident, renamedFrom, isNewPhase } of changes) {
      if (renamedFrom) this.log.info(`incident ${incident.id} goes on: ${incident.developments.at(-1)?.text}`);
      this.incidentChanges += +(!alert && isNewPhase === true);
      if (!alert) continue;
      const { event, cause } = alert;
      const detail = event !== 'resolved' && UNLOGGED.includes(incident.fault) ? `. ${incident.detail}` : '';
      this.log[event === 'resolved' || event === 'exhibit' ? 'info' : 'warn'](
        `incident ${incident.id}: ${alertText({ ...alert, incident }).title}${detail}`,
      );
      this.tell({ type: 'incident', event, cause, incident });
    }
    now.deliveries.wake(changes.some(({ renamedFrom }) => renamedFrom));
  }

  tell(event: LiveEvent): void {
    this.incidentChanges += +(event.type === 'incident');
    this.events.emit('live', event);
  }
}
