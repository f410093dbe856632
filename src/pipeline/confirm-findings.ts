// Has the receiver measure each finding again. Only what holds at other tunings and at another gain stands.
import { SLOT_HZ } from '../measurement/base-station.js';
import type { Observation } from '../measurement/observation.js';
import type { Sweeper } from '../sweep/sweeper.js';
import { overlaps, span, widthHz } from '../units.js';
import { confirm, type Outcome } from '../verdict/confirm.js';
import type { Judgement } from '../verdict/judge.js';
import type { WindowResult } from '../verdict/types.js';

/** Returns each station's windows. `corrected` takes the receiver's clock error out of a new measurement. */
export async function confirmFindings(
  observation: Observation,
  judgements: readonly Judgement[],
  sweeper: Pick<Sweeper, 'recheck' | 'backOff'>,
  corrected: (observation: Observation) => Observation,
): Promise<WindowResult[][]> {
  let pending = judgements.flatMap(({ windows, bases, scene: { station, neighbours } }) =>
    windows.flatMap((window, index) => {
      const isUnderCarrier = !bases[index] && !station.conducted && neighbours.some((one) => overlaps(one, window));
      const grounds = { observation, basis: bases[index], isUnderCarrier, isBursts: station.mask.terminal };
      return window.emission && !window.confirmed ? [{ window, grounds }] : [];
    }),
  );
  const rechecked = new Map<WindowResult, WindowResult>();
  while (pending.length > 0) {
    // Stations that see the same emission share one recheck, and so do narrow windows side by side.
    const lead = pending[0].window;
    const group = pending.filter(({ window }) => overlaps(window, lead) || widthHz(span([window, lead])) <= SLOT_HZ);
    const range = span(group.map(({ window }) => window));
    let outcomes: Outcome[] = [];
    for await (const { higher, lower, ...rest } of sweeper.recheck(range, observation)) {
      const recheck = { ...rest, higher: corrected(higher), lower: lower && corrected(lower) };
      outcomes = group.map(({ window, grounds }) => confirm(window, grounds, recheck));
      if (outcomes.every((outcome) => outcome.isSettled)) break;
    }
    outcomes.forEach(({ window, cause }, member) => {
      rechecked.set(group[member].window, window);
      if (cause === 'distortion') sweeper.backOff(window);
    });
    pending = pending.filter((member) => !group.includes(member));
  }
  return judgements.map(({ windows }) => windows.map((window) => rechecked.get(window) ?? window));
}
