import { overlaps, type Range, span } from '../units.js';
import { confirm, type Recheck } from '../verdict/confirm.js';
import { type Judgement, judgeStation } from '../verdict/judge.js';
import type { Observation } from '../verdict/observation.js';
import { settleSuspects } from '../verdict/site.js';
import type { JudgeOptions, Station } from '../verdict/types.js';

/** A source that can take a second look. */
export interface Rechecker {
  recheck(range: Range, context: Observation): AsyncIterable<Recheck>;
  backOff(range: Range): void;
}

/** Judges all stations from one observation. With a rechecker, only findings that it confirms stand. */
export async function assess(
  observation: Observation,
  stations: readonly Station[],
  options: JudgeOptions,
  rechecker?: Rechecker,
): Promise<Judgement[]> {
  const judgements = stations.map((station) => judgeStation(observation, station, options));
  const results = judgements.map((judgement) => judgement.windows);
  let pending = results.flatMap((windows) =>
    windows.flatMap((window, index) => (window.emission ? [{ windows, index, window }] : [])),
  );
  while (rechecker && pending.length > 0) {
    // Stations that see the same emission share one second look.
    const group = pending.filter(({ window }) => overlaps(window, pending[0].window));
    const range = span(group.map(({ window }) => window));
    let causes: unknown[] = [];
    for await (const recheck of rechecker.recheck(range, observation)) {
      causes = group.map(({ windows, index, window }) => {
        const outcome = confirm(window, observation, recheck);
        windows[index] = outcome.window;
        return outcome.cause;
      });
      if (!causes.some(Boolean)) break;
    }
    if (causes.includes('distortion')) rechecker.backOff(range);
    pending = pending.filter((member) => !group.includes(member));
  }
  return settleSuspects(stations, results).map((windows, index) => ({ ...judgements[index], windows }));
}
