// What the next officer must know.

import type { Handover } from '../api/desk-shapes.js';
import type { Incident } from '../incidents/incident.js';
import { noteWords, outcomeWords, stateWords } from '../wording/cases.js';
import { headline } from '../wording/incidents.js';
import { utc } from '../wording/times.js';
import type { Fleet } from './fleet.js';

const MOST_LISTED = 500;

function eventsOf(incident: Incident): { time: string; text: string }[] {
  const { openedAt, resolvedAt, developments, notes, exhibits } = incident;
  return [
    { time: openedAt, text: `${utc(openedAt)}: Opened.` },
    ...developments.map(({ time, text }) => ({ time, text: `${utc(time)}: ${text}` })),
    ...exhibits.map((one) => ({
      time: one.time,
      text: `${utc(one.time)}: Exhibit ${one.number} ${outcomeWords(one)}.`,
    })),
    ...notes.map((one) => ({ time: one.time, text: `${noteWords(one)} ${one.note}`.trim() })),
    ...(resolvedAt ? [{ time: resolvedAt, text: `${utc(resolvedAt)}: Ended, ${stateWords(incident)}.` }] : []),
  ].sort((a, b) => Date.parse(a.time) - Date.parse(b.time));
}

export function handoverOf(fleet: Fleet, sinceMs: number): Handover {
  const { kept, next } = fleet.memory.list({ changedFromMs: sinceMs, limit: MOST_LISTED });
  const isNew = (time: string | null): boolean => time !== null && Date.parse(time) >= sinceMs;
  const lists: Pick<Handover, 'opened' | 'changed' | 'ended'> = { opened: [], changed: [], ended: [] };
  for (const incident of kept.map((one) => fleet.listed(one))) {
    const { id, probeKey, staleSince, verdict, openedAt, resolvedAt } = incident;
    const events = eventsOf(incident).filter(({ time }) => isNew(time));
    const list = isNew(resolvedAt) ? lists.ended : isNew(openedAt) ? lists.opened : lists.changed;
    list.push({ id, probeKey, staleSince, verdict, title: headline(incident), events });
  }
  return {
    since: new Date(sinceMs).toISOString(),
    ...lists,
    more: next !== null,
    unreachable: fleet.named.flatMap(({ fault, key, heard }) => (fault ? { key, lastSeenAt: heard.lastSeenAt } : [])),
  };
}
