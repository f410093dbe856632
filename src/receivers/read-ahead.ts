import type { LookReply, Tuner } from './tuner.js';

/**
 * Once the same look is asked for twice, keeps the next one under way. The capture process then never waits for
 * this one, and loses no sample while a cycle is judged and stored.
 */
export function withReadAhead(tuner: Tuner): Tuner {
  let lastKey = '';
  let ahead: Promise<LookReply> | undefined;
  return {
    ...tuner,
    look(request) {
      const key = JSON.stringify(request);
      const repeats = key === lastKey;
      const reply = (repeats && ahead) || tuner.look(request);
      lastKey = key;
      ahead = repeats ? tuner.look(request) : undefined;
      // If nobody asks for it, the next call meets the same fault.
      ahead?.catch(() => {});
      return reply;
    },
  };
}
