// Stays on the tunings that held a carrier or a neighbour. The capture process tallies the frames of all that it hears.
import type { EngineName } from '../dsp/engines.js';
import { BROADCAST_S } from '../measurement/base-station.js';
import { BATCH_S, FrameTallier } from '../measurement/frame-tallier.js';
import { type Layout, noTally, tallyFrames } from '../measurement/tallier.js';
import { addTallies, type Tally } from '../measurement/tally.js';
import type { GainControl } from './gain-control.js';
import { LEAST_PERIODS, type Taken } from './snapshots.js';

/** A snapshot without its samples. */
export type Setting = Omit<Taken, 'bytes'>;

/** The frames of a run that a receiver gave in passing. Its capture process must lose no sample, and has no time for them. */
export function tallyRun(run: Taken, { blocks, examined }: Layout, engine?: EngineName): Tally {
  const tallier = new FrameTallier(run, { blocks, examined, scale: run.scale, engine });
  tallier.push(run.bytes);
  return tallyFrames(run, { frames: tallier.finish() });
}

/** A slow machine takes longer over a dwell than its samples last, and is late by no more than one. */
export const LONGEST_DWELL_S = 3 * BATCH_S;

/** A stay lasts so many retunes, which then cost a tenth of the samples. */
const RETUNES_A_STAY = 9;

export class TrafficWatch {
  /** Each cycle takes up the settings where the last left off. */
  private turn = 0;

  constructor(
    private readonly gain: GainControl,
    private readonly retuneS: number,
    private readonly nowS: () => number,
  ) {}

  async stay(setting: Setting, { blocks, examined }: Layout, untilS: number): Promise<Tally> {
    const { centerHz, gainIndex, scale, usableShare } = setting;
    let tally = noTally();
    for (;;) {
      const periods = Math.floor(Math.min(LONGEST_DWELL_S, untilS - this.nowS()) / BROADCAST_S + 1e-6);
      const framing = { blocks, examined, scale, usableShare };
      const frames =
        periods >= LEAST_PERIODS && (await this.gain.frames(centerHz, gainIndex, periods * BROADCAST_S, framing));
      if (!frames) return tally;
      tally = addTallies(tally, tallyFrames(setting, { frames }));
    }
  }

  /** Goes through the settings in turn. */
  async listen(settings: readonly Setting[], layout: Layout, untilS: number): Promise<Tally> {
    const stayS = Math.max(BATCH_S, RETUNES_A_STAY * this.retuneS) + this.retuneS;
    let tally = noTally();
    // A tune that fails takes no time, and so the stays are counted.
    for (let left = settings.length > 0 ? (untilS - this.nowS() - this.retuneS) / stayS : 0; left > 0; left--) {
      const setting = settings[this.turn++ % settings.length];
      tally = addTallies(tally, await this.stay(setting, layout, Math.min(untilS, this.nowS() + stayS) - this.retuneS));
    }
    return tally;
  }
}
