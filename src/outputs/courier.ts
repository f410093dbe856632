import { setImmediate as nextTurn } from 'node:timers/promises';
import { messageOf } from '../errors.js';
import { type Alert, upgraded } from '../incidents/incident.js';
import type { Outbox, Refusal } from '../store/outbox.js';
import type { Parcel } from '../store/pending.js';
import type { Clock } from '../system/clock.js';
import { attempt } from './attempt.js';
import { isWanted, RetryLater, withoutSecrets } from './output.js';
import { Pace } from './pace.js';
import type { Destination } from './registry.js';
import { staleReminders } from './reminders.js';

interface CourierContext {
  clock: Clock;
  /** Asked anew each time, since a damaged journal is replaced. */
  outbox(): Outbox;
  /** Left out, the destination is neither reminded nor told that the probe is alive. */
  openIncidents?(): Alert['incident'][];
  incident(id: string): Alert['incident'] | undefined;
  onFailure(message: string): void;
  /** The destination has answered, and what it was sent is crossed off or kept as refused. */
  onAnswer(sent: readonly Parcel[], refusals: readonly Refusal[]): void;
}

interface CourierState {
  /** Attempts in a row that failed, and why the last did. */
  failures: number;
  fault: string | null;
  lastSentAt: string | null;
}

const FIRST_WAIT_S = 0.5;
const LONGEST_WAIT_S = 60;
const LONGEST_ASKED_WAIT_S = 3600;
const REMIND_S = 60;

/** The pause between rounds through what was refused. */
const FIRST_PAUSE_S = 1;
const LONGEST_PAUSE_S = 300;

/** A round pauses after this many refusals, and goes on from there. Points are bulky, and refused for one cause. */
const REFUSALS_A_ROUND = { alert: 50, points: 1 } as const;

/** Between half of a wait and all of it. Probes that a server has turned away together must not return together. */
const spread = (waitS: number): number => (waitS * (1 + Math.random())) / 2;

function alertOf(body: string): Alert {
  const alert: Alert = JSON.parse(body);
  return { ...alert, incident: upgraded(alert.incident) };
}

/**
 * Drains one queue, in order. Each has its own, so one that is down delays no other. What the destination refuses
 * steps out of the line, and is tried again between the other messages.
 */
export class Courier {
  readonly state: CourierState = { failures: 0, fault: null, lastSentAt: null };
  readonly pace: Pace;
  /** When the first of the attempts in a row failed. */
  failingSince: string | undefined;
  private readonly clock: Clock;
  private readonly stopper = new AbortController();
  private running: Promise<void> | undefined;
  private sending: Promise<unknown> | undefined;
  private wakeUp: (() => void) | undefined;
  private remindAtMs = 0;
  /** Reading a whole backlog is costly, so it is searched for stale reminders only when it may have grown. */
  private search = { isDue: true, depth: 0 };
  /** `passed`: the refused messages that this round has left in place. `held`: the incidents that those are about. */
  private round = { passed: 0, refusals: 0, held: new Set<string>(), pauseS: FIRST_PAUSE_S, dueMs: 0 };

  constructor(
    readonly destination: Destination,
    private readonly context: CourierContext,
  ) {
    this.clock = context.clock;
    this.pace = new Pace(destination.output.batchSize, destination.timeoutS);
  }

  start(): void {
    if (this.context.openIncidents) this.destination.output.start?.();
    this.running = this.run();
  }

  /** Says that the outbox has something new. */
  wake(): void {
    this.search.isDue = true;
    this.wakeUp?.();
  }

  /** Has what was refused tried again now, and the destination reminded. */
  hurry(): void {
    this.round = { passed: 0, refusals: 0, held: new Set(), pauseS: FIRST_PAUSE_S, dueMs: 0 };
    this.remindAtMs = 0;
    this.wake();
  }

  /** An attempt that would deliver twice if it were broken off gets `graceS` to end. */
  async stop(graceS = 0): Promise<void> {
    if (this.destination.output.patienceS && graceS > 0 && this.sending)
      await this.clock.atMost(1000 * graceS, this.sending).catch(() => {});
    this.stopper.abort();
    this.wake();
    await this.running;
    await this.destination.output.close?.();
  }

  private async run(): Promise<void> {
    const { signal } = this.stopper;
    while (!signal.aborted) {
      try {
        await this.step();
        await nextTurn();
      } catch (error) {
        if (signal.aborted) return;
        const backOffS = spread(Math.min(LONGEST_WAIT_S, FIRST_WAIT_S * 2 ** this.state.failures));
        const askedS = Math.min(LONGEST_ASKED_WAIT_S, (error instanceof RetryLater && error.afterS) || 0);
        this.fail(messageOf(error));
        await this.clock.sleep(1000 * Math.max(backOffS, spread(2 * askedS)), signal);
      }
    }
  }

  private async step(): Promise<void> {
    const { queue, output } = this.destination;
    const outbox = this.context.outbox();
    if (output.kind === 'alert') this.dropStaleReminders();
    const { depth, refused } = outbox.counts(queue);
    const batch = outbox.peek(queue, this.pace.size(depth - refused));
    if (batch.length > 0) await this.deliver(batch, depth - refused);
    const hasRefused = this.context.outbox().counts(queue).refused > 0;
    if (hasRefused && this.clock.steadyMs() >= this.round.dueMs) await this.goOnWithRound();
    else if (batch.length === 0) await this.rest(hasRefused ? this.round.dueMs : Number.POSITIVE_INFINITY);
  }

  private async deliver(batch: readonly Parcel[], waiting: number): Promise<void> {
    const { queue } = this.destination;
    const outbox = this.context.outbox();
    // An incident's alerts keep their order if the destination now takes them.
    const id = this.incidentOf(batch[0]);
    const earlier = id === undefined ? [] : outbox.peek(queue, Number.MAX_SAFE_INTEGER, 'refused');
    for (const parcel of earlier.filter((one) => this.incidentOf(one) === id)) if (await this.retry(parcel)) break;
    const bodies = batch.map((parcel) => outbox.read(parcel));
    const startMs = this.clock.steadyMs();
    const tookS = (): number => (this.clock.steadyMs() - startMs) / 1000;
    const refusals = await this.send(id === undefined ? bodies : [JSON.stringify(alertOf(bodies[0]))]).catch(
      (error) => {
        this.pace.failed(batch.length, tookS());
        throw error;
      },
    );
    this.pace.answered(batch.length, waiting, tookS());
    if (outbox.counts(queue).refused === 0) this.pause(FIRST_PAUSE_S);
    this.settle(batch, refusals);
  }

  private dropStaleReminders(): void {
    const { queue } = this.destination;
    const outbox = this.context.outbox();
    if (!this.search.isDue || outbox.counts(queue).depth === this.search.depth) return;
    const stale = staleReminders(
      (['refused', 'waiting'] as const).flatMap((standing) => outbox.peek(queue, Number.MAX_SAFE_INTEGER, standing)),
      (parcel) => alertOf(outbox.read(parcel)),
      (id) => this.context.incident(id)?.state === 'resolved',
    );
    if (stale.length > 0) outbox.settle(stale, [], this.clock.wallMs());
    this.search = { isDue: false, depth: outbox.counts(queue).depth };
  }

  private async goOnWithRound(): Promise<void> {
    const { round } = this;
    const { queue, output } = this.destination;
    const [parcel] = this.context.outbox().peek(queue, 1, 'refused', round.passed);
    if (!parcel) {
      round.passed = 0;
      round.held.clear();
      return this.pause(round.refusals > 0 ? 2 * round.pauseS : FIRST_PAUSE_S);
    }
    const id = this.incidentOf(parcel);
    const isHeld = id !== undefined && round.held.has(id);
    const outcome = isHeld ? 'refused' : await this.retry(parcel);
    if (!outcome || outcome === 'narrowed') round.pauseS = FIRST_PAUSE_S;
    if (outcome !== 'refused') return;
    round.passed++;
    if (id !== undefined) round.held.add(id);
    if (!isHeld && ++round.refusals >= REFUSALS_A_ROUND[output.kind]) this.pause(2 * round.pauseS);
  }

  private pause(pauseS: number): void {
    const bounded = Math.min(LONGEST_PAUSE_S, pauseS);
    Object.assign(this.round, { refusals: 0, pauseS: bounded, dueMs: this.clock.steadyMs() + 1000 * spread(bounded) });
  }

  /** Returns nothing if the message is now delivered. One that is refused whole keeps its place. */
  private async retry(parcel: Parcel): Promise<'refused' | 'narrowed' | undefined> {
    const stored = this.context.outbox().read(parcel);
    const body = parcel.kind === 'alert' ? JSON.stringify(this.upToDate(alertOf(stored))) : stored;
    const refusals = await this.send([body]);
    const left = refusals.filter(({ final }) => !final).reduce((sum, one) => sum + one.body.split('\n').length, 0);
    if (left >= body.split('\n').length) {
      this.context.onAnswer([], refusals);
      return 'refused';
    }
    this.settle([parcel], refusals);
    return refusals.length > 0 ? 'narrowed' : undefined;
  }

  /** Later alerts may have overtaken this one, and it must not bring back a state that is past. */
  private upToDate(alert: Alert): Alert {
    const { id, state, escalations } = alert.incident;
    const now = this.context.incident(id);
    return now && (now.state !== state || now.escalations !== escalations) ? { ...alert, incident: now } : alert;
  }

  private incidentOf(parcel: Parcel): string | undefined {
    return parcel.kind === 'alert' ? alertOf(this.context.outbox().read(parcel)).incident.id : undefined;
  }

  private async send(bodies: readonly string[]): Promise<Refusal[]> {
    const { output, timeoutS, secrets } = this.destination;
    const patience = { timeoutS: timeoutS + (output.patienceS ?? 0), secrets };
    const sending = attempt(this.clock, patience, (signal) => output.send(bodies, signal), this.stopper.signal);
    this.sending = sending;
    // Staff must not wait as long as the attempt does.
    const endOverdue = output.patienceS
      ? this.clock.every(1000 * timeoutS, () => this.fail(`no answer within ${timeoutS} s; still waiting for it`))
      : undefined;
    const refusals = await sending.finally(endOverdue);
    Object.assign(this.state, { failures: 0, fault: null });
    if (refusals.length === 0) this.state.lastSentAt = this.clock.isoTime();
    return refusals.map((refusal) => ({ ...refusal, reason: withoutSecrets(refusal.reason, secrets) }));
  }

  private settle(parcels: readonly Parcel[], refusals: readonly Refusal[]): void {
    this.context.outbox().settle(parcels, refusals, this.clock.wallMs());
    this.context.onAnswer(parcels, refusals);
  }

  private fail(fault: string): void {
    if (this.state.failures === 0) this.failingSince = this.clock.isoTime();
    Object.assign(this.state, { failures: this.state.failures + 1, fault });
    this.context.onFailure(fault);
  }

  private async rest(untilMs: number): Promise<void> {
    const { destination, context } = this;
    const { output } = destination;
    const open = output.remind && this.clock.steadyMs() >= this.remindAtMs && context.openIncidents?.();
    if (open) {
      const [wanted, ids] = [open.filter((incident) => isWanted(destination, incident)), open.map(({ id }) => id)];
      await attempt(
        this.clock,
        destination,
        async (signal) => output.remind?.(wanted, ids, signal),
        this.stopper.signal,
      );
      this.remindAtMs = this.clock.steadyMs() + 1000 * REMIND_S;
      Object.assign(this.state, { failures: 0, fault: null });
      return context.onAnswer([], []);
    }
    await new Promise<void>((resolve) => {
      const cancel = this.clock.after(Math.min(1000 * REMIND_S, untilMs - this.clock.steadyMs()), resolve);
      this.wakeUp = () => {
        cancel();
        resolve();
      };
    });
  }
}
