// The page polls. A browser allows six connections to one host, so an event stream in each of six tabs would hang them all.
import { useEffect, useState } from 'preact/hooks';
import { failureOf } from './api.js';

export type Link = 'connecting' | 'up' | 'lost' | 'needs-token';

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

/** Keeps an answer fresh. `ask` gets the one before. `session` changes when the token does. */
export function usePolled<Data>(
  ask: (before: Data | undefined) => Promise<Data>,
  session: number,
): { data?: Data; link: Link; silentS: number } {
  const [state, setState] = useState<{ data?: Data; link: Link; at: Moment; session: number }>(() => ({
    link: 'connecting',
    at: now(),
    session,
  }));
  const [, tick] = useState(0);
  useEffect(() => {
    let [isOver, isAsking] = [false, false];
    let asked: Moment | undefined;
    let data: Data | undefined;
    const step = async (): Promise<void> => {
      // A hidden tab is drawn only with an answer: it may have slept since the last, and would look stale.
      if (!document.hidden) tick((count) => count + 1);
      if (isOver || isAsking || (asked && sinceMs(asked) < (document.hidden ? HIDDEN_POLL_MS : POLL_MS))) return;
      [asked, isAsking] = [now(), true];
      try {
        data = await ask(data);
        if (!isOver) setState({ data, link: 'up', at: now(), session });
      } catch (error) {
        const needsToken = failureOf(error).status === 401;
        if (!isOver) setState((before) => ({ ...before, link: needsToken ? 'needs-token' : 'lost', session }));
        isOver ||= needsToken;
      }
      isAsking = false;
    };
    const timer = setInterval(step, TICK_MS);
    void step();
    return () => {
      isOver = true;
      clearInterval(timer);
    };
  }, [session]);
  const silentMs = sinceMs(state.at);
  // What was said of the last token says nothing of this one.
  if (state.session !== session) return { link: 'connecting', silentS: 0 };
  const isSilent = silentMs > SILENCE_MS && state.link !== 'needs-token';
  return { data: state.data, link: isSilent ? 'lost' : state.link, silentS: silentMs / 1000 };
}
