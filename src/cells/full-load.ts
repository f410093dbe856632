// Bounds on the power that a cell would show at full load, from its reference signals and whatever traffic it has.
import { mean, quantile, sum } from '../dsp/statistics.js';
import { fromDb, type Range } from '../units.js';
import { type Detection, STRIP_SUBCARRIERS } from './detection.js';
import { NR_SYNC_SUBCARRIERS } from './nr-sequences.js';

export interface Bounds {
  low: number;
  best: number;
  high: number;
}

/** The power in a hertz at full load, from all antennas together, as a mean over the range that was seen. */
export interface CellLoad extends Bounds {
  seen: Range;
  /** The paths' summed gain in even steps across `seen`, on any scale. Missing where too little of it is known. */
  path?: Float64Array;
  /** The strongest port's gain over the weakest's. */
  portSpread: number;
  /** The most that the other cells on its frequency send, as a share of `best`. */
  rivals: number;
}

/** LTE's data elements over its reference elements: the values of P_A that networks use (TS 36.331, 6.3.2). */
const LTE_DATA_RATIOS = [-4.77, -3, -1.77, 0].map(fromDb);

/** NR's sync block may be sent 3 dB stronger than data. It is narrow, so it can lie in a fade or on a crest. */
const NR_BOOST = 2;
const NR_FADING = { low: fromDb(-5), high: fromDb(9) };

/** An NR carrier fills at least this share of its block (TS 38.104, table 5.3.2-1). */
const NR_FILL = 0.85;

/** A receiver's slope and the control region leave this much error in any of these levels. */
const LEAST_ERROR = fromDb(0.3);

/** Traffic is at least this share of the reference, or of the busiest strips. An idle strip holds 20 dB less. */
const BUSY_SHARE = 0.03;

/** Under this share of the reference it may be that of a cell too weak to be found, and must not lower the upper bound. */
const OWN_SHARE = 0.15;

/** It is also this many times the noise, and what other cells could send there. */
const OVER_NOISE = 3;
const OVER_OTHERS = 2;

/** Where the threshold is more than this share of what passed it, that may be the peaks of noise or of another cell. */
const MOST_CUT = 0.35;

/** Fewer subframes than this may all have had one precoder, which can add or cancel the antennas' signals. */
const FEWEST_SUBFRAMES = 3;

/** Student's t for 99.5 % on one side: 2.6, and more for few values (Abramowitz and Stegun, 26.7.5). */
const studentT = (values: number): number =>
  2.58 + 4.9 / (values - 1) + 8.8 / (values - 1) ** 2 + 20 / (values - 1) ** 3;

/** A path that was seen in less of the carrier than this is not known. */
const LEAST_PATH_SHARE = 0.6;

const pooled = (detections: readonly Detection[], value: (one: Detection) => number | undefined): number =>
  mean(detections.flatMap((one) => value(one) ?? []));

function referenceAt(detections: readonly Detection[], strip: number): number {
  return pooled(detections, ({ reference }) => reference?.power[strip - reference.first]);
}

/** What the reference signals alone allow, as the power of one element. */
function fromReference(detections: readonly Detection[], antennas: number): Bounds {
  const error = LEAST_ERROR + (3 * pooled(detections, (one) => one.elementError)) / Math.sqrt(detections.length);
  if (detections[0].technology === 'nr') {
    // The block may come from one antenna, or from all in any phase.
    const element = pooled(detections, (one) => one.elementPower);
    const best = element * antennas;
    return {
      low: (element * NR_FADING.low) / NR_BOOST / Math.sqrt(antennas) / error,
      best,
      high: best * NR_FADING.high * error,
    };
  }
  const element = pooled(detections, ({ reference }) => reference && mean(reference.power));
  const ports = Math.max(...detections.map((one) => one.ports ?? 1));
  const best = element * Math.max(1, antennas / ports);
  return { low: (element * LTE_DATA_RATIOS[0]) / error, best, high: best * error };
}

interface Busy {
  subframe: number;
  strip: number;
  power: number;
  threshold: number;
}

/** The strips and times that traffic filled. The neighbours must be busy too, or a strip may be only partly so. */
function busyStrips(detections: readonly Detection[], thresholdAt: (strip: number) => number): Busy[] {
  return detections.flatMap(({ traffic }, snapshot) => {
    if (!traffic || traffic.blocks.length === 0) return [];
    const thresholds = traffic.blocks[0].mean.map((_, at) => thresholdAt(traffic.first + at));
    const busy: Busy[] = [];
    for (const { subframe, mean: power, least } of traffic.blocks) {
      for (let at = 1; at + 1 < power.length; at++) {
        if (least[at] > thresholds[at] && power[at - 1] > thresholds[at - 1] && power[at + 1] > thresholds[at + 1])
          busy.push({
            subframe: 1000 * snapshot + subframe,
            strip: traffic.first + at,
            power: power[at],
            threshold: thresholds[at],
          });
      }
    }
    return busy;
  });
}

function totals(busy: readonly Busy[], key: 'subframe' | 'strip', value: (one: Busy) => number): Map<number, number> {
  const sums = new Map<number, number>();
  for (const one of busy) sums.set(one[key], (sums.get(one[key]) ?? 0) + value(one));
  return sums;
}

/** The busy strips' power over the path's, and how far precoding, which changes by subframe, may have misled that. */
function trafficRatio(
  busy: readonly Busy[],
  pathAt: (strip: number) => number,
  antennas: number,
  isPathKnown = true,
): Bounds | undefined {
  const powers = [...totals(busy, 'subframe', ({ power }) => power).values()];
  const paths = [...totals(busy, 'subframe', ({ strip }) => pathAt(strip)).values()];
  const best = sum(powers) / sum(paths);
  const subframes = sum(paths) ** 2 / sum(paths.map((path) => path ** 2));
  if (!(best > 0)) return undefined;
  const cut = sum(busy.map(({ threshold }) => threshold)) / sum(powers);
  if (cut > MOST_CUT || (antennas > 1 && subframes < FEWEST_SUBFRAMES))
    return { low: (best * (1 - cut)) / antennas, best, high: Number.POSITIVE_INFINITY };
  const squares = sum(powers.map((power, at) => (power - best * paths[at]) ** 2));
  const scatter = Math.sqrt((squares * subframes) / Math.max(1, subframes - 1)) / sum(powers);
  const error = Math.exp(Math.hypot(Math.log(LEAST_ERROR), studentT(Math.max(FEWEST_SUBFRAMES, subframes)) * scatter));
  // Where the antennas cancel, a strip looks idle, which lifts the mean by the share that is left out. Without a
  // reference to follow, so do the path's fades.
  const leftOut = isPathKnown ? 2 * cut * Math.min(1, 2 * scatter ** 2 * subframes) : Math.min(0.9, 3 * cut);
  return { low: (best * (1 - leftOut)) / error, best, high: best * error };
}

/** NR has no reference across the carrier, so its path is the mean of each strip when busy. */
function pathFromTraffic(busy: readonly Busy[], strips: readonly number[]): Float64Array {
  const [powers, counts] = [totals(busy, 'strip', ({ power }) => power), totals(busy, 'strip', () => 1)];
  const near = (sums: Map<number, number>, strip: number): number =>
    sum([-1, 0, 1].map((by) => sums.get(strip + by) ?? 0));
  return Float64Array.from(strips, (strip) => near(powers, strip) / near(counts, strip));
}

export interface Surroundings {
  antennas: number;
  noisePerHz: number;
  /** The other cells on its frequency, each with its detections. */
  others: readonly (readonly Detection[])[];
}

/** `detections` are of one cell, on one scale. */
export function cellLoad(detections: readonly Detection[], { noisePerHz, others, ...rest }: Surroundings): CellLoad {
  const [{ technology, centerHz, subcarrierSpacingHz: spacingHz }] = detections;
  const antennas = Math.max(rest.antennas, ...detections.map((one) => one.ports ?? 1));
  const extents = detections.flatMap(({ reference, traffic }) => {
    const [first, count] = reference
      ? [reference.first, reference.power.length]
      : [traffic?.first, traffic?.blocks[0]?.mean.length];
    return first === undefined || count === undefined ? [] : [first, first + count];
  });
  const syncStrips = NR_SYNC_SUBCARRIERS[0] / STRIP_SUBCARRIERS;
  const [first, end] = extents.length > 0 ? [Math.min(...extents), Math.max(...extents)] : [syncStrips, -syncStrips];
  const strips = Array.from({ length: end - first }, (_, at) => first + at);
  const reference = fromReference(detections, antennas);
  const rivals =
    sum(others.map((other) => fromReference(other, antennas).best / other[0].subcarrierSpacingHz)) * spacingHz;
  const rivalsAt = (strip: number): number =>
    (technology === 'lte' && sum(others.map((other) => referenceAt(other, strip)))) || rivals;

  const busiest = quantile(
    detections.flatMap(({ traffic }) => traffic?.blocks.map(({ least }) => quantile(least, 0.9)) ?? []),
    1,
  );
  const known = technology === 'lte' ? Float64Array.from(strips, (strip) => referenceAt(detections, strip)) : undefined;
  const levelAt = (strip: number): number =>
    known?.[strip - first] ?? Math.max(reference.best / antennas, busiest || 0);
  const busy = busyStrips(detections, (strip) =>
    Math.max(BUSY_SHARE * levelAt(strip), OVER_NOISE * noisePerHz * spacingHz, OVER_OTHERS * rivalsAt(strip)),
  );
  const path = known ?? pathFromTraffic(busy, strips);
  const seenPath = path.filter((gain) => !Number.isNaN(gain));
  const pathAt = (strip: number): number => (known ? known[strip - first] : 1);
  const ratio = trafficRatio(busy, pathAt, antennas, known !== undefined);
  const surely = trafficRatio(
    busy.filter(({ strip, power }) => power > OWN_SHARE * levelAt(strip)),
    pathAt,
    antennas,
  );

  let bounds = reference;
  if (ratio) {
    // Where NR was never busy, the path may be anything from a fade to a crest.
    const unseen = Math.max(0, 1 - seenPath.length / (NR_FILL * strips.length)) * +!known;
    const level = known ? mean(known) : mean(seenPath) / ratio.best;
    const noise = noisePerHz * spacingHz;
    const traffic = {
      low: ratio.low * level * (1 + unseen * (NR_FADING.low - 1)) - noise - rivals,
      best: ratio.best * level - noise,
      high:
        Math.max(ratio.high, known ? (surely?.high ?? Number.POSITIVE_INFINITY) : 0) *
        level *
        (1 + unseen * (1 / NR_FADING.low - 1)),
    };
    const hasAllPorts = detections.some((one) => one.ports === antennas);
    bounds = known
      ? lteBounds(reference, traffic, hasAllPorts ? level : undefined)
      : nrBounds(reference, traffic, rivals > 0);
  }
  const ports = detections[0].reference?.portPowers ?? [1];
  const stripHz = STRIP_SUBCARRIERS * spacingHz;
  return {
    low: bounds.low / spacingHz,
    best: bounds.best / spacingHz,
    high: bounds.high / spacingHz,
    seen: { lowHz: centerHz + first * stripHz, highHz: centerHz + end * stripHz },
    path: seenPath.length >= LEAST_PATH_SHARE * strips.length ? path : undefined,
    rivals: rivals / bounds.best,
    portSpread: Math.max(...ports) / Math.max(Math.max(...ports) / 100, Math.min(...ports)),
  };
}

/** Where the two disagree, the reference elements are right, and the traffic is beamed. */
function lteBounds(reference: Bounds, traffic: Bounds, element: number | undefined): Bounds {
  let [low, high] = [Math.max(reference.low, traffic.low), Math.min(reference.high, traffic.high)];
  if (low > high) return reference;
  const allowed = LTE_DATA_RATIOS.map((ratio) => ratio * (element ?? 0)).filter(
    (level) => level * LEAST_ERROR >= low && level <= high * LEAST_ERROR,
  );
  if (allowed.length > 0) {
    const error = reference.high / reference.best;
    [low, high] = [allowed[0] / error, allowed[allowed.length - 1] * error];
  }
  return {
    low,
    high,
    best: Math.max(low, Math.min(high, Number.isFinite(traffic.high) ? traffic.best : reference.best)),
  };
}

/** Traffic fills the carrier, so it is surer than the sync block, unless there is little or it may be another cell's. */
function nrBounds(reference: Bounds, traffic: Bounds, isShared: boolean): Bounds {
  const low = isShared ? Math.max(traffic.low, Math.min(reference.low, traffic.best / NR_BOOST)) : traffic.low;
  if (!Number.isFinite(traffic.high)) {
    const best = Math.max(traffic.best, reference.best);
    return { low, best, high: Math.max(best, reference.high) };
  }
  return { low, best: traffic.best, high: Math.max(traffic.high, isShared ? reference.best * NR_BOOST : 0) };
}
