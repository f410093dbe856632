// The API's shapes. They validate requests, shape replies and make the OpenAPI document.
import { z } from 'zod';
import { TECHNOLOGIES } from '../cells/cell.js';
import { STRAY_KINDS } from '../cells/strays.js';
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

export const number = z.number();
export const text = z.string();
export const time = z.string().describe('ISO 8601 in UTC');
export const range = z.object({ lowHz: number, highHz: number });
const levels = z.array(number.nullable());

/** For what the judge gives: a field that it adds reaches clients without being named here. */
const loose = <Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject<Shape> => z.looseObject(shape) as never;

/** Stored evidence may hold the names of another version, so a name is any text. */
const named = <Name extends string>(): z.ZodType<Name> => text as never;

export const linearityDb = number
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
  loadDb: number.optional().describe("The station's mean power over that at full load"),
  following: z
    .array(z.object({ mostDbm: number, spanS: number, loadDb: number }))
    .optional()
    .describe("For an inconclusive window: the most that follows the station's traffic, with the uncertainty, by span"),
}).describe("How the verdict came about. Powers are linear, in the source's unit") satisfies z.ZodType<Working>;

const mostDbm = number.optional().describe('For a pass: the most that any one antenna can have sent');
const leastDbm = number.optional().describe('The least that is left when all doubtful power is set aside');
export const provenOverDb = number
  .optional()
  .describe('For a violation: the least that it is over the limit, after every allowance');
const fullLoadDbm = number.optional().describe('An estimate of the emission while the station is at full load');
const spanS = number
  .optional()
  .describe('The seconds over which its evidence was gathered; 0 for a trace that does not say');

export const windowResult = loose({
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
  provenOverDb,
  fullLoadDbm,
  emission: range.optional(),
  confirmed: z.boolean().optional(),
  linearityDb,
  spanS,
  working: working.optional(),
  revisitS: number.optional(),
  observedShare: number.optional(),
}) satisfies z.ZodType<WindowResult>;

export const cell = loose({
  technology: z.enum(TECHNOLOGIES),
  pci: number,
  centerHz: number,
  resourceBlocks: number.nullable(),
  ports: number.nullable(),
  elementPower: number.nullable().describe("One reference element, in dB of the source's unit"),
  subcarrierSpacingHz: number,
  frequencyErrorHz: number.nullable(),
});

export const signal = loose({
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
    .describe(
      'It complies only if both windows beside its block do, none is over or suspect, and it has no open incident',
    ),
  label: text.describe('The same in a word or two, as the page has it'),
  incident: text.nullable().describe('The open incident that decides it'),
  windows: z.array(
    z.object({
      ...range.shape,
      limitDbm: number,
      state: z.enum(STANDING_STATES),
      suspect: z.literal(true).optional().describe('It is undecided, and its best estimate is over the limit'),
      remedy: text.optional().describe('For one that is undecided: what would settle it'),
      ...{ spanS, mostDbm, leastDbm, provenOverDb, fullLoadDbm },
    }),
  ),
}) satisfies z.ZodType<StationStanding>;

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

export const loadPoints = z
  .array(z.object({ loadDb: number, dbm: number.optional(), leastDbm: number.optional(), mostDbm: number }))
  .describe("How much more the window holds at each level of the station's power than while it rests");

export const probe = z.object({
  id: text,
  name: text.nullable(),
  latitude: number.nullable(),
  longitude: number.nullable(),
});

export const station = z.object({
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
  fullLoad: z.boolean().optional(),
  antennaGainDbi: number.optional(),
  mask: text.optional().describe('The name of its mask, unless that is eu-700'),
  bands: z
    .array(range.extend({ name: text }))
    .optional()
    .describe('The neighbouring bands that its mask names'),
  operator: text.optional(),
  licence: text.optional(),
  site: text.optional(),
  heightM: number.optional(),
  azimuthDeg: number.optional(),
  eirpSource: text.optional(),
});

export const calibration = z.object({
  state: z.enum(['none', 'valid', 'expired', 'other', 'damaged']),
  noiseMeasuredAt: time.nullable(),
  levelMeasuredAt: time.nullable(),
  expiresAt: time.nullable(),
});

export const clock = z.object({
  sync: z.enum(['synchronised', 'unsynchronised', 'unknown']),
  jumps: number,
  lastJumpS: number.nullable(),
  offsetS: number.optional(),
});

export const margins = z.object({
  stepS: number.describe('The span that each point stands for; 0 for single cycles'),
  timesMs: z.array(number).describe('The start of each span, or the first finding in it'),
  simulated: z.boolean(),
  windows: z.array(
    range.extend({
      marginsDb: levels.describe('The least in each span'),
      verdicts: z.array(z.enum(VERDICTS).nullable()),
      unjudged: levels.describe('The share of the cycles that had no verdict'),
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
