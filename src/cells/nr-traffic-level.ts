// The level of the strongest traffic on an NR carrier. NR has no reference signal across the carrier, so each strip's
// level is its own mean while it is in use. What is in use is told from silence and weaker cells by a threshold.
import { dot, mean, smooth, sum } from '../dsp/statistics.js';
import { fromDb } from '../units.js';
import { type Bounds, censoredShare, errorFactor, type RatioEstimate, ratioOfSums } from './bounds.js';
import type { Detection, TrafficBlock } from './detection.js';
import { isFilled } from './traffic.js';

/**
 * The thresholds that are tried, as shares of a strip's level, an octave apart. The highest is 5 standard deviations
 * under data that is not precoded. The lowest is just over what busy strips leak into idle ones, 20 dB down.
 */
const THRESHOLDS = [1 / 2, 1 / 4, 1 / 8, 1 / 16, 1 / 32, 1 / 64];
const LOWEST_THRESHOLD = Math.min(...THRESHOLDS);

/** A strip that the cell never used shows another's level, so no threshold follows a strip under this share of the mean. */
const DEEPEST_FOLLOWED_FADE = 0.5;

/** Data is at least this many times the noise. */
const OVER_NOISE = 3;

/** Weighted by this power of itself, traffic at 2 % load outweighs a fully loaded cell that is 5 dB weaker. */
const RARE_EXPONENT = 4;

/** Level and threshold depend on each other, and settle in so many rounds. */
const ROUNDS = 3;

/** An octave with under this share of the strips above it is a gap. Precoding leaves 1 % even in the lowest octave. */
const GAP_SHARE = 0.005;

/** An octave that holds this many standard deviations more than one above it holds another cell's traffic. */
const RISE_SIGMAS = 2;

/**
 * A level that is less sure than 1 dB rests on few precoders, too few to show how many strips a threshold over another
 * cell has cut off. The highest threshold cuts off about one for each that it passes.
 */
const ROUGH_ERROR = fromDb(1);
const MOST_LOST = 1;

/** The cell must rest in this share of the strips for them to show what others send meanwhile. */
const LEAST_REST_SHARE = 0.1;

/** One slot, over the strips from `first` to `end` of `nrTrafficLevel`. NaN where it shows nothing. */
interface Slot {
  power: Float64Array;
  /** Over each strip and its neighbours. */
  smoothed: Float64Array;
  /** The weakest of those three, or 0 if a symbol was empty. At the edge of an allocation a strip is only partly used. */
  weakest: Float64Array;
}

export interface TrafficLevel extends Bounds {
  /** Each strip's level. NaN where it was never in use. */
  path: Float64Array;
  /** The mean power in strips that were not in use, if there were enough of them. */
  atRest: number | undefined;
  /** Whether there is a second, weaker level of traffic, which precoding does not explain. */
  hasWeaker: boolean;
  /** How many slots of equal weight it rests on. */
  slots: number;
}

function slotOf(block: TrafficBlock, offset: number, strips: number): Slot {
  const [power, weakest] = [0, 1].map(() => new Float64Array(strips).fill(Number.NaN));
  power.set(block.mean, offset);
  for (let at = 1; at + 1 < block.mean.length; at++) {
    weakest[offset + at] = isFilled(block, at) ? Math.min(block.mean[at - 1], block.mean[at], block.mean[at + 1]) : 0;
  }
  return { power, smoothed: smooth(power, 1), weakest };
}

const known = (path: Float64Array): Float64Array => path.filter((level) => !Number.isNaN(level));

/** The level that each strip's threshold is a share of. */
function followed(path: Float64Array): Float64Array {
  const overall = mean(known(path));
  return smooth(path, 1).map((level) => Math.max(level || overall, DEEPEST_FOLLOWED_FADE * overall));
}

/** Each strip's mean power, with a weight for each slot. */
function stripMeans(slots: readonly Slot[], weightOf: (slot: Slot, at: number, index: number) => number): Float64Array {
  return slots[0].power.map((_, at) => {
    let [total, weights] = [0, 0];
    for (let index = 0; index < slots.length; index++) {
      const weight = weightOf(slots[index], at, index);
      if (!(weight > 0)) continue;
      total += weight * slots[index].power[at];
      weights += weight;
    }
    return total / weights;
  });
}

interface Split {
  path: Float64Array;
  thresholds: Float64Array;
}

/** A single strip scatters more than three do, so it need only reach half of the threshold. */
const isBusy = ({ smoothed, weakest }: Slot, at: number, thresholds: Float64Array): boolean =>
  smoothed[at] > thresholds[at] && weakest[at] > thresholds[at] / 2;

function split(slots: readonly Slot[], start: Float64Array, share: number, noise: number): Split {
  let [path, thresholds] = [start, start];
  for (let round = 0; round < ROUNDS; round++) {
    thresholds = followed(path).map((level) => Math.max(share * level, OVER_NOISE * noise));
    path = stripMeans(slots, (slot, at) => +isBusy(slot, at, thresholds));
  }
  return { path, thresholds };
}

/** For each slot, the strips for which something holds. */
const stripsWhere = (slots: readonly Slot[], holds: (slot: Slot, at: number) => boolean): number[][] =>
  slots.map((slot) => [...slot.power.keys()].filter((at) => holds(slot, at)));

/**
 * Goes down from the strongest traffic to the first valley in the histogram of levels. Precoding gives one cell's levels
 * a tail that thins steadily, so a gap or a rise marks where another cell's begin.
 */
function valleyShare(slots: readonly Slot[], top: Float64Array, leastShare: number): number {
  const levels = followed(top);
  const countsOver = (share: number): number[] =>
    stripsWhere(slots, (slot, at) => slot.weakest[at] > 0 && slot.smoothed[at] > share * levels[at]).map(
      (strips) => strips.length,
    );
  let valley = { share: THRESHOLDS[0], count: Number.POSITIVE_INFINITY };
  for (const share of THRESHOLDS.filter((one) => one >= leastShare)) {
    const above = countsOver(share * Math.SQRT2);
    // The strips of one slot share a precoder, so it is slots that scatter.
    const inOctave = countsOver(share / Math.SQRT2).map((count, at) => count - above[at]);
    const count = sum(inOctave);
    if (count - valley.count > RISE_SIGMAS * Math.sqrt(dot(inOctave, inOctave))) return valley.share;
    if (count < GAP_SHARE * sum(above)) return share;
    if (count < valley.count) valley = { share, count };
  }
  return THRESHOLDS.findLast((one) => one >= leastShare) ?? THRESHOLDS[0];
}

/** The level of the upper part of the traffic. Weighting power by itself, to some exponent, gives it a start. */
const upperLevel = (slots: readonly Slot[], exponent: number, noise: number): Float64Array =>
  split(
    slots,
    stripMeans(slots, (slot, at) => slot.weakest[at] ** exponent),
    THRESHOLDS[0],
    noise,
  ).path;

/** Each strip's mean while it is over its threshold, and how far the slots' scatter leaves the mean of those in doubt. */
function busyLevel(slots: readonly Slot[], thresholds: Float64Array): RatioEstimate & { path: Float64Array } {
  const busy = stripsWhere(slots, (slot, at) => isBusy(slot, at, thresholds));
  // A precoder moves all of a slot's strips together, so a wide allocation is worth less than its width.
  const weights = busy.map((strips) => 1 / Math.sqrt(Math.max(1, strips.length)));
  const path = stripMeans(slots, (slot, at, index) => (isBusy(slot, at, thresholds) ? weights[index] : 0));
  const totals = (valuesOf: (slot: Slot) => Float64Array): number[] =>
    slots.map((slot, index) => weights[index] * sum(busy[index].map((at) => valuesOf(slot)[at])));
  return {
    ...ratioOfSums(
      totals(({ power }) => power),
      totals(() => path),
    ),
    path,
  };
}

/** What lies under the thresholds. `lost` is the most of the cell's own busy strips there, for each one over them. */
function underThresholds(
  slots: readonly Slot[],
  { path, thresholds }: Split,
  noise: number,
): Pick<TrafficLevel, 'atRest' | 'hasWeaker'> & { lost: number } {
  const overThreshold: number[] = [];
  const resting: number[] = [];
  let weaker = 0;
  for (const slot of slots) {
    slot.smoothed.forEach((power, at) => {
      if (isBusy(slot, at, thresholds)) overThreshold.push(power / thresholds[at]);
      if (!(path[at] > 0 && power <= thresholds[at])) return;
      resting.push(slot.power[at]);
      if (slot.weakest[at] > Math.max(LOWEST_THRESHOLD * path[at], OVER_NOISE * noise)) weaker++;
    });
  }
  const lost = Math.min(censoredShare(overThreshold), resting.length / overThreshold.length);
  const isEnough = (count: number): boolean => count / overThreshold.length - lost > LEAST_REST_SHARE;
  return { lost, atRest: isEnough(resting.length) ? mean(resting) : undefined, hasWeaker: isEnough(weaker) };
}

/** As the power of one element, as are `noise` and `rivals`: the most that other cells are expected to send. */
export function nrTrafficLevel(
  detections: readonly Detection[],
  [first, end]: readonly [number, number],
  { noise, rivals }: { noise: number; rivals: number },
): TrafficLevel | undefined {
  const slots = detections.flatMap(
    ({ traffic }) => traffic?.blocks.map((block) => slotOf(block, traffic.first - first, end - first)) ?? [],
  );
  if (slots.length === 0) return undefined;
  const upper = upperLevel(slots, 1, noise);
  const share = valleyShare(slots, upper, rivals / mean(known(upper)));
  const { thresholds } = split(slots, upper, share, noise);
  const { path, margin, subframes } = busyLevel(slots, thresholds);
  const level = mean(known(path));
  if (!(level > 0)) return undefined;
  const { lost, ...rest } = underThresholds(slots, { path, thresholds }, noise);
  // Where even the highest threshold may pass another cell's traffic, that can outnumber a lightly loaded cell's own.
  const isCrowded = rivals > 0 && share === THRESHOLDS[0];
  const highest = Math.max(level, isCrowded ? mean(known(upperLevel(slots, RARE_EXPONENT, noise))) : 0);
  const error = errorFactor(margin);
  const isRough = rivals > 0 && error > ROUGH_ERROR;
  const mostLost = isRough ? Math.max(lost, MOST_LOST) : lost;
  return { low: level / (1 + mostLost) / error, best: level, high: highest * error, path, slots: subframes, ...rest };
}
