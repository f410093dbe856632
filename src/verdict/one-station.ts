// The judge for one station at a time, on an observation.
import type { Observation } from '../measurement/observation.js';
import { layoutOf, tallyObservation } from '../measurement/tallier.js';
import { middleHz, overlaps } from '../units.js';
import { withdrawn } from './doubts.js';
import { judgeSite } from './judge.js';
import { distanceHz } from './leakage.js';
import type { JudgeOptions, Station, WindowResult } from './types.js';

/** Judges every window of one station's mask. A plain spectrum will do as the observation. */
export function judge(observation: Observation, station: Station, options: JudgeOptions = {}): WindowResult[] {
  const tally = tallyObservation(observation, layoutOf([station.mask]), options.engine);
  return judgeSite(tally, [station], options).judgements[0].windows;
}

/**
 * Makes one emission one finding, among stations that were judged one by one. Takes and returns the windows of each.
 * @deprecated `judgeSite` takes all the stations together, and needs no such pass.
 */
export function settleSuspects(stations: readonly Station[], results: readonly WindowResult[][]): WindowResult[][] {
  const isReportedElsewhere = ({ reason, emission }: WindowResult, index: number): boolean => {
    if (reason !== 'unattributed' || !emission) return false;
    const apartHz = (at: number): number => distanceHz(stations[at].mask.block, middleHz(emission));
    const outranks = (rival: WindowResult, at: number): boolean =>
      !!rival.emission &&
      overlaps(rival.emission, emission) &&
      (rival.reason !== 'unattributed' || (apartHz(at) - apartHz(index) || at - index) < 0);
    return results.some((rivals, at) => at !== index && rivals.some((rival) => outranks(rival, at)));
  };
  return results.map((windows, index) =>
    windows.map((window) => (isReportedElsewhere(window, index) ? withdrawn(window, 'reported') : window)),
  );
}
