// Ties regrowth to the station by its likeness to the station's own cubed carrier, even under a neighbour or the noise.

import { CLUSTERS, type RegrowthSums, STRIP_HZ, type StripSums, SUM, SURROGATE_LAGS } from '../../dsp/regrowth.js';
import { sumOver } from '../../dsp/spectrum.js';
import { deviation, dot, sum } from '../../dsp/statistics.js';
import { WORST_REGROWTH } from '../../measurement/base-station.js';
import { CUBE } from '../../measurement/distortion.js';
import { guardLevel } from '../../measurement/neighbours.js';
import { meanOver } from '../../measurement/observation.js';
import type { Reading } from '../../measurement/reading.js';
import { CLEARLY_RATIO } from '../../measurement/uncertainty.js';
import { fromDb, middleHz, overlaps, type Range, widthHz } from '../../units.js';
import type { Evidence, Scene } from './evidence.js';
import { lawfulInGuard } from './guard-band.js';

/**
 * Chosen, in standard deviations. Chance alone passes 5 about once in 100,000 windows, as its tail is longer than a
 * normal one's. Where there is a signal, it also beats against the rest, and that error has the guard band behind it.
 */
const SIGMAS = { chance: 5, beat: 2 };

/** Chosen: repeats are judged from this many strips to each side: enough for a tenth, and no more than one carrier. */
const REPEAT_STRIPS = 10;

/**
 * Chosen: samples that never repeat give more than this once in thirty, and the 5 standard deviations can bear so
 * much.
 */
const LEAST_REPEATS_RATIO = 1.25;

/** Derived: with the gain 6 dB up, the receiver's own distortion reads 12 dB higher, and a transmitter's the same. */
const MOST_RISE = fromDb(4);

/**
 * Chosen: with N antennas, as little as 1/N³ of the regrowth is coherent with their sum; echoes can take this much
 * more.
 */
const ECHO_LOSS = fromDb(6);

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

/** A strip's sums over all readings that had it in view. */
function pooled(all: readonly RegrowthSums[], strip: number): (StripSums & { frames: number }) | undefined {
  const having = all.flatMap(({ strips, frames }) =>
    strips.has(strip) ? { ...(strips.get(strip) as StripSums), frames } : [],
  );
  if (having.length === 0) return undefined;
  const total = (kind: keyof StripSums): Float64Array =>
    having.map((one) => one[kind]).reduce((a, b) => a.map((value, at) => value + b[at]));
  const frames = sum(having.map((one) => one.frames));
  return { plain: total('plain'), quiet: total('quiet'), surrogates: total('surrogates'), frames };
}

/** How many times more chance matches than the clusters show: about how often the samples repeat themselves. */
function repeatsNear(all: readonly RegrowthSums[], strip: number): number {
  const strips = Array.from(
    { length: 2 * REPEAT_STRIPS },
    (_, at) => pooled(all, strip - REPEAT_STRIPS + at) ?? [],
  ).flat();
  const scatter = (sums: Float64Array, offset: number): number =>
    deviation(Array.from({ length: CLUSTERS }, (_, at) => sums[SUM.clusters + SUM.perCluster * at + offset])) ** 2;
  const total = (power: (one: StripSums) => number): number =>
    sum(strips.map((one) => power(one) / one.plain[SUM.third]));
  const matched = total(({ surrogates }) => dot(surrogates, surrogates) / SURROGATE_LAGS.length);
  const ratio = matched / total(({ plain }) => CLUSTERS * (scatter(plain, 0) + scatter(plain, 1)));
  return ratio > LEAST_REPEATS_RATIO ? ratio : 1;
}

function stripEstimate(sums: StripSums & { frames: number }, weights: 'plain' | 'quiet', repeats: number): Estimate {
  const [{ frames, [weights]: weighted }, shape] = [sums, sums.plain[SUM.third]];
  const share = weighted[SUM.weighted] ** 2 / weighted[SUM.third] / shape;
  return { ...estimate(weighted, frames, repeats), shape: shape / frames, share };
}

export interface Coherent {
  least: number;
  best: number;
  shape: number;
  error: number;
}

/** What is coherent in a range, by whichever weights show it more surely. Nothing unless all of it was in view. */
export function coherentIn(scene: Scene, readings: readonly Reading[], range: Range): Coherent | undefined {
  const all = readings.flatMap(({ regrowth }) => regrowth ?? []);
  const [first, end] = [Math.round(range.lowHz / STRIP_HZ), Math.round(range.highHz / STRIP_HZ)];
  const gain = scene.gainAt(middleHz(range));
  const sums = Array.from({ length: end - first }, (_, at) => pooled(all, first + at) ?? []).flat();
  if (sums.length === 0 || sums.length < end - first) return undefined;
  const repeats = repeatsNear(all, (first + end) >> 1);
  const found = (['plain', 'quiet'] as const)
    .flatMap((weights) => {
      const strips = sums.map((one) => stripEstimate(one, weights, repeats));
      const total = (part: (one: Estimate) => number): number => sum(strips.map(part));
      const error =
        gain * Math.sqrt(total((one) => SIGMAS.chance ** 2 * one.chanceVariance + SIGMAS.beat ** 2 * one.beatVariance));
      const [power, best] = [total((one) => one.power), total((one) => one.power / one.share)];
      return [
        {
          least: gain * power - error,
          best: gain * best,
          shape: total((one) => one.shape),
          error: (error * best) / power,
        },
      ];
    })
    .sort((a, b) => +(b.least > 0) * (b.best / b.error) - +(a.least > 0) * (a.best / a.error));
  return { ...found[0], least: Math.max(...found.map(({ least }) => least)) };
}

/** The strip just outside an edge of the block, where regrowth is strongest. */
const stripBeside = (block: Range, edgeHz: number): Range =>
  edgeHz === block.lowHz ? { lowHz: edgeHz - STRIP_HZ, highHz: edgeHz } : { lowHz: edgeHz, highHz: edgeHz + STRIP_HZ };

/** The last minute's readings, unless this cycle's show that the station has changed at this edge of its block. */
export function steadyReadings(scene: Scene, edgeHz: number): Reading[] {
  const guard = stripBeside(scene.station.mask.block, edgeHz);
  const all = scene.readings.filter(({ isControl }) => !isControl);
  const latest = all.filter(({ age }) => age === 0);
  const [now, before] = [latest, all.filter(({ age }) => age > 0)].map((some) => coherentIn(scene, some, guard));
  const differs = (a: Coherent, b: Coherent): boolean =>
    a.least > CLEARLY_RATIO * Math.max(0, b.best) + Math.abs(b.error);
  return !now || !before || differs(now, before) || differs(before, now) ? latest : all;
}

export const coherence: Evidence = (scene, window) => {
  const { seen, station, neighbours, rivals, ownDistortion } = scene;
  const { block } = station.mask;
  if (overlaps(window, block) || widthHz(window) < 2 * STRIP_HZ) return undefined;
  const edgeHz = window.lowHz < block.lowHz ? block.lowHz : block.highHz;
  const guard = stripBeside(block, edgeHz);
  const readings = steadyReadings(scene, edgeHz);
  const [whole, atEdge] = [window, guard].map((range) => coherentIn(scene, readings, range));
  const controls = scene.readings.filter(({ isControl }) => isControl);
  const control = coherentIn(scene, controls, guard);
  if (!whole || !atEdge || (control && control.least > MOST_RISE * (Math.max(0, atEdge.best) + atEdge.error)))
    return undefined;
  // A neighbour's own regrowth lies in our block too, and its cube matches that neighbour. The guard band shows how much.
  const intruding =
    (guardLevel(seen, edgeHz) / meanOver(seen, seen.power, block)) ** 2 * sumOver(seen, seen.power, window).sum;
  const receivers = ownDistortion ? sumOver(seen, ownDistortion, window).sum : 0;
  const sure = whole.least > 0 && whole.best > intruding ? whole.best : 0;
  const tied = sure || (atEdge.least > 0 ? (atEdge.best * whole.shape) / atEdge.shape : 0);

  // Where the shoulder is in the clear, all of it shows and not only its coherent part: beside a neighbour, in the guard band.
  const edgeLevel = guardLevel(seen, edgeHz) - meanOver(seen, seen.noise, guard) - lawfulInGuard(scene, edgeHz);
  const covering = neighbours.find((other) => overlaps(other, window));
  const fromGuard = (((edgeLevel * STRIP_HZ) / seen.binHz) * whole.shape) / atEdge.shape;
  // A window that looks free may hold a weak carrier, and further out a band filter may have cut the shoulder off.
  const inClear = !overlaps(window, guard)
    ? 0
    : covering
      ? fromGuard
      : Math.min(sumOver(seen, scene.excess, window).sum, (scene.carrier?.ripple ?? 1) * fromGuard);
  const antennas = station.antennas ?? 1;
  const best =
    antennas === 1 && sure > inClear / CLEARLY_RATIO
      ? sure
      : Math.max(sure, Math.min(inClear, tied * antennas ** CUBE * ECHO_LOSS));
  if (!(best > CLEARLY_RATIO * receivers)) return undefined;
  // Another cell on the frequency is in the cube too, by the cube of its share.
  const least = Math.max(0, whole.least - receivers - intruding - scene.fullPower * WORST_REGROWTH * rivals ** CUBE);
  return { tie: 'coherent', least, best, range: window, isConfirmed: control !== undefined };
};
