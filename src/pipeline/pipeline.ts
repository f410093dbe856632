// From one cycle's tally to its verdicts: the judge, what it asks to have measured again, and the cycles before.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { SLOT_HZ } from '../mask/band.js';
import { areAligned } from '../measurement/spectrum-sums.js';
import { keyOf } from '../measurement/sums.js';
import { addTallies, type Tally } from '../measurement/tally.js';
import { overlaps, span, widthHz } from '../units.js';
import { judgeSite, type Verdicts } from '../verdict/judge.js';
import { isFinding, type JudgeOptions, type Request, type Station, type WindowResult } from '../verdict/types.js';

/** Chosen: evidence is added up over this many cycles: a minute at the usual period. */
const SUMMED_CYCLES = 6;

/** Gives nothing once it can add no more to this request in this cycle. */
export type Remeasure = (request: Request) => Promise<Tally | undefined>;

/** Stations that see the same emission share one measurement, and so do narrow windows side by side. */
function joined([lead, ...rest]: readonly Request[]): Request[] {
  const isAlike = ({ range, needs }: Request): boolean =>
    needs === lead.needs && (overlaps(range, lead.range) || widthHz(span([range, lead.range])) <= SLOT_HZ);
  if (!lead) return [];
  const range = span([lead, ...rest.filter(isAlike)].map((request) => request.range));
  return [{ ...lead, range }, ...joined(rest.filter((request) => !isAlike(request)))];
}

/** The verdict of the shortest span that decides a window. A pass needs the latest cycle to be under the limit itself. */
function decisive(latest: WindowResult, summed: WindowResult): WindowResult {
  if (!latest.working || latest.verdict === 'pass' || latest.verdict === 'violation') return latest;
  const mostDbm = latest.working.most?.eirpDbm ?? Number.POSITIVE_INFINITY;
  const isUnder = mostDbm <= (latest.limitDbm ?? 0);
  if (summed.verdict === 'pass') return isUnder && !isFinding(latest) ? summed : latest;
  const isGraver = summed.verdict === 'violation' || (summed.verdict === 'suspect' && !isFinding(latest));
  return isGraver && !isUnder ? summed : latest;
}

export class Pipeline {
  /** The latest cycles, oldest first, and the windows in which the last one held a finding by itself. */
  private recent: Tally[] = [];
  private found: string[] = [];

  constructor(
    private readonly stations: readonly Station[],
    private readonly options: JudgeOptions = {},
  ) {}

  /** `runsOn` says that the tally has new samples, on the scale of the one before. The result has all that was measured. */
  async run(first: Tally, runsOn = false, remeasure?: Remeasure): Promise<Verdicts & { tally: Tally }> {
    let [tally, verdicts] = [first, await this.judge(first)];
    for (const request of remeasure ? joined(verdicts.requests) : []) {
      const isWanted = ({ range, needs }: Request): boolean =>
        needs === request.needs && overlaps(range, request.range);
      for (let more: Tally | undefined; verdicts.requests.some(isWanted); verdicts = await this.judge(tally)) {
        more = await remeasure?.(request);
        if (!more) break;
        tally = addTallies(tally, more);
      }
    }
    this.remember(tally, verdicts, runsOn);
    if (this.recent.length === 1) return { ...verdicts, tally };
    const summed = (await this.judge(this.recent.reduce(addTallies))).judgements;
    const judgements = verdicts.judgements.map((one, station) => ({
      ...one,
      windows: one.windows.map((window, at) => decisive(window, summed[station].windows[at])),
    }));
    return { ...verdicts, judgements, tally };
  }

  /** The sums start again when a finding has gone, so that a fault which has ended is not reported from its past. */
  private remember(tally: Tally, { judgements }: Verdicts, runsOn: boolean): void {
    const found = judgements.flatMap(({ windows }, at) =>
      windows.filter(isFinding).map((window) => `${at} ${keyOf(window)}`),
    );
    const last = this.recent.at(-1);
    const goesOn =
      runsOn && last && areAligned(last.spectrum, tally.spectrum) && this.found.every((key) => found.includes(key));
    this.recent = [...(goesOn ? this.recent.slice(1 - SUMMED_CYCLES) : []), tally];
    this.found = found;
  }

  /** The page and the outputs get a turn first. */
  private async judge(tally: Tally): Promise<Verdicts> {
    await nextTurn();
    return judgeSite(tally, this.stations, this.options);
  }
}
