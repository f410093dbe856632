import { z } from 'zod';
import { WATCH_STATES } from '../watch/watch.js';
import { hold, incident } from './incident-schemas.js';
import type { Status } from './probe.js';
import { calibration, clock, number, probe, range, station, text, time } from './schemas.js';

export const caller = {
  mayOperate: z.boolean().describe('Whether this client may act on incidents'),
  user: text.nullable().describe("Its name, if its token is a user's"),
  users: z.array(text).describe('The users to whom an incident may be given'),
};

export const watch = z.object({
  id: text,
  range,
  riseDb: number,
  learnS: number,
  state: z.enum(WATCH_STATES),
  reason: text.nullable().describe('Why it is unheard'),
  learntS: number,
  floorDb: number.nullable().describe('The median over its range, in a megahertz'),
  learntDb: number.nullable(),
  unit: text,
  finds: number.describe('How many interferers the last cycle has found'),
});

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
    sampleBytes: number.describe("Those of the exhibits' samples"),
    deletions: z
      .array(z.object({ setting: text, words: text, dueInS: number }))
      .describe('The settings that wait before they delete much'),
  }),
  outputs: z.array(
    attempts.extend({
      name: text,
      type: text,
      downSince: time.nullable().describe('Also if that was before a restart'),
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
  watches: z.array(watch),
  plan: z.object({ operators: z.array(range.extend({ operator: text })), source: text.nullable() }),
  openIncidents: z.array(incident),
  holds: z.array(hold),
  signingKey: text.describe('The SHA-256 fingerprint of the key that signs its exhibits'),
  incidentChanges: number,
  ...caller,
}) satisfies z.ZodType<Status>;
