// The little that a desk keeps asking a probe for. It changes only when something has happened.
import { createHash } from 'node:crypto';
import { z } from 'zod';
import type { Incident } from '../incidents/incident.js';
import type { VerdictLine } from '../store/cycle.js';
import { VERDICTS } from '../verdict/types.js';
import { headline } from '../wording/incidents.js';
import { STANDING_STATES, stationState } from '../wording/standing.js';
import { hold } from './incident-schemas.js';
import type { Status } from './probe.js';
import { number, probe, range, station, text, time } from './schemas.js';

const identity = station.pick({ id: true, name: true, block: true, operator: true, licence: true, site: true });

export const digest = z.object({
  probe,
  version: text,
  simulated: z.boolean(),
  blind: text.nullable().describe('Why it cannot judge, while it cannot'),
  signingKey: text.nullable(),
  outputsDown: z.array(z.object({ name: text, since: time.nullable() })),
  stations: z.array(
    identity.extend({
      pci: number.nullable().describe('Of the cell that is heard, or else as configured'),
      tone: z.enum([...VERDICTS, 'blind']),
      label: text,
      incident: text.nullable(),
    }),
  ),
  watches: z.array(z.object({ id: text, range, state: text, reason: text.nullable() })).default([]),
  holds: z.array(hold.omit({ leftS: true })),
  incidentTag: text.describe('Changes whenever an incident does'),
});
export type Digest = z.output<typeof digest>;

export const digestReply = z.object({
  tag: text,
  time,
  seen: z.array(z.object({ id: text, lastSeenAt: time, cycles: number })).describe('Of the first open incidents'),
  digest: digest.optional().describe('Left out if it has the tag that was asked with'),
});
export type DigestReply = z.output<typeof digestReply>;

export const periodReply = z.object({
  coverage: number.nullable().describe('The share of the period, as far as it is past, that was measured'),
  simulated: z.boolean(),
  stations: z.array(
    identity
      .partial()
      .required({ id: true })
      .extend({
        standing: z.enum(STANDING_STATES).nullable(),
        standingAt: time.nullable().describe("The period's last cycle with verdicts"),
        windows: z.record(z.enum(STANDING_STATES), number).describe('How many stood so then'),
      }),
  ),
  occupancy: z.array(range.extend({ share: number })),
});
export type PeriodReply = z.output<typeof periodReply>;

/** What a probe of every release has in its status. */
export type BasicStatus = Pick<
  Status,
  'probe' | 'version' | 'time' | 'simulated' | 'receiving' | 'judging' | 'healthy' | 'stations' | 'openIncidents'
> &
  Partial<Pick<Status, 'signingKey' | 'holds' | 'watches' | 'judgeFault'>> & {
    cycles: number;
    incidentChanges: number;
    receiver: Pick<Status['receiver'], 'state' | 'fault'>;
    outputs: { name: string; fault: string | null; downSince?: string | null }[];
  };

const tagOf = (value: unknown): string =>
  createHash('sha256').update(JSON.stringify(value)).digest('base64url').slice(0, 16);

function blindness({ receiving, judging, healthy, receiver, judgeFault, cycles }: BasicStatus): string | null {
  if (judging) return healthy ? null : 'too little of the time is being judged';
  if (receiver.state === 'down') return `the receiver gives no samples${receiver.fault ? `: ${receiver.fault}` : ''}`;
  if (judgeFault) return `judging fails: ${judgeFault}`;
  if (cycles === 0) return 'it has not finished its first cycle';
  return receiving ? 'nothing can be judged' : 'no samples arrive';
}

/** A reply must stay small, whatever is open. */
const MOST_SEEN = 10;

const gistOf = (one: Incident): unknown => [one.id, one.phase, one.notes.length, one.exhibits.length, headline(one)];

/** `run` tells one run of the daemon from the next, in which its count of changes starts again. */
export function digestOf(
  status: BasicStatus,
  verdicts: readonly Pick<VerdictLine, 'station' | 'windows' | 'signal'>[],
  run: string,
): Required<DigestReply> {
  const { probe, version, time, simulated, signingKey = null, holds = [], openIncidents, receiving } = status;
  const made: Digest = {
    probe,
    version,
    simulated,
    blind: blindness(status),
    signingKey,
    outputsDown: status.outputs.flatMap(({ name, fault, downSince = null }) =>
      fault || downSince ? { name, since: downSince } : [],
    ),
    stations: status.stations.map(({ id, name, block, operator, licence, site, pci = null }) => {
      const line = verdicts.find((one) => one.station === id);
      // Verdicts from before a receiver died say nothing of the present.
      const { tone, label, incident } = stationState(id, receiving ? line : undefined, openIncidents);
      const heard = line?.signal?.cell?.pci;
      return {
        id,
        name,
        block,
        operator,
        licence,
        site,
        pci: heard ?? pci,
        tone,
        label,
        incident: incident?.id ?? null,
      };
    }),
    watches: (status.watches ?? []).map(({ id, range, state, reason }) => ({ id, range, state, reason })),
    holds: holds.map(({ leftS: _, ...rest }) => rest),
    incidentTag: tagOf([run, status.incidentChanges, openIncidents.map(gistOf)]),
  };
  const seen = openIncidents.slice(0, MOST_SEEN).map(({ id, lastSeenAt, cycles }) => ({ id, lastSeenAt, cycles }));
  return { tag: tagOf(made), time, seen, digest: made };
}
