// What the desk's API gives.
import { z } from 'zod';
import { INCIDENT_VERDICTS } from '../incidents/incident.js';
import { digest } from './digest.js';
import { incident, interference } from './incident-schemas.js';
import { number, range, text, time } from './schemas.js';
import { caller } from './status-schema.js';

/** A probe has the first that fits. */
export const PROBE_STATES = ['unreachable', 'blind', 'finding', 'partly-judged', 'ok'] as const;
export type ProbeState = (typeof PROBE_STATES)[number];

const probeKey = text.describe("The probe's name in the desk's addresses: its id, unless that is unknown or another's");
const staleSince = time.nullable().describe('When its probe was last heard, if that is out of reach');

export const listed = incident.extend({ probeKey, staleSince });
export type Listed = z.output<typeof listed>;

export const probeRow = z.object({
  id: text.nullable().describe('Null until it has been heard'),
  key: probeKey,
  url: text,
  state: z.enum(PROBE_STATES),
  lastSeenAt: time.nullable(),
  reason: text.nullable().describe('Why it is unreachable or blind'),
  name: text.nullable(),
  latitude: number.nullable(),
  longitude: number.nullable(),
  version: text.nullable(),
  simulated: z.boolean(),
  openIncidents: number,
  lacks: z.array(text).describe('What its release cannot do'),
  keyChanged: z.boolean(),
});
export type ProbeRow = z.output<typeof probeRow>;

export const probeDetail = probeRow.extend({
  ...digest.pick({ stations: true, watches: true, holds: true, outputsDown: true }).shape,
  incidentTag: text.nullable(),
  signingKey: text.nullable().describe('The fingerprint that the desk trusts'),
  keyChange: z.object({ from: text, to: text, time }).nullable(),
});
export type ProbeDetail = z.output<typeof probeDetail>;

/** The worst first. */
export const CONCERNS = [
  'key',
  'violation',
  'interference',
  'suspect',
  'blind',
  'unreachable',
  'output',
  'other',
] as const;

const concern = z.object({
  kind: z.enum(CONCERNS),
  probeKey,
  title: text,
  text,
  incident: text.optional(),
  since: time.nullable(),
  staleSince,
});
export type Concern = z.output<typeof concern>;

export const overview = z.object({
  time,
  version: number.describe('Changes whenever a probe or an incident does'),
  pollS: number,
  counts: z.record(z.enum(PROBE_STATES), number),
  heard: z.object({ from: time, to: time }).nullable().describe('When the probes that answer were last heard'),
  simulated: number.describe('How many probes are'),
  openIncidents: number,
  attention: z.array(concern).describe('The worst first'),
  more: number.describe('How many are left out'),
  storageFault: text.nullable(),
  ...caller,
});
export type Overview = z.output<typeof overview>;

const hearing = digest.shape.stations.element.extend({ probeKey, staleSince });
export type Hearing = z.output<typeof hearing>;

export const stationGroup = z.object({
  block: range,
  matchedBy: z.enum(['site', 'licence']).nullable().describe('Beside its block and cell'),
  unmatched: text.nullable().describe("What it lacks to be matched with other probes' stations"),
  hearings: z.array(hearing),
});
export type StationGroup = z.output<typeof stationGroup>;

const entry = z.object({
  id: text,
  probeKey,
  staleSince,
  verdict: z.enum(INCIDENT_VERDICTS),
  title: text,
  events: z.array(z.object({ time, text })),
});

export const handover = z.object({
  since: time,
  opened: z.array(entry).describe('Those that are still open'),
  changed: z.array(entry),
  ended: z.array(entry),
  more: z.boolean().describe('Whether older ones are left out'),
  unreachable: z.array(probeRow.pick({ key: true, lastSeenAt: true })).describe('What has happened there is not known'),
});
export type Handover = z.output<typeof handover>;

export const interferer = z.object({
  hearings: z
    .array(interference.extend({ id: text, probeKey, staleSince, since: time }))
    .describe('The strongest first, by how far each is over its own floor'),
});
export type Interferer = z.output<typeof interferer>;
