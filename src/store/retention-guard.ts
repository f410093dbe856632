// One slip in a storage setting can delete years. Such a setting waits, so that staff can be told first.
import { forecast, RULES, type Rule, SETTINGS, settingWords } from './forecast.js';
import type { Journal } from './journal.js';
import type { RetentionRules } from './retention.js';

/** Of the probe's own running, so that no step of the clock cuts it short. */
const WAIT_S = 86_400;

const KEY = 'retention';

/** A setting that waits to delete. */
export interface Deletion {
  /** Its key under `storage`. */
  setting: string;
  /** The setting with its value, and what it would have deleted when it was first seen. */
  words: string;
  dueInS: number;
}

/** For each rule, the value in force and the one that waits. Releases before 0.3.0 stored none. */
type Standings = Partial<Record<Rule, { value?: number; next?: { value: number; words: string; dueS: number } }>>;

export interface Review {
  standings: Standings;
  /** What is deleted at once, being no more than usual. */
  usual: string[];
  /** What is deleted now that its wait is over. */
  overdue: string[];
}

const standingsOf = (journal: Journal): Standings => journal.meta.get<Standings>(KEY) ?? {};

/** Decides on each rule that has changed or has waited long enough. It changes nothing. */
export function review(journal: Journal, rules: RetentionRules, runS: number): Review {
  const result: Review = { standings: { ...standingsOf(journal) }, usual: [], overdue: [] };
  for (const rule of RULES) {
    const wanted = rules[rule];
    const { value, next } = result.standings[rule] ?? {};
    const hasWaited = next?.value === wanted;
    if (hasWaited && runS < next.dueS) continue;
    const going = wanted < (value ?? Number.POSITIVE_INFINITY) ? forecast(journal, rule, wanted, runS) : undefined;
    const setting = settingWords(rule, wanted);
    if (going?.isLarge && !hasWaited) {
      const words = `${setting} would delete ${going.what}`;
      result.standings[rule] = { value, next: { value: wanted, words, dueS: runS + WAIT_S } };
      continue;
    }
    if (going) result[hasWaited ? 'overdue' : 'usual'].push(`${setting} deletes ${going.what}`);
    result.standings[rule] = { value: wanted };
  }
  return result;
}

export function adopt(journal: Journal, { standings }: Review): void {
  if (JSON.stringify(standings) !== JSON.stringify(standingsOf(journal))) journal.meta.hold(KEY, standings);
}

/** A rule that has never been in force deletes nothing. */
export function rulesInForce(reviewed: Review | undefined): RetentionRules {
  const of = (rule: Rule): number => reviewed?.standings[rule]?.value ?? Number.MAX_SAFE_INTEGER;
  return { keepCyclesS: of('keepCyclesS'), keepHistoryS: of('keepHistoryS'), maxBytes: of('maxBytes') };
}

export const waitingIn = ({ standings }: Review, runS: number): Deletion[] =>
  RULES.flatMap((rule) => {
    const next = standings[rule]?.next;
    return next
      ? { setting: SETTINGS[rule], words: next.words, dueInS: Math.max(0, Math.round(next.dueS - runS)) }
      : [];
  });
