// Stays on the tunings that held a carrier or a neighbour. The capture process tallies the frames of all that it hears.
import { isDeepStrictEqual } from 'node:util';
import type { EngineName } from '../dsp/engines.js';
import { BROADCAST_S } from '../measurement/base-station.js';
import type { FrameSums } from '../measurement/frame-sums.js';
import { BATCH_S, FrameTallier } from '../measurement/frame-tallier.js';
import { type Layout, noTally, tallyFrames } from '../measurement/tallier.js';
import { addTallies, type Tally } from '../measurement/tally.js';
import type { DwellRequest, TunerInfo } from '../receivers/tuner.js';
import { toDb } from '../units.js';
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

/** Judging a cycle takes about half as long in `bench:stare`. A driver that hangs meanwhile is noticed the later for it. */
const LONGEST_MEANWHILE_S = 10 * BATCH_S;

/** Frames whose scale has moved by more since they were summed do not belong with the spectrum. */
const MOST_MOVED_DB = 0.1;

export const isSameScale = (a: number, b: number): boolean => Math.abs(toDb(a / b)) <= MOST_MOVED_DB;

type Frames = Promise<FrameSums | undefined>;

export class TrafficWatch {
  /** Each cycle takes up the settings where the last left off. */
  private turn = 0;
  private heard: { setting: Setting; layout: Layout; atS: number; frames: Frames }[] = [];

  constructor(
    private readonly gain: GainControl,
    private readonly tuner: Pick<TunerInfo, 'retuneS' | 'listensMeanwhile'>,
    private readonly nowS: () => number,
  ) {}

  async stay(setting: Setting, layout: Layout, untilS: number): Promise<Tally> {
    let tally = noTally();
    for (;;) {
      const periods = Math.floor(Math.min(LONGEST_DWELL_S, untilS - this.nowS()) / BROADCAST_S + 1e-6);
      const frames =
        periods >= LEAST_PERIODS && (await this.dwell(setting, layout, { durationS: periods * BROADCAST_S }));
      if (!frames) return tally;
      tally = addTallies(tally, tallyFrames(setting, { frames }));
    }
  }

  /** Listens on the next of the settings while this process is busy, until the receiver is wanted again. */
  meanwhile(settings: readonly Setting[], layout: Layout): void {
    if (!this.tuner.listensMeanwhile || settings.length === 0) return;
    const setting = settings[this.turn++ % settings.length];
    const frames = this.dwell(setting, layout, { durationS: 0, longestS: LONGEST_MEANWHILE_S });
    // A fault is thrown when the frames are taken.
    frames.catch(() => {});
    this.heard.push({ setting, layout, atS: this.nowS(), frames });
  }

  /** What was heard meanwhile since a time, on those settings that still hold. The rest is dropped. */
  async takeMeanwhile(settings: readonly Setting[], layout: Layout, sinceS: number): Promise<Tally> {
    let tally = noTally();
    for (const { setting: then, atS, ...heard } of this.heard.splice(0)) {
      const frames = await heard.frames;
      const setting = settings.find(
        ({ centerHz, gainIndex, step, scale }) =>
          centerHz === then.centerHz &&
          gainIndex === then.gainIndex &&
          step === then.step &&
          isSameScale(scale, then.scale),
      );
      if (frames && setting && atS >= sinceS && isDeepStrictEqual(heard.layout, layout))
        tally = addTallies(tally, tallyFrames(setting, { frames }));
    }
    return tally;
  }

  /** Goes through the settings in turn. */
  async listen(settings: readonly Setting[], layout: Layout, untilS: number): Promise<Tally> {
    const { retuneS } = this.tuner;
    const stayS = Math.max(BATCH_S, RETUNES_A_STAY * retuneS) + retuneS;
    let tally = noTally();
    // A tune that fails takes no time, and so the stays are counted.
    for (let left = settings.length > 0 ? (untilS - this.nowS() - retuneS) / stayS : 0; left > 0; left--) {
      const setting = settings[this.turn++ % settings.length];
      tally = addTallies(tally, await this.stay(setting, layout, Math.min(untilS, this.nowS() + stayS) - retuneS));
    }
    return tally;
  }

  private dwell(
    setting: Setting,
    { blocks, examined }: Layout,
    time: Pick<DwellRequest, 'durationS' | 'longestS'>,
  ): Frames {
    const { centerHz, gainIndex, scale, usableShare } = setting;
    return this.gain.frames(gainIndex, { ...time, centerHz, framing: { blocks, examined, scale, usableShare } });
  }
}
