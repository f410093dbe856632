import type { Clock } from '../../system/clock.js';
import { lasting } from '../../wording/times.js';
import type { Gap } from './source.js';

/** Chosen: a program that sweeps writes in bursts, and nothing is known of its pace until the first has come. */
const BORNE = { cycles: 3, leastMs: 10_000, firstMs: 120_000 };

const SHORTEST_GAP_MS = 1000;

/** Turns the silence of a pipe into gaps. Its writer may hang without ever closing it. */
export class QuietPipe<Result> {
  private reading: { result: Promise<{ value: Result }>; startMs: number } | undefined;
  private heardMs = 0;
  private lastReadMs: number | undefined;

  constructor(
    private readonly clock: Clock,
    private readonly signal: AbortSignal,
  ) {}

  /** Call whenever anything comes through it. */
  hear(): void {
    this.heardMs = this.clock.steadyMs();
  }

  /** After a gap, the next call goes on waiting for the same read. */
  async read(start: () => Promise<Result>, periodS: number): Promise<Result | Gap> {
    const { clock, lastReadMs } = this;
    const calledMs = clock.steadyMs();
    if (!this.reading) this.hear();
    this.reading ??= { result: start().then((value) => ({ value })), startMs: calledMs };
    const { result, startMs } = this.reading;
    const paceMs = BORNE.cycles * Math.max(1000 * periodS, lastReadMs ?? 0);
    const borneMs = Math.max(paceMs, lastReadMs === undefined ? BORNE.firstMs : BORNE.leastMs);
    const leftMs = (): number =>
      Math.max(this.heardMs + borneMs, calledMs + Math.max(SHORTEST_GAP_MS, 1000 * periodS)) - clock.steadyMs();
    // In steps, so that no timer outlasts the daemon for long.
    while (leftMs() > 0 && !this.signal.aborted) {
      const read = await clock.atMost(Math.min(SHORTEST_GAP_MS, leftMs()), result);
      if (!read) continue;
      this.reading = undefined;
      this.lastReadMs = clock.steadyMs() - startMs;
      return read.value;
    }
    const gap = `standard input has given nothing for ${lasting((clock.steadyMs() - this.heardMs) / 1000)}. Check the program that feeds it`;
    return { gap, durationS: (clock.steadyMs() - calledMs) / 1000, isStuck: true };
  }
}
