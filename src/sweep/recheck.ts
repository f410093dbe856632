import { type Dwell, mergeDwells } from '../dsp/dwell.js';
import type { Observation, Recheck } from '../measurement/observation.js';
import type { DwellAtGain } from './hop.js';

/** How many pairs of dwells make a recheck thorough, and how many it may take to settle a level. */
const THOROUGH_PAIRS = 8;
const MOST_PAIRS = 48;
const MAX_SLICES = 2048;

interface Means {
  dwell(centerHz: number, gainIndex: number, isFirst: boolean): Promise<Dwell | undefined>;
  observe(dwells: DwellAtGain[]): Promise<Observation>;
}

/** Dwells on each tuning at its two gains in turn. Each further result adds a round, to average out more of the load. */
export async function* recheckRounds(
  tunings: readonly { centerHz: number; gainIndices: [lower: number, higher: number] }[],
  means: Means,
): AsyncGenerator<Recheck> {
  const sides = [0, 1].map(() => new Map<number, DwellAtGain>());
  for (let rounds = 1; rounds <= Math.max(2, MOST_PAIRS / Math.max(1, tunings.length)); rounds++) {
    for (const { centerHz, gainIndices } of tunings) {
      for (const side of [1, 0]) {
        const dwell = await means.dwell(centerHz, gainIndices[side], rounds === 1);
        const before = sides[side].get(centerHz)?.dwell;
        if (dwell)
          sides[side].set(centerHz, {
            dwell: before ? mergeDwells(before, dwell, MAX_SLICES) : dwell,
            gainIndex: gainIndices[side],
          });
      }
    }
    const higher = await means.observe([...sides[1].values()]);
    const lower = await means.observe([...sides[0].values()]);
    yield { higher, lower, rounds, isThorough: rounds > 1 && rounds * tunings.length >= THOROUGH_PAIRS };
  }
}
