import { MHZ, overlaps, type Range, span, widthHz } from '../units.js';
import { confirm, type Outcome, type Recheck } from '../verdict/confirm.js';
import { type Judgement, judgeStation } from '../verdict/judge.js';
import { type Observation, onTrueFrequency } from '../measurement/observation.js';
import { settleSuspects } from '../verdict/site.js';
import type { JudgeOptions, Station } from '../verdict/types.js';
import type { SiteWatch } from '../measurement/site-history.js';

/** A source that can take a second look. */
export interface Rechecker {
  recheck(range: Range, context: Observation): AsyncIterable<Recheck>;
  backOff(range: Range): void;
}

/** Windows that lie within this span are measured again together. */
const MOST_SHARED_HZ = 5 * MHZ;

/**
 * Judges all stations from one observation, and from what `site` has seen of their blocks. With a rechecker, only
 * findings that it confirms stand.
 */
export async function assess(
  seen: Observation,
  stations: readonly Station[],
  options: JudgeOptions,
  rechecker?: Rechecker,
  site?: SiteWatch,
): Promise<Judgement[]> {
  const corrected = (one: Observation): Observation => onTrueFrequency(one, site?.clockErrorPpm());
  const observation = corrected(seen);
  const judgements = stations.map((station) =>
    judgeStation(observation, station, options, site?.watchOf(station.mask.block)),
  );
  let pending = judgements.flatMap(({ windows, bases, setting }, station) =>
    windows.flatMap((window, index) => {
      const isUnderCarrier =
        !bases[index] && setting?.neighbours.some((other) => overlaps(other, window)) && !stations[station].conducted;
      const grounds = { observation, basis: bases[index], isUnderCarrier, isBursts: stations[station].mask.terminal };
      return window.emission && !window.confirmed ? [{ windows, index, window, grounds }] : [];
    }),
  );
  while (rechecker && pending.length > 0) {
    // Stations that see the same emission share one second look, and so do narrow windows side by side.
    const lead = pending[0].window;
    const group = pending.filter(
      ({ window }) => overlaps(window, lead) || widthHz(span([window, lead])) <= MOST_SHARED_HZ,
    );
    const range = span(group.map(({ window }) => window));
    let outcomes: Outcome[] = [];
    for await (const { higher, lower, ...rest } of rechecker.recheck(range, observation)) {
      const recheck = { ...rest, higher: corrected(higher), lower: lower && corrected(lower) };
      outcomes = group.map(({ window, grounds }) => confirm(window, grounds, recheck));
      if (outcomes.every((outcome) => outcome.isSettled)) break;
    }
    outcomes.forEach(({ window, cause }, member) => {
      group[member].windows[group[member].index] = window;
      if (cause === 'distortion') rechecker.backOff(window);
    });
    pending = pending.filter((member) => !group.includes(member));
  }
  const results = judgements.map((judgement) => judgement.windows);
  return settleSuspects(stations, results).map((windows, index) => ({ ...judgements[index], windows }));
}
