import { basename } from 'node:path';
import { messageOf } from '../../errors.js';

/** An exception in our own work on samples that have arrived. No receiver is to blame, and reopening one would not help. */
export class JudgeFault extends Error {
  /** `durationS` is that of the period whose samples are lost with it. */
  constructor(
    thrown: unknown,
    readonly durationS = 0,
  ) {
    const [, place] = /\n\s+at (?:.*\()?(\S+:\d+):\d+/.exec((thrown instanceof Error && thrown.stack) || '') ?? [];
    super(`the judge has failed: ${messageOf(thrown)}${place ? ` (${basename(place)})` : ''}`, { cause: thrown });
  }
}
