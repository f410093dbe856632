// How an incident ends by itself. An inconclusive cycle is not a clean one, and neither is it a relapse.
import { overlaps, sameRange } from '../units.js';
import { develop, type Incident, type Resolution } from './incident.js';
import { addJudged } from './lapse.js';
import { repairIn } from './repair.js';
import type { CycleFacts, ProbeCheck, Track, TrackerRules } from './track.js';

/** Exceedances this many cycles apart do not add up, even if no clean cycle came between them. */
const FORGET_CYCLES = 360;

/** From this many recurrences on, an incident stays open through the quiet spells. */
export const FLAPPING = 2;

export const isAbout = ({ fault, subject }: ProbeCheck, incident: Incident): boolean =>
  incident.fault === fault && incident.subject === (subject ?? null);

/** A full span may have ended a span ago. None of it may reach back to when the fault was last seen. */
export const longestSpanS = ({ quietS }: Track): number => quietS / 2;

/** What a cycle shows of an emission that it has not found. */
function showing(track: Track, { stations, watches = [] }: CycleFacts): 'clean' | 'repaired' | 'nothing' | 'unjudged' {
  const { incident, faultLoadDb } = track;
  if (incident.watch) {
    const { seen = [] } = watches.find(({ id }) => id === incident.watch) ?? {};
    return incident.windows.every((range) => seen.some((one) => overlaps(one, range))) ? 'clean' : 'unjudged';
  }
  const { windows = [], signal } = stations.find((station) => station.id === incident.station) ?? {};
  const own = windows.filter((window) => incident.windows.some((range) => sameRange(range, window)));
  if (signal?.heard === false || own.every(({ eirpDbm }) => eirpDbm === null)) return 'unjudged';
  if (own.filter(({ verdict }) => verdict === 'pass').length === incident.windows.length) return 'clean';
  const isRepaired = faultLoadDb !== undefined && repairIn(incident.windows, windows, faultLoadDb, longestSpanS(track));
  return isRepaired ? 'repaired' : 'nothing';
}

function noteUnseen(track: Track, time: string, { closeAfter }: TrackerRules): void {
  const { incident } = track;
  // A fault that takes a long span to see is not gone before such a span has passed.
  const isUnseen = ++track.unseenCycles >= closeAfter && (incident.worst?.spanS ?? 0) <= longestSpanS(track);
  if (!isUnseen || incident.phase === 'pending' || incident.phase === 'no-longer-seen') return;
  incident.phase = 'no-longer-seen';
  if (incident.developments.at(-1)?.cause !== 'unseen' && !track.shift?.wasSeen)
    develop(incident, { time, cause: 'unseen', text: 'It is no longer seen, but nothing shows that it is over.' });
}

/** Counts a cycle in which it was not seen, and says how it has ended, if it has. */
export function endOf(track: Track, facts: CycleFacts, rules: TrackerRules): Resolution | undefined {
  const { incident, lapse, shift } = track;
  const { durationS, time } = facts;
  if (incident.phase === 'inherited') return undefined;
  const isPending = incident.phase === 'pending';
  const check = facts.checks.find((one) => isAbout(one, incident) && one.detail === undefined);
  if (check && lapse) addJudged(lapse, durationS);
  const shown = incident.fault ? (check ? 'clean' : 'unjudged') : showing(track, facts);
  const isClean = shown === 'clean' || shown === 'repaired';
  if (isClean) {
    Object.assign(track, { cleanCycles: track.cleanCycles + 1, cleanS: track.cleanS + durationS, unseenCycles: 0 });
    if (!isPending) incident.phase = 'clearing';
  } else if (!incident.fault) track.told.unjudgedS += durationS;
  if (shown === 'nothing') noteUnseen(track, time, rules);
  const isStale = track.quietS > Math.max(FORGET_CYCLES, rules.closeAfter) * rules.cycleS;
  if (isPending && (isStale || check?.inARow || (isClean && incident.interference?.isWide))) return 'clean';
  if (isPending && lapse) return lapse.owedS === 0 ? 'clean' : undefined;
  if (shift?.wasSeen && incident.phase === 'no-longer-seen') return 'basis-changed';
  const patienceS = track.recurrences >= FLAPPING ? Math.min(2 * track.longestQuietS, rules.recurWithinS) : 0;
  if (!isClean || track.cleanCycles < rules.closeAfter || track.cleanS < patienceS) return undefined;
  return shift ? 'basis-changed' : shown;
}
