// Asks every probe about a period, for the report.

import type { Listed, ProbeRow } from '../api/desk-shapes.js';
import { type PeriodReply, periodReply } from '../api/digest.js';
import { messageOf } from '../errors.js';
import type { Period } from '../store/history.js';
import { namesStation } from '../wording/lead.js';
import { rowOf } from './attention.js';
import type { Fleet } from './fleet.js';
import type { Watcher } from './watcher.js';

const AT_ONCE = 50;

/** A small box adds up a year in some seconds. */
const TIMEOUT_MS = 45_000;

const UNTIED = 'Tied to no station';
const INTERFERENCE = 'Interference, of no known operator';
export const UNNAMED = 'Operator not given';

export interface Surveyed extends Omit<PeriodReply, 'simulated'> {
  probe: ProbeRow;
  /** Why it has given nothing. */
  missing: string | null;
  isReached: boolean;
  /** The desk does not hold all its incidents of this period. */
  isCut: boolean;
  /** `operator` is null for the probe's own. */
  incidents: { incident: Listed; operator: string | null }[];
}

async function factsOf(
  { client, fault, heard }: Watcher,
  { fromMs, toMs }: Period,
): Promise<PeriodReply & Pick<Surveyed, 'missing' | 'isReached'>> {
  const windows = { over: 0, undecided: 0, complies: 0 };
  const stations = (heard.digest?.stations ?? []).map((one) => ({ ...one, standing: null, standingAt: null, windows }));
  const none = { coverage: null, simulated: false, stations, occupancy: [] };
  if (fault) return { ...none, missing: fault, isReached: false };
  if (heard.isBasic) return { ...none, missing: 'its release gives no coverage or standings', isReached: true };
  const path = `period?from=${new Date(fromMs).toISOString()}&to=${new Date(toMs).toISOString()}`;
  return client.json(path, periodReply, { timeoutMs: TIMEOUT_MS }).then(
    (reply) => ({ ...reply, missing: null, isReached: true }),
    (error) => ({ ...none, missing: messageOf(error), isReached: false }),
  );
}

async function surveyOne(fleet: Fleet, watcher: Watcher, period: Period): Promise<Surveyed> {
  const { simulated, ...facts } = await factsOf(watcher, period);
  const { url, heard } = watcher;
  const incidents = [...fleet.memory.all({ url, ...period })].map((kept) => {
    const incident = fleet.listed(kept);
    const { operator = UNNAMED } = facts.stations.find(({ id }) => id === incident.station) ?? {};
    return {
      incident,
      operator: incident.fault ? null : incident.watch ? INTERFERENCE : namesStation(incident) ? operator : UNTIED,
    };
  });
  const earlier = fleet.memory.list({ url, state: 'resolved', toMs: period.fromMs, limit: 1 });
  const probe = rowOf(watcher);
  return {
    ...facts,
    probe: { ...probe, simulated: probe.simulated || simulated || incidents.some((one) => one.incident.simulated) },
    isCut: !!heard.unreadable || (!!heard.isCut && earlier.kept.length === 0),
    incidents,
  };
}

export async function survey(fleet: Fleet, period: Period): Promise<Surveyed[]> {
  const surveyed: Surveyed[] = [];
  const queue = fleet.named.entries();
  const work = async (): Promise<void> => {
    for (const [at, watcher] of queue) surveyed[at] = await surveyOne(fleet, watcher, period);
  };
  await Promise.all(Array.from({ length: AT_ONCE }, work));
  return surveyed;
}
