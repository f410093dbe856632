// Reads a window in the moments when the neighbour in it is silent. The bound is three standard errors over the mean.

import { FLANK_FRAMES, type FramePowers, PIECE_HZ } from '../../dsp/frames.js';
import { binAt } from '../../dsp/spectrum.js';
import { mean, quantile, sum } from '../../dsp/statistics.js';
import { IN_STEP_SHARE } from '../../measurement/base-station.js';
import { fromDb, middleHz, overlaps, type Range, widthHz } from '../../units.js';
import type { Evidence, Scene } from './evidence.js';
import { guardEmission, lawfulAt, underCarrier } from './stray.js';

/**
 * Chosen: a frame is quiet if those on both sides of it are under this many times the level that passes. Its own power
 * plays no part: distortion comes in peaks, and choosing by that would leave them out. A neighbour is 20 dB stronger
 * still.
 */
const QUIET = fromDb(8);

/** Chosen: the standard error of fewer frames could itself be far out. */
const FEWEST_FRAMES = 24;

/** Chosen: a frame overlaps its neighbours, so that only one in so many is independent. */
const FRAMES_PER_SAMPLE = 1.2;

/** Chosen: a mean lies more than 3 standard errors too low about once in 700 times. */
const SIGMAS = 3;

/**
 * Chosen: an emission may be steady, or grow with the carrier's power as fast as this: clipping outdoes the third
 * order.
 */
const STEEPEST_EXPONENT = 4;

/**
 * Chosen: no law is trusted further than this beyond the station's busiest quiet frame. Busier frames count in full.
 */
const FARTHEST = fromDb(1);

/**
 * Chosen: the quiet frames that count are those in which the station has at least one of these shares of the busiest
 * of them.
 */
const BUSY_SHARES = [0, 0.2, 0.5];

/**
 * Chosen: within a block's width, hard clipping keeps about this share of the density that it has in the guard band.
 */
const SHOULDER_SHARE = fromDb(-10);

/**
 * Chosen: a neighbour is silent where it is this far under its busy level, and no further over the emission in the
 * guard band.
 */
const SILENT = fromDb(8);

/** Chosen: the station sends in a frame that has this share of the power of its busiest frames. */
const ACTIVE = { quantile: 0.95, share: 0.25 };

/** Chosen, for drawing only: a piece's floor is this quantile of its frames. */
const FLOOR_QUANTILE = 0.05;

/** This cycle's frames of a piece. They were seen along with the station's whole carrier, if any were. */
function framesOf({ readings }: Scene, piece: number): FramePowers[] {
  const having = readings.filter(({ powers, age }) => age === 0 && powers?.pieces.has(piece));
  // The higher of two gains has the less noise.
  const latest = having
    .filter(({ isControl }) => isControl || !having.some((one) => one.isControl))
    .flatMap(({ powers }) => powers ?? []);
  return latest.some(({ isBlockWhole }) => isBlockWhole) ? latest.filter(({ isBlockWhole }) => isBlockWhole) : latest;
}

const neighbourIn = ({ neighbours }: Scene, piece: number): Range | undefined =>
  neighbours.find(({ lowHz, highHz }) => (piece + 0.5) * PIECE_HZ > lowHz && (piece + 0.5) * PIECE_HZ < highHz);

/** A piece's power in each frame, whether that frame is quiet, and the station's power in it if that was in view. */
function frameTable(
  scene: Scene,
  piece: number,
  threshold: number,
): { power: number; own: number; isQuiet: boolean }[] {
  const hz = (piece + 0.5) * PIECE_HZ;
  const gain = scene.gainAt(hz);
  const neighbour = neighbourIn(scene, piece);
  return framesOf(scene, piece).flatMap(({ pieces, block, isBlockWhole }) => {
    const power = pieces.get(piece) as Float32Array;
    // All of the neighbour must rest, or the edges of its symbols splash into the empty part. A narrow carrier at its edge may never rest.
    const inner = [...pieces].filter(
      ([other]) => neighbour && other * PIECE_HZ > neighbour.lowHz && (other + 1) * PIECE_HZ < neighbour.highHz,
    );
    const gate = inner.length > 0 ? new Float32Array(power.length) : power;
    for (const [, other] of inner)
      for (let frame = 0; frame < gate.length; frame++) gate[frame] += other[frame] / inner.length;
    return Array.from({ length: Math.max(0, power.length - 2 * FLANK_FRAMES) }, (_, before) => ({
      power: gain * power[before + FLANK_FRAMES],
      own: isBlockWhole && block ? block[before + FLANK_FRAMES] : Number.NaN,
      isQuiet: gain * Math.max(gate[before], gate[before + 2 * FLANK_FRAMES]) < threshold,
    }));
  });
}

function upperMean(values: readonly number[]): number {
  if (values.length < FEWEST_FRAMES) return Number.POSITIVE_INFINITY;
  const centre = mean(values);
  return (
    centre +
    SIGMAS * Math.sqrt((FRAMES_PER_SAMPLE * mean(values.map((value) => (value - centre) ** 2))) / values.length)
  );
}

/** The share of the station's symbols that carry traffic, from the part of its carrier that a narrow receiver saw. */
function trafficShare({ readings }: Scene): number {
  const part = readings.flatMap(({ age, powers, cells }) =>
    age === 0 && cells && powers?.block ? [...powers.block] : [],
  );
  const threshold = ACTIVE.share * quantile(part, ACTIVE.quantile);
  return (mean(part.map((power) => +(power > threshold))) - IN_STEP_SHARE) / (1 - IN_STEP_SHARE);
}

/** The most of a piece's mean power that can be the station's. */
function pieceBound(scene: Scene, piece: number, threshold: number): number {
  const all = frameTable(scene, piece, threshold);
  const quiet = all.filter(({ isQuiet }) => isQuiet);
  const powerOf = (frames: typeof all): number => upperMean(frames.map(({ power }) => power));
  // Where there is no neighbour, whatever comes and goes may be the station's own bursts.
  if (quiet.length < FEWEST_FRAMES || !neighbourIn(scene, piece)) return powerOf(all);
  if (Number.isNaN(quiet[0].own)) {
    // Without sight of the carrier, the quiet frames hold the station's emission only as often as it has traffic.
    const share = trafficShare(scene);
    return share > 0 ? powerOf(quiet) * (1 - IN_STEP_SHARE + IN_STEP_SHARE / share) : powerOf(all);
  }
  // The quiet frames stand for the others only as far as the station was as busy in them.
  const busiest = quantile(
    quiet.map(({ own }) => own),
    1,
  );
  const [within, beyond] = [
    all.filter(({ own }) => own <= FARTHEST * busiest),
    all.filter(({ own }) => own > FARTHEST * busiest),
  ];
  const momentsOf = (frames: typeof all): number[] =>
    [1, STEEPEST_EXPONENT].map((law) => mean(frames.map(({ own }) => own ** law)));
  const always = momentsOf(within);
  const choices = BUSY_SHARES.map((share) => {
    const chosen = quiet.filter(({ own }) => own >= share * busiest);
    return powerOf(chosen) * Math.max(1, ...momentsOf(chosen).map((moment, law) => always[law] / moment || 1));
  });
  return Math.min(powerOf(all), Math.min(...choices) + sum(beyond.map(({ power }) => power)) / all.length);
}

/** Antennas can cancel at the probe while their amplifiers clip, so a shoulder may miss every quiet frame. */
function isShoulderNear(scene: Scene, window: Range, passes: number): boolean {
  const { block } = scene.station.mask;
  const edgeHz = window.lowHz < block.lowHz ? block.lowHz : block.highHz;
  const isNear = Math.abs(middleHz(window) - edgeHz) < widthHz(block);
  return isNear && (SHOULDER_SHARE * guardEmission(scene, edgeHz) * widthHz(window)) / scene.seen.binHz > passes;
}

export const gating: Evidence = (scene, window, passes) => {
  const [first, end] = [window.lowHz / PIECE_HZ, window.highHz / PIECE_HZ];
  if (!Number.isInteger(first) || !Number.isInteger(end) || scene.station.mask.terminal) return undefined;
  if (isShoulderNear(scene, window, passes)) return undefined;
  let most = 0;
  for (let piece = first; piece < end && most <= passes; piece++)
    most += pieceBound(scene, piece, (QUIET * passes * PIECE_HZ) / widthHz(window));
  return most <= passes ? { most, isGated: true } : undefined;
};

/**
 * What is left beside the block while the neighbour is silent. It counts only as far as it runs on from the guard
 * band, since a distant cell on the neighbour's frequency is left too. It is no more than a suspect.
 */
export const gatedEmission: Evidence = (scene, window) => {
  const { seen, station, neighbours } = scene;
  const { block } = station.mask;
  const neighbour = neighbours.find((other) => overlaps(other, window));
  const direction = +(window.lowHz === block.highHz) - +(window.highHz === block.lowHz);
  if (!neighbour || direction === 0) return undefined;
  const edgeHz = direction > 0 ? block.highHz : block.lowHz;
  const bins = PIECE_HZ / seen.binHz;
  let ceiling = bins * guardEmission(scene, edgeHz);
  const threshold = Math.min(SILENT * ceiling, (bins * neighbour.busyLevel) / SILENT);
  let power = 0;
  for (let step = 0; ceiling > 0 && (step + 1) * PIECE_HZ <= widthHz(window); step++) {
    const hz = edgeHz + direction * (step + 0.5) * PIECE_HZ;
    const quiet = frameTable(scene, Math.floor(hz / PIECE_HZ), threshold).filter(({ isQuiet }) => isQuiet);
    // A piece that holds sync signals or a steady user may never rest, and the next may again.
    if (quiet.length < FEWEST_FRAMES) continue;
    const others = seen.noise[binAt(seen, hz)] + lawfulAt(scene, hz);
    ceiling = Math.min(ceiling, mean(quiet.map((frame) => frame.power)) - bins * others);
    power += Math.max(0, ceiling) || 0;
  }
  return underCarrier(scene, window, power);
};

/** A piece's power in its quietest frames, for drawing. NaN if it was not seen. */
export function gatedLevel(scene: Scene, piece: number): number {
  const floor = quantile(
    frameTable(scene, piece, 0).map(({ power }) => power),
    FLOOR_QUANTILE,
  );
  return mean(frameTable(scene, piece, QUIET * floor).flatMap(({ power, isQuiet }) => (isQuiet ? [power] : [])));
}
