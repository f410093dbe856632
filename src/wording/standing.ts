// How a station stands, window by window, for those who must act on it.
import type { Range } from '../units.js';
import type { WindowResult } from '../verdict/types.js';
import { standing } from './incidents.js';
import { lasting, spanWords } from './times.js';
import { decimal, isBesideBlock, listRanges } from './verdicts.js';

export const STANDING_STATES = ['over', 'undecided', 'complies'] as const;
export type StandingState = (typeof STANDING_STATES)[number];

export interface WindowStanding extends Range, Pick<WindowResult, 'spanS' | 'mostDbm' | 'leastDbm' | 'fullLoadDbm'> {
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

const stateOf = (verdict: WindowResult['verdict']): StandingState =>
  verdict === 'pass' ? 'complies' : verdict === 'violation' ? 'over' : 'undecided';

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
    const { lowHz, highHz, limitDbm, verdict, spanS, mostDbm, leastDbm, fullLoadDbm } = window;
    if (limitDbm === null) return [];
    const state = stateOf(verdict);
    const figures = { spanS, mostDbm, fullLoadDbm, ...(state === 'over' && { leastDbm }) };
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

function levelWords({ leastDbm, fullLoadDbm, limitDbm }: WindowStanding): string {
  const proven =
    leastDbm === undefined ? '' : ` At least ${decimal(leastDbm)} dBm is proven, and the limit is ${limitDbm}.`;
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
