// From one cycle's tally to its verdicts: the judge, what it asks to have measured again, and the cycles before.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { SLOT_HZ } from '../mask/band.js';
import { addTallies, type Tally } from '../measurement/tally.js';
import { overlaps, span, widthHz } from '../units.js';
import { judgeSite, type Verdicts } from '../verdict/judge.js';
import { isFinding, type JudgeOptions, type Request, type Station } from '../verdict/types.js';
import { decide, noteFindings, type Spoken, spoken } from './decisive.js';
import { addCycle, canFollow, noSums, type Sums } from './spans.js';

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

interface RunOptions {
  /** Names the tally's scale. Missing if it must not be added to others, as when its samples have been seen before. */
  basis?: string;
  remeasure?: Remeasure;
}

export class Pipeline {
  /** The verdicts on each span as it fills, and as it last was when full. Each has one entry for each station. */
  private longer: (Spoken[] | undefined)[] | undefined;
  /** Their tallies, for an exhibit. Those of full spans take much memory, and are kept only where there was a finding. */
  private tallies: (Tally | undefined)[] = [];

  /** `sums` are those of an earlier pipeline. They know nothing of the stations, and are judged anew. */
  constructor(
    private readonly stations: readonly Station[],
    private readonly options: JudgeOptions = {},
    public sums?: Sums,
  ) {}

  /** The result has all that was measured in this cycle. */
  async run(first: Tally, { basis, remeasure }: RunOptions = {}): Promise<Verdicts & { tally: Tally }> {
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
    if (basis === undefined) {
      [this.sums, this.tallies] = [undefined, []];
      return { ...verdicts, tally };
    }
    if (!this.sums || !canFollow(this.sums, tally, basis))
      [this.sums, this.longer, this.tallies] = [noSums(basis), [], []];
    const { sums } = this;
    const latest = spoken(verdicts, -1, sums.summedS);
    for (const one of latest) noteFindings(sums, one);
    const longer = await this.add(sums, tally);
    const judgements = verdicts.judgements.map((one, at) => ({
      ...one,
      windows: decide(
        sums,
        latest[at],
        longer.map((all) => all[at]),
      ),
    }));
    return { ...verdicts, judgements, tally };
  }

  /** The sums that the last verdicts may rest on, besides the cycle's own. The shortest comes first. */
  spans(): Tally[] {
    return this.tallies.filter((tally) => tally !== undefined);
  }

  /** A sum is judged only when it has grown. */
  private async add(sums: Sums, cycle: Tally): Promise<Spoken[][]> {
    const unjudged = this.longer
      ? []
      : sums.filling.flatMap((sum, span) => (sum ? { ...sum, span, isFull: false } : []));
    this.longer ??= [];
    for (const { span, tally, fromS, isFull } of [...unjudged, ...addCycle(sums, cycle)]) {
      const said = spoken(await this.judge(tally), span, fromS);
      this.longer[2 * span] = undefined;
      this.longer[2 * span + +isFull] = said;
      for (const one of isFull ? said : []) noteFindings(sums, one);
      const isWanted =
        !isFull || sums.seen.size + sums.goneS.size > 0 || said.some((one) => one.windows.some(isFinding));
      this.tallies[2 * span] = undefined;
      this.tallies[2 * span + +isFull] = isWanted ? tally : undefined;
    }
    return this.longer.filter((said) => said !== undefined);
  }

  /** The page and the outputs get a turn first. */
  private async judge(tally: Tally): Promise<Verdicts> {
    await nextTurn();
    return judgeSite(tally, this.stations, this.options);
  }
}
