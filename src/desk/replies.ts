// How the desk reads what a probe says. A probe of an earlier release says less.
import { z } from 'zod';
import type { BasicStatus } from '../api/digest.js';
import { caseReply, incident } from '../api/incident-schemas.js';
import { incidentId, verdictLine } from '../api/schemas.js';
import { status } from '../api/status-schema.js';
import { type Incident, upgraded } from '../incidents/incident.js';

/** A real one stays far below this, with a hundred exhibits. */
const MOST_INCIDENT_CHARS = 300_000;

const isTime = (text: string | null): boolean => text === null || Number.isFinite(Date.parse(text));

/** Its id goes into addresses, and its times into the database. */
const isUsable = (one: Incident): boolean =>
  incidentId.safeParse({ id: one.id }).success &&
  [one.since, one.openedAt, one.lastSeenAt, one.resolvedAt].every(isTime) &&
  JSON.stringify(one).length <= MOST_INCIDENT_CHARS;

export const anyIncident = z.preprocess((given) => upgraded(Object(given)), incident.refine(isUsable));

/** One that cannot be read must not hide the others. */
export const incidentPage = z.object({
  incidents: z.array(anyIncident.nullable().catch(null)),
  next: z.number().nullable(),
});

export const anyCase = z.object({
  incident: anyIncident,
  evidence: caseReply.shape.evidence.catch(null),
  exhibit: caseReply.shape.exhibit.default(null),
  exhibitFault: caseReply.shape.exhibitFault.default(null),
  dropped: caseReply.shape.dropped.default([]),
});

export const basicStatus = status
  .pick({
    probe: true,
    version: true,
    time: true,
    simulated: true,
    receiving: true,
    judging: true,
    healthy: true,
    cycles: true,
    stations: true,
    incidentChanges: true,
  })
  .extend({
    receiver: status.shape.receiver.pick({ state: true, fault: true }),
    outputs: z.array(status.shape.outputs.element.pick({ name: true, fault: true })),
    openIncidents: z.array(anyIncident),
  }) satisfies z.ZodType<BasicStatus>;

export const verdicts = z.object({ stations: z.array(verdictLine) });
