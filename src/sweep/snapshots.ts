import { SAMPLE_BYTES } from '../dsp/samples.js';
import { discard, SNAPSHOT_S } from '../dsp/snapshot.js';
import { BROADCAST_S } from '../measurement/base-station.js';
import { BATCH_S } from '../measurement/frame-tallier.js';
import type { ScaledSnapshot } from '../measurement/observation.js';
import { isOverloaded } from '../measurement/stitching/passband.js';
import type { TunerInfo } from '../receivers/tuner.js';
import type { GainControl } from './gain-control.js';
import type { DwellAtGain } from './hop.js';

/** What the sweep has learned about gains. */
interface Gains {
  gainIndexAt(hz: number): number;
  linearityPair(gainIndex: number): Promise<[lower: number, higher: number] | undefined>;
  scaleOf(gainIndex: number): number;
  noiseAt(gainIndex: number): Promise<(hz: number) => number>;
}

export type Taken = ScaledSnapshot & { gainIndex: number };

/** A larger snapshot takes too much memory on a small box. Half the usual time still does. */
const MOST_BYTES = 5.1e6;

/** One batch of 8 bits at 20 MS/s. */
const MOST_RUN_BYTES = 6.4e6;

/** Traffic shows only between periods. */
export const LEAST_PERIODS = 2;

/** The two snapshots of a pair are tuned this far apart, so that a spur of the receiver moves and a real one stays. */
export const PAIR_APART_HZ = 100_000;

/** A tuning that takes in more than the sweep's did may clip. It is tried at so many gains. */
const TRIES = 3;

/** Takes raw samples at the gains that the sweep has found. */
export class SnapshotTaker {
  readonly durationS: number;
  /** How long a run of samples lasts that is to show the traffic. */
  readonly runS: number;
  readonly usableHz: number;
  /** Is given each run that comes in passing. */
  onRun: ((run: Taken) => void) | undefined;
  /** Whether the stream is slow enough for its frames to be tallied while it stays on one tuning. */
  readonly runsFit: boolean;
  private inPassing: DwellAtGain | undefined;

  constructor(
    private readonly gain: GainControl,
    { sampleRateHz, format }: TunerInfo,
    private readonly gains: Gains,
  ) {
    this.durationS = Math.max(SNAPSHOT_S / 2, Math.min(SNAPSHOT_S, MOST_BYTES / sampleRateHz / SAMPLE_BYTES[format]));
    const periods = Math.floor(MOST_RUN_BYTES / (BROADCAST_S * sampleRateHz * SAMPLE_BYTES[format]) + 1e-6);
    this.runsFit = periods >= LEAST_PERIODS;
    this.runS = Math.max(this.durationS, Math.min(BATCH_S, Math.max(LEAST_PERIODS, periods) * BROADCAST_S));
    this.usableHz = gain.usableShare * sampleRateHz;
  }

  /** How much a dwell in passing keeps. A faster stream overflows if it hands over a run each time. */
  passingS(endsCycle: boolean): number {
    return this.runsFit ? this.runS : +endsCycle * this.durationS;
  }

  /** Takes a dwell of a receiver that stays on one tuning. Its samples cost no retune, and so none is lost. */
  async pass(next: DwellAtGain): Promise<void> {
    for (const run of this.inPassing?.dwell.runs ?? []) discard(run);
    this.inPassing = next;
    for (const run of await this.scaled(next)) if (!run.isClipped) this.onRun?.(run);
  }

  /** The start of the last of those. */
  async takeInPassing(): Promise<Taken[]> {
    const { inPassing } = this;
    this.inPassing = undefined;
    return (inPassing ? await this.scaled(inPassing) : []).map((run) => ({
      ...run,
      bytes: run.bytes.subarray(0, Math.round(this.durationS * run.sampleRateHz) * SAMPLE_BYTES[run.format]),
    }));
  }

  /** None if the tune failed. */
  async one(centerHz: number): Promise<Taken[]> {
    let taken: Taken[] = [];
    for (
      let [gainIndex, tries] = [this.gains.gainIndexAt(centerHz), 0];
      gainIndex >= 0 && tries < TRIES;
      gainIndex--, tries++
    ) {
      taken = await this.take(centerHz, gainIndex);
      if (!taken[0]?.isClipped || !this.gain.auto) break;
    }
    return taken;
  }

  /** One at a higher gain, and one at a lower. Without a step of the gain that is known to act, just one. */
  async *pair(centerHz: number, apartHz = PAIR_APART_HZ): AsyncGenerator<Taken> {
    for (let [gainIndex, tries] = [this.gains.gainIndexAt(centerHz), 0]; tries < TRIES; tries++) {
      const gainIndices = await this.gains.linearityPair(gainIndex);
      if (!gainIndices) break;
      const [higher] = await this.take(centerHz + apartHz / 2, gainIndices[1]);
      if (higher && !higher.isClipped) {
        yield { ...higher, step: 'higher' };
        for (const lower of await this.take(centerHz - apartHz / 2, gainIndices[0])) yield { ...lower, step: 'lower' };
        return;
      }
      if (gainIndices[0] === 0) break;
      gainIndex = gainIndices[1] - 1;
    }
    yield* await this.one(centerHz);
  }

  async take(centerHz: number, gainIndex: number, durationS = this.durationS): Promise<Taken[]> {
    const { gain } = this;
    const dwell = await gain.dwellKeeping(centerHz, gainIndex, durationS, durationS);
    return dwell ? this.scaled({ dwell, gainIndex }) : [];
  }

  private async scaled({ dwell, gainIndex }: DwellAtGain): Promise<Taken[]> {
    const [scale, noise] = [this.gains.scaleOf(gainIndex), await this.gains.noiseAt(gainIndex)];
    const about = {
      usableShare: this.gain.usableShare,
      scale,
      gainIndex,
      noisePerHz: (hz: number): number => scale * noise(hz),
      isClipped: isOverloaded(dwell),
    };
    return (dwell.runs ?? []).map((run) => ({ ...run, ...about }));
  }
}
