// A copy of a probe's journal speaks only for the probe that now has it.
import { hostname } from 'node:os';
import { areOtherBoards, boardMarks } from '../config/board.js';
import type { Config } from '../config/load.js';
import { type Alert, develop } from '../incidents/incident.js';
import { isOpen, type Track } from '../incidents/track.js';
import { Tracker } from '../incidents/tracker.js';
import { holdsPointsOf } from '../outputs/points.js';
import { unpack } from '../store/database.js';
import type { Journal } from '../store/journal.js';
import type { Parcel, Place } from '../store/pending.js';
import { counted } from '../wording/verdicts.js';

export const placeOf = (dataDir: string): Place => ({ dataDir, host: hostname(), marks: boardMarks() });

/** The probe that the journal was copied from. A probe that has only got another id is still where it was. */
function originalOf(journal: Journal, { probe: { id }, dataDir, identity }: Config): string | undefined {
  const { probe, place } = journal.setUp() ?? {};
  const hearsay = journal
    .trackerState()
    ?.tracks.find(({ incident }) => incident.phase === 'inherited' && incident.probe !== id);
  if (!probe || probe.id === id) return undefined;
  const hasMoved = place && (place.dataDir !== dataDir || areOtherBoards(place.marks, boardMarks()));
  return hasMoved || hearsay || identity.kind === 'copied' ? probe.id : undefined;
}

function isOwn({ kind, packed }: Parcel, id: string): boolean {
  try {
    const body = unpack(packed).toString();
    return kind === 'alert' ? (JSON.parse(body) as Alert).incident.probe === id : holdsPointsOf(body, id);
  } catch {
    // Its courier drops it, and says so.
    return true;
  }
}

/**
 * If the journal is a copy of another probe's, leaves that probe's open incidents and unsent messages to it. Call before
 * anything is sent. Returns what staff must be told, since the other may be gone for good.
 */
export function leaveToOriginal(journal: Journal, config: Config, time: string): string | undefined {
  const original = originalOf(journal, config);
  if (original === undefined) return undefined;
  const { id } = config.probe;
  const { state } = new Tracker(journal.trackerState());
  const isOurs = ({ incident }: Track): boolean => incident.probe === id;
  const left = state.tracks.filter((track) => isOpen(track) && !isOurs(track)).map(({ incident }) => incident);
  for (const incident of left) {
    develop(incident, { time, cause: 'changed', text: `Probe ${id} has only a copy of it, and does not follow it.` });
    Object.assign(incident, { state: 'resolved', phase: 'resolved', resolvedAt: time, resolution: 'unwatched' });
    journal.pending.incidents.set(incident.id, incident);
  }
  const [tracks, ended] = [state.tracks.filter(isOurs), state.ended.filter(isOurs)];
  journal.meta.hold('tracker', { tracks, ended, cells: [], holds: [] });
  const unsent = journal.outbox.discard((parcel) => !isOwn(parcel, id));
  if (left.length + unsent === 0) return undefined;
  const what = `${counted(left.length, 'open incident')} and ${counted(unsent, 'unsent message')}`;
  return `The journal was copied from probe ${original}, with ${what}. This probe speaks only for itself, and leaves them to that one. If that no longer runs, end its incidents at their receivers by hand.`;
}
