import { type Look, mergeLooks } from '../dsp/dwell.js';
import type { Recheck } from '../verdict/confirm.js';
import type { Observation } from '../measurement/observation.js';
import type { LookOnRung } from './hop.js';

/** How many pairs of looks make a recheck thorough, and how many it may take to settle a level. */
const THOROUGH_PAIRS = 8;
const MOST_PAIRS = 48;
const MAX_SLICES = 2048;

interface Means {
  look(centerHz: number, rung: number, isFirst: boolean): Promise<Look | undefined>;
  observe(looks: LookOnRung[]): Promise<Observation>;
}

/** Looks at each tuning on its two rungs in turn. Each further result adds a round, to average out more of the load. */
export async function* recheckRounds(
  tunings: readonly { centerHz: number; rungs: [lower: number, higher: number] }[],
  means: Means,
): AsyncGenerator<Recheck> {
  const sides = [0, 1].map(() => new Map<number, LookOnRung>());
  for (let rounds = 1; rounds <= Math.max(2, MOST_PAIRS / Math.max(1, tunings.length)); rounds++) {
    for (const { centerHz, rungs } of tunings) {
      for (const side of [1, 0]) {
        const look = await means.look(centerHz, rungs[side], rounds === 1);
        const before = sides[side].get(centerHz)?.look;
        if (look)
          sides[side].set(centerHz, { look: before ? mergeLooks(before, look, MAX_SLICES) : look, rung: rungs[side] });
      }
    }
    const higher = await means.observe([...sides[1].values()]);
    const lower = await means.observe([...sides[0].values()]);
    yield { higher, lower, rounds, isThorough: rounds > 1 && rounds * tunings.length >= THOROUGH_PAIRS };
  }
}
