// ρA of TS 36.213, 5.2, as an LTE cell's traffic shows it: the power of a data element over that of a reference element.
import { dot, mean, sum } from '../dsp/statistics.js';
import { type Bounds, censoredShare, errorFactor, FEWEST_SUBFRAMES, REFERENCE_SIGMAS, ratioOfSums } from './bounds.js';
import { type Detection, type PortProducts, STRIP_SUBCARRIERS } from './detection.js';
import { type BusySubframe, busySubframes } from './lte-occupancy.js';
import { cancellingWeights } from './precoding.js';

/** Where the threshold is over this share of the data's level, too much of the data would fall under it. */
const MOST_THRESHOLD_SHARE = 0.35;

/**
 * System information and paging take up to this share of a carrier. P_A does not bind their power (TS 36.213, 5.2), and
 * one recorded cell sends its smallest allocations over 2 dB stronger than the rest. So little traffic shows nothing.
 */
const COMMON_CHANNEL_SHARE = 0.02;

/** The relative variance of a strip's mean power in a subframe, which has 7 symbols of data. */
const DATA_VARIANCE = 1 / (7 * STRIP_SUBCARRIERS);

/** A strip in a fade deeper than 10 dB counts as one of that depth, since its neighbours leak into it. */
const LEAST_GAIN = 0.1;

/** The real and the imaginary part of a random phase each have this variance. */
const PHASE_VARIANCE = 0.5;

/** Traffic follows the gain to within this share, through a receiver's distortion and the gaps between reference elements. */
const LEAST_BEAM_RIPPLE = 0.05;

/** Weights that pass more than this share of a fixed precoder's effect have not cancelled it, and prove nothing. */
const MOST_BEAM_SHARE = 0.5;

/** Weights for one subframe's busy strips, from one estimate of the channel, and the other estimate. */
interface Weighing {
  subframe: BusySubframe;
  weights: number[];
  source: PortProducts;
  other: PortProducts;
}

/**
 * Weights that follow the noise in one estimate of the channel would bias a mean over that same estimate. So each half
 * frame's weights go with the other's gain, as instrumental variables do. `level` is a first guess at ρA.
 */
function weigh(subframe: BusySubframe, level: number, factorVariance: number): Weighing[] {
  const { channels, strips } = subframe;
  const inStrips = (values: Float32Array): number[] => strips.map(({ at }) => values[at]);
  return channels.map((source, half) => {
    const gain = inStrips(source.gain);
    const variances = strips.map(
      (strip, at) => DATA_VARIANCE * (level * Math.max(LEAST_GAIN, gain[at])) ** 2 + strip.interferenceVariance,
    );
    const crossTerms = factorVariance > 0 ? source.crossTerms.map(inStrips) : [];
    const weights = cancellingWeights(gain, variances, crossTerms, factorVariance * level ** 2);
    return { subframe, weights, source, other: channels[1 - half] };
  });
}

const weighted = ({ subframe, weights }: Weighing, values: Float32Array): number =>
  sum(subframe.strips.map(({ at }, index) => weights[index] * values[at]));

const weightedStrips = ({ subframe, weights }: Weighing, key: 'power' | 'doubt'): number =>
  sum(subframe.strips.map((strip, index) => weights[index] * strip[key]));

/** The standard error that the channel's estimates leave in the summed gain. All subframes share it, so none shows it. */
function gainError(weighings: readonly Weighing[]): number {
  const errors = new Map<PortProducts, Float64Array>();
  for (const { subframe, weights, source, other } of weighings) {
    const byStrip = errors.get(source) ?? new Float64Array(source.gain.length);
    errors.set(source, byStrip);
    subframe.strips.forEach(({ at }, index) => {
      byStrip[at] += (weights[index] * (source.gain[at] - other.gain[at])) / Math.SQRT2;
    });
  }
  return Math.sqrt(sum([...errors.values()].map((byStrip) => dot(byStrip, byStrip))));
}

/** The most that one precoder, kept all along, could add to the summed gain or take from it. */
function beamError(weighings: readonly Weighing[]): number {
  const passed = weighings[0].other.crossTerms.map((_, term) =>
    sum(weighings.map((one) => weighted(one, one.other.crossTerms[term]))),
  );
  return sum(passed.map((re, at) => (at % 2 === 0 ? Math.hypot(re, passed[at + 1]) : 0)));
}

interface DataRatio extends Bounds {
  /** The share by which a precoder that never changes could have moved it. */
  beamShare: number;
}

function weightedRatio(busy: readonly BusySubframe[], level: number, factorVariance: number): DataRatio {
  const bySubframe = busy.map((subframe) => weigh(subframe, level, factorVariance));
  const all = bySubframe.flat();
  const gains = bySubframe.map((pair) => sum(pair.map((one) => weighted(one, one.other.gain))));
  const { ratio, margin } = ratioOfSums(
    bySubframe.map((pair) => sum(pair.map((one) => weightedStrips(one, 'power')))),
    gains,
  );
  const error = errorFactor(margin, (REFERENCE_SIGMAS * gainError(all)) / sum(gains));
  const doubt = Math.abs(sum(all.map((one) => weightedStrips(one, 'doubt')))) / sum(gains);
  const lost = censoredShare(busy.flatMap(({ strips }) => strips.map(({ overThreshold }) => overThreshold)));
  return {
    low: ratio / error / (1 + lost) - doubt,
    best: ratio,
    high: ratio * error + doubt,
    beamShare: beamError(all) / sum(gains),
  };
}

const gainAt = ({ channels }: BusySubframe, at: number): number => mean(channels.map(({ gain }) => gain[at]));
const stripCount = (busy: readonly BusySubframe[]): number => sum(busy.map(({ strips }) => strips.length));
const isSound = ({ best, high }: Bounds): boolean => best > 0 && high > best;

/**
 * Whether traffic departs from the gain in the same way from one subframe to the next, as when a handset that does not
 * move keeps its precoder. The scatter between subframes then hides the error.
 */
function isBeamKept(busy: readonly BusySubframe[], ratio: number): boolean {
  const pairs = busy.slice(1).map((later, index) => {
    const earlier = new Map(busy[index].strips.map((strip) => [strip.at, strip]));
    const pair = { product: 0, scale: 0 };
    for (const strip of later.channels === busy[index].channels ? later.strips : []) {
      const before = earlier.get(strip.at);
      if (!before) continue;
      const [first, second] = later.channels.map(({ gain }) => ratio * gain[strip.at]);
      pair.product += (before.power - first) * (strip.power - second) - before.doubt * strip.doubt;
      pair.scale += first * second;
    }
    return pair;
  });
  const { ratio: covariance, margin } = ratioOfSums(
    pairs.map(({ product }) => product),
    pairs.map(({ scale }) => scale),
  );
  return covariance > 0 && covariance * (1 - margin) > LEAST_BEAM_RIPPLE ** 2;
}

/** One precoder's factors do not average out, so their variance counts once for each subframe. */
function underKeptBeam(busy: readonly BusySubframe[], level: number): Bounds | undefined {
  const kept = weightedRatio(busy, level, PHASE_VARIANCE * busy.length);
  const { low, best, high, beamShare } = kept;
  const isCancelled = isSound(kept) && beamShare >= 0 && beamShare < MOST_BEAM_SHARE;
  return isCancelled ? { low: low / (1 + beamShare), best, high: high / (1 - beamShare) } : undefined;
}

/** Nothing where there is too little traffic to tell. `others` share the cell's frequency. */
export function lteDataRatio(
  detections: readonly Detection[],
  others: readonly (readonly Detection[])[],
): Bounds | undefined {
  const all = detections.flatMap((cell) => busySubframes(cell, others));
  const level =
    sum(all.flatMap(({ strips }) => strips.map(({ power }) => power))) /
    sum(all.flatMap((one) => one.strips.map(({ at }) => gainAt(one, at))));
  const busy = all
    .map((one) => ({
      ...one,
      strips: one.strips.filter(({ at, threshold }) => threshold < MOST_THRESHOLD_SHARE * level * gainAt(one, at)),
    }))
    .filter(({ strips }) => strips.length > 0);
  const busyShare = stripCount(busy) / sum(all.map(({ channels }) => channels[0].gain.length));
  if (busy.length < FEWEST_SUBFRAMES || busyShare < COMMON_CHANNEL_SHARE) return undefined;

  const plain = weightedRatio(busy, level, 0);
  if (!isSound(plain)) return undefined;
  const weighed = weightedRatio(busy, level, PHASE_VARIANCE);
  const cancelled = isSound(weighed) ? weighed : plain;
  // Precoders that change average out, and the two then agree.
  if (cancelled.high < plain.low || cancelled.low > plain.high || isBeamKept(busy, plain.best))
    return underKeptBeam(busy, level);
  return cancelled.low / cancelled.high > plain.low / plain.high ? cancelled : plain;
}
