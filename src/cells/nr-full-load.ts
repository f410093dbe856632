// Bounds on the power of one NR element at full load, from the sync block and from traffic.
import { mean, sum } from '../dsp/statistics.js';
import { fromDb } from '../units.js';
import { type Bounds, type ElementLoad, FEWEST_SUBFRAMES, referenceError } from './bounds.js';
import { type Detection, STRIP_SUBCARRIERS, stripRange } from './detection.js';
import { NR_SYNC_SUBCARRIERS } from './nr-sequences.js';
import { nrTrafficLevel, type TrafficLevel } from './nr-traffic-level.js';

/** Networks send the sync block at the power of data, or up to 3 dB over it. */
const SYNC_BOOST = 2;

/** The carrier's mean gain over that in the sync block, which is narrow enough to lie in a fade or on a crest. */
const FADING = { low: fromDb(-5), high: fromDb(9) };

/** A carrier fills at least this share of its block (TS 38.104, table 5.3.2-1). */
const LEAST_FILL = 0.85;

/** A path that was seen in less of the carrier than this is not known. */
const LEAST_PATH_SHARE = 0.6;

/** SSS reaches so many strips to each side of the cell's frequency. */
const SSS_STRIPS = Math.ceil(NR_SYNC_SUBCARRIERS.length / 2 / STRIP_SUBCARRIERS);

/** Fading leaves two levels of the sync block that differ by less than 3 dB in no certain order. */
const CLEAR_MARGIN = 2;

const sssPower = (detections: readonly Detection[]): number => mean(detections.map((one) => one.elementPower));

/** The sync block may come from one antenna, or from all in any phase. */
function fromSyncBlock(detections: readonly Detection[], antennas: number): Bounds {
  const [sss, error] = [sssPower(detections), referenceError(detections)];
  return {
    low: (sss * FADING.low) / SYNC_BOOST / Math.sqrt(antennas) / error,
    best: sss * antennas,
    high: sss * antennas * FADING.high * error,
  };
}

/**
 * An idle cell leaves the carrier to the others, and their traffic must not be taken for its own. Traffic is the cell's
 * if its sync block can be that much stronger, and if in dB it is clearly nearer to that than to the others'. The
 * margin is doubled where there is only one level of traffic, since one of the cells may then be idle.
 */
function isOwn(level: number, hasWeaker: boolean, [sss, rivalSss]: readonly number[], antennas: number): boolean {
  const margin = hasWeaker ? CLEAR_MARGIN : CLEAR_MARGIN ** 2;
  return level * SYNC_BOOST * antennas > sss && level > margin * Math.sqrt(sss * rivalSss);
}

/** Where the carrier was never in use, the path may be anything from a fade to a crest. */
function overCarrier({ low, best, high, path }: TrafficLevel): Bounds {
  const isSeen = (level: number): boolean => level > 0;
  const width = Math.max(LEAST_FILL * path.length, path.findLastIndex(isSeen) - path.findIndex(isSeen) + 1);
  const unseen = 1 - path.filter(isSeen).length / width;
  return { low: low * (1 + unseen * (FADING.low - 1)), best, high: high * (1 + unseen * (1 / FADING.low - 1)) };
}

/** `noise` is the power of the noise in one element. */
export function nrFullLoad(
  detections: readonly Detection[],
  others: readonly (readonly Detection[])[],
  antennas: number,
  noise: number,
): ElementLoad {
  const [{ subcarrierSpacingHz: spacingHz }] = detections;
  const strips = stripRange(detections) ?? [-SSS_STRIPS, SSS_STRIPS];
  const sync = fromSyncBlock(detections, antennas);
  const sss = sssPower(detections);
  const rivalSss = sum(others.map((other) => (sssPower(other) * spacingHz) / other[0].subcarrierSpacingHz));
  const rivals = rivalSss * antennas;
  const traffic = nrTrafficLevel(detections, strips, { noise, rivals });
  if (!traffic) return { ...sync, strips, rivals };

  const seenShare = traffic.path.filter((level) => level > 0).length / traffic.path.length;
  const path = seenShare >= LEAST_PATH_SHARE ? traffic.path : undefined;
  const level = overCarrier(traffic);
  const isStrongest = sss > CLEAR_MARGIN * rivalSss;
  const interference = (isStrongest ? traffic.atRest : undefined) ?? noise + rivals;
  const best = Math.max(level.best - (traffic.atRest ?? noise), 0);
  const isFew = antennas > 1 && traffic.slots < FEWEST_SUBFRAMES;
  const least = isFew ? level.best / antennas : level.low;
  const low = Math.max(least - interference, Math.min(sync.low, best / SYNC_BOOST, least));
  const aboutSss = traffic.path.subarray(Math.max(0, -SSS_STRIPS - strips[0]), Math.max(0, SSS_STRIPS - strips[0]));
  const levelAtSss = mean(aboutSss.filter((one) => one > 0)) || level.best;
  if (!isFew && isOwn(levelAtSss, traffic.hasWeaker, [sss, rivalSss], antennas))
    return { low, best: Math.max(low, best), high: level.high, strips, path, rivals };
  // The traffic may be another cell's, or noise, or have had one precoder. It can then only raise the sync block's bounds.
  const guess = Math.max(low, isStrongest ? best : 0, sync.best);
  const high = Math.max(guess, sync.high, isFew ? 0 : level.high);
  return { low: Math.max(low, sync.low), best: guess, high, strips, rivals };
}
