import type { Look } from '../../dsp/look.js';
import { fromDb } from '../../units.js';
import type { Tuner } from '../tuner.js';
import { GainLadder, type GainSetting } from './gain-ladder.js';
import { busiestDbfs, type Hop } from './hop.js';
import { isOverloaded, quietestOf } from './view.js';

/** Noise-like signals begin to clip at -9 dBFS. Gain is set for the first level, and lowered beyond the second. */
const TARGET_DBFS = -14;
const HIGHEST_DBFS = -11.5;

/** Once the noise at the input is this far over the converter's, more gain brings only distortion. */
const ENOUGH_NOISE = fromDb(10);
const MOST_STEPS_DOWN = 2;

/** A level this far under the converter's noise can still be measured, since that noise is known. */
const LEAST_HEARD = fromDb(-3.5);
const BRIEF_LOOK_S = 0.01;
const PAIR_LOOK_S = 0.02;
const MOST_PAIRS_AT_ONCE = 6;

export interface StreamCounts {
  samples: number;
  clippedSamples: number;
  overflows: number;
  failedHops: number;
}

export const noCounts = (): StreamCounts => ({ samples: 0, clippedSamples: 0, overflows: 0, failedHops: 0 });

/** Takes looks at the right gain, and keeps levels comparable between gains. */
export class GainControl {
  readonly ladder: GainLadder;
  readonly auto: boolean;
  counts = noCounts();
  /** Set where there is no second tuning to show what is an image. */
  measureImages = false;
  /** The noise that rounding to 8 bits adds to a bin. A silent input does not show it, but any signal does. */
  readonly roundingNoise: number;
  private converterNoise: number | undefined;
  private lastRung: number;

  constructor(
    private readonly tuner: Tuner,
    setting: GainSetting,
    private readonly usableShare: number,
    referenceDb?: number,
  ) {
    const { gain, format, fullScale, fftSize } = tuner.info;
    this.ladder = new GainLadder(setting, gain, referenceDb);
    this.auto = setting === 'auto';
    this.roundingNoise = format === 'cf32_le' ? 0 : 1 / (6 * fullScale ** 2 * fftSize);
    this.lastRung = this.ladder.reference;
  }

  async look(centerHz: number, gainDb: number, durationS: number): Promise<Look | 'untuned' | 'constant'> {
    const { look, failure, overflows } = await this.tuner.look({
      centerHz,
      gainDb,
      durationS,
      measureImages: this.measureImages,
    });
    this.counts.overflows += overflows;
    this.counts.samples += look?.samples ?? 0;
    this.counts.clippedSamples += look?.clippedSamples ?? 0;
    if (failure === 'untuned') this.counts.failedHops++;
    return look ?? failure ?? 'untuned';
  }

  async lookOnRung(centerHz: number, rung: number, durationS: number): Promise<Look | undefined> {
    const look = await this.look(centerHz, this.ladder.gainsDb[rung], durationS);
    return typeof look === 'string' ? undefined : look;
  }

  /**
   * The gain to compare with `rung`: two steps under it if a bin of this level can be measured there. One step
   * may not do. Where the front end compresses, that step can have been measured on the distortion itself.
   */
  rungUnder(rung: number, level: number): number {
    const isHeard = (lower: number): boolean =>
      level * fromDb(this.ladder.overReference(lower).db) > LEAST_HEARD * (this.converterNoise ?? Number.NaN);
    let lower = rung - 1;
    while (lower > Math.max(0, rung - MOST_STEPS_DOWN) && isHeard(lower - 1)) lower--;
    return lower;
  }

  /** Looks at a hop, again if the gain proves wrong. Yields each look that counts, the clipped ones too. */
  async *visit(hop: Hop, durationS: number): AsyncGenerator<{ look: Look; rung: number }> {
    if (this.auto && hop.rung === undefined) {
      const found = await this.search(hop, durationS);
      if (found) yield found;
      return;
    }
    for (let rung = Math.min(hop.rung ?? this.ladder.reference, hop.highestRung); ; ) {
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
    const look = await this.look(centerHz, this.tuner.info.gain.minDb, BRIEF_LOOK_S);
    if (look === 'untuned') return;
    const level = Math.max(this.roundingNoise, look === 'constant' ? 0 : quietestOf(look, this.usableShare));
    this.converterNoise = Math.min(level, this.converterNoise ?? level);
  }

  /** Measures the step from `rung` to the next, on the strongest signal that fits, until it is known or once if `again`. */
  async measureStep(rung: number, hops: readonly Hop[], again = false): Promise<void> {
    const { ladder } = this;
    const fits = (hop: Hop): boolean =>
      hop.strengthDb + ladder.gainsDb[rung + 1] < HIGHEST_DBFS && hop.highestRung > rung;
    const candidates = hops
      .filter(fits)
      .sort((a, b) => b.strengthDb - a.strengthDb)
      .slice(0, 3);
    for (
      let pair = 0;
      pair < MOST_PAIRS_AT_ONCE && candidates.length > 0 && (!ladder.isKnown(rung) || (again && pair === 0));
      pair++
    ) {
      const lower = await this.lookOnRung(candidates[0].centerHz, rung, PAIR_LOOK_S);
      const higher = await this.lookOnRung(candidates[0].centerHz, rung + 1, PAIR_LOOK_S);
      const learned =
        lower && higher && !isOverloaded(higher) && ladder.learn(rung, lower, higher, this.converterNoise ?? 0);
      if (!learned) candidates.shift();
    }
  }

  private async lookAtHop(hop: Hop, rung: number, durationS: number): Promise<Look | 'untuned' | 'constant'> {
    const gainDb = this.ladder.gainsDb[rung];
    const look = await this.look(hop.centerHz, gainDb, durationS);
    if (typeof look !== 'string' && !isOverloaded(look)) hop.strengthDb = busiestDbfs(look) - gainDb;
    return look;
  }

  /** Finds a hop's gain: enough to hear the noise, with headroom, and not so much that a nearby carrier distorts. */
  private async search(hop: Hop, durationS: number): Promise<{ look: Look; rung: number } | undefined> {
    const seen = new Map<number, Look | 'constant'>();
    let rung = Math.min(this.lastRung, hop.highestRung);
    while (!seen.has(rung)) {
      const look = await this.lookAtHop(hop, rung, durationS);
      if (look === 'untuned') return undefined;
      seen.set(rung, look);
      const next = this.nextRung(hop, look, rung);
      if (next > rung && seen.has(next)) break;
      rung = next;
    }
    // A carrier outside the passband takes no headroom, so only a lower gain shows what it does to the front end.
    for (let look = seen.get(rung); rung > 0 && typeof look === 'object'; look = seen.get(--rung)) {
      const lower = seen.get(rung - 1) ?? (await this.lookAtHop(hop, rung - 1, durationS));
      if (
        typeof lower === 'string' ||
        !(isOverloaded(look) || this.ladder.distorts(rung - 1, lower, look, this.converterNoise ?? 0))
      )
        break;
      seen.set(rung - 1, lower);
      hop.highestRung = rung - 1;
      hop.strengthDb = busiestDbfs(lower) - this.ladder.gainsDb[rung - 1];
    }
    hop.rung = this.lastRung = rung;
    const look = seen.get(rung);
    return typeof look === 'object' ? { look, rung } : undefined;
  }

  private nextRung(hop: Hop, look: Look | 'constant', rung: number): number {
    const { gainsDb } = this.ladder;
    const up = Math.min(rung + 1, gainsDb.length - 1, hop.highestRung);
    if (look === 'constant') return up;
    const levelDbfs = busiestDbfs(look);
    const fitting = gainsDb.findLastIndex((gainDb) => levelDbfs + gainDb - gainsDb[rung] <= TARGET_DBFS);
    if (isOverloaded(look) || levelDbfs > HIGHEST_DBFS) return Math.max(0, Math.min(fitting, rung - 1));
    const hearsNoise =
      quietestOf(look, this.usableShare) > ENOUGH_NOISE * (this.converterNoise ?? Number.POSITIVE_INFINITY);
    return fitting > rung && !hearsNoise ? up : rung;
  }
}
