// What a storage setting would delete, before it does.
import { lasting } from '../wording/times.js';
import { counted } from '../wording/verdicts.js';
import type { Database } from './database.js';
import { SPANS_S } from './history.js';
import type { Journal } from './journal.js';
import type { RetentionRules } from './retention.js';

export type Rule = keyof RetentionRules;

/** Each rule's key under `storage`. */
export const SETTINGS: Readonly<Record<Rule, string>> = {
  keepCyclesS: 'keepCycles',
  keepHistoryS: 'keepHistory',
  maxBytes: 'maxSize',
};
export const RULES = Object.keys(SETTINGS) as Rule[];

/** Chosen: a day's running lets go of a day's worth. Twice that, or most of what there is, is far more. */
const USUAL_MOST = { spanS: 2 * SPANS_S.day, share: 0.5 };

/** The rows from which the size of a cycle is estimated. */
const SAMPLED_CYCLES = 100;

interface Forecast {
  /** Such as "720 of 744 hourly summaries". */
  what: string;
  /** Whether that is far more than the usual day's worth. */
  isLarge: boolean;
}

/** So many things of a kind, which the probe took `spanS` to gather. */
interface Part {
  count: number;
  of: number;
  nouns: string;
  spanS: number;
}

const megabytes = (bytes: number): string => `${Number((bytes / 1e6).toPrecision(3))} MB`;

export const settingWords = (rule: Rule, value: number): string =>
  `storage.${SETTINGS[rule]} of ${rule === 'maxBytes' ? megabytes(value) : lasting(value)}`;

/** Ids have no holes, and rise with the running time. A scan of the table would take minutes on a card. */
class StoredCycles {
  readonly count: number;
  private readonly firstId: number;

  constructor(private readonly db: Database) {
    this.firstId = db.number('SELECT min(id) FROM cycles');
    this.count = this.firstId === 0 ? 0 : db.number('SELECT max(id) FROM cycles') - this.firstId + 1;
  }

  runS(nth: number): number {
    return this.db.number('SELECT run_s FROM cycles WHERE id >= ? ORDER BY id LIMIT 1', this.firstId + nth);
  }

  countBefore(beforeS: number): number {
    let [low, high] = [0, this.count];
    while (low < high) {
      const middle = Math.floor((low + high) / 2);
      if (this.runS(middle) < beforeS) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  oldest(count: number): Part {
    return { count, of: this.count, nouns: 'cycles', spanS: count > 0 ? this.runS(count - 1) - this.runS(0) : 0 };
  }
}

function olderRows(db: Database, rows: string, nouns: string, beforeS: number): Part {
  const older = `FROM ${rows} AND run_s < ?`;
  return {
    count: db.number(`SELECT count(*) ${older}`, beforeS),
    of: db.number(`SELECT count(*) FROM ${rows}`),
    nouns,
    spanS: db.number(`SELECT max(run_s) - min(run_s) ${older}`, beforeS),
  };
}

function forecastOf(parts: Part[]): Forecast | undefined {
  const going = parts.filter(({ count }) => count > 0);
  if (going.length === 0) return undefined;
  const figure = (count: number): string => count.toLocaleString('en');
  return {
    what: going.map(({ count, of, nouns }) => `${figure(count)} of ${figure(of)} ${nouns}`).join(' and '),
    isLarge: going.some(({ count, of, spanS }) => spanS > USUAL_MOST.spanS || count > USUAL_MOST.share * of),
  };
}

function bySize(journal: Journal, maxBytes: number): Forecast | undefined {
  const usedBytes = journal.usedBytes();
  const excessBytes = usedBytes - maxBytes;
  if (excessBytes <= 0) return undefined;
  const cycles = new StoredCycles(journal.db);
  const sample = 'SELECT avg(length(body)) FROM (SELECT body FROM cycles ORDER BY id LIMIT ?)';
  const needed = Math.ceil(excessBytes / journal.db.number(sample, SAMPLED_CYCLES));
  const size = `${megabytes(excessBytes)} of the journal's ${megabytes(usedBytes)}`;
  const some = needed <= cycles.count && forecastOf([cycles.oldest(needed)]);
  if (some) return { ...some, what: `${size}: about ${some.what}` };
  const rest = 'summaries, unsent messages and resolved incidents as needed';
  return { what: `${size}: all of its ${counted(cycles.count, 'cycle')}, and then ${rest}`, isLarge: true };
}

/** What one rule would delete once the probe has run for `runS`. Nothing if it would delete nothing. */
export function forecast(journal: Journal, rule: Rule, value: number, runS: number): Forecast | undefined {
  if (rule === 'maxBytes') return bySize(journal, value);
  const { db, pending } = journal;
  const beforeS = runS - value;
  if (rule === 'keepHistoryS')
    return forecastOf([
      olderRows(db, `summaries WHERE span_s = ${SPANS_S.hour}`, 'hourly summaries', beforeS),
      olderRows(db, "incidents WHERE state = 'resolved'", 'resolved incidents', beforeS),
    ]);
  const cycles = new StoredCycles(db);
  const part = cycles.oldest(cycles.countBefore(beforeS));
  part.count += pending.cycles.filter((one) => one.runS < beforeS).length;
  part.of += pending.cycles.length;
  return forecastOf([part]);
}
