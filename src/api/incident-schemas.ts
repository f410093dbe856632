// The shapes of incidents, and of what is asked about them. A probe and a desk share them.

import { z } from 'zod';
import { EXHIBIT_CAUSES, type StoredEvidence } from '../incidents/evidence.js';
import type { Hold } from '../incidents/holds.js';
import {
  ACTIONS,
  DEVELOPMENTS,
  INCIDENT_VERDICTS,
  type Incident,
  PHASES,
  PROBE_FAULTS,
  RESOLUTIONS,
} from '../incidents/incident.js';
import { DISTRIBUTIONS } from '../measurement/uncertainty.js';
import type { SettingChange } from '../store/pending.js';
import { LOAD_BASES, REASONS } from '../verdict/types.js';
import { INTERFERENCE_KINDS } from '../watch/interference.js';
import {
  calibration,
  cell,
  clock,
  linearityDb,
  loadPoints,
  moment,
  number,
  plot,
  probe,
  provenOverDb,
  range,
  signal,
  station,
  stationId,
  text,
  time,
  whole,
  windowResult,
} from './schemas.js';

const actor = {
  by: text,
  stated: z
    .boolean()
    .optional()
    .describe("True: the name is the caller's own word. False: a user's token has given it"),
  via: text.optional().describe('The user, such as a desk, who has stated it'),
};
const remark = z.object({ time, ...actor, note: text });

const finding = range.extend({
  time,
  verdict: z.enum(['suspect', 'violation']),
  eirpDbm: number.describe('The best estimate'),
  leastDbm: number.optional().describe('The level that a violation rests on'),
  provenOverDb,
  limitDbm: number,
  marginDb: number.describe('The limit less the best estimate'),
  uncertaintyDb: number,
  bandwidthHz: number,
  table: number,
  clause: text.optional(),
  atPort: z.literal(true).optional(),
  reason: z.enum(REASONS),
  confirmed: z.boolean(),
  linearityDb,
  spanS: number.optional(),
});

const repair = range.extend({
  limitDbm: number,
  followingDbm: number.optional().describe("The most that follows the station's traffic. Missing if the window passes"),
  spanS: number,
  loadDb: number.optional(),
  faultLoadDb: number,
});

const exhibit = z.object({
  number,
  time,
  cause: z.enum(EXHIBIT_CAUSES),
  attempt: number,
  sha512: text.describe('Of its manifest.sha512'),
  key: text.describe('The fingerprint of the key that has signed it'),
  shows: z.boolean().describe('Whether it shows the finding, or the repair, that it was made for'),
  restsOn: z.enum(['samples', 'sums']),
  sampleS: number,
  spanS: number,
  bytes: number,
  finding: finding.nullable(),
  repair: z.array(repair).optional(),
  isOfWatch: z.literal(true).optional(),
  basis: text.nullable(),
});

export const interference = range.extend({
  kind: z.enum(INTERFERENCE_KINDS),
  levelDb: number.describe('All its power at the receiver'),
  unit: text,
  riseDb: number.describe('Over what was learnt'),
  share: number.describe('Of the time'),
  isWide: z.boolean(),
  isEverywhere: z.boolean().optional(),
  cell: text.optional(),
});

export const incident = z.object({
  id: text,
  probe: text,
  station: text.nullable(),
  stationName: text.nullable().describe('Null while nothing ties the emission to the station'),
  cell: cell.nullable(),
  loadBasis: z.enum(LOAD_BASES).nullable(),
  watch: text.optional(),
  kind: interference.shape.kind.optional(),
  interference: interference.optional().describe('As it was when staff were last told'),
  mask: text.optional().describe("The name of the station's mask, unless that is eu-700"),
  lowHz: number.nullable(),
  highHz: number.nullable(),
  windows: z.array(range),
  verdict: z.enum(INCIDENT_VERDICTS),
  fault: z.enum(PROBE_FAULTS).nullable(),
  subject: text.nullable(),
  detail: text.nullable(),
  state: z.enum(['open', 'resolved']),
  phase: z.enum(PHASES),
  since: time,
  openedAt: time,
  lastSeenAt: time,
  resolvedAt: time.nullable(),
  resolution: z.enum(RESOLUTIONS).nullable(),
  cycles: number,
  worstMarginDb: number.nullable().describe('The best estimate in its worst cycle'),
  worst: finding.nullable(),
  basis: text.nullable().describe('Names the settings under which its verdict, its windows and its worst were found'),
  withdrawn: z
    .literal(true)
    .optional()
    .describe('It was told as a violation, and under changed settings is only suspect'),
  exhibits: z.array(exhibit),
  exhibitDue: z.enum(['request', 'basis']).nullable(),
  recurs: text.nullable().describe('The last incident about the same thing'),
  acknowledged: remark.nullable().describe('The last note, unless the incident has escalated since'),
  notes: z.array(remark.extend({ action: z.enum(ACTIONS), assignee: text.nullish() })),
  assignee: text.nullable(),
  escalations: number,
  developments: z.array(z.object({ time, cause: z.enum(DEVELOPMENTS), text, formerStation: text.optional() })),
  simulated: z.boolean(),
}) satisfies z.ZodType<Incident>;

export const evidence = z.object({
  time,
  probe,
  station,
  windows: z.array(windowResult),
  signal: signal.optional(),
  plot,
  byLoad: z.array(range.extend({ points: loadPoints })).optional(),
  uncertaintyDb: number,
  budget: z.array(z.object({ name: text, db: number, distribution: z.enum(DISTRIBUTIONS) })).nullable(),
  chain: z.object({ lossDb: number.nullable(), antennaFactorDb: number.nullable() }),
  receiver: z.record(text, z.union([text, number, z.boolean(), z.null()])),
  calibration,
  clock,
  software: text,
  simulated: z.boolean(),
  sha512: text,
  clip: z
    .object({ sha512: text, bytes: number, sampleRateHz: number, centerHz: number, time: time.nullable() })
    .nullable(),
}) satisfies z.ZodType<StoredEvidence>;

export const hold = z.object({
  id: text,
  station: text.nullable().describe('Null for the whole probe'),
  reason: text,
  since: time,
  until: time,
  leftS: number,
  ...actor,
}) satisfies z.ZodType<Hold>;

const settingChange = z.object({
  time,
  station: text.nullable(),
  setting: text,
  from: text.nullable(),
  to: text.nullable(),
}) satisfies z.ZodType<SettingChange>;

export const changes = z.object({ changes: z.array(settingChange) });
export const changesQuery = z.strictObject({
  station: stationId.optional(),
  from: moment.optional(),
  to: moment.optional(),
});

export const caseReply = z.object({
  incident,
  evidence: evidence.nullable().describe('That of the exhibit that it cites, or what an earlier release kept'),
  exhibit: number.nullable().describe("That exhibit's number"),
  exhibitFault: text.nullable().describe('How that exhibit differs from what was signed'),
  dropped: z.array(number).describe('The exhibits whose samples are no longer kept'),
});

const name = z.string().trim().max(100);

export const listQuery = z.strictObject({
  state: z.enum(['open', 'resolved']).optional(),
  verdict: z.enum(INCIDENT_VERDICTS).optional(),
  resolution: z.enum(RESOLUTIONS).optional(),
  station: stationId.optional(),
  assignee: name.optional().describe('Empty for those that no one has'),
  from: moment.optional(),
  to: moment.optional(),
  cursor: whole(1, Number.MAX_SAFE_INTEGER).optional().describe('The `next` of the page before'),
  limit: whole(1, 500).default(50),
});
export const csvQuery = listQuery.extend({ limit: whole(1, 500).optional() });
export const page = z.object({ incidents: z.array(incident), next: number.nullable() });

const by = name.default('').describe("Left unused if the token is a user's");
const remarkKeys = { by, note: z.string().trim().max(2000).default('') };

/** A POST without a body is as good as one with `{}`. */
export const remarkBody = z.preprocess((body) => body ?? {}, z.strictObject(remarkKeys));

const assignBody = z.strictObject({
  ...remarkKeys,
  assignee: name
    .nullable()
    .transform((given) => given || null)
    .describe('Null or empty for no one'),
});

export const holdBody = z.strictObject({
  station: stationId.nullish().describe('Left out, the whole probe'),
  until: moment.optional(),
  forS: z.number().optional().describe('In place of until: so many seconds from now'),
  reason: z.string().trim().min(1, 'must say why').max(500),
  by,
});

export const ACTS = [
  {
    route: 'acknowledge',
    action: 'acknowledged',
    status: 200,
    body: remarkBody,
    summary: 'Acknowledge an incident, and add a note to it',
  },
  {
    route: 'close',
    action: 'closed',
    status: 200,
    body: remarkBody,
    summary: 'End an incident. 409 if someone else has closed it already',
  },
  {
    route: 'accept',
    action: 'accepted',
    status: 200,
    body: remarkBody,
    summary: 'Take an interferer for the new normal, and end its incident',
  },
  { route: 'assign', action: 'assigned', status: 200, body: assignBody, summary: 'Give an incident to someone' },
  {
    route: 'exhibits',
    action: 'exhibit',
    status: 202,
    body: remarkBody,
    summary: 'Have a new exhibit made after the next cycle',
  },
] as const;
