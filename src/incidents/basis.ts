// An incident's figures hold only under the settings that they were found with. A mistyped EIRP must leave no trace.
import { develop, type Incident } from './incident.js';
import type { Track } from './track.js';

const FIGURES = [
  'verdict',
  'windows',
  'worst',
  'worstMarginDb',
  'stationName',
  'cell',
  'mask',
  'loadBasis',
  'withdrawn',
] as const;

/** How an incident stood under one basis. */
export type Standing = Pick<Track, 'violations' | 'told' | 'faultLoadDb'> & {
  figures: Pick<Incident, (typeof FIGURES)[number]>;
};

/** A setting that an open incident rests on has changed, and it has not been seen since. */
export interface Shift {
  /** The basis under which it was last seen. */
  seenUnder: string | null;
  wasSeen: boolean;
}

/** A slip is put back soon, or never. */
const MOST_STANDINGS = 4;

/** `text` says what has changed. Under a basis that it has had before, the incident stands as it did then. */
export function rebase(track: Track, basis: string, text: string, time: string): void {
  const { incident, violations, told, faultLoadDb } = track;
  develop(incident, { time, cause: 'basis', text });
  const shift = track.shift ?? { seenUnder: incident.basis, wasSeen: incident.phase === 'seen' };
  const figures = Object.fromEntries(FIGURES.map((key) => [key, incident[key]])) as Standing['figures'];
  const others = Object.entries(track.standings ?? {}).filter(([key]) => key !== incident.basis);
  const standings = [...others, [incident.basis ?? '', structuredClone({ figures, violations, told, faultLoadDb })]];
  track.standings = Object.fromEntries(standings.slice(-MOST_STANDINGS));
  Object.assign(track, {
    shift: shift.seenUnder === basis ? undefined : shift,
    cleanCycles: 0,
    cleanS: 0,
    unseenCycles: 0,
  });
  const known = track.standings?.[basis];
  if (!known) return;
  const { figures: before, ...counts } = structuredClone(known);
  const isWithdrawn = incident.verdict === 'violation' && before.verdict !== 'violation';
  Object.assign(track, counts);
  Object.assign(incident, before, { basis, withdrawn: isWithdrawn || before.withdrawn });
}

/** Call at the first sighting after a shift, before its findings are added. Returns whether its figures start again. */
export function resume(track: Track, basis: string | null, isViolation: boolean): boolean {
  const { incident, shift } = track;
  const startsAgain = shift !== undefined && incident.basis !== basis;
  // Staff have had figures that no longer hold.
  if (shift && incident.exhibits.length > 0) incident.exhibitDue ??= 'basis';
  track.shift = undefined;
  incident.basis = basis;
  if (!startsAgain) return false;
  Object.assign(incident, { windows: [], worst: null, worstMarginDb: null });
  track.faultLoadDb = undefined;
  if (isViolation) return true;
  track.violations = 0;
  if (incident.verdict === 'violation') Object.assign(incident, { verdict: 'suspect', withdrawn: true });
  return true;
}
