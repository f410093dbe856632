// What the desk holds in memory of a probe's open incidents.
import type { Incident } from '../incidents/incident.js';
import { stateWords } from '../wording/cases.js';
import { headline } from '../wording/incidents.js';
import { byGravity, overDbOf } from '../wording/standing.js';

export interface Brief extends Pick<Incident, 'id' | 'verdict' | 'fault' | 'subject' | 'station' | 'since'> {
  title: string;
  /** How it stands, and who has it. */
  hands: string;
  isSeen: boolean;
  overDb: number;
}

/** So that no one probe fills the desk's first page. */
const MOST_BRIEFS = 5;
const MOST_CHARS = 300;

function briefOf(incident: Incident): Brief {
  const { id, verdict, fault, subject, station, since, phase, assignee, acknowledged } = incident;
  const hands = [
    stateWords(incident),
    acknowledged ? 'acknowledged' : 'not acknowledged',
    assignee && `with ${assignee}`,
  ];
  return {
    ...{ id, verdict, fault, subject, station, since },
    title: headline(incident).slice(0, MOST_CHARS),
    hands: hands.filter(Boolean).join(' · ').slice(0, MOST_CHARS),
    isSeen: phase === 'seen',
    overDb: overDbOf(incident),
  };
}

/** The gravest first. */
export const briefsOf = (open: Incident[]): { briefs: Brief[]; count: number } => ({
  briefs: open.sort(byGravity).slice(0, MOST_BRIEFS).map(briefOf),
  count: open.length,
});
