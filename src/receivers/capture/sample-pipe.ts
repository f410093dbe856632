// Raw samples cross between the processes on a pipe of their own. Copying megabytes into a message would hold up the
// capture process for about as long as a driver's queue lasts.
import type { Readable, Writable } from 'node:stream';
import type { Snapshot } from '../../dsp/snapshot.js';
import type { DwellReply } from '../tuner.js';
import type { Answer } from './protocol.js';

export const SAMPLE_PIPE_FD = 4;

const runsOf = (answer: Answer): Snapshot[] =>
  ('value' in answer && (answer.value as DwellReply | undefined)?.dwell?.runs) || [];

/** Takes the raw samples out of an answer and writes them. `onWritten` gets each buffer when it is free again. */
export function detachSamples(answer: Answer, pipe: Writable, onWritten: (bytes: Uint8Array) => void): Answer {
  const runBytes = runsOf(answer).map((run) => {
    const { bytes } = run;
    run.bytes = new Uint8Array(0);
    pipe.write(bytes, () => onWritten(bytes));
    return bytes.length;
  });
  return { ...answer, runBytes };
}

export class SampleReader {
  private readonly chunks: AsyncIterator<Uint8Array>;
  private unread: Uint8Array = new Uint8Array(0);

  constructor(pipe: Readable) {
    this.chunks = pipe[Symbol.asyncIterator]();
  }

  /** Puts an answer's raw samples back. Call it for one answer at a time, in their order. */
  async attachTo(answer: Answer): Promise<void> {
    for (const [at, run] of runsOf(answer).entries()) run.bytes = await this.read(answer.runBytes?.[at] ?? 0);
  }

  private async read(length: number): Promise<Uint8Array> {
    const bytes = new Uint8Array(length);
    for (let filled = 0; filled < length; ) {
      if (this.unread.length === 0) {
        const { done, value } = await this.chunks.next();
        if (done) throw new Error('its samples broke off');
        this.unread = value;
      }
      const part = this.unread.subarray(0, length - filled);
      bytes.set(part, filled);
      filled += part.length;
      this.unread = this.unread.subarray(part.length);
    }
    return bytes;
  }
}
