import { CELL_BINS, type Look } from '../dsp/dwell.js';
import { quantile } from '../dsp/statistics.js';
import { fromDb, toDb } from '../units.js';
import type { Tuner } from '../receivers/tuner.js';
import { busyCells, meanCells, usableCells } from './subbands.js';
import { GainLadder, type GainSetting, type MeasuredGain } from './gain-table.js';
import { busiestDbfs, type Hop, type LookOnRung } from './hop.js';
import { isOverloaded, quietestOf, SWEEP_TRAITS } from '../measurement/stitching/passband.js';

/** Noise-like signals begin to clip 9 dB under the rail. Gain is set for the first headroom, and lowered at the second. */
const HEADROOM_DB = { wanted: 14, least: 11.5 };

/** Once the noise at the input is this far over the converter's, more gain brings only distortion. */
const ENOUGH_NOISE = fromDb(10);
const SPUR_OVER_NOISE = fromDb(2);
const BRIEF_LOOK_S = 0.01;

/** A passband that rises this much more than the gain is better off at the lower one. */
const DISTORTED = fromDb(1.2);

/** A step that gives less than this cannot show distortion, and is no loss. */
const DEAD_STEP_DB = 1.5;

export interface StreamCounts {
  samples: number;
  clippedSamples: number;
  overflows: number;
  failedHops: number;
}

export const noCounts = (): StreamCounts => ({ samples: 0, clippedSamples: 0, overflows: 0, failedHops: 0 });

export interface GainOptions {
  usableShare?: number;
  /** The setting that levels are referred to under `auto`, as a calibration or an offset needs. */
  referenceGainDb?: number;
  calibratedGains?: readonly MeasuredGain[];
  /** Called after each look. */
  onProgress?: () => void;
}

/** Takes looks at the right gain, and keeps levels comparable between gains. */
export class GainControl {
  readonly ladder: GainLadder;
  readonly auto: boolean;
  counts = noCounts();
  /** Set where all looks are at one tuning. Otherwise, images are measured at a hop's first look in a cycle. */
  measureImages = false;
  /** How much of its raw samples each look keeps. */
  keepS = 0;
  /** The noise that rounding to 8 bits adds to a bin. A silent input does not show it, but any signal does. */
  readonly roundingNoise: number;
  /** The noise in a bin at the lowest gain. */
  converterNoise: number | undefined;
  /** The cells that stand over that noise at every tuning. They need not follow the gain. */
  spurCells: number[] | undefined;
  /** No hop goes higher, since the next step is neither measured nor known. */
  highestRung = Number.POSITIVE_INFINITY;
  /** A look that is stronger needs a lower gain. */
  readonly highestDbfs: number;
  readonly usableShare: number;
  private readonly onLook: (() => void) | undefined;
  private lastRung: number;

  constructor(
    private readonly tuner: Tuner,
    setting: GainSetting,
    { usableShare = SWEEP_TRAITS.usableShare, referenceGainDb, calibratedGains, onProgress }: GainOptions = {},
  ) {
    const { gain, format, fullScale, rail = fullScale, fftSize } = tuner.info;
    this.ladder = new GainLadder(setting, gain, referenceGainDb, calibratedGains);
    this.auto = setting === 'auto';
    this.usableShare = usableShare;
    this.onLook = onProgress;
    this.highestDbfs = 2 * toDb(rail / fullScale) - HEADROOM_DB.least;
    this.roundingNoise = format === 'cf32_le' ? 0 : 1 / (6 * fullScale ** 2 * fftSize);
    this.lastRung = this.ladder.reference;
  }

  async look(
    centerHz: number,
    gainDb: number,
    durationS: number,
    measureImages = false,
  ): Promise<Look | 'untuned' | 'constant'> {
    const { look, failure, overflows } = await this.tuner.look({
      centerHz,
      gainDb,
      durationS,
      measureImages: measureImages || this.measureImages,
      keepS: this.keepS,
    });
    this.counts.overflows += overflows;
    this.counts.samples += look?.samples ?? 0;
    this.counts.clippedSamples += look?.clippedSamples ?? 0;
    if (failure === 'untuned') this.counts.failedHops++;
    this.onLook?.();
    return look ?? failure ?? 'untuned';
  }

  async lookOnRung(
    centerHz: number,
    rung: number,
    durationS: number,
    measureImages = false,
  ): Promise<Look | undefined> {
    const look = await this.look(centerHz, this.ladder.settings[rung], durationS, measureImages);
    return typeof look === 'string' ? undefined : look;
  }

  /** Looks at a hop, again if the gain proves wrong. Yields each look that counts, the clipped ones too. */
  async *visit(hop: Hop, durationS: number): AsyncGenerator<LookOnRung> {
    if (this.auto && hop.rung === undefined) {
      const found = await this.search(hop, durationS);
      if (found) yield found;
      return;
    }
    for (let rung = Math.min(hop.rung ?? this.ladder.reference, hop.highestRung, this.highestRung); ; ) {
      const look = await this.lookAtHop(hop, rung, durationS);
      if (look === 'untuned') return;
      if (look !== 'constant') yield { look, rung };
      hop.rung = this.auto ? this.nextRung(hop, look, rung) : rung;
      if (look === 'constant' || !isOverloaded(look) || hop.rung === rung) return;
      rung = hop.rung;
    }
  }

  /** Measures the converter's noise, at the lowest gain. The quietest of all tries counts. */
  async measureFloor(centerHz: number): Promise<void> {
    const { minDb, maxDb, law } = this.tuner.info.gain;
    const look = await this.look(centerHz, law?.isReduction ? maxDb : minDb, BRIEF_LOOK_S);
    if (look === 'untuned') return;
    const level = Math.max(this.roundingNoise, look === 'constant' ? 0 : quietestOf(look, this.usableShare));
    this.converterNoise = Math.min(level, this.converterNoise ?? level);
    const cells = look === 'constant' ? [] : [...meanCells(look)];
    this.spurCells = cells.flatMap((power, cell) =>
      power > SPUR_OVER_NOISE * level * CELL_BINS && (this.spurCells?.includes(cell) ?? true) ? [cell] : [],
    );
  }

  /**
   * Lowers a newly found gain while that lowers what the hop shows. A carrier outside the passband takes no headroom,
   * so only this shows what it does to the front end. Returns the look at the new gain, if there is one.
   */
  async descend(
    hop: Hop,
    durationS: number,
    measureStep?: (rung: number) => Promise<void>,
  ): Promise<LookOnRung | undefined> {
    const [first] = hop.visits;
    let best: LookOnRung = first;
    while (best.rung > 0) {
      const rung = best.rung - 1;
      await measureStep?.(rung);
      const look = await this.lookOnRung(hop.centerHz, rung, durationS, true);
      if (!look) break;
      const excess = this.excess(rung, look, best.look);
      const usable = usableCells(excess.length, this.usableShare).map((cell) => excess[cell]);
      const isDead = this.ladder.step(rung).db < DEAD_STEP_DB;
      if (!(isOverloaded(best.look) || isDead || quantile(usable, 0.75) > DISTORTED)) {
        // Distortion is wide. Other tunings can stand in for the few cells that show it.
        const wide = excess.map((_, cell) => quantile(excess.subarray(Math.max(0, cell - 1), cell + 2), 0));
        hop.distortion = { rung: best.rung, shares: wide.map((ratio) => (ratio > 2 ? 1 - 1 / ratio : 0)) };
        break;
      }
      best = { look, rung };
      hop.rung = hop.highestRung = rung;
      if (!isOverloaded(look)) hop.strengthDb = busiestDbfs(look) - this.ladder.gainsDb[rung];
    }
    return best === first ? undefined : best;
  }

  /** For each cell, how many times more than the gain it surely rose from a rung to the next. */
  private excess(rung: number, lower: Look, higher: Look): Float64Array {
    const { db, variance } = this.ladder.step(rung);
    const low = busyCells(lower);
    return busyCells(higher).map((high, cell) => high / low[cell] / fromDb(db + Math.sqrt(variance)));
  }

  private async lookAtHop(hop: Hop, rung: number, durationS: number): Promise<Look | 'untuned' | 'constant'> {
    const gainDb = this.ladder.gainsDb[rung];
    const look = await this.look(hop.centerHz, this.ladder.settings[rung], durationS, hop.visits.length === 0);
    if (typeof look !== 'string' && !isOverloaded(look)) hop.strengthDb = busiestDbfs(look) - gainDb;
    return look;
  }

  /** Finds a hop's gain: enough to hear the noise, with headroom. */
  private async search(hop: Hop, durationS: number): Promise<LookOnRung | undefined> {
    const seen = new Map<number, Look | 'constant'>();
    let rung = Math.min(this.lastRung, hop.highestRung, this.highestRung);
    while (!seen.has(rung)) {
      const look = await this.lookAtHop(hop, rung, durationS);
      if (look === 'untuned') return undefined;
      seen.set(rung, look);
      const next = this.nextRung(hop, look, rung);
      if (next > rung && seen.has(next)) break;
      rung = next;
    }
    hop.isNew = true;
    hop.rung = this.lastRung = rung;
    const look = seen.get(rung);
    return typeof look === 'object' ? { look, rung } : undefined;
  }

  private nextRung(hop: Hop, look: Look | 'constant', rung: number): number {
    const { gainsDb } = this.ladder;
    const up = Math.min(rung + 1, gainsDb.length - 1, hop.highestRung, this.highestRung);
    if (look === 'constant') return up;
    const levelDbfs = busiestDbfs(look);
    const targetDbfs = this.highestDbfs + HEADROOM_DB.least - HEADROOM_DB.wanted;
    const fitting = gainsDb.findLastIndex((gainDb) => levelDbfs + gainDb - gainsDb[rung] <= targetDbfs);
    if (isOverloaded(look) || levelDbfs > this.highestDbfs) return Math.max(0, Math.min(fitting, rung - 1));
    const hearsNoise =
      quietestOf(look, this.usableShare) > ENOUGH_NOISE * (this.converterNoise ?? Number.POSITIVE_INFINITY);
    return fitting > rung && !hearsNoise ? up : rung;
  }
}
