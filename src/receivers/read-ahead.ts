import type { DwellReply, Tuner } from './tuner.js';

/** Judging a cycle can outlast a dwell, which then runs on for up to so many times its length. */
const LONGEST_AHEAD = 3;

/**
 * Once the same dwell is asked for twice, keeps the next one under way. The capture process then never waits for
 * this one, and loses no sample while a cycle is judged and stored. A change of `keepS` then acts one dwell late.
 */
export function withReadAhead(tuner: Tuner): Tuner {
  let lastKey = '';
  let ahead: Promise<DwellReply> | undefined;
  return {
    ...tuner,
    dwell(request) {
      const key = JSON.stringify({ ...request, keepS: 0 });
      const repeats = key === lastKey;
      const reply = (repeats && ahead) || tuner.dwell(request);
      lastKey = key;
      const longestS = tuner.info.listensMeanwhile ? LONGEST_AHEAD * request.durationS : undefined;
      ahead = repeats ? tuner.dwell({ ...request, longestS }) : undefined;
      // If nobody asks for it, the next call meets the same fault.
      ahead?.catch(() => {});
      return reply;
    },
  };
}
