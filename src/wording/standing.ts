// How a station stands, window by window, for those who must act on it.

import type { Incident } from '../incidents/incident.js';
import type { VerdictLine } from '../store/cycle.js';
import type { Range } from '../units.js';
import type { Verdict, WindowResult } from '../verdict/types.js';
import { standing } from './incidents.js';
import { leadFinding, namesStation } from './lead.js';
import { lasting, spanWords } from './times.js';
import { atLeast, decimal, gravestWindow, isBesideBlock, listRanges, overWords } from './verdicts.js';

export const STANDING_STATES = ['over', 'undecided', 'complies'] as const;
export type StandingState = (typeof STANDING_STATES)[number];

interface WindowStanding
  extends Range,
    Pick<WindowResult, 'spanS' | 'mostDbm' | 'leastDbm' | 'provenOverDb' | 'fullLoadDbm'> {
  limitDbm: number;
  state: StandingState;
  /** It is undecided, and its best estimate is over the limit. */
  suspect?: true;
  /** For one that is undecided: what would settle it. */
  remedy?: string;
}

export interface StationStanding {
  /** It complies only if both windows beside its block do, and none is over or suspect. */
  state: StandingState;
  windows: WindowStanding[];
}

export const stateOf = (verdict: WindowResult['verdict'] | 'blind'): StandingState =>
  verdict === 'pass' ? 'complies' : verdict === 'violation' ? 'over' : 'undecided';

/** A station's one standing. Its card, the headline, the API and the desk all have this. */
export interface StationState {
  tone: Verdict | 'blind';
  label: string;
  detail: string;
  /** The open incident that decides it. */
  incident?: Incident;
}

const GRAVITY = ['violation', 'interference', 'suspect', 'blind'];

export const overDbOf = (incident: Incident): number => {
  const lead = leadFinding(incident);
  return incident.interference?.riseDb ?? lead?.provenOverDb ?? -(lead?.marginDb ?? 0);
};

/** What is still seen comes before what is not. */
export const byGravity = (a: Incident, b: Incident): number =>
  GRAVITY.indexOf(a.verdict) - GRAVITY.indexOf(b.verdict) ||
  +(b.phase === 'seen') - +(a.phase === 'seen') ||
  overDbOf(b) - overDbOf(a);

const PHASE_TAILS: Partial<Record<Incident['phase'], string>> = {
  clearing: ', clearing',
  'no-longer-seen': ', no longer seen',
};

/** An open incident stands until it has ended, whatever the latest cycle shows. */
export function stationState(
  id: string,
  line: Pick<VerdictLine, 'windows' | 'signal'> | undefined,
  open: readonly Incident[],
): StationState {
  const [incident] = open
    .filter((one) =>
      one.fault ? one.fault === 'station-lost' && one.subject === id : one.station === id && namesStation(one),
    )
    .sort(byGravity);
  const lead = incident && leadFinding(incident);
  if (incident && lead) {
    const tone = incident.verdict === 'violation' ? 'violation' : 'suspect';
    const detail = `${overWords({ ...lead, verdict: tone === 'violation' ? lead.verdict : tone })}, in its open incident`;
    return { tone, label: tone + (PHASE_TAILS[incident.phase] ?? ''), detail, incident };
  }
  const unheard = line?.signal?.heard === false;
  if (incident) return { tone: 'blind', label: unheard ? 'not heard' : 'cannot be judged', detail: '', incident };
  if (!line) return { tone: 'inconclusive', label: 'not measured', detail: '' };
  const { verdict, partly } = standing(line.windows);
  const tied = line.windows.filter((one) => one.verdict === verdict && one.reason !== 'unattributed');
  if (verdict === 'violation' || verdict === 'suspect')
    return tied.length > 0
      ? { tone: verdict, label: verdict, detail: `${overWords(gravestWindow(tied))} now; no incident yet` }
      : { tone: 'inconclusive', label: 'emission nearby', detail: 'nothing ties it to this station' };
  const measured = line.windows.filter((one) => one.verdict && one.reason !== 'not-covered');
  return {
    tone: verdict,
    label: verdict === 'pass' ? 'no violation' : partly ? 'partly judged' : unheard ? 'not heard' : 'cannot tell',
    detail: `${measured.filter((one) => one.verdict === 'pass').length} of ${measured.length} windows pass now`,
  };
}

const WAITING = {
  time: 'It may pass with more time.',
  'busy-hour': "It may pass after the cell's next busy hour, which will show its full load.",
  'quiet-hour': "It may pass in the neighbour's quiet hours.",
};

function remedyOf({ verdict, reason, advice, note, awaits }: WindowResult): string | undefined {
  if (verdict !== 'suspect') return awaits ? WAITING[awaits] : advice;
  const untied = "Nothing ties the emission to this station. Measure at the site's test ports.";
  return reason === 'unattributed' ? untied : note;
}

export function stationStanding(all: readonly WindowResult[]): StationStanding {
  const windows = all.flatMap((window): WindowStanding[] => {
    const { lowHz, highHz, limitDbm, verdict, spanS, mostDbm, leastDbm, provenOverDb, fullLoadDbm } = window;
    if (limitDbm === null) return [];
    const state = stateOf(verdict);
    const figures = { spanS, mostDbm, fullLoadDbm, ...(state === 'over' && { leastDbm, provenOverDb }) };
    const open = state === 'undecided' && {
      remedy: remedyOf(window),
      ...(verdict === 'suspect' && { suspect: true as const }),
    };
    return [{ lowHz, highHz, limitDbm, state, ...figures, ...open }];
  });
  return { state: stateOf(standing(all).verdict), windows };
}

function overSpans(windows: readonly WindowStanding[]): string {
  const spansS = windows.flatMap(({ spanS }) => spanS || []);
  const ends = new Set([Math.min(...spansS), Math.max(...spansS)].map(spanWords));
  return spansS.length > 0 ? `, on ${[...ends].join(' to ')} of evidence` : '';
}

function levelWords({ provenOverDb, fullLoadDbm, limitDbm }: WindowStanding): string {
  const proven =
    provenOverDb === undefined ? '' : ` It is at least ${atLeast(provenOverDb)} dB over the limit of ${limitDbm} dBm.`;
  return proven + (fullLoadDbm === undefined ? '' : ` At full load it is estimated at ${decimal(fullLoadDbm)} dBm.`);
}

/** One line for each finding, one for all that complies, and one for each thing that would settle the rest. */
export function standingLines({ windows }: StationStanding): { state: StandingState; text: string }[] {
  const having = (state: StandingState): WindowStanding[] => windows.filter((window) => window.state === state);
  const [passes, open] = [having('complies'), having('undecided').filter(({ suspect }) => !suspect)];
  const line = (some: WindowStanding[], rest: string): { state: StandingState; text: string } => ({
    state: some[0].state,
    text: `${listRanges(some)}${rest}`.trim(),
  });
  return [
    ...having('over').map((one) => line([one], `${overSpans([one])}.${levelWords(one)}`)),
    ...windows
      .filter(({ suspect }) => suspect)
      .map((one) => line([one], ` is suspect${overSpans([one])}.${levelWords(one)} ${one.remedy ?? ''}`)),
    ...(passes.length > 0 ? [line(passes, `${overSpans(passes)}.`)] : []),
    ...[...new Set(open.map(({ remedy }) => remedy))].map((remedy) =>
      line(
        open.filter((one) => one.remedy === remedy),
        `. ${remedy ?? ''}`,
      ),
    ),
  ];
}

/** When the windows beside a block are likely to have a verdict, from one cycle. `lacking` is one that may never. */
export function outlookWords(windows: readonly WindowResult[]): { text: string; lacking?: WindowResult } {
  const beside = windows.filter((window) => isBesideBlock(window, windows) && window.limitDbm !== null);
  const when = ({ verdict, reason, awaits, awaitsS = 0 }: WindowResult): string => {
    if (verdict !== 'inconclusive') return verdict === 'suspect' ? 'suspect already' : `a ${verdict} in one cycle`;
    if (awaits === 'time') return `likely in about ${lasting(awaitsS)}`;
    if (awaits === 'busy-hour') return "likely within a day, after the cell's busy hour";
    return awaits ? 'possible within a day, if the neighbour has quiet hours' : `none will come (${reason})`;
  };
  return {
    text: beside.map((window) => `${listRanges([window])}: ${when(window)}`).join('; '),
    lacking: beside.find(({ verdict, awaits }) => verdict === 'inconclusive' && !awaits),
  };
}
