import { useEffect, useState } from 'preact/hooks';
import type { Status } from '../api/probe.js';
import type { VerdictLine } from '../store/cycle.js';
import { get, request, Unauthorised } from './api.js';

export interface Feed {
  status?: Status & { mayOperate: boolean };
  verdicts: VerdictLine[];
  link: 'connecting' | 'up' | 'lost' | 'needs-token';
  /** Seconds since the last cycle. It goes on counting while the probe is out of reach. */
  ageS: number | undefined;
  /** Changes with each incident event. */
  incidentVersion: number;
}

const RETRY_MS = 2000;

/** Health can change without a cycle, and a stream can die without a sound. */
const POLL_MS = 5000;
const SILENCE_MS = 25_000;

/** Events that come faster than this are taken together. */
const CALM_MS = 1000;

const pause = (ms: number): Promise<void> => new Promise((resolve) => setTimeout(resolve, ms));

/** Calls back with each piece of the event stream, until it ends. EventSource could not carry the token. */
async function listen(stop: AbortSignal, onText: (text: string) => void): Promise<void> {
  const silence = new AbortController();
  let timer = setTimeout(() => silence.abort(), SILENCE_MS);
  const reader = (await request('events', { signal: AbortSignal.any([stop, silence.signal]) })).body
    ?.pipeThrough(new TextDecoderStream())
    .getReader();
  for (let piece = await reader?.read(); piece && !piece.done; piece = await reader?.read()) {
    clearTimeout(timer);
    timer = setTimeout(() => silence.abort(), SILENCE_MS);
    onText(piece.value);
  }
}

/** The probe's state, kept fresh. `session` changes when the token does. */
export function useFeed(session: number): Feed {
  const [feed, setFeed] = useState<Omit<Feed, 'ageS'> & { atMs: number }>({
    verdicts: [],
    link: 'connecting',
    incidentVersion: 0,
    atMs: 0,
  });
  const [, tick] = useState(0);
  useEffect(() => {
    const stopper = new AbortController();
    const { signal } = stopper;
    let dueMs = 0;
    let isAllowed = false;
    let incidents = session;
    const refresh = async (): Promise<void> => {
      while (!signal.aborted) {
        if (performance.now() >= dueMs) {
          dueMs = performance.now() + POLL_MS;
          try {
            const status = await get<NonNullable<Feed['status']>>('status');
            const { stations } = await get<{ stations: VerdictLine[] }>('verdicts');
            isAllowed = true;
            if (!signal.aborted)
              setFeed({ status, verdicts: stations, link: 'up', incidentVersion: incidents, atMs: performance.now() });
          } catch (error) {
            if (!signal.aborted)
              setFeed((before) => ({ ...before, link: error instanceof Unauthorised ? 'needs-token' : 'lost' }));
            if (error instanceof Unauthorised) return stopper.abort();
            dueMs = performance.now() + RETRY_MS;
          }
        }
        tick((count) => count + 1);
        await pause(CALM_MS);
      }
    };
    const follow = async (): Promise<void> => {
      for (; !signal.aborted; await pause(isAllowed ? RETRY_MS : 100)) {
        if (!isAllowed) continue;
        await listen(signal, (text) => {
          // `retry` opens each stream, and events may have been missed before it.
          if (/event: incident|retry:/.test(text)) incidents++;
          if (/event: |retry:/.test(text)) dueMs = 0;
        }).catch(() => {});
        dueMs = 0;
      }
    };
    void refresh();
    void follow();
    return () => stopper.abort();
  }, [session]);
  const lastCycle = feed.status?.lastCycle;
  return { ...feed, ageS: lastCycle ? lastCycle.ageS + (performance.now() - feed.atMs) / 1000 : undefined };
}

export function isStale({ link, ageS, status }: Feed): boolean {
  return (
    link === 'lost' ||
    (ageS !== undefined && (ageS > (status?.lastCycle?.staleAfterS ?? 0) || status?.receiver.state === 'down'))
  );
}
