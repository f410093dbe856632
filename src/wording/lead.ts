// Which of an incident's figures come first. The log, the alert, the page, the report and the database all ask here.
import type { ExhibitSummary } from '../incidents/evidence.js';
import type { Finding, Incident } from '../incidents/incident.js';

/** The exhibit that is quoted: the newest that bears out the verdict, under the settings that the verdict has. */
export const citedExhibit = ({ exhibits = [], verdict, basis }: Incident): ExhibitSummary | undefined =>
  exhibits.findLast(
    (one) => one.basis === basis && one.finding && (verdict === 'suspect' || one.finding.verdict === 'violation'),
  );

/** An incident without such an exhibit has only the figures of its worst cycle. */
export const leadFinding = (incident: Incident): Finding | null => citedExhibit(incident)?.finding ?? incident.worst;

export const isTied = ({ reason }: Pick<Finding, 'reason'>): boolean => reason !== 'unattributed';

/** Whether the incident may name its station. */
export function namesStation(incident: Incident): boolean {
  const lead = leadFinding(incident);
  return lead !== null && isTied(lead);
}

/** What its last escalation was about. */
export const lastNews = ({ developments = [] }: Incident): string | undefined =>
  developments.findLast(({ cause }) => !['renamed', 'basis', 'unseen'].includes(cause))?.text;
