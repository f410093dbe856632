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
  /** By band. Each is read when it is first asked for. */
  private readonly held = new Map<number, StoredSums | undefined>();
  private savedMs: number;

  constructor(
    private readonly dataDir: string,
    private readonly clock: Pick<Clock, 'wallMs' | 'steadyMs'>,
    private readonly log: Logger,
  ) {
    this.savedMs = clock.steadyMs();
  }

  /** A sum is dropped after a pause that is longer than its span. A clock that has gone back says nothing of the pause. */
  take(band = 0): Sums | undefined {
    if (!this.held.has(band)) this.held.set(band, this.read(band));
    const { sums, timeMs = 0 } = this.held.get(band) ?? {};
    const pauseS = (this.clock.wallMs() - timeMs) / 1000;
    return (
      sums && {
        ...sums,
        filling: sums.filling.map((sum, span) => (pauseS >= 0 && pauseS < SPANS_S[span] ? sum : undefined)),
      }
    );
  }

  async keep(sums: Sums | undefined, band = 0): Promise<void> {
    this.held.set(band, sums && { sums, timeMs: this.clock.wallMs() });
    if (this.clock.steadyMs() - this.savedMs >= 1000 * SAVE_EVERY_S) await this.save();
  }

  async save(): Promise<void> {
    this.savedMs = this.clock.steadyMs();
    for (const [band, held] of this.held)
      await writeSums(this.dataDir, held && isWorthSaving(held.sums) ? held : undefined, band).catch((error) =>
        this.log.warn(`the sums of earlier cycles cannot be stored: ${messageOf(error)}`),
      );
  }

  private read(band: number): StoredSums | undefined {
    try {
      return readSums(this.dataDir, band);
    } catch (error) {
      this.log.warn(`the stored sums of earlier cycles are not used, and start again: ${messageOf(error)}`);
      return undefined;
    }
  }
}
