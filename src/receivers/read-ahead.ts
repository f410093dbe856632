import type { DwellReply, Tuner } from './tuner.js';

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
      ahead = repeats ? tuner.dwell(request) : undefined;
      // If nobody asks for it, the next call meets the same fault.
      ahead?.catch(() => {});
      return reply;
    },
  };
}
