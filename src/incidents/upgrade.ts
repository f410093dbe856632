// The tracker's state as journal formats 1 and 2 stored it, with flags and counts of cycles.
import { shapeOf } from './grouping.js';
import { BLINDING_FAULTS, upgraded } from './incident.js';
import { newLapse } from './lapse.js';
import { type Told, toldNow } from './news.js';
import type { Track, TrackerState } from './track.js';

interface Earlier extends Omit<Track, 'told'> {
  opened?: boolean;
  isHearsay?: boolean;
  lastSeenCycle?: number;
  longestGap?: number;
  told?: Told & { unjudgedCycles?: number };
}

/** They did not store how long a cycle took. This is the default period. */
const CYCLE_S = 10;

function upgradedTrack(stored: Earlier, cycle: number): Track {
  const { opened, isHearsay, lastSeenCycle = cycle, longestGap = 0, ...track } = stored;
  if (opened === undefined) return stored as Track;
  const incident = upgraded(track.incident);
  if (incident.state === 'open') incident.phase = !opened ? 'pending' : isHearsay ? 'inherited' : 'seen';
  const { unjudgedCycles = 0, ...told }: NonNullable<Earlier['told']> = track.told ?? toldNow(incident);
  return {
    ...track,
    incident,
    quietS: CYCLE_S * (cycle - lastSeenCycle),
    longestQuietS: CYCLE_S * longestGap,
    cleanS: CYCLE_S * track.cleanCycles,
    unseenCycles: 0,
    reminders: track.reminders ?? 0,
    told: { ...told, unjudgedS: CYCLE_S * unjudgedCycles },
    ...(incident.worst && { shape: shapeOf(incident.worst) }),
    ...(BLINDING_FAULTS.includes(incident.fault) && { lapse: track.lapse ?? newLapse() }),
  };
}

/** A state of any format. It may share its parts with the one that is given. */
export function upgradedState(stored: Partial<TrackerState> & { cycle?: number }): TrackerState {
  const { cycle = 0, tracks = [], ended = [], cells = [], holds = [], stamp } = stored;
  const whole = (track: Earlier): Track => upgradedTrack(track, cycle);
  return { tracks: tracks.map(whole), ended: ended.map(whole), cells, holds, stamp };
}
