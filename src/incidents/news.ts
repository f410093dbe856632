// What is worth another alert about an incident that is already open.
import { formatRange, overlaps, type Range } from '../units.js';
import { lasting } from '../wording/times.js';
import { listRanges } from '../wording/verdicts.js';
import type { Cause, Finding, Incident } from './incident.js';
import { bearableS } from './lapse.js';

export interface NewsRules {
  openAfter: number;
  closeAfter: number;
  /** Of the probe's own running, so that no jump of the clock can upset it. */
  recurWithinS: number;
  worseByDb: number;
  /** How long a cycle takes. */
  cycleS: number;
}

/** What a cycle shows of an incident: an emission's findings, or the state of a fault. */
export interface Sighting {
  /** An interferer has grown since staff were told. */
  isWorse?: boolean;
  findings: Finding[];
  state?: string;
  urgent?: boolean;
}

/** What staff last heard of an incident, and the signs since then that it is out of date. */
export interface Told {
  windows: Range[];
  marginDb: number | null;
  states: string[];
  /** For how long the probe has run since. */
  ageS: number;
  /** For how long the emission could not be judged, and how many returns from such a gap were news. */
  unjudgedS: number;
  returns: number;
  /** The cycles that have shown each kind of news. Like a new incident, it needs `openAfter` of them. */
  signs: Partial<Record<Cause, number>>;
}

export interface News {
  cause: Cause;
  text: string;
}

const MOST_STATES = 20;

export function toldNow({ windows, worstMarginDb }: Incident, before?: Told, state?: string): Told {
  const states = (before?.states ?? []).filter((known) => known !== state);
  return {
    windows,
    marginDb: worstMarginDb,
    states: [...states, ...(state === undefined ? [] : [state])].slice(-MOST_STATES),
    ageS: 0,
    unjudgedS: 0,
    returns: before?.returns ?? 0,
    signs: {},
  };
}

const over = (finding: Finding): string =>
  `an estimated ${(-finding.marginDb).toFixed(1)} dB over the limit in ${formatRange(finding)} MHz`;

/** What this one cycle would be news of, the gravest first. */
function signsOf(incident: Incident, told: Told, { findings, state, isWorse }: Sighting, rules: NewsRules): News[] {
  if (incident.watch)
    return isWorse ? [{ cause: 'worse', text: `It has grown by ${rules.worseByDb} dB or more.` }] : [];
  if (incident.fault) {
    const isNew = state !== undefined && !told.states.includes(state);
    return isNew ? [{ cause: 'changed', text: incident.detail ?? '' }] : [];
  }
  // What is only suspect must not make an accusation graver.
  const alike = findings.filter(({ verdict }) => incident.verdict === 'suspect' || verdict === 'violation');
  const [worst] = alike.toSorted((a, b) => a.marginDb - b.marginDb);
  const further = alike.filter((finding) => !told.windows.some((range) => overlaps(range, finding)));
  // The gap doubles with each return, or a level that hovers at the edge of what can be judged would never be quiet.
  const leastS = bearableS(rules.closeAfter, rules.cycleS);
  const gapS = Math.max(leastS, Math.min(leastS * 2 ** told.returns, rules.recurWithinS));
  const after = `after ${lasting(told.unjudgedS)} in which it could not be judged`;
  const signs: News[] = [];
  if (told.unjudgedS < gapS) told.unjudgedS = 0;
  else if (worst) signs.push({ cause: 'returned', text: `It is back, ${over(worst)}, ${after}.` });
  else signs.push({ cause: 'suspect', text: `An emission is ${over(findings[0])}, ${after}. It is only suspect.` });
  if (worst && told.marginDb !== null && worst.marginDb <= told.marginDb - rules.worseByDb)
    signs.push({ cause: 'worse', text: `It has grown from ${(-told.marginDb).toFixed(1)} to ${over(worst)}.` });
  if (further.length > 0)
    signs.push({
      cause: 'spread',
      text: `It has spread to ${listRanges(further.toSorted((a, b) => a.lowHz - b.lowHz))}.`,
    });
  return signs;
}

/** Counts a sighting, and returns the news that it completes. */
export function newsOf(incident: Incident, told: Told, sighting: Sighting, rules: NewsRules): News | undefined {
  const signs = signsOf(incident, told, sighting, rules);
  for (const { cause } of signs) told.signs[cause] = (told.signs[cause] ?? 0) + 1;
  const due = signs.filter(({ cause }) => sighting.urgent || (told.signs[cause] ?? 0) >= rules.openAfter);
  if (due.length === 0) return undefined;
  if (told.unjudgedS > 0) told.returns++;
  return { cause: due[0].cause, text: signs.map(({ text }) => text).join(' ') };
}
