// Carries the judge's sums over a gap, a reload and a restart.
import { messageOf } from '../errors.js';
import { SPANS_S, type Sums } from '../pipeline/spans.js';
import { readSums, type StoredSums, writeSums } from '../store/sums-file.js';
import type { Clock } from '../system/clock.js';
import type { Logger } from '../system/log.js';

/** The file has some 20 MB, and a card wears with each write. A power cut loses the sums of up to this long. */
const SAVE_EVERY_S = 6 * 3600;

/** Under a minute of evidence is soon gathered again. */
const isWorthSaving = ({ filling }: Sums): boolean => filling.slice(1).some(Boolean);

export class KeptSums {
  private held: StoredSums | undefined;
  private savedMs: number;

  constructor(
    private readonly dataDir: string,
    private readonly clock: Pick<Clock, 'wallMs' | 'steadyMs'>,
    private readonly log: Logger,
  ) {
    this.savedMs = clock.steadyMs();
    try {
      this.held = readSums(dataDir);
    } catch (error) {
      log.warn(`the stored sums of earlier cycles are not used, and start again: ${messageOf(error)}`);
    }
  }

  /** A sum is dropped after a pause that is longer than its span. A clock that has gone back says nothing of the pause. */
  take(): Sums | undefined {
    if (!this.held) return undefined;
    const { sums, timeMs } = this.held;
    const pauseS = (this.clock.wallMs() - timeMs) / 1000;
    return {
      ...sums,
      filling: sums.filling.map((sum, span) => (pauseS >= 0 && pauseS < SPANS_S[span] ? sum : undefined)),
    };
  }

  async keep(sums: Sums | undefined): Promise<void> {
    this.held = sums && { sums, timeMs: this.clock.wallMs() };
    if (this.clock.steadyMs() - this.savedMs >= 1000 * SAVE_EVERY_S) await this.save();
  }

  async save(): Promise<void> {
    const { held } = this;
    this.savedMs = this.clock.steadyMs();
    await writeSums(this.dataDir, held && isWorthSaving(held.sums) ? held : undefined).catch((error) =>
      this.log.warn(`the sums of earlier cycles cannot be stored: ${messageOf(error)}`),
    );
  }
}
