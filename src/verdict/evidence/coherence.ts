// Ties regrowth to the station by its likeness to the station's own cubed carrier, even under a neighbour or the noise.

import { STRIP_HZ } from '../../dsp/framing.js';
import { CLUSTERS, type RegrowthSums, type StripSums, SUM, SURROGATE_LAGS } from '../../dsp/regrowth.js';
import { USABLE_SHARE } from '../../dsp/snapshot.js';
import { deviation, dot, sum } from '../../dsp/statistics.js';
import { addSums, keyOf } from '../../measurement/sums.js';
import type { Look } from '../../measurement/tally.js';
import { SIGMAS } from '../../measurement/uncertainty.js';
import { fromDb, middleHz, overlaps, type Range, span, widthHz } from '../../units.js';
import { type Air, powerIn } from '../air.js';
import { about, guardLevel } from '../carriers.js';
import { edgesTowards, rivalRegrowth, shoulderAtEdge } from '../leakage.js';
import { CUBE } from '../linearity.js';
import type { Evidence } from './evidence.js';
import { distortionOf, readFrom } from './frames.js';

/**
 * Chosen: repeats are judged from so many strips to each side, which is no more than one carrier. Samples that never
 * repeat give over this ratio once in thirty, and 5 standard errors can bear so much.
 */
const REPEATS = { strips: 10, leastRatio: 1.25 };

/** Chosen: with N antennas, as little as 1/N³ of the regrowth is coherent with their sum. Echoes can take this much more. */
const ECHO_LOSS = fromDb(6);

/**
 * Derived: a converter rounds a signal of under one step as a limiter would, which matches its cube at any gain. One step
 * in each of I and Q is so many times the power of rounding, and that match has then fallen by exp(-2π²).
 */
const OVER_ROUNDING = 12;

function stirsConverter({ frames, band, roundingPerHz }: Look, block: Range): boolean {
  const [count = 0, power = 0] = frames.activity.get(keyOf(block)) ?? [];
  return power >= (count * OVER_ROUNDING * roundingPerHz * widthHz(band)) / USABLE_SHARE;
}

/** Power that is coherent in a strip, what chance would leave in it, and the regressor's own power there. */
interface Estimate {
  power: number;
  chanceVariance: number;
  beatVariance: number;
  shape: number;
  /** The share of the regrowth that the weights let count. */
  share: number;
}

/**
 * By Cauchy and Schwarz, |Σ w y conj(u)|² / Σ w² |u|² is a lower bound on the emission's energy whatever the amplifier
 * is like. The fifth order adds what the third leaves.
 */
function estimate(sums: Float64Array, frames: number, repeats: number): Omit<Estimate, 'shape' | 'share'> {
  const [re, im] = [sums[SUM.cross] / sums[SUM.third], sums[SUM.cross + 1] / sums[SUM.third]];
  const energies = [sums[SUM.third], sums[SUM.fifth] - (re ** 2 + im ** 2) * sums[SUM.third]];
  const result = { power: 0, chanceVariance: 0, beatVariance: 0 };
  energies.forEach((energy, order) => {
    let [totalRe, totalIm, squares] = [0, 0, 0];
    for (let at = SUM.clusters; at < SUM.length; at += SUM.perCluster) {
      const [thirdI, thirdQ, fifthI, fifthQ] = sums.subarray(at, at + SUM.perCluster);
      const i = order === 0 ? thirdI : fifthI - re * thirdI - im * thirdQ;
      const q = order === 0 ? thirdQ : fifthQ - re * thirdQ + im * thirdI;
      [totalRe, totalIm, squares] = [totalRe + i, totalIm + q, squares + i ** 2 + q ** 2];
    }
    const explained = (totalRe ** 2 + totalIm ** 2) / energy / frames || 0;
    const chance = repeats * Math.max(0, (CLUSTERS * (squares / energy / frames || 0) - explained) / (CLUSTERS - 1));
    result.power += explained - chance;
    result.chanceVariance += chance ** 2;
    result.beatVariance += 2 * chance * Math.max(0, explained - chance);
  });
  return result;
}

/** A strip's sums over all looks that had it in view. */
function pooled(all: readonly RegrowthSums[], strip: number): (StripSums & { frames: number }) | undefined {
  const having = all.flatMap(({ strips, frames }) =>
    strips.has(strip) ? { ...(strips.get(strip) as StripSums), frames } : [],
  );
  return having.length > 0 ? having.reduce(addSums) : undefined;
}

/** How many times more chance matches than the clusters show: about how often the samples repeat themselves. */
function repeatsNear(all: readonly RegrowthSums[], strip: number): number {
  const strips = Array.from(
    { length: 2 * REPEATS.strips },
    (_, at) => pooled(all, strip - REPEATS.strips + at) ?? [],
  ).flat();
  const scatter = (sums: Float64Array, offset: number): number =>
    deviation(Array.from({ length: CLUSTERS }, (_, at) => sums[SUM.clusters + SUM.perCluster * at + offset])) ** 2;
  const total = (power: (one: StripSums) => number): number =>
    sum(strips.map((one) => power(one) / one.plain[SUM.third]));
  const matched = total(({ surrogates }) => dot(surrogates, surrogates) / SURROGATE_LAGS.length);
  const ratio = matched / total(({ plain }) => CLUSTERS * (scatter(plain, 0) + scatter(plain, 1)));
  return ratio > REPEATS.leastRatio ? ratio : 1;
}

function stripEstimate(sums: StripSums & { frames: number }, weights: 'plain' | 'quiet', repeats: number): Estimate {
  const [{ frames, [weights]: weighted }, shape] = [sums, sums.plain[SUM.third]];
  const share = weighted[SUM.weighted] ** 2 / weighted[SUM.third] / shape;
  return { ...estimate(weighted, frames, repeats), shape: shape / frames, share };
}

interface Coherent {
  power: number;
  error: number;
  /** Whether chance cannot account for it. */
  isSure: boolean;
  /** All of the regrowth that it stands for, the frames that the weights left out too, and the regressor's own power. */
  best: number;
  shape: number;
}

/** What is coherent in a range, by whichever weights show it more surely. Nothing unless all of it was in view. */
export function coherentIn(air: Air, looks: readonly Look[], block: Range, range: Range): Coherent | undefined {
  const all = looks
    .filter((look) => stirsConverter(look, block))
    .flatMap(({ frames }) => frames.regrowth.get(keyOf(block)) ?? []);
  const [first, end] = [Math.round(range.lowHz / STRIP_HZ), Math.round(range.highHz / STRIP_HZ)];
  const gain = air.gainAt(middleHz(range));
  const sums = Array.from({ length: end - first }, (_, at) => pooled(all, first + at) ?? []).flat();
  if (sums.length === 0 || sums.length < end - first) return undefined;
  const repeats = repeatsNear(all, (first + end) >> 1);
  const [plain, quiet] = (['plain', 'quiet'] as const).map((weights) => {
    const strips = sums.map((one) => stripEstimate(one, weights, repeats));
    const total = (part: (one: Estimate) => number): number => sum(strips.map(part));
    const power = total((one) => one.power);
    return {
      power: gain * power,
      error: gain * Math.sqrt(total((one) => one.chanceVariance + one.beatVariance)),
      isSure: power > SIGMAS.chance * Math.sqrt(total((one) => one.chanceVariance)),
      best: gain * total((one) => one.power / one.share),
      shape: total((one) => one.shape),
    };
  });
  const bound = ({ isSure, power, error }: Coherent): number => (isSure ? power - SIGMAS.bound * error : -error);
  return bound(quiet) > bound(plain) ? quiet : plain;
}

export const coherence: Evidence = (site, { station, carrier, others, load }, window) => {
  const { air } = site;
  if (overlaps(window, carrier)) return 'in-block';
  if (widthHz(window) < 2 * STRIP_HZ) return 'no-frames';
  const [edgeHz] = edgesTowards(carrier, middleHz(window));
  const guard = about(edgeHz + (Math.sign(middleHz(window) - edgeHz) * STRIP_HZ) / 2, STRIP_HZ);
  const looks = readFrom(site.looks, window);
  const [whole, atEdge] = [window, guard].map((range) => coherentIn(air, looks, carrier, range));
  if (!whole || !atEdge) return 'no-frames';
  // A neighbour's own regrowth lies in our block too, and its cube matches that neighbour. The guard band shows how much.
  const intruding = (range: Range): number =>
    (guardLevel(air, air.net, edgeHz) / carrier.level) ** 2 * powerIn(air, air.power, range);
  const neighbour = others.find((other) => overlaps(other, window));
  const isOwn = (found: Coherent, range: Range): boolean =>
    found.isSure && found.best > (neighbour?.ripple ?? 1) * intruding(range);
  const isSure = isOwn(whole, window);
  if (!isSure && !isOwn(atEdge, guard)) return 'does-not-match';
  const tied = isSure ? whole.best : (atEdge.best * whole.shape) / atEdge.shape;

  // Where the shoulder is in the clear, all of it shows and not only its coherent part: beside a neighbour, in the guard band.
  const fromGuard =
    (shoulderAtEdge(air, site.carriers, carrier, middleHz(window)) * STRIP_HZ * whole.shape) / atEdge.shape;
  const inClear = overlaps(window, guard)
    ? Math.min(powerIn(air, air.sure, window), (neighbour ? 1 : carrier.ripple) * fromGuard)
    : 0;
  const { antennas = 1 } = station;
  const best = Math.max(
    isSure ? tied : 0,
    antennas > 1 || !isSure || tied < inClear / 2 ? Math.min(inClear, tied * antennas ** CUBE * ECHO_LOSS) : 0,
  );
  if (!(best > 0)) return 'does-not-match';

  // The guard band shows the match best, and the receiver's distortion has the same shape as a transmitter's.
  const clearest = atEdge.isSure ? { ...atEdge, range: guard } : { ...whole, range: window };
  const measured = isSure ? whole.power : 0;
  const { distortion, isStepped } = distortionOf(
    site,
    window,
    clearest.best,
    (higher) => {
      const again = coherentIn(air, higher, carrier, clearest.range);
      return again ? (again.best * clearest.shape) / again.shape : Number.NaN;
    },
    (bound) => {
      const made = bound((step) => +overlaps(step, carrier));
      // It also mixes a neighbour into the block, and the cube of that matches the neighbour.
      const mixed =
        (1 + ((neighbour?.level ?? 0) * widthHz(neighbour ?? carrier)) / (carrier.level * widthHz(carrier))) ** 2;
      return (mixed * powerIn(air, made, window) * air.gainAt(middleHz(window)) * clearest.best) / tied;
    },
  );
  const share = Math.min(1, distortion / clearest.best);
  // A distortion that was measured is a share of all that rises with the gain, and one that is assumed is a level.
  const isAssumed = !isStepped && air.linearityDb !== undefined;
  const made = isAssumed ? Math.max(share * tied, powerIn(air, air.distortion, window)) : share * best;
  const terms = {
    neighbours: -intruding(window),
    // Another cell on the frequency is in the cube too, by the cube of its share.
    'other-cells': -widthHz(window) * rivalRegrowth(carrier, load.rivals ** CUBE, middleHz(window)),
    distortion: -share * measured,
  };
  return {
    side: 'least',
    measured,
    terms,
    error: whole.error,
    tie: 'coherent',
    best,
    range: span([window]),
    isStepped,
    needs: 'frames',
    made,
  };
};
