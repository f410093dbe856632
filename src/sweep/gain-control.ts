import { addDamage, type Damage, damageOf, isSpoiled } from '../dsp/damage/damage.js';
import { type Dwell, SUBBAND_BINS } from '../dsp/dwell.js';
import { quantile } from '../dsp/statistics.js';
import { isOverloaded, quietestOf, SWEEP_TRAITS } from '../measurement/stitching/passband.js';
import type { DwellReply, DwellRequest, Tuner } from '../receivers/tuner.js';
import { fromDb, toDb } from '../units.js';
import { type GainSetting, GainTable, type MeasuredGain } from './gain-table.js';
import { busiestDbfs, type DwellAtGain, type Hop } from './hop.js';
import { busySubbands, meanSubbands, usableSubbands } from './subbands.js';

/** Noise-like signals begin to clip 9 dB under the rail. Gain is set for the first headroom, and lowered at the second. */
const HEADROOM_DB = { wanted: 14, least: 11.5 };

/** Once the noise at the input is this far over the converter's, more gain brings only distortion. */
const ENOUGH_NOISE = fromDb(10);
const SPUR_OVER_NOISE = fromDb(2);
const BRIEF_DWELL_S = 0.01;

/** A passband that rises this much more than the gain is better off at the lower one. */
const DISTORTED = fromDb(1.2);

/** Distortion shows every time. A lightly loaded carrier is busy in one of so many more dwells, which cost no retune. */
const MORE_TRIES = 4;

/** A step that gives less than this cannot show distortion, and is no loss. */
const DEAD_STEP_DB = 1.5;

export interface StreamCounts {
  samples: number;
  clippedSamples: number;
  overflows: number;
  failedHops: number;
  damage?: Damage;
}

export const noCounts = (): StreamCounts => ({ samples: 0, clippedSamples: 0, overflows: 0, failedHops: 0 });

export const addCounts = (a: StreamCounts, b: StreamCounts): StreamCounts => ({
  samples: a.samples + b.samples,
  clippedSamples: a.clippedSamples + b.clippedSamples,
  overflows: a.overflows + b.overflows,
  failedHops: a.failedHops + b.failedHops,
  damage: addDamage(a.damage, b.damage),
});

export interface GainOptions {
  usableShare?: number;
  /** The setting that levels are referred to under `auto`, as a calibration or an offset needs. */
  referenceGainDb?: number;
  calibratedGains?: readonly MeasuredGain[];
  /** Called after each dwell. */
  onProgress?: () => void;
}

/** Takes dwells at the right gain, and keeps levels comparable between gains. */
export class GainControl {
  readonly table: GainTable;
  readonly auto: boolean;
  counts = noCounts();
  /** Set where all dwells are at one tuning. Otherwise, images are measured at a hop's first dwell in a cycle. */
  measureImages = false;
  /** How much of its raw samples each dwell keeps. */
  keepS = 0;
  /** The noise that rounding to 8 bits adds to a bin. A silent input does not show it, but any signal does. */
  readonly roundingNoise: number;
  /** The noise in a bin at the lowest gain. */
  converterNoise: number | undefined;
  /** The subbands that stand over that noise at every tuning. They need not follow the gain. */
  spurSubbands: number[] | undefined;
  /** No hop goes higher, since the next step is neither measured nor known. */
  highestGainIndex = Number.POSITIVE_INFINITY;
  /** A dwell that is stronger needs a lower gain. */
  readonly highestDbfs: number;
  readonly usableShare: number;
  private readonly onDwell: (() => void) | undefined;
  private lastGainIndex: number;

  constructor(
    private readonly tuner: Tuner,
    setting: GainSetting,
    { usableShare = SWEEP_TRAITS.usableShare, referenceGainDb, calibratedGains, onProgress }: GainOptions = {},
  ) {
    const { gain, format, fullScale, rail = fullScale, fftSize } = tuner.info;
    this.table = new GainTable(setting, gain, referenceGainDb, calibratedGains);
    this.auto = setting === 'auto';
    this.usableShare = usableShare;
    this.onDwell = onProgress;
    this.highestDbfs = 2 * toDb(rail / fullScale) - HEADROOM_DB.least;
    this.roundingNoise = format === 'cf32_le' ? 0 : 1 / (6 * fullScale ** 2 * fftSize);
    this.lastGainIndex = this.table.reference;
  }

  /** A dwell that is too damaged to use counts as `untuned`, unless it shows that the gain is too high. */
  async dwell(
    centerHz: number,
    gainDb: number,
    durationS: number,
    measureImages = false,
  ): Promise<Dwell | 'untuned' | 'constant'> {
    const { keepS } = this;
    const { dwell, failure } = await this.ask({
      ...{ centerHz, gainDb, durationS, keepS },
      measureImages: measureImages || this.measureImages,
    });
    if (dwell && isSpoiled(dwell) && !isOverloaded(dwell)) return 'untuned';
    return dwell ?? failure ?? 'untuned';
  }

  /** The frames of a dwell. Nothing if it failed, clipped or is too damaged to use. */
  async frames(gainIndex: number, request: Omit<DwellRequest, 'gainDb'>): Promise<DwellReply['frames']> {
    const { dwell, frames } = await this.ask({ ...request, gainDb: this.table.settings[gainIndex] });
    return dwell && !isSpoiled(dwell) && !isOverloaded(dwell) ? frames : undefined;
  }

  private async ask(request: DwellRequest): Promise<DwellReply> {
    const reply = await this.tuner.dwell(request);
    const { dwell, failure, overflows } = reply;
    this.counts.overflows += overflows;
    this.counts.samples += dwell?.samples ?? 0;
    this.counts.clippedSamples += dwell?.clippedSamples ?? 0;
    if (failure === 'untuned') this.counts.failedHops++;
    this.counts.damage = addDamage(this.counts.damage, dwell && damageOf(dwell));
    this.onDwell?.();
    return reply;
  }

  async dwellAtGain(
    centerHz: number,
    gainIndex: number,
    durationS: number,
    measureImages = false,
  ): Promise<Dwell | undefined> {
    const dwell = await this.dwell(centerHz, this.table.settings[gainIndex], durationS, measureImages);
    return typeof dwell === 'string' ? undefined : dwell;
  }

  /** A dwell with so much of its raw samples. */
  dwellKeeping(
    centerHz: number,
    gainIndex: number,
    durationS: number,
    keepS: number,
    measureImages = false,
  ): Promise<Dwell | undefined> {
    this.keepS = keepS;
    return this.dwellAtGain(Math.round(centerHz), gainIndex, durationS, measureImages).finally(() => {
      this.keepS = 0;
    });
  }

  /** Dwells on a hop, again if the gain proves wrong. Yields each dwell that counts, the clipped ones too. */
  async *visit(hop: Hop, durationS: number): AsyncGenerator<DwellAtGain> {
    if (this.auto && hop.gainIndex === undefined) {
      const found = await this.search(hop, durationS);
      if (found) yield found;
      return;
    }
    for (
      let gainIndex = Math.min(hop.gainIndex ?? this.table.reference, hop.highestGainIndex, this.highestGainIndex);
      ;
    ) {
      const dwell = await this.dwellAtHop(hop, gainIndex, durationS);
      if (dwell === 'untuned') return;
      if (dwell !== 'constant') yield { dwell, gainIndex };
      hop.gainIndex = this.auto ? this.nextGainIndex(hop, dwell, gainIndex) : gainIndex;
      if (dwell === 'constant' || !isOverloaded(dwell) || hop.gainIndex === gainIndex) return;
      gainIndex = hop.gainIndex;
    }
  }

  /** Measures the converter's noise, at the lowest gain. The quietest of all tries counts. */
  async measureFloor(centerHz: number): Promise<void> {
    const { minDb, maxDb, law } = this.tuner.info.gain;
    const dwell = await this.dwell(centerHz, law?.isReduction ? maxDb : minDb, BRIEF_DWELL_S);
    if (dwell === 'untuned') return;
    const level = Math.max(this.roundingNoise, dwell === 'constant' ? 0 : quietestOf(dwell, this.usableShare));
    this.converterNoise = Math.min(level, this.converterNoise ?? level);
    const subbands = dwell === 'constant' ? [] : [...meanSubbands(dwell)];
    this.spurSubbands = subbands.flatMap((power, subband) =>
      power > SPUR_OVER_NOISE * level * SUBBAND_BINS && (this.spurSubbands?.includes(subband) ?? true) ? [subband] : [],
    );
  }

  /**
   * Lowers a newly found gain while that lowers what the hop shows. A carrier outside the passband takes no headroom,
   * so only this shows what it does to the front end. Returns the dwell at the new gain, if there is one.
   *
   * A step into saturation can look clean, since its own size may be measured too large there. So from
   * `maySaturateAt` up, the step below a clean one is tried too.
   */
  async descend(
    hop: Hop,
    durationS: number,
    measureStep?: (gainIndex: number) => Promise<void>,
    maySaturateAt = Number.POSITIVE_INFINITY,
  ): Promise<DwellAtGain | undefined> {
    const [first] = hop.visits;
    let best: DwellAtGain = first;
    for (let higher = best; higher.gainIndex > 0; ) {
      const gainIndex = higher.gainIndex - 1;
      await measureStep?.(gainIndex);
      const dwell = await this.dwellAtGain(hop.centerHz, gainIndex, durationS, true);
      if (!dwell) break;
      const excess = await this.excess(gainIndex, dwell, higher.dwell, durationS);
      const isDead = higher === best && this.table.step(gainIndex).db < DEAD_STEP_DB;
      const isClean = !(isOverloaded(higher.dwell) || isDead || this.isDistorted(excess));
      if (isClean && higher !== best) break;
      higher = { dwell, gainIndex };
      if (isClean) {
        // Distortion is wide. Other tunings can stand in for the few subbands that show it.
        const wide = excess.map((_, subband) => quantile(excess.subarray(Math.max(0, subband - 1), subband + 2), 0));
        hop.distortion = { gainIndex: best.gainIndex, shares: wide.map((ratio) => (ratio > 2 ? 1 - 1 / ratio : 0)) };
        if (best.gainIndex < maySaturateAt) break;
        continue;
      }
      best = higher;
      hop.gainIndex = hop.highestGainIndex = gainIndex;
      if (!isOverloaded(dwell)) hop.strengthDb = busiestDbfs(dwell) - this.table.gainsDb[gainIndex];
    }
    return best === first ? undefined : best;
  }

  private isDistorted(excess: Float64Array): boolean {
    const usable = usableSubbands(excess.length, this.usableShare).map((subband) => excess[subband]);
    return quantile(usable, 0.75) > DISTORTED;
  }

  /** For each subband, how many times more than the gain it surely rose in one step. The lower dwell may only have missed a burst. */
  private async excess(gainIndex: number, lower: Dwell, higher: Dwell, durationS: number): Promise<Float64Array> {
    const { db, variance } = this.table.step(gainIndex);
    const high = busySubbands(higher);
    const over = (dwell: Dwell): Float64Array =>
      busySubbands(dwell).map((low, subband) => high[subband] / low / fromDb(db + Math.sqrt(variance)));
    let excess = over(lower);
    for (let tries = 0; tries < MORE_TRIES && this.isDistorted(excess); tries++) {
      const again = await this.dwellAtGain(lower.centerHz, gainIndex, durationS);
      if (again) excess = over(again).map((ratio, subband) => Math.min(ratio, excess[subband]));
    }
    return excess;
  }

  private async dwellAtHop(hop: Hop, gainIndex: number, durationS: number): Promise<Dwell | 'untuned' | 'constant'> {
    const gainDb = this.table.gainsDb[gainIndex];
    const dwell = await this.dwell(hop.centerHz, this.table.settings[gainIndex], durationS, hop.visits.length === 0);
    if (typeof dwell !== 'string' && !isOverloaded(dwell)) hop.strengthDb = busiestDbfs(dwell) - gainDb;
    return dwell;
  }

  /** Finds a hop's gain: enough to hear the noise, with headroom. */
  private async search(hop: Hop, durationS: number): Promise<DwellAtGain | undefined> {
    const seen = new Map<number, Dwell | 'constant'>();
    let gainIndex = Math.min(this.lastGainIndex, hop.highestGainIndex, this.highestGainIndex);
    while (!seen.has(gainIndex)) {
      const dwell = await this.dwellAtHop(hop, gainIndex, durationS);
      if (dwell === 'untuned') return undefined;
      seen.set(gainIndex, dwell);
      const next = this.nextGainIndex(hop, dwell, gainIndex);
      if (next > gainIndex && seen.has(next)) break;
      gainIndex = next;
    }
    hop.isNew = true;
    hop.gainIndex = this.lastGainIndex = gainIndex;
    const dwell = seen.get(gainIndex);
    return typeof dwell === 'object' ? { dwell, gainIndex } : undefined;
  }

  private nextGainIndex(hop: Hop, dwell: Dwell | 'constant', gainIndex: number): number {
    const { gainsDb } = this.table;
    const up = Math.min(gainIndex + 1, gainsDb.length - 1, hop.highestGainIndex, this.highestGainIndex);
    if (dwell === 'constant') return up;
    const levelDbfs = busiestDbfs(dwell);
    const targetDbfs = this.highestDbfs + HEADROOM_DB.least - HEADROOM_DB.wanted;
    const fitting = gainsDb.findLastIndex((gainDb) => levelDbfs + gainDb - gainsDb[gainIndex] <= targetDbfs);
    if (isOverloaded(dwell) || levelDbfs > this.highestDbfs) return Math.max(0, Math.min(fitting, gainIndex - 1));
    const hearsNoise =
      quietestOf(dwell, this.usableShare) > ENOUGH_NOISE * (this.converterNoise ?? Number.POSITIVE_INFINITY);
    return fitting > gainIndex && !hearsNoise ? up : gainIndex;
  }
}
