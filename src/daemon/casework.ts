// What staff do: their acts on incidents, and their holds.

import { randomBytes } from 'node:crypto';
import { apply, Conflict, isRepeat, lateClosing } from '../incidents/acts.js';
import type { Hold } from '../incidents/holds.js';
import type { Actor, Incident, Note } from '../incidents/incident.js';
import type { Change } from '../incidents/track.js';
import type { Tracker } from '../incidents/tracker.js';
import { clockStamp } from '../outputs/server-clock.js';
import type { JournalKeeper } from '../store/keeper.js';
import type { SettingChange } from '../store/pending.js';
import type { Clock } from '../system/clock.js';
import { actorWords, holdWords } from '../wording/cases.js';
import type { ExhibitKeeper } from './exhibit-keeper.js';
import type { Publisher } from './publisher.js';
import { withChanges } from './set-up.js';
import type { Watching } from './watching.js';

/** Two holds whose ends are this near are one that was asked for twice. */
const SAME_END_MS = 60_000;

export class Casework {
  constructor(
    private readonly keeper: JournalKeeper,
    private readonly tracker: Tracker,
    private readonly publisher: Publisher,
    private readonly exhibits: ExhibitKeeper,
    private readonly watching: Watching,
    private readonly clock: Clock,
  ) {}

  /** Returns the incident as it then is, or nothing if there is none. Throws a Conflict, or if it is only in memory. */
  act(id: string, given: Omit<Note, 'time'>): Promise<Incident | undefined> {
    const { tracker, keeper, publisher } = this;
    return publisher.inTurn(() => {
      const stored = keeper.journal.incidents.get(id);
      if (!stored) return undefined;
      const incident = tracker.find(id) ?? structuredClone(stored);
      const act = { ...given, time: this.clock.isoTime() };
      const late = lateClosing(incident, act);
      if (!isRepeat(incident, act)) {
        if (act.action === 'accepted') this.accept(incident);
        apply(incident, act);
        const [ended] =
          act.action === 'closed' || act.action === 'accepted'
            ? tracker.end((open) => open.id === id, 'operator', act.time)
            : [];
        if (ended?.incident.fault === 'exhibit') this.exhibits.accept();
        const change = ended ?? { incident: structuredClone(incident), worseByDb: 0 };
        this.store([change], []);
        const event = act.action === 'assigned' ? 'assigned' : act.action === 'exhibit' ? 'requested' : 'acknowledged';
        if (!ended) publisher.tell({ type: 'incident', event, incident: change.incident });
      }
      this.checkStored('note');
      if (late) throw late;
      return structuredClone(incident);
    });
  }

  hold(asked: Pick<Hold, 'station' | 'reason'> & Actor, untilMs: number): Promise<Hold> {
    return this.publisher.inTurn(() => {
      const { holds } = this.tracker.state;
      const { station, reason } = asked;
      const isSame = (one: Hold): boolean =>
        one.station === station && one.reason === reason && Math.abs(Date.parse(one.until) - untilMs) < SAME_END_MS;
      const [since, leftS] = [this.clock.isoTime(), (untilMs - this.clock.wallMs()) / 1000];
      const until = new Date(untilMs).toISOString();
      const hold = holds.find(isSame) ?? { ...asked, id: randomBytes(5).toString('hex'), since, until, leftS };
      if (!holds.includes(hold)) {
        holds.push(hold);
        this.store([], [{ time: since, station, setting: 'hold', from: null, to: holdWords(hold) }]);
      }
      this.checkStored('hold');
      return hold;
    });
  }

  /** Ends a hold before its time. One that has ended already is no fault. */
  release(id: string, actor: Actor): Promise<void> {
    return this.publisher.inTurn(() => {
      const hold = this.tracker.state.holds.find((one) => one.id === id);
      if (!hold) return;
      this.tracker.release((one) => one === hold);
      const [time, from] = [this.clock.isoTime(), `ended early${actorWords(actor)}: ${hold.reason}`];
      this.store([], [{ time, station: hold.station, setting: 'hold', from, to: null }]);
      this.checkStored('end of the hold');
    });
  }

  /** Forgets what a watch has learnt, and ends its incidents. Returns whether there is such a watch. */
  relearn(id: string, actor: Actor): Promise<boolean> {
    return this.publisher.inTurn(() => {
      if (!this.watching.relearn(id)) return false;
      const time = this.clock.isoTime();
      const isOwn = ({ watch }: Incident): boolean => watch === id;
      for (const incident of this.tracker.open().filter(isOwn))
        apply(incident, { ...actor, time, action: 'closed', note: 'Its range is learnt again.' });
      const change = {
        time,
        station: null,
        setting: `watch ${id}`,
        from: null,
        to: `learnt again${actorWords(actor)}`,
      };
      this.store(this.tracker.end(isOwn, 'operator', time), [change]);
      this.checkStored('order');
      return true;
    });
  }

  private accept(incident: Incident): void {
    if (!incident.watch || incident.state !== 'open')
      throw new Conflict('only an open incident of interference can be accepted as the new normal');
    this.watching.accept(incident);
  }

  private store(changes: Change[], logged: SettingChange[]): void {
    const { publisher, clock } = this;
    publisher.incidentChanges += logged.length;
    publisher.commit(changes, withChanges(this.keeper, logged), () => [
      clockStamp(clock),
      ...publisher.pointsOf(changes, clock.wallMs(), true),
    ]);
  }

  private checkStored(what: string): void {
    const { fault } = this.keeper.state();
    if (fault) throw new Error(`the ${what} is taken, but only in memory until the journal can be written: ${fault}`);
  }
}
