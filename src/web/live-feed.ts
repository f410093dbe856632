import type { Status } from '../api/probe.js';
import type { VerdictLine } from '../store/cycle.js';
import { get } from './api.js';
import type { Caller } from './forms.js';
import { type Link, usePolled } from './polling.js';

export type OwnStatus = Status & Caller;

export interface Feed {
  status?: OwnStatus;
  verdicts: VerdictLine[];
  link: Link;
  /** Seconds since the last cycle. It goes on counting while the probe is out of reach. */
  ageS: number | undefined;
  /** Changes when an incident may have. */
  incidentVersion: string;
}

type Answer = { status: OwnStatus; verdicts: VerdictLine[] };

async function ask(before: Answer | undefined): Promise<Answer> {
  const status = await get<OwnStatus>('status');
  if (before && status.lastCycle?.time === before.status.lastCycle?.time) return { ...before, status };
  return { status, verdicts: (await get<{ stations: VerdictLine[] }>('verdicts?working=false')).stations };
}

/** The probe's state, kept fresh. */
export function useFeed(session: number): Feed {
  const { data, link, silentS } = usePolled(ask, session);
  const { status, verdicts = [] } = data ?? {};
  return {
    status,
    verdicts,
    link,
    ageS: status?.lastCycle ? status.lastCycle.ageS + silentS : undefined,
    // The count starts again with the daemon.
    incidentVersion: `${session} ${status?.incidentChanges} ${status?.openIncidents.map(({ id }) => id)}`,
  };
}

export function isStale({ link, ageS, status }: Feed): boolean {
  return (
    link === 'lost' ||
    (ageS !== undefined && (ageS > (status?.lastCycle?.staleAfterS ?? 0) || status?.receiver.state === 'down'))
  );
}
