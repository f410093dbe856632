// Values that pile up at the end of their range, as clipping leaves them, at whatever level and after whatever scaling.
import { enclosingCircle } from './circle.js';
import type { CloseUp } from './close-up.js';

/** The highest levels that are counted: room for some strays above a pile, and for those under it. */
const LEVELS = 16;

/** A pile is set against so many levels just under it, and those against as many under them. */
const UNDER = 3;

/**
 * How many times a pile must exceed the levels under it. The crest of a tone does so 2.4 times, but its counts go on
 * falling towards zero, where those of a noise-like signal rise.
 */
const PILE_RATIO = { overRising: 1.5, overFalling: 3 };

/** Chance is allowed for with this many standard deviations of a count. */
const SIGMAS = 6;

/** Removing DC after clipping smears a pile. It is then sought in levels this share of the signal's amplitude apart. */
const COARSE_SHARE = 1 / 16;

/** Clipped I and Q make a square, whose corners lie further out than this. What comes from the air is round. */
const CORNER_RATIO = 1.15;

/** A crest is over within so many samples. A steady envelope stays at its level for longer. */
export const LONGEST_CREST = 32;

/** The next levels under a pile lie within this share of it. */
const SLOPE_SHARE = 0.1;

/** Silences pile up at DC. Nothing is counted within this share of the signal's amplitude from there. */
const INNER_SHARE = 0.2;

/** The circle about a slice is drawn round so many of the samples that have this share of the highest power. */
const RIM = { samples: 128, share: 0.6 };

/**
 * A slice is looked at on its own if so many of its samples lie within `share` of the end of one side, or twice as many
 * of the magnitude's. One Gaussian slice in fifty has that.
 */
const CROWD = { samples: 10, share: 0.95 };

const SIDES = [0, 1, 2, 3];

type Point = { re: number; im: number };
const ORIGIN: Point = { re: 0, im: 0 };

interface Pile {
  /** In the samples' unit. */
  level: number;
  samples: number;
}

/** How often each of the highest levels of one quantity came, and in how many separate runs. */
class Tail {
  /** A lower value is not counted. */
  least = Number.NEGATIVE_INFINITY;
  /** Falling. */
  private readonly levels: { index: number; samples: number; runs: number; lastAt: number }[] = [];

  /** `spread` is how many levels a pile may be shared over. */
  constructor(
    private readonly width: number,
    private readonly spread: number,
  ) {}

  count(value: number, at: number): void {
    // Off the middle, so that whole and half steps each have a level of their own.
    const level = this.levelAt(Math.floor(value / this.width + 0.25));
    if (!level) return;
    level.samples++;
    if (at !== level.lastAt + 1) level.runs++;
    level.lastAt = at;
  }

  /** Its level has a sign. */
  pile(): Pile | undefined {
    const { levels, spread } = this;
    const samplesIn = (first: number, count: number): number =>
      levels.slice(first, first + count).reduce((total, level) => total + level.samples, 0);
    for (let first = 0; first + spread + 2 * UNDER <= levels.length; first++) {
      const { index, samples, runs } = levels[first];
      const piled = samplesIn(first, spread);
      const [near, deep] = [0, UNDER].map((skip) => samplesIn(first + spread + skip, UNDER) / UNDER);
      const ratio = deep >= near ? PILE_RATIO.overRising : PILE_RATIO.overFalling;
      const expected = Math.max(spread * near, levels[first + spread].samples);
      // A level that stands apart is a constellation's or a header's, and no slope that was cut off.
      const isSlope = index - levels[first + spread + 1].index <= Math.max(spread + 1, SLOPE_SHARE * Math.abs(index));
      const isPile = piled > ratio * expected + SIGMAS * Math.sqrt(expected) && samplesIn(0, first) < piled / 2;
      if (isPile && isSlope && runs > 1 && samples < LONGEST_CREST * runs)
        return { level: index * this.width, samples: piled };
    }
    return undefined;
  }

  private levelAt(index: number): Tail['levels'][number] | undefined {
    const { levels } = this;
    let place = levels.length;
    while (place > 0 && levels[place - 1].index <= index) place--;
    if (place === LEVELS) return undefined;
    if (levels[place]?.index === index) return levels[place];
    levels.splice(place, 0, { index, samples: 0, runs: 0, lastAt: -2 });
    if (levels.length > LEVELS) levels.pop();
    if (levels.length === LEVELS) this.least = (levels[LEVELS - 1].index - 0.25) * this.width;
    return levels[place];
  }
}

/** Taking DC off a signal whose magnitude was limited moves the circle on which it piles up. */
function centreOf({ iq, count, topSquare }: CloseUp): Point {
  const least = RIM.share * topSquare;
  const rim: number[] = [];
  for (let at = 0; at < 2 * count && rim.length < 2 * RIM.samples; at += 2)
    if (iq[at] * iq[at] + iq[at + 1] * iq[at + 1] >= least) rim.push(iq[at], iq[at + 1]);
  const circle = enclosingCircle(rim);
  return circle.square > least ? circle : ORIGIN;
}

function reachFrom({ re, im }: Point, { iq, count }: CloseUp): number {
  let most = 0;
  for (let at = 0; at < 2 * count; at += 2) most = Math.max(most, (iq[at] - re) ** 2 + (iq[at + 1] - im) ** 2);
  return Math.sqrt(most);
}

/** The tails of I, -I, Q and -Q in fine and, if they have a width, in coarse levels; and that of the magnitude. */
class Tails {
  private readonly fine: Tail[];
  private readonly coarse: Tail[] | undefined;
  private readonly magnitude: Tail;

  constructor(step: number, coarseWidth?: number) {
    this.fine = SIDES.map(() => new Tail(step, 1));
    this.coarse = coarseWidth ? SIDES.map(() => new Tail(coarseWidth, 2)) : undefined;
    // Rounding I and Q moves a magnitude by up to 0.7 steps each way.
    this.magnitude = new Tail(step, 2);
  }

  /** No sample of a lower magnitude counts. */
  get least(): number {
    return Math.max(0, Math.min(...[...this.fine, this.magnitude].map(({ least }) => least)));
  }

  /** Counts some of the slice's samples. Nothing is counted that is not over `inner`, for each side and the magnitude. */
  count({ iq }: CloseUp, samples: Int32Array, inner: readonly number[], centre: Point): void {
    const { fine, coarse, magnitude } = this;
    for (let index = 0; index < samples.length; index++) {
      const at = samples[index];
      for (let side = 0; side < 4; side++) {
        const value = side & 1 ? -iq[2 * at + (side >> 1)] : iq[2 * at + (side >> 1)];
        if (value <= inner[side]) continue;
        if (value >= fine[side].least) fine[side].count(value, at);
        if (coarse && value >= coarse[side].least) coarse[side].count(value, at);
      }
      const radius = Math.sqrt((iq[2 * at] - centre.re) ** 2 + (iq[2 * at + 1] - centre.im) ** 2);
      if (radius > inner[4] && radius >= magnitude.least) magnitude.count(radius, at);
    }
  }

  /**
   * All piles together, at the lowest level of any. A few tones repeat their values, and pile up by themselves. So they
   * need corners too: `hasCorners` takes a side and the level of its pile.
   */
  pile(isNoiseLike: boolean, hasCorners: (side: number, level: number) => boolean): Pile | undefined {
    const sides = this.fine.flatMap((tail, side) => {
      const square = (pile: Pile | undefined): Pile | undefined =>
        pile && hasCorners(side, pile.level) ? pile : undefined;
      return (isNoiseLike ? (tail.pile() ?? square(this.coarse?.[side].pile())) : square(tail.pile())) ?? [];
    });
    if (sides.length === 0) return isNoiseLike ? this.magnitude.pile() : undefined;
    return {
      level: Math.min(...sides.map(({ level }) => Math.abs(level))),
      samples: sides.reduce((total, { samples }) => total + samples, 0),
    };
  }
}

/** Clipping that is brief shows in one slice, and clipping that is rare in all of them together. */
export class PileFinder {
  private all: Tails | undefined;
  private readonly chosen: Int32Array;

  constructor(mostSamples: number) {
    this.chosen = new Int32Array(mostSamples);
  }

  /** The pile in this slice, and that in the tails of all so far. */
  find(slice: CloseUp, isNoiseLike: boolean): { here?: Pile; all?: Pile } {
    const [re, im, deviation] = slice.moments();
    const inner = (centre: Point): number[] =>
      [re, -re, im, -im, Math.hypot(re - centre.re, im - centre.im)].map((from) => from + INNER_SHARE * deviation);
    const middles = [re, -re, im, -im];
    const isCrowded = this.isCrowded(slice, middles);
    // Both are taken from DC, since from zero any offset looks like a corner. So does noise, which reaches past the pile.
    const hasCorners = (side: number, level: number): boolean =>
      (isNoiseLike || slice.ends[side] < level + slice.step) &&
      reachFrom({ re, im }, slice) > CORNER_RATIO * (level - middles[side]);
    this.all ??= new Tails(slice.step);
    this.all.count(slice, this.beyond(slice, this.all.least), inner(ORIGIN), ORIGIN);
    const all = this.all.pile(isNoiseLike, hasCorners);
    if (!isCrowded) return { all };
    const own = new Tails(slice.step, slice.step * Math.ceil((COARSE_SHARE * deviation) / slice.step));
    const centre = centreOf(slice);
    own.count(slice, this.beyond(slice, 0), inner(centre), centre);
    return { here: own.pile(isNoiseLike, hasCorners), all };
  }

  reset(): void {
    this.all = undefined;
  }

  private isCrowded({ iq, count, ends, topSquare, step }: CloseUp, middles: readonly number[]): boolean {
    const [right, left, up, down] = ends.map(
      (end, side) => middles[side] + CROWD.share * (end - middles[side]) - step / 2,
    );
    const rim = (CROWD.share * Math.sqrt(topSquare) - step / 2) ** 2;
    const near = new Int32Array(5);
    for (let at = 0; at < 2 * count; at += 2) {
      const re = iq[at];
      const im = iq[at + 1];
      if (re > right) near[0]++;
      if (-re > left) near[1]++;
      if (im > up) near[2]++;
      if (-im > down) near[3]++;
      if (re * re + im * im > rim) near[4]++;
    }
    return near.some((samples, side) => samples >= (side < 4 ? 1 : 2) * CROWD.samples);
  }

  private beyond({ iq, count }: CloseUp, radius: number): Int32Array {
    const { chosen } = this;
    const square = radius * radius;
    let length = 0;
    for (let at = 0; at < count; at++) {
      chosen[length] = at;
      length += +(iq[2 * at] * iq[2 * at] + iq[2 * at + 1] * iq[2 * at + 1] >= square);
    }
    return chosen.subarray(0, length);
  }
}
