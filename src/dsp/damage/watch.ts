// Looks for damage in a stream, slice by slice.
//
// Every slice is screened by its spectrum, which costs next to nothing. Damage can mislead only if it raises the quiet
// parts of the spectrum, so the samples themselves are searched only where those rise, and now and then in between.
import type { EngineName } from '../engines.js';
import { type KernelFormat, SAMPLE_BYTES, viewSamples } from '../samples.js';
import { dot, sum } from '../statistics.js';
import { findClicks } from './clicks.js';
import { CloseUp, REACH, type Run } from './close-up.js';
import { addSightings, type Damage, type DamageKind, kindsOf, noDamage } from './damage.js';
import { findFills, hasLongRun } from './fills.js';
import { type Ends, JumpFinder } from './jumps.js';
import { LONGEST_CREST, PileFinder } from './piles.js';
import { findScrambled } from './scramble.js';

/** So many slices are all searched at the start, and after any damage. From then on, one in so many is. */
const SEARCHED = { atStart: 3, afterDamage: 32, oneIn: 128 };

/** A slice is searched if its quiet parts have this many times the power of any that was lately found sound. */
const RISE = 1.25;

/** A signal that fills more subbands than two tones can is taken to be like noise. */
const NOISE_LIKE_SUBBANDS = 4;

/** A pile within this share of the converter's rail is plain overload, which is counted sample by sample. */
const AT_RAIL = 0.02;

interface WatchOptions {
  format: KernelFormat;
  sampleRateHz: number;
  fullScale: number;
  /** The magnitude at which the converter is known to clip. */
  rail: number;
  /** The most in a slice. */
  sliceSamples: number;
  engine?: EngineName;
}

/**
 * - `lost`: the damage is shown to be the recording's, so the rest stands for the whole.
 * - `doubtful`: it may have come from the air. It supports no accusation, and no pass may leave it out.
 * - `blank`: one value, from the start of the stream. Only what follows can show whether that is a silence.
 */
export type Soundness = 'sound' | 'lost' | 'doubtful' | 'blank';

export interface Watched {
  damage?: Damage;
  /** Those found in piles. More may lie in slices that were not searched. */
  piledSamples: number;
  ends?: Ends;
  isBlankLost: boolean;
}

export class DamageWatch {
  private readonly slice: CloseUp;
  private readonly piles: PileFinder;
  private readonly jumps: JumpFinder;
  private damage = noDamage();
  private piledSamples = 0;
  private samples = 0;
  /** The slices that are yet to be searched in a row, and those since the last that was searched by turn. */
  private owed = SEARCHED.atStart;
  private sinceTurn = 0;
  private soundFloor = 0;
  /** Whether the last slice ended in a fill, and the constant samples that the stream began with. */
  private isFilling = false;
  private blankSamples = 0;
  private isBlankLost = false;
  /** Its noise is under one step, so that long runs are no news. */
  private hasSilences = false;

  constructor(private readonly options: WatchOptions) {
    this.slice = new CloseUp(options.format, options.sliceSamples, options.engine);
    this.piles = new PileFinder(options.sliceSamples);
    this.jumps = new JumpFinder(options.sampleRateHz, ({ kind, size }, atS) => this.note(kind, 1, atS, atS, size));
  }

  /**
   * Takes the next slice: its samples, of which all but `ownSamples` come again in the next, and its power by subband
   * from -rate/2 upwards, with 1 for full scale.
   */
  offer(bytes: Uint8Array, ownSamples: number, subbands: Float32Array): Soundness {
    const soundness = this.examine(bytes, ownSamples, subbands);
    if (soundness === 'sound') {
      // The spectrum of a few frames scatters too much.
      if (2 * ownSamples >= this.options.sliceSamples)
        this.jumps.offer(subbands, this.timeAt(0), ownSamples / this.options.sampleRateHz);
    } else if (soundness === 'blank') {
      this.blankSamples += ownSamples;
      this.owed = SEARCHED.atStart;
    } else {
      this.damage.leftOutSamples += ownSamples;
      this.owed = SEARCHED.afterDamage;
    }
    this.samples += ownSamples;
    return soundness;
  }

  /** Ends the stream of one tuning, which began at `startS`, and starts a new one. */
  finish(centerHz: number, startS: number): Watched {
    const ends = this.jumps.finish();
    const { damage, piledSamples, isBlankLost } = this;
    for (const sighting of Object.values(damage.found))
      Object.assign(sighting, {
        firstS: startS + sighting.firstS,
        lastS: startS + sighting.lastS,
        lowHz: centerHz,
        highHz: centerHz,
      });
    this.damage = noDamage();
    this.piles.reset();
    this.slice.reset();
    this.piledSamples = this.samples = this.sinceTurn = this.soundFloor = this.blankSamples = 0;
    this.owed = SEARCHED.atStart;
    this.isFilling = this.isBlankLost = this.hasSilences = false;
    return { damage: kindsOf(damage).length > 0 ? damage : undefined, piledSamples, ends, isBlankLost };
  }

  private timeAt(sample: number): number {
    return (this.samples + sample) / this.options.sampleRateHz;
  }

  private note(kind: DamageKind, count: number, firstS: number, lastS: number, size?: number): void {
    const { found } = this.damage;
    found[kind] = addSightings(found[kind], { count, firstS, lastS, lowHz: 0, highHz: 0, ...(size && { size }) });
  }

  private examine(bytes: Uint8Array, ownSamples: number, subbands: Float32Array): Soundness {
    const { format } = this.options;
    let power = 0;
    let inverses = 0;
    for (let at = 0; at < subbands.length; at++) {
      power += subbands[at];
      inverses += 1 / subbands[at];
    }
    // The harmonic mean is what no filter can predict of a sample, and so is what a click adds to.
    const floor = subbands.length ** 2 / inverses;
    if (!Number.isFinite(power)) return 'sound';
    const isTurn = ++this.sinceTurn >= SEARCHED.oneIn;
    const isDue = this.owed > 0 || isTurn || floor > RISE * this.soundFloor;
    if (!isDue && (this.hasSilences || !hasLongRun(viewSamples(bytes, format).values))) return 'sound';
    if (isTurn) this.sinceTurn = this.soundFloor = 0;
    this.owed = Math.max(0, this.owed - 1);
    const soundness = this.search(bytes, ownSamples, subbands);
    if (soundness === 'sound') this.soundFloor = Math.max(this.soundFloor, floor);
    return soundness;
  }

  private search(bytes: Uint8Array, ownSamples: number, subbands: Float32Array): Soundness {
    const { slice } = this;
    const { sampleRateHz, format, fullScale } = this.options;
    const size = SAMPLE_BYTES[format];
    if (bytes.every((byte, at) => at < size || byte === bytes[at - size])) {
      if (this.blankSamples === this.samples) return 'blank';
      if (this.isFilling) this.noteRuns('filled', [{ first: 0, end: ownSamples }], ownSamples);
      return this.isFilling ? 'lost' : 'sound';
    }
    slice.load(bytes);
    const clicks = findClicks(slice, subbands, sampleRateHz);
    // Clipping clicks too, and is dealt with as overload. A header's words pile up, and are no clipping.
    const isClipped = !clicks.areSpikes && this.countPiles(ownSamples, subbands);
    const scrambled = isClipped ? [] : findScrambled(slice, fullScale);
    const runs = findFills(slice, sampleRateHz);
    this.hasSilences ||= !runs;
    // Where both I and Q are clipped, a crest is one value too.
    const fills = (runs ?? []).filter(
      ({ first, end }) => !isClipped || end - first > LONGEST_CREST || slice.power(first, end) < slice.step ** 2,
    );
    const isFilled = this.followFills(fills, ownSamples);
    const isFill = (at: number): boolean => fills.some(({ first, end }) => at > first - REACH && at < end + REACH);
    const places = isClipped || scrambled.length > 0 ? [] : clicks.places.filter((at) => !isFill(at));
    this.noteRuns('scrambled', scrambled, ownSamples);
    if (places.length > 0) {
      const own = places.filter((at) => at < ownSamples).length;
      this.note('clicks', own, this.timeAt(places[0]), this.timeAt(places[places.length - 1]));
    }
    const isDoubtful = places.length + scrambled.length > 0;
    if (!isDoubtful && !isFilled) return 'sound';
    this.damage.brokenSamples += ownSamples;
    return isDoubtful ? 'doubtful' : 'lost';
  }

  /** Returns whether the slice has a fill, or the end of one that began before it. */
  private followFills(fills: readonly Run[], ownSamples: number): boolean {
    const { slice } = this;
    if (fills[0]?.first === 0 && this.blankSamples === this.samples && this.samples > 0) {
      this.note('filled', this.blankSamples, 0, this.timeAt(0));
      this.damage.leftOutSamples += this.blankSamples;
      this.isBlankLost = true;
    }
    const endsFill = this.isFilling && slice.power(0, 2, slice.iq[0], slice.iq[1]) === 0;
    this.isFilling = fills.at(-1)?.end === slice.count;
    this.noteRuns('filled', fills, ownSamples);
    return endsFill || fills.length > 0;
  }

  /** What lies beyond `ownSamples` is counted with the next slice. */
  private noteRuns(kind: DamageKind, runs: readonly Run[], ownSamples: number): void {
    for (const { first, end } of runs)
      this.note(kind, Math.max(0, Math.min(end, ownSamples) - first), this.timeAt(first), this.timeAt(end));
  }

  /** Returns whether the samples are clipped. */
  private countPiles(ownSamples: number, subbands: Float32Array): boolean {
    const { fullScale, rail } = this.options;
    const isNoiseLike = sum(subbands) ** 2 > NOISE_LIKE_SUBBANDS * dot(subbands, subbands);
    const { here, all } = this.piles.find(this.slice, isNoiseLike);
    const pile = here ?? all;
    if (!pile) return false;
    if (Math.abs(pile.level / rail - 1) < AT_RAIL) return true;
    const more = Math.max(here?.samples ?? 0, (all?.samples ?? 0) - this.piledSamples);
    this.piledSamples += more;
    if (more > 0) this.note('clipped', more, this.timeAt(0), this.timeAt(ownSamples), pile.level / fullScale);
    this.owed = SEARCHED.afterDamage;
    return true;
  }
}
