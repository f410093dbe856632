// Spends the rest of a period on the tunings that held a carrier or a neighbour, and tallies the frames of all it hears.
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { EngineName } from '../dsp/engines.js';
import { SAMPLE_BYTES } from '../dsp/samples.js';
import { discard } from '../dsp/snapshot.js';
import { BROADCAST_S } from '../measurement/base-station.js';
import { BATCH_S, FrameTallier } from '../measurement/frame-tallier.js';
import { type Layout, noTally, tallyFrames } from '../measurement/tallier.js';
import { addTallies, type Tally } from '../measurement/tally.js';
import type { TunerInfo } from '../receivers/tuner.js';
import type { SnapshotTaker, Taken } from './snapshots.js';

export type Setting = Pick<Taken, 'centerHz' | 'gainIndex' | 'step'>;

/** One batch of 8 bits at 20 MS/s. Two runs are held at a time. */
const MOST_BYTES = 6.4e6;

/** A stay lasts so many retunes, which then cost a tenth of the samples. */
const RETUNES_A_STAY = 9;

export class TrafficWatch {
  readonly runS: number;
  private readonly runsAStay: number;
  /** Each cycle takes up the settings where the last left off. */
  private turn = 0;

  constructor(
    private readonly taker: SnapshotTaker,
    { sampleRateHz, format, retuneS }: TunerInfo,
    private readonly nowS: () => number,
    private readonly engine?: EngineName,
  ) {
    const periods = Math.floor(MOST_BYTES / (BROADCAST_S * sampleRateHz * SAMPLE_BYTES[format]) + 1e-6);
    // Traffic shows only between periods, so a run has at least two.
    this.runS = Math.min(BATCH_S, Math.max(2, periods) * BROADCAST_S);
    this.runsAStay = Math.ceil((RETUNES_A_STAY * retuneS) / this.runS);
  }

  /** The next run is taken while one is tallied. A slow machine waits between runs, and so never falls behind. */
  async listen(settings: readonly Setting[], layout: Layout, untilS: number): Promise<Tally> {
    // A tune that fails takes no time, and so the runs are counted too.
    let left = settings.length > 0 ? Math.floor((untilS - this.nowS()) / this.runS) : 0;
    const take = async (): Promise<Taken[] | undefined> => {
      if (left-- <= 0 || this.nowS() + this.runS > untilS) return undefined;
      const { centerHz, gainIndex, step } = settings[Math.floor(this.turn++ / this.runsAStay) % settings.length];
      return (await this.taker.take(centerHz, gainIndex, this.runS)).map((run) => ({ ...run, step }));
    };
    let tally = noTally();
    for (let runs = await take(); runs; ) {
      const [next, tallied] = await Promise.allSettled([take(), this.tallyOf(runs, layout)]);
      if (next.status === 'rejected') throw next.reason;
      if (tallied.status === 'rejected') throw tallied.reason;
      [runs, tally] = [next.value, addTallies(tally, tallied.value)];
    }
    return tally;
  }

  private async tallyOf([run]: readonly Taken[], layout: Layout): Promise<Tally> {
    if (!run || run.isClipped) return noTally();
    const tallier = new FrameTallier(run, { ...layout, scale: run.scale, engine: this.engine });
    const periodBytes = Math.round(BROADCAST_S * run.sampleRateHz) * SAMPLE_BYTES[run.format];
    for (let done = 0; done < run.bytes.length; done += periodBytes) {
      await nextTurn();
      tallier.push(run.bytes.subarray(done, done + periodBytes));
    }
    discard(run);
    return tallyFrames(run, { frames: tallier.finish() });
  }
}
