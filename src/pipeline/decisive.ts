// Which span speaks for a window: the shortest that decides it, as long as the latest cycle does not gainsay it.
import { keyOf } from '../measurement/sums.js';
import type { Verdicts } from '../verdict/judge.js';
import { isFinding, type WindowResult } from '../verdict/types.js';
import type { Sums } from './spans.js';

/** What is kept of one station's verdicts on one span. */
export interface Spoken {
  /** -1 for a cycle. */
  span: number;
  fromS: number;
  /** Its block and cell, which stay the same when it is renamed. */
  name: string;
  windows: WindowResult[];
  /** The carrier's mean density, and its cell's reference element in dB. */
  level: number;
  elementDb: number;
}

export const spoken = ({ judgements }: Verdicts, span: number, fromS: number): Spoken[] =>
  judgements.map(({ windows, signal, account }) => ({
    ...{ span, fromS, windows },
    name: `${keyOf(account.station.mask.block)} ${account.station.pci}`,
    level: account.subject.carrier.level,
    elementDb: signal.cell?.elementPower ?? Number.NaN,
  }));

/** Whether the latest cycle's upper bound is under the limit, with what a longer span has shown of the cell's full load. */
function isUnder(latest: Spoken, longer: Spoken, at: number): boolean {
  const { working, limitDbm } = latest.windows[at];
  const [now, then] = [latest, longer].map(
    ({ windows, elementDb }) => (windows[at].working?.most?.fullLoadDb ?? Number.NaN) - elementDb,
  );
  return (working?.most?.eirpDbm ?? Number.POSITIVE_INFINITY) - Math.max(0, then - now || 0) <= (limitDbm ?? 0);
}

/** So far over its limit, a finding would be seen again. A weaker one soon thins out in a sum. */
const isPlain = ({ verdict, marginDb, uncertaintyDb = 0 }: WindowResult): boolean =>
  verdict === 'violation' || (verdict === 'suspect' && (marginDb ?? 0) < -2 * uncertaintyDb);

/** Takes note of a cycle, or of a span that is full. A finding has gone if it is not seen at half that load or more. */
export function noteFindings({ seen, goneS }: Sums, { span, fromS, name, windows, level }: Spoken): void {
  for (const window of windows.filter(({ working }) => working)) {
    const place = `${name} ${keyOf(window)}`;
    const key = `${span} ${place}`;
    if (isPlain(window)) seen.set(key, level);
    if (isFinding(window) || !(level > (seen.get(key) ?? Number.NaN) / 2)) continue;
    seen.delete(key);
    goneS.set(place, Math.max(fromS, goneS.get(place) ?? 0));
  }
}

/** `longer` are in order of length. Only the first span can raise a suspect: the others count only where they decide. */
export function decide({ goneS }: Sums, latest: Spoken, longer: readonly Spoken[]): WindowResult[] {
  return latest.windows.map((own, at) => {
    if (!own.working || own.verdict === 'pass' || own.verdict === 'violation') return own;
    let result = own;
    for (const one of longer) {
      const window = one.windows[at];
      const under = isUnder(latest, one, at);
      if (window.verdict === 'pass' && under && !isFinding(result)) return window;
      if (window.verdict === 'pass') break;
      if (under || one.fromS < (goneS.get(`${latest.name} ${keyOf(own)}`) ?? 0)) continue;
      if (window.verdict === 'violation') return window;
      if (window.verdict === 'suspect' && one.span === 0 && !isFinding(result)) result = window;
    }
    const following = [latest, ...longer].flatMap(({ windows }) => windows[at].working?.following ?? []);
    return isFinding(result) || following.length === 0 ? result : { ...own, working: { ...own.working, following } };
  });
}
