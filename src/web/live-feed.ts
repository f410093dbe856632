// The page polls. A browser allows six connections to one host, so an event stream in each of six tabs would hang them all.
import { useEffect, useState } from 'preact/hooks';
import type { Status } from '../api/probe.js';
import type { VerdictLine } from '../store/cycle.js';
import { get, Unauthorised } from './api.js';

export interface Feed {
  status?: Status & { mayOperate: boolean };
  verdicts: VerdictLine[];
  link: 'connecting' | 'up' | 'lost' | 'needs-token';
  /** Seconds since the last cycle. It goes on counting while the probe is out of reach. */
  ageS: number | undefined;
  /** Changes when an incident may have. */
  incidentVersion: string;
}

const TICK_MS = 500;
const POLL_MS = 2000;

/** A tab in the background needs only its title. */
const HIDDEN_POLL_MS = 6000;

/** A link can die without an error. With no answer for this long, it counts as lost. */
const SILENCE_MS = 12_000;

interface Moment {
  steadyMs: number;
  wallMs: number;
}

const now = (): Moment => ({ steadyMs: performance.now(), wallMs: Date.now() });

/** The steady clock stands still while a laptop sleeps, and the other can be set back. */
const sinceMs = ({ steadyMs, wallMs }: Moment): number => Math.max(performance.now() - steadyMs, Date.now() - wallMs);

/** The probe's state, kept fresh. `session` changes when the token does. */
export function useFeed(session: number): Feed {
  const [feed, setFeed] = useState<Omit<Feed, 'ageS'> & { at: Moment }>(() => ({
    verdicts: [],
    link: 'connecting',
    incidentVersion: '',
    at: now(),
  }));
  const [, tick] = useState(0);
  useEffect(() => {
    let isOver = false;
    let asked: Moment | undefined;
    let isAsking = false;
    let shown: { time?: string; verdicts: VerdictLine[] } = { verdicts: [] };
    const ask = async (): Promise<void> => {
      const status = await get<NonNullable<Feed['status']>>('status');
      const [at, time] = [now(), status.lastCycle?.time];
      if (time !== shown.time)
        shown = { time, verdicts: (await get<{ stations: VerdictLine[] }>('verdicts?working=false')).stations };
      // The count starts again with the daemon.
      const incidentVersion = `${session} ${status.incidentChanges} ${status.openIncidents.map(({ id }) => id)}`;
      if (!isOver) setFeed({ status, verdicts: shown.verdicts, link: 'up', incidentVersion, at });
    };
    const step = async (): Promise<void> => {
      // A hidden tab is drawn only with an answer: it may have slept since the last, and would look stale.
      if (!document.hidden) tick((count) => count + 1);
      if (isOver || isAsking || (asked && sinceMs(asked) < (document.hidden ? HIDDEN_POLL_MS : POLL_MS))) return;
      [asked, isAsking] = [now(), true];
      await ask().catch((error) => {
        if (!isOver) setFeed((before) => ({ ...before, link: error instanceof Unauthorised ? 'needs-token' : 'lost' }));
        isOver ||= error instanceof Unauthorised;
      });
      isAsking = false;
    };
    const timer = setInterval(step, TICK_MS);
    void step();
    return () => {
      isOver = true;
      clearInterval(timer);
    };
  }, [session]);
  const lastCycle = feed.status?.lastCycle;
  const silentMs = sinceMs(feed.at);
  const isSilent = silentMs > SILENCE_MS && feed.link !== 'needs-token';
  return {
    ...feed,
    link: isSilent ? 'lost' : feed.link,
    ageS: lastCycle ? lastCycle.ageS + silentMs / 1000 : undefined,
  };
}

export function isStale({ link, ageS, status }: Feed): boolean {
  return (
    link === 'lost' ||
    (ageS !== undefined && (ageS > (status?.lastCycle?.staleAfterS ?? 0) || status?.receiver.state === 'down'))
  );
}
