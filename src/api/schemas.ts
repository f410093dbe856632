// The API's shapes. They validate requests, shape replies and make the OpenAPI document.
import { z } from 'zod';
import { TECHNOLOGIES } from '../cells/cell.js';
import { STRAY_KINDS } from '../cells/strays.js';
import type { StoredEvidence } from '../incidents/evidence.js';
import { CAUSES, INCIDENT_VERDICTS, type Incident, PROBE_FAULTS } from '../incidents/incident.js';
import { DISTRIBUTIONS } from '../measurement/uncertainty.js';
import type { Plot } from '../report/traces.js';
import type { VerdictLine } from '../store/cycle.js';
import type { Margins, Waterfall } from '../store/views.js';
import {
  AWAITS,
  type Declined,
  type EvidenceName,
  LOAD_BASES,
  REASONS,
  type StationSignal,
  VERDICTS,
  type WindowResult,
  type Working,
} from '../verdict/types.js';
import { STANDING_STATES, type StationStanding } from '../wording/standing.js';
import type { Status } from './probe.js';

const number = z.number();
const text = z.string();
const time = z.string().describe('ISO 8601 in UTC');
const range = z.object({ lowHz: number, highHz: number });
const levels = z.array(number.nullable());

/** For what the judge gives: a field that it adds reaches clients without being named here. */
const loose = <Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject<Shape> => z.looseObject(shape) as never;

/** Stored evidence may hold the names of another version, so a name is any text. */
const named = <Name extends string>(): z.ZodType<Name> => text as never;

const linearityDb = number
  .optional()
  .describe(
    "How far under a lone carrier the receiver's own shoulders are assumed to lie, where no step of its gain shows that",
  );

const interval = z.array(number).length(2).describe('At least, and at most') as unknown as z.ZodType<[number, number]>;

const comparison = loose({
  evidence: named<EvidenceName>().describe('Whose bound it is'),
  fullLoadDb: number.optional().describe("For the relative method: the block's power at full load"),
  scaleDb: number.describe("From the source's unit to the EIRP of all antennas together"),
  shareDb: number.describe("To one antenna's equal share, or from a narrow window to the limit's bandwidth"),
  eirpDbm: number.describe('The bound in dB, plus scaleDb, plus shareDb'),
  uncertainty: loose({ setUpDb: number, pathDb: number, gainDb: number, totalDb: number }).describe(
    'The parts add as the root of their squares',
  ),
});

const workedBound = loose({
  evidence: named<EvidenceName>().describe('The kind of evidence, such as total or coherence'),
  side: z.enum(['most', 'least']),
  tied: z.boolean().optional().describe("Whether a lower bound is on the station's own emission"),
  measured: number,
  terms: z.record(text, number).describe('By name. Negative if it is taken off'),
  standardError: number,
  bound: number.describe('measured, plus the terms, and sigmas standard errors further on its side. Never under 0'),
});

const working = loose({
  received: number,
  budget: loose({
    noise: interval,
    receiver: interval,
    station: interval,
    otherStations: interval,
    unexplained: interval,
  }).describe('What makes up the received power'),
  linearityDb,
  sigmas: number,
  bounds: z.array(workedBound),
  declined: z.record(text, named<Declined>()).describe('For each kind of evidence without a bound, why'),
  most: comparison.optional().describe('A pass needs eirpDbm plus the uncertainty to be at or under the limit'),
  least: comparison.optional().describe('A violation needs eirpDbm less the uncertainty to be over the limit'),
}).describe(
  "How the verdict came about. Powers are linear, in the source's unit. An incident's evidence has it only for findings and beside the block",
) satisfies z.ZodType<Working>;

const mostDbm = number.optional().describe('For a pass: the most that any one antenna can have sent');
const leastDbm = number.optional().describe('The least that is left when all doubtful power is set aside');
const fullLoadDbm = number.optional().describe('An estimate of the emission while the station is at full load');
const spanS = number
  .optional()
  .describe('The seconds over which its evidence was gathered; 0 for a trace that does not say');

const windowResult = loose({
  ...range.shape,
  bandwidthHz: number,
  limitDbm: number.nullable(),
  element: z.enum(['in-block', 'transitional', 'baseline', 'guard-band', 'duplex-gap']),
  table: number,
  per: z.enum(['antenna', 'cell', 'terminal']),
  overridden: z.literal(true).optional(),
  eirpDbm: number.nullable(),
  marginDb: number.nullable(),
  verdict: z.enum(VERDICTS).nullable(),
  reason: z.enum(REASONS).nullable(),
  floorDbm: number.optional(),
  uncertaintyDb: number.optional(),
  advice: text.optional(),
  note: text.optional(),
  awaits: z
    .enum(AWAITS)
    .optional()
    .describe('What an inconclusive window may pass with. Missing if waiting is unlikely to help'),
  awaitsS: number.optional().describe('For time: an estimate of the seconds in all'),
  mostDbm,
  leastDbm,
  fullLoadDbm,
  emission: range.optional(),
  confirmed: z.boolean().optional(),
  linearityDb,
  spanS,
  working: working.optional(),
  revisitS: number.optional(),
  observedShare: number.optional(),
}) satisfies z.ZodType<WindowResult>;

const cell = loose({
  technology: z.enum(TECHNOLOGIES),
  pci: number,
  centerHz: number,
  resourceBlocks: number.nullable(),
  ports: number.nullable(),
  elementPower: number.nullable().describe("One reference element, in dB of the source's unit"),
  subcarrierSpacingHz: number,
  frequencyErrorHz: number.nullable(),
});

const signal = loose({
  heard: z.boolean().nullable(),
  searched: z.boolean(),
  cell: cell.nullable(),
  otherPcis: z.array(number),
  strays: z
    .array(
      loose({
        kind: z.enum(STRAY_KINDS),
        technology: z.enum(TECHNOLOGIES),
        pci: number,
        centerHz: number,
        sourceHz: number.optional(),
      }),
    )
    .optional()
    .describe('Cells that were heard and cannot be taken as they appear'),
  load: loose({ basis: z.enum(LOAD_BASES), lowDb: number, highDb: number }).nullable(),
}) satisfies z.ZodType<StationSignal>;

const remark = z.object({ time, by: text, note: text });

export const verdictLine = z.object({
  time,
  probe: text,
  station: text,
  simulated: z.literal(true).optional(),
  signal: signal.optional(),
  windows: z.array(windowResult),
}) satisfies z.ZodType<VerdictLine>;

export const standing = z.object({
  ...verdictLine.pick({ time: true, probe: true, station: true, simulated: true }).shape,
  state: z
    .enum(STANDING_STATES)
    .describe('It complies only if both windows beside its block do, and none is over or suspect'),
  windows: z.array(
    z.object({
      ...range.shape,
      limitDbm: number,
      state: z.enum(STANDING_STATES),
      suspect: z.literal(true).optional().describe('It is undecided, and its best estimate is over the limit'),
      remedy: text.optional().describe('For one that is undecided: what would settle it'),
      ...{ spanS, mostDbm, leastDbm, fullLoadDbm },
    }),
  ),
}) satisfies z.ZodType<StationStanding>;

export const incident = z.object({
  id: text,
  probe: text,
  station: text.nullable(),
  stationName: text.nullable(),
  cell: cell.nullable(),
  loadBasis: z.enum(LOAD_BASES).nullable(),
  lowHz: number.nullable(),
  highHz: number.nullable(),
  windows: z.array(range),
  verdict: z.enum(INCIDENT_VERDICTS),
  fault: z.enum(PROBE_FAULTS).nullable(),
  subject: text.nullable(),
  detail: text.nullable(),
  state: z.enum(['open', 'resolved']),
  since: time,
  openedAt: time,
  lastSeenAt: time,
  resolvedAt: time.nullable(),
  resolution: z.enum(['clean', 'operator', 'unwatched']).nullable(),
  cycles: number,
  worstMarginDb: number.nullable(),
  worst: range
    .extend({
      time,
      verdict: z.enum(['suspect', 'violation']),
      eirpDbm: number,
      leastDbm: number.optional().describe('The level that a violation rests on'),
      limitDbm: number,
      marginDb: number,
      uncertaintyDb: number,
      bandwidthHz: number,
      table: number,
      reason: z.enum(REASONS),
      confirmed: z.boolean(),
      linearityDb,
    })
    .nullable(),
  recurs: text.nullable(),
  acknowledged: remark.nullable().describe('The last note, unless the incident has escalated since'),
  notes: z.array(remark.extend({ action: z.enum(['acknowledged', 'closed']) })),
  escalations: number,
  developments: z.array(
    z.object({ time, cause: z.enum([...CAUSES, 'renamed']), text, formerStation: text.optional() }),
  ),
  simulated: z.boolean(),
}) satisfies z.ZodType<Incident>;

export const plot = loose({
  lowHz: number,
  stepHz: number,
  isEirp: z.boolean(),
  mean: levels.describe('Power per 5 MHz'),
  peak: levels.nullable(),
  noise: levels,
  tied: levels.nullish(),
  gated: levels.nullish(),
}) satisfies z.ZodType<Plot>;

const probe = z.object({ id: text, name: text.nullable(), latitude: number.nullable(), longitude: number.nullable() });

const station = z.object({
  id: text,
  name: text.nullable(),
  block: range,
  method: z.discriminatedUnion('type', [
    z.object({ type: z.literal('relative'), eirpDbm: number }),
    z.object({ type: z.literal('offset'), offsetDb: number }),
    z.object({ type: z.literal('couplingLoss'), lossDb: number }),
    z.object({ type: z.literal('distance'), distanceM: number }),
  ]),
  antennas: number,
  conducted: z.boolean(),
  terminal: z.boolean(),
  pci: number.optional(),
});

const calibration = z.object({
  state: z.enum(['none', 'valid', 'expired', 'other', 'damaged']),
  noiseMeasuredAt: time.nullable(),
  levelMeasuredAt: time.nullable(),
  expiresAt: time.nullable(),
});

const clock = z.object({
  sync: z.enum(['synchronised', 'unsynchronised', 'unknown']),
  jumps: number,
  lastJumpS: number.nullable(),
  offsetS: number.optional(),
});

export const evidence = z.object({
  time,
  probe,
  station,
  windows: z.array(windowResult),
  signal: signal.optional(),
  plot,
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

const attempts = z.object({ failures: number, fault: text.nullable(), lastSentAt: time.nullable() });

export const status = z.object({
  probe,
  version: text,
  time,
  simulated: z.boolean(),
  receiving: z.boolean(),
  judging: z.boolean(),
  healthy: z.boolean(),
  judgedShare: z
    .object({ share: number, overS: number })
    .nullable()
    .describe('Of the last overS seconds, the share in which a station was judged'),
  judgeFault: text.nullable(),
  configRefusal: text.nullable(),
  periodS: number,
  cycles: number,
  lastCycle: z.object({ time, ageS: number, durationS: number, staleAfterS: number }).nullable(),
  receiver: z.object({
    state: z.enum(['starting', 'up', 'down']),
    name: text,
    fault: text.nullable(),
    activity: text.optional(),
    unit: text,
    sampleRateHz: number.nullable(),
    restarts: number,
    overflows: number,
    analysedPerS: number,
    clippedShare: number,
    damagedShare: number,
    damage: z.string().optional(),
  }),
  calibration,
  clock,
  storage: z.object({
    journalBytes: number,
    freeBytes: number,
    fault: text.nullable(),
    heldCycles: number,
    deletions: z
      .array(z.object({ setting: text, words: text, dueInS: number }))
      .describe('The settings that wait before they delete much'),
  }),
  outputs: z.array(
    attempts.extend({
      name: text,
      type: text,
      behind: z.boolean(),
      refusal: text.nullable(),
      clockOffsetS: number.nullable(),
      depth: number,
      refused: number,
      parked: number,
      setAside: number,
      dropped: number,
    }),
  ),
  stranded: z.array(z.object({ name: text, messages: number })),
  heartbeat: attempts.extend({ withheld: text.nullable() }).nullable(),
  streams: z.array(z.object({ name: text, fault: text.nullable(), droppedLines: number })),
  stations: z.array(station),
  plan: z.object({ operators: z.array(range.extend({ operator: text })), source: text.nullable() }),
  openIncidents: z.array(incident),
  incidentChanges: number,
  mayOperate: z.boolean().describe('Whether this client may acknowledge and close incidents'),
}) satisfies z.ZodType<Status>;

export const margins = z.object({
  stepS: number.describe('The span that each point stands for; 0 for single cycles'),
  timesMs: z.array(number),
  windows: z.array(
    range.extend({
      marginsDb: levels.describe('The least in each span'),
      verdicts: z.array(z.enum(VERDICTS).nullable()),
    }),
  ),
}) satisfies z.ZodType<Margins>;

export const waterfall = z.object({
  stepS: number,
  lines: z.array(
    range.extend({
      timeMs: number,
      topDb: number,
      codes: text.describe('Base64. 255 is topDb per MHz, a step is 0.5 dB, and 0 was not measured'),
    }),
  ),
}) satisfies z.ZodType<Waterfall>;

export const fault = z.object({ error: text });

export const moment = z.iso
  .datetime({ offset: true, error: 'must be a time such as 2026-01-31T12:00:00Z' })
  .transform(Date.parse);
export const whole = (low: number, high: number): z.ZodCoercedNumber => z.coerce.number().int().min(low).max(high);
export const stationId = text.min(1).max(200);
export const incidentId = z.object({ id: text.regex(/^[\w-]{1,64}$/) });
