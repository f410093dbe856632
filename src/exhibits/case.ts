// An incident with the evidence that it cites, for the page and the report.
import type { ExhibitSummary, StoredEvidence } from '../incidents/evidence.js';
import type { Incident } from '../incidents/incident.js';
import type { IncidentStore } from '../store/incident-store.js';
import { citedExhibit } from '../wording/lead.js';
import { FILES } from './bundle.js';
import { Cabinet, type Filed } from './cabinet.js';
import { finished } from './seal.js';

export interface Exhibits {
  isDropped(id: string, summary: ExhibitSummary): boolean;
  /** With `whole`, its samples are checked too. */
  open(id: string, summary: ExhibitSummary, whole: boolean): Promise<Filed>;
}

/** For a command, which reads a probe's folder and changes nothing. */
export function exhibitsIn(dataDir: string, store: Pick<IncidentStore, 'evidenceBytes'>): Exhibits {
  const cabinet = new Cabinet(dataDir, store);
  return { isDropped: (...args) => cabinet.isDropped(...args), open: (...args) => finished(cabinet.open(...args)) };
}

export interface Case {
  incident: Incident;
  cited?: Filed;
  /** The exhibit that shows its repair. */
  after?: Filed;
  /** Without an exhibit to cite: what an earlier release kept. */
  unsigned?: StoredEvidence;
  /** The numbers of the exhibits whose samples have gone. */
  dropped: number[];
}

/** The one that is asked for, or else cited. One that bears nothing out stands in only if there is no other evidence. */
export function summaryOf(
  incident: Incident,
  store: Pick<IncidentStore, 'evidenceBytes'>,
  number?: number,
): ExhibitSummary | undefined {
  if (number !== undefined) return incident.exhibits[number - 1];
  const last = incident.exhibits.findLast(({ cause }) => cause !== 'repaired');
  return citedExhibit(incident) ?? (last && !store.evidenceBytes(incident.id) ? last : undefined);
}

export async function caseOf(
  incident: Incident,
  store: IncidentStore,
  exhibits: Exhibits,
  number?: number,
): Promise<Case> {
  const { id } = incident;
  const asked = summaryOf(incident, store, number);
  const isRepair = asked?.cause === 'repaired';
  const before = isRepair ? summaryOf(incident, store) : asked;
  const after = isRepair
    ? asked
    : number === undefined
      ? incident.exhibits.findLast(({ cause }) => cause === 'repaired')
      : undefined;
  return {
    incident,
    cited: before && (await exhibits.open(id, before, false)),
    after: after && (await exhibits.open(id, after, false)),
    unsigned: before ? undefined : store.evidence(id),
    dropped: incident.exhibits.flatMap((one) => (exhibits.isDropped(id, one) ? one.number : [])),
  };
}

/** An exhibit in the form that evidence had before there were any. Nothing if it is not as it was signed. */
export function storedEvidence({ finding, hashes, isDropped }: Filed): StoredEvidence | undefined {
  const [clip = null] = (!isDropped && finding?.samples?.recordings) || [];
  return finding && { ...finding, sha512: hashes.get(FILES.finding) ?? '', clip };
}
