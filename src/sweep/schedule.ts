// Where a sweep spends its time, and how the windows that it has no time for take turns.
import { intersection, type Range, widthHz } from '../units.js';

export interface Schedule {
  /** Swept first, and over and over. */
  focus: readonly Range[];
  /** Windows next to carriers, which get tunings that keep those carriers' images out of them. */
  exposed: readonly Range[];
  /** Taken in turn, for as long as a sweep may last. A fast receiver has them all in each cycle. */
  further?: readonly Range[];
  /** Glanced at in turn, in what time is left. */
  background: readonly Range[];
  /** Where the receiver was found to distort. The gain is kept lower there for a while. */
  distorted?: readonly Range[];
  /** How long a sweep may last, if that is longer than the period. */
  longestS?: number;
  /** For each watch, the gain at which its range was learnt. */
  watchGainsDb?: readonly (number | undefined)[];
}

/** The part of a schedule that a receiver can reach. If none of its focus is left, that is all it can reach. */
export function within(schedule: Schedule, range: Range): Schedule {
  const parts = (ranges: readonly Range[] = []): Range[] =>
    ranges.map((one) => intersection(one, range)).filter((part) => widthHz(part) > 0);
  const { focus, exposed, further, background } = schedule;
  const reached = { exposed: parts(exposed), further: parts(further), background: parts(background) };
  return { ...schedule, ...reached, focus: parts(focus).length > 0 ? focus : [range, ...focus] };
}

type Rank = 'further' | 'background';

/** However short the period, a sweep goes on to further windows for this long. A wide receiver needs less. */
const LONGEST_SWEEP_S = 6;

/** The background gets this share of a period. A receiver with no time left still gives it that in one cycle of so many. */
const BACKGROUND = { share: 0.2, cycles: 6 };

/** Takes up the windows beyond the focus where the last cycle left off. */
export class Turns {
  private readonly next = { further: 0, background: 0 };

  constructor(private readonly nowS: () => number) {}

  /** `visit` is told how far through its list it is, and returns whether the range needed a new tuning. */
  async take(
    { further = [], background, longestS = LONGEST_SWEEP_S }: Schedule,
    { cycle, startS, periodS }: { cycle: number; startS: number; periodS: number },
    visit: (range: Range, rank: Rank, progress: string) => Promise<boolean>,
  ): Promise<void> {
    const inTurn = async (rank: Rank, ranges: readonly Range[], untilS: number, least: number): Promise<void> => {
      for (let done = 0, tuned = 0; done < ranges.length && (tuned < least || this.nowS() < untilS); done++)
        tuned += +(await visit(ranges[this.next[rank]++ % ranges.length], rank, `${done + 1} of ${ranges.length}`));
    };
    const untilS = startS + Math.max((1 - BACKGROUND.share) * periodS, longestS);
    // The first verdicts wait for nothing that there is no time for.
    await inTurn('further', further, untilS, +(cycle > 1));
    if (this.nowS() < untilS || cycle % BACKGROUND.cycles === 0)
      await inTurn('background', background, this.nowS() + BACKGROUND.share * periodS, 1);
  }
}
