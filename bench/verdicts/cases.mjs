// From a site's verdicts to its incidents: how many there are for its faults, and how they end.
import { Tracker } from '../../dist/incidents/tracker.js';

/** The defaults. */
const RULES = { openAfter: 3, closeAfter: 6, recurWithinS: 3600, cycleS: 10, worseByDb: 6 };

/** A recording is one cycle, and is shown so often that an incident can open or end. */
const LEAST_CYCLES = 2 * RULES.closeAfter;

function play(tracker, verdicts) {
  const given = verdicts[0].length;
  return Array.from({ length: given > 1 ? given : LEAST_CYCLES }, (_, cycle) => {
    const stations = verdicts.map((cycles, index) => ({ id: String(index), windows: cycles[cycle % given] }));
    const time = new Date(1000 * RULES.cycleS * cycle).toISOString();
    return tracker.update(
      { time, durationS: RULES.cycleS, probe: 'bench', simulated: true, stations, checks: [] },
      RULES,
    );
  }).flat();
}

/** `check` judges one station at a time. A probe, which alone has incidents, judges all that it hears in one budget. */
export function inOneBudget(site) {
  const { runs } = site;
  if (runs.some(({ tallies }) => tallies !== runs[0].tallies)) return site;
  return { ...site, runs: [{ ...runs[0], stations: runs.flatMap(({ stations }) => stations) }] };
}

export function trackerAfter(verdicts) {
  const tracker = new Tracker();
  const opened = play(tracker, verdicts).filter(({ alert }) => alert?.event === 'opened').length;
  return { tracker, opened };
}

/** Each emitter that is faulty, and each other station that is over its mask. */
export const faultsAt = ({ emitters }, { truths }) =>
  emitters.filter(
    ({ state }, index) => state === 'faulty' || truths[index]?.some((row) => row.cycles.some(({ isOver }) => isOver)),
  ).length;

export const repaired = (scene) => ({
  ...scene,
  emitters: scene.emitters.map((one, index) =>
    index < scene.stations.length && one.state === 'faulty'
      ? { ...one, state: 'healthy', fault: undefined, spells: undefined }
      : one,
  ),
});

/** The open incidents that rightly name a faulty station. */
export const accusations = (tracker, { emitters }) =>
  tracker
    .open()
    .filter(({ station, worst }) => worst.reason !== 'unattributed' && emitters[station].state === 'faulty');

/** How each of those stands after these later verdicts. */
export function endings(tracker, scene, verdicts) {
  const later = new Tracker(tracker.state);
  play(later, verdicts);
  return accusations(tracker, scene).map(({ id, station }) => {
    const { resolution, phase } = later.find(id);
    const { fault, spells } = scene.emitters[station];
    return { end: resolution ?? phase, isOver: Boolean(resolution), fault: fault.name, isSteady: !spells };
  });
}
