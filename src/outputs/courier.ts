import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../errors.js';
import type { Alert } from '../incidents/incident.js';
import type { Outbox, Refusal } from '../store/outbox.js';
import { isWanted, RetryLater, withoutSecrets } from './output.js';
import { attempt, type Destination } from './registry.js';

export interface CourierContext {
  /** Asked anew each time, since a damaged journal is replaced. */
  outbox(): Outbox;
  openIncidents(): Alert['incident'][];
  onFailure(message: string): void;
  onSuccess(refusals: readonly Refusal[]): void;
}

export interface CourierState {
  /** Attempts in a row that failed, and why the last did. */
  failures: number;
  fault: string | null;
  lastSentAt: string | null;
}

const FIRST_WAIT_S = 0.5;
const LONGEST_WAIT_S = 60;
const LONGEST_ASKED_WAIT_S = 3600;
const REMIND_S = 60;

/** Drains one output's outbox, in order. Each has its own, so one that is down delays no other. */
export class Courier {
  readonly state: CourierState = { failures: 0, fault: null, lastSentAt: null };
  private readonly stopper = new AbortController();
  private running: Promise<void> | undefined;
  private wakeUp: (() => void) | undefined;
  /** What was delivered but could not be crossed off, as on a full disk. It is not sent again. */
  private sent = { outbox: undefined as Outbox | undefined, upToId: 0 };
  private remindAtMs = 0;

  constructor(
    readonly destination: Destination,
    private readonly context: CourierContext,
  ) {}

  start(): void {
    this.destination.output.start?.();
    this.running = this.run();
  }

  /** Says that the outbox has something new. */
  wake(): void {
    this.wakeUp?.();
  }

  async stop(): Promise<void> {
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
      } catch (error) {
        if (signal.aborted) return;
        this.state.fault = messageOf(error);
        this.context.onFailure(this.state.fault);
        // The jitter keeps a fleet from returning all at once.
        const backOffS =
          Math.min(LONGEST_WAIT_S, FIRST_WAIT_S * 2 ** this.state.failures++) * (0.75 + Math.random() / 4);
        const askedS = Math.min(LONGEST_ASKED_WAIT_S, (error instanceof RetryLater && error.afterS) || 0);
        await sleep(1000 * Math.max(backOffS, askedS), undefined, { signal }).catch(() => {});
      }
    }
  }

  private async step(): Promise<void> {
    const { destination, context } = this;
    const { name, output } = destination;
    const outbox = context.outbox();
    if (this.sent.outbox !== outbox) this.sent = { outbox, upToId: 0 };
    const batch = outbox.peek(name, this.sent.upToId, output.batchSize);
    if (batch.length === 0) return this.rest();
    const refused = await attempt(
      destination,
      (signal) =>
        output.send(
          batch.map(({ body }) => body),
          signal,
        ),
      this.stopper.signal,
    );
    const refusals = refused.map(({ reason, body }) => ({ reason: withoutSecrets(reason, output.secrets), body }));
    this.sent.upToId = batch[batch.length - 1].id;
    Object.assign(this.state, { failures: 0, fault: null, lastSentAt: new Date().toISOString() });
    context.onSuccess(refusals);
    try {
      outbox.settle(name, this.sent.upToId, refusals);
    } catch {
      // The disk's trouble is reported by the journal. The next batch crosses this one off too.
    }
    await nextTurn();
  }

  private async rest(): Promise<void> {
    const { destination, context } = this;
    const { output } = destination;
    if (output.remind && performance.now() >= this.remindAtMs) {
      const open = context.openIncidents().filter((incident) => isWanted(destination, incident));
      await attempt(destination, async (signal) => output.remind?.(open, signal), this.stopper.signal);
      this.remindAtMs = performance.now() + 1000 * REMIND_S;
    } else {
      await new Promise<void>((resolve) => {
        const timer = setTimeout(resolve, 1000 * REMIND_S);
        this.wakeUp = () => {
          clearTimeout(timer);
          resolve();
        };
      });
      return;
    }
    Object.assign(this.state, { failures: 0, fault: null });
    context.onSuccess([]);
  }
}
