// What is different for a receiver that stays on one tuning, and must lose no sample.
import { SAME_LINE_HZ } from '../dsp/lines.js';
import type { Look } from '../measurement/tally.js';
import { SHORTEST_DWELL_S } from './hop.js';

/** A dwell lasts longer than anything else that the daemon does between two of them. */
const DWELL_S = 1;

/**
 * A stream that is too fast to hand over runs keeps samples only in a cycle's last dwells.
 * One more is already under way by then,
 * and each may run a little long.
 */
const KEEPING_DWELLS = 2.5;

export class Stare {
  /** Where the receiver's own spurs lie at this tuning. Unless they are known, each cycle must leave it to test them. */
  readonly spursHz: number[] = [];
  dwellS = DWELL_S;
  private endS = 0;

  constructor(readonly centerHz: number) {}

  startCycle(startS: number, periodS: number): void {
    this.dwellS = Math.max(SHORTEST_DWELL_S, Math.min(DWELL_S, periodS / 2));
    this.endS = startS + periodS;
  }

  keepsSamplesAt(nowS: number): boolean {
    return nowS + KEEPING_DWELLS * this.dwellS >= this.endS;
  }

  /** A line is the receiver's if it moved with the tuning. The first look is at this tuning, and the rest near it. */
  learnSpurs([here, ...detuned]: readonly Look[]): void {
    const includes = (allHz: readonly number[], hz: number): boolean =>
      allHz.some((other) => Math.abs(other - hz) <= SAME_LINE_HZ);
    for (const { hz } of here?.lines ?? []) {
      const hasMoved = detuned.some(({ centerHz, lines }) => {
        const linesHz = lines.map((line) => line.hz);
        return includes(linesHz, hz + centerHz - this.centerHz) && !includes(linesHz, hz);
      });
      if (hasMoved && !includes(this.spursHz, hz)) this.spursHz.push(hz);
    }
  }
}
