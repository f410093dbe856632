// A fault that blinds the probe is weighed by the time that it costs, however that is spread over the cycles.
import { lasting } from '../wording/times.js';

/** Chosen: one bad cycle in seven is borne, and one in six is not. */
export const LEAST_JUDGED_SHARE = 0.85;

/** What a judged second makes up for. At the least share, the two then cancel. */
const REPAID_PER_S = (1 - LEAST_JUDGED_SHARE) / LEAST_JUDGED_SHARE;

/** Cycles differ a little in length, and `openAfter` of them in a row must be enough. */
const SLACK_CYCLES = 0.25;

/** A spell is of another kind than those before if it is this many times as long. Each such record is rarer than the last. */
const LONGER_BY = 3;

/** A spell of this length is news whatever came before. */
const LONG_SPELL_S = 3600;

/** The account of one such fault. */
export interface Lapse {
  /** The blind time that judged time has not made up for: a one-sided cumulative sum. */
  owedS: number;
  /** The blind time, and all time, since it was first seen. */
  blindS: number;
  spanS: number;
  /** The present unbroken spell, and the longest that has ended. */
  spellS: number;
  longestS: number;
}

export const newLapse = (longestS = 0): Lapse => ({ owedS: 0, blindS: 0, spanS: 0, spellS: 0, longestS });

export function addBlind(lapse: Lapse, seconds: number): void {
  for (const key of ['owedS', 'blindS', 'spanS', 'spellS'] as const) lapse[key] += seconds;
}

export function addJudged(lapse: Lapse, seconds: number): void {
  lapse.owedS = Math.max(0, lapse.owedS - REPAID_PER_S * seconds);
  lapse.spanS += seconds;
  lapse.longestS = Math.max(lapse.longestS, lapse.spellS);
  lapse.spellS = 0;
}

/** The time that counts as so many cycles. */
export const bearableS = (cycles: number, cycleS: number): number => (cycles - SLACK_CYCLES) * cycleS;

/** Whether what used to come and go has now stayed. */
export const hasStayed = ({ spellS, longestS }: Lapse, bearS: number): boolean =>
  longestS > 0 && spellS >= Math.max(2 * bearS, Math.min(LONGER_BY * longestS, LONG_SPELL_S));

/** Nothing for a single spell, whose length the incident's times give. */
export function lapseWords(lapse: Lapse, bearS: number): string | undefined {
  const { blindS, spanS, spellS } = lapse;
  if (hasStayed(lapse, bearS)) return `It came and went before, and has now lasted ${lasting(spellS)} without a break.`;
  return blindS > spellS
    ? `It comes and goes: it has held for ${Math.round((100 * blindS) / spanS)} % of the last ${lasting(spanS)}.`
    : undefined;
}
