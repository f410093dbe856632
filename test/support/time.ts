// Fake time. It moves only when a test asks, from one timer to the next, and only while no real work is under way.
import { randomUUID } from 'node:crypto';
import { subscribe } from 'node:diagnostics_channel';
import { setImmediate as nextTurn, setTimeout as realSleep } from 'node:timers/promises';
import { Clock } from '../../dist/system/clock.js';
import { isCommandRunning } from './command.mjs';
import { hangingCount } from './hanging.mjs';
import { atEnd } from './processes.mjs';

const UNIT_MS = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };

/** Milliseconds, or a text such as '90s' or '-2h'. */
export function toMs(span) {
  if (typeof span === 'number') return span;
  const [, count, unit] = /^(-?[\d.]+)(ms|s|m|h|d)$/.exec(span);
  return count * UNIT_MS[unit];
}

/** What Node lists while this process has work of its own to finish. */
const OWN_WORK = /^(Immediate|FSReq|CloseReq|FileHandleCloseReq)/;

/** The true time of one test. All its clocks run by it, each with its own error. */
class Timeline {
  nowMs = Date.now();
  timers = new Set();
  /** Each says whether a daemon is at work that neither Node nor a deadline shows. */
  busy = new Set();
  /** The real time for which an answer is awaited, before its server is taken to hang. */
  patienceMs = 60_000;
  #givenUp = new WeakSet();

  /** Waits until every daemon waits for a timer, or for a request that hangs. */
  async settle() {
    let sinceMs = performance.now();
    for (let calm = 0; calm < 2; ) {
      await nextTurn();
      const awaited = [...this.timers].filter((timer) => timer.isDeadline && !this.#givenUp.has(timer));
      if (process.getActiveResourcesInfo().some((kind) => OWN_WORK.test(kind))) {
        [calm, sinceMs] = [0, performance.now()];
      } else if (awaited.length > hangingCount()) {
        calm = 0;
        if (awaited.every(({ realMs }) => performance.now() - realMs > this.patienceMs))
          for (const timer of awaited) this.#givenUp.add(timer);
        await realSleep(1);
      } else if ([...this.busy].some((isBusy) => isBusy())) {
        calm = 0;
        if (performance.now() - sinceMs > 60_000) throw new Error('the daemon waits for something without a deadline');
        await realSleep(1);
      } else calm++;
    }
  }

  /** Goes to the next timer and runs it. With none due by `endMs`, it goes there and returns false. */
  step(endMs) {
    let next: { dueMs: number; action(): void } | undefined;
    for (const timer of this.timers)
      if (!timer.clock.isSuspended && timer.dueMs <= endMs && !(next?.dueMs <= timer.dueMs)) next = timer;
    this.nowMs = Math.max(this.nowMs, next?.dueMs ?? endMs);
    this.timers.delete(next);
    next?.action();
    return next !== undefined;
  }

  /** Lets time pass until the check gives something truthy, and returns that. Nothing if `span` passes first. */
  async run(span, check = () => false) {
    const endMs = this.nowMs + toMs(span);
    do {
      await this.settle();
      const value = await check();
      if (value) return value;
    } while (this.step(endMs));
    return undefined;
  }
}

let current: Timeline | undefined;

function timeline() {
  if (!current)
    atEnd(() => {
      current = undefined;
    });
  current ??= new Timeline();
  return current;
}

// Real servers know nothing of fake time, so their replies are dated anew. Not Alertmanager's: it acts on its own time.
subscribe('http.client.response.finish', ({ request, response: { headers } }) => {
  if (!current || isCommandRunning() || !headers.date || request.path.includes('/api/v2/alerts')) return;
  const realMs = Date.now();
  for (const name of ['date', 'retry-after']) {
    if (!/GMT$/.test(headers[name])) continue;
    const aheadMs = Date.parse(headers[name]) - realMs;
    headers[name] = new Date(current.nowMs + (Math.abs(aheadMs) < 30_000 ? 0 : aheadMs)).toUTCString();
  }
});

/** One machine's clock, as one process after another sees it. */
export class FakeClock extends Clock {
  time = timeline();
  bootId = randomUUID();
  /** How far the wall clock is ahead of the true time. */
  aheadMs = 0;
  syncState = 'unsynchronised';
  isSuspended = false;
  #bootMs = this.time.nowMs - 60_000;
  #startMs = this.time.nowMs;

  wallMs() {
    return Math.floor(this.time.nowMs + this.aheadMs);
  }

  steadyMs() {
    return this.time.nowMs - this.#startMs;
  }

  upMs() {
    return this.time.nowMs - this.#bootMs;
  }

  sync() {
    return this.syncState;
  }

  after(ms, action, more = {}) {
    // As in Node, no timer is shorter than a millisecond.
    const timer = { clock: this, dueMs: this.time.nowMs + Math.max(1, Math.ceil(ms)), action, ...more };
    this.time.timers.add(timer);
    return () => void this.time.timers.delete(timer);
  }

  deadline(ms, action) {
    return this.after(ms, action, { isDeadline: true, realMs: performance.now() });
  }

  timers() {
    return [...this.time.timers].filter(({ clock }) => clock === this);
  }

  /** The same clock, with a mark on its timers. */
  marked(mark) {
    const read = Object.fromEntries(['wallMs', 'steadyMs', 'upMs', 'sync'].map((name) => [name, () => this[name]()]));
    return Object.assign(Object.create(this), read, {
      after: (ms, action, more) => this.after(ms, action, { ...more, mark }),
    });
  }

  /** Sets the wall clock forward or back. */
  step(span) {
    this.aheadMs += toMs(span);
  }

  /** Lets time pass in which none of this clock's timers runs. On a machine that sleeps, steady time stands still. */
  async suspend(span, { machine = false } = {}) {
    await this.time.settle();
    this.isSuspended = true;
    await this.time.run(span);
    this.isSuspended = false;
    if (!machine) return;
    this.#startMs += toMs(span);
    for (const timer of this.timers()) timer.dueMs += toMs(span);
  }

  /** For a new process. What the last one left waiting is gone. */
  restart() {
    for (const timer of this.timers()) this.time.timers.delete(timer);
    this.#startMs = this.time.nowMs;
  }

  reboot() {
    this.bootId = randomUUID();
    this.#bootMs = this.time.nowMs;
  }
}
