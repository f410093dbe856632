import type { Status } from '../api/probe.js';
import { LEAST_JUDGED_SHARE } from '../incidents/lapse.js';
import { round } from '../units.js';

/** Ten minutes at the default period. */
const CYCLES = 60;

/** How much of the recent time the probe as a whole has judged. */
export class Coverage {
  private readonly cycles: { judgedS: number; blindS: number; asideS: number }[] = [];

  add(judgedS: number, blindS: number): void {
    this.cycles.push({ judgedS, blindS, asideS: 0 });
    this.cycles.splice(0, this.cycles.length - CYCLES);
  }

  /** Time after the last cycle in which the receiver did something else. It is no fault. */
  miss(seconds: number): void {
    const last = this.cycles.at(-1);
    if (last) last.asideS += seconds;
  }

  judged(): Status['judgedShare'] {
    const [judgedS, blindS, asideS] = (['judgedS', 'blindS', 'asideS'] as const).map((key) =>
      this.cycles.reduce((sum, cycle) => sum + cycle[key], 0),
    );
    const overS = judgedS + blindS + asideS;
    return overS > 0 ? { share: round(judgedS / overS, 3), overS: round(overS, 1) } : null;
  }

  /** Whether it keeps going blind, so that one good cycle vouches for nothing until `goodCycles` have followed. */
  isPatchy(goodCycles: number): boolean {
    const { cycles } = this;
    const spells = cycles.filter(({ blindS }, nth) => blindS > 0 && cycles[nth - 1]?.judgedS !== 0);
    const isRecent = cycles.slice(-goodCycles).some(({ blindS }) => blindS > 0);
    return spells.length > 1 && isRecent && (this.judged()?.share ?? 1) < LEAST_JUDGED_SHARE;
  }
}
