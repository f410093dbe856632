// What staff do to an incident.
import { utc } from '../wording/times.js';
import type { Incident, Note } from './incident.js';

/** An act that comes too late, or asks for what cannot be. The message is for whoever tried it. */
export class Conflict extends Error {}

/** The same act again within this time is a double click, or a retry. */
const REPEAT_MS = 30_000;

/** Each alert carries the list. */
const MOST_EXHIBITS = 100;

export function isRepeat({ notes, acknowledged, state, exhibitDue }: Incident, act: Note): boolean {
  const last = notes.at(-1);
  if (act.action === 'exhibit') return exhibitDue === 'request';
  if (!last || last.by !== act.by || last.note !== act.note || last.assignee !== act.assignee) return false;
  // An escalation has taken the acknowledgement away.
  if (act.action === 'acknowledged' && !acknowledged) return false;
  const isSame = last.action === act.action || (act.action === 'closed' && state === 'resolved');
  return isSame && Math.abs(Date.parse(act.time) - Date.parse(last.time)) < REPEAT_MS;
}

/** Someone else's closing, which the one who closes it now cannot have seen. */
export function lateClosing({ notes }: Incident, act: Note): Conflict | undefined {
  const first = act.action === 'closed' ? notes.find(({ action }) => action === 'closed') : undefined;
  if (!first || first.by === act.by) return undefined;
  const reason = first.note && `, with the note ${JSON.stringify(first.note)}`;
  return new Conflict(
    `${first.by || 'Someone else'} has closed it already, at ${utc(first.time)}${reason}. Your note is kept`,
  );
}

/** Adds the act to the incident's notes. Closing it is left to the tracker. */
export function apply(incident: Incident, act: Note): void {
  const { action, assignee = null, ...remark } = act;
  if (action === 'exhibit') {
    if (incident.kind === 'cell') throw new Conflict('no exhibit is made of a cell. Record it with bemwatch record');
    if (incident.fault) throw new Conflict("a fault of the probe has no exhibits: they are about a station's emission");
    if (incident.state !== 'open') throw new Conflict('it has ended, and an exhibit is a new measurement');
    if (incident.exhibits.length >= MOST_EXHIBITS) throw new Conflict(`it has ${MOST_EXHIBITS} exhibits already`);
    incident.exhibitDue = 'request';
  } else if (action === 'assigned') incident.assignee = assignee;
  else incident.acknowledged = remark;
  const isOnlyANote = action === 'closed' && incident.state !== 'open';
  incident.notes = [...incident.notes, isOnlyANote ? { ...act, action: 'acknowledged' } : act];
}
