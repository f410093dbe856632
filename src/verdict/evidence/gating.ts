// Reads a window in the moments when the neighbour in it is silent. The bound is three standard errors over the mean.

import { PIECE_HZ } from '../../dsp/frames.js';
import { mean, quantile } from '../../dsp/statistics.js';
import { IN_STEP_SHARE } from '../../measurement/base-station.js';
import { fromDb, middleHz, widthHz } from '../../units.js';
import type { Evidence, Scene } from './evidence.js';
import { guardEmission } from './guard-band.js';
import { deepestOf, FEWEST_FRAMES, type Frames, framesOf, meanAt, neighbourIn, quietIn } from './silences.js';

/** Chosen: a frame is quiet if its gate is under this many times the level that passes. A neighbour is 20 dB more. */
const QUIET = fromDb(8);

/** Chosen: a frame overlaps its neighbours, so that only one in so many is independent. */
const FRAMES_PER_SAMPLE = 1.2;

/** Chosen: a mean lies more than 3 standard errors too low about once in 700 times. */
const SIGMAS = 3;

/**
 * How an emission can grow with the carrier's power, and how far beyond the station's busiest quiet frame that law is
 * trusted. Busier frames count in full. `shoulder` is the share of its density in the guard band that hard clipping
 * keeps there.
 */
interface Growth {
  exponent: number;
  farthest: number;
  shoulder: number;
}

/** Chosen for within a block's width of its edge: clipping outdoes the third order, and sets in suddenly. */
const NEAR: Growth = { exponent: 4, farthest: fromDb(1), shoulder: fromDb(-10) };

/** Chosen for further out, where the third order has nothing left: an amplifier's residue follows its power. */
const FAR: Growth = { exponent: 1, farthest: Number.POSITIVE_INFINITY, shoulder: fromDb(-20) };

/**
 * Chosen: the quiet frames that count are those in which the station has at least one of these shares of the busiest
 * of them.
 */
const BUSY_SHARES = [0, 0.2, 0.5];

/** Chosen: the station sends in a frame that has this share of the power of its busiest frames. */
const ACTIVE = { quantile: 0.95, share: 0.25 };

function upperMean({ power }: Frames, chosen: readonly number[]): number {
  if (chosen.length < FEWEST_FRAMES) return Number.POSITIVE_INFINITY;
  const centre = meanAt(power, chosen);
  const variance = Math.max(0, meanAt(power, chosen, 2) - centre ** 2);
  return centre + SIGMAS * Math.sqrt((FRAMES_PER_SAMPLE * variance) / chosen.length);
}

/** The share of the station's symbols that carry traffic, from the part of its carrier that a narrow receiver saw. */
function trafficShare({ readings }: Scene): number {
  const part = readings.flatMap(({ age, powers, cells }) =>
    age === 0 && cells && powers?.block ? [...powers.block] : [],
  );
  const threshold = ACTIVE.share * quantile(part, ACTIVE.quantile);
  return (mean(part.map((power) => +(power > threshold))) - IN_STEP_SHARE) / (1 - IN_STEP_SHARE);
}

/** What the quiet frames allow of a piece's mean power. They stand for the others as far as the station was as busy. */
function boundFrom(scene: Scene, frames: Frames, all: number[], quiet: number[], growth: Growth): number {
  const { power, own } = frames;
  if (quiet.length < FEWEST_FRAMES) return Number.POSITIVE_INFINITY;
  if (!own) {
    // Without sight of the carrier, the quiet frames hold the station's emission only as often as it has traffic.
    const share = trafficShare(scene);
    return share > 0
      ? upperMean(frames, quiet) * (1 - IN_STEP_SHARE + IN_STEP_SHARE / share)
      : Number.POSITIVE_INFINITY;
  }
  const busiest = quiet.reduce((most, frame) => Math.max(most, own[frame]), 0);
  const within = all.filter((frame) => own[frame] <= growth.farthest * busiest);
  const beyond = all.reduce((total, frame) => total + (own[frame] <= growth.farthest * busiest ? 0 : power[frame]), 0);
  const momentsOf = (some: number[]): number[] => [1, growth.exponent].map((law) => meanAt(own, some, law));
  const always = momentsOf(within);
  const choices = BUSY_SHARES.map((share) => {
    const chosen = quiet.filter((frame) => own[frame] >= share * busiest);
    return (
      upperMean(frames, chosen) * Math.max(1, ...momentsOf(chosen).map((moment, law) => always[law] / moment || 1))
    );
  });
  return Math.min(...choices) + beyond / all.length;
}

/** The most of a piece's mean power that can be the station's. */
function pieceBound(scene: Scene, piece: number, threshold: number, growth: Growth): number {
  const frames = framesOf(scene, piece);
  const all = [...frames.power.keys()];
  // Where there is no neighbour, whatever comes and goes may be the station's own bursts.
  const thresholds = neighbourIn(scene, piece) ? [threshold, Math.min(threshold, deepestOf(frames))] : [];
  return Math.min(
    upperMean(frames, all),
    ...thresholds.map((one) => boundFrom(scene, frames, all, quietIn(frames, one), growth)),
  );
}

export const gating: Evidence = (scene, window, passes) => {
  const { block, terminal } = scene.station.mask;
  const [first, end] = [window.lowHz / PIECE_HZ, window.highHz / PIECE_HZ];
  if (!Number.isInteger(first) || !Number.isInteger(end) || terminal) return undefined;
  const edgeHz = window.lowHz < block.lowHz ? block.lowHz : block.highHz;
  const growth = Math.abs(middleHz(window) - edgeHz) < widthHz(block) ? NEAR : FAR;
  // Antennas can cancel at the probe while their amplifiers clip, so a shoulder may miss every quiet frame.
  if ((growth.shoulder * guardEmission(scene, edgeHz) * widthHz(window)) / scene.seen.binHz > passes) return undefined;
  let most = 0;
  for (let piece = first; piece < end && most <= passes; piece++)
    most += pieceBound(scene, piece, (QUIET * passes * PIECE_HZ) / widthHz(window), growth);
  return most <= passes ? { most, isGated: true } : undefined;
};
