// What is left in a window while the neighbour in it is silent. A distant cell on the neighbour's frequency is left
// too, so it counts only as far as it also fills a guard band. It is never more than a suspect.

import { PIECE_HZ } from '../../dsp/frames.js';
import { median, sum } from '../../dsp/statistics.js';
import { downlinkRanges } from '../../mask/plan.js';
import { SLOT_HZ } from '../../measurement/base-station.js';
import { CUBE } from '../../measurement/distortion.js';
import { guardLevel } from '../../measurement/neighbours.js';
import { meanOver } from '../../measurement/observation.js';
import { CLEARLY_RATIO } from '../../measurement/uncertainty.js';
import { contains, fromDb, middleHz, overlaps, type Range, widthHz } from '../../units.js';
import type { Evidence, Scene } from './evidence.js';
import { guardEmission, lawfulAt } from './guard-band.js';
import { deepestOf, FEWEST_FRAMES, type Frames, framesOf, meanAt, quietIn } from './silences.js';
import { underCarrier } from './stray.js';

/**
 * Chosen: a neighbour is silent where it is this far under its busy level, and no further over the emission in the
 * guard band.
 */
const SILENT = fromDb(8);

const pieceRange = (piece: number): Range => ({ lowHz: piece * PIECE_HZ, highHz: (piece + 1) * PIECE_HZ });

/** A piece's power in the frames whose gate is under a threshold, less the receiver's own. NaN if those are too few. */
function leftIn(scene: Scene, range: Range, thresholdOf: (frames: Frames) => number): number {
  const { seen, distortion } = scene;
  const [noise, distorted] = [seen.noise, distortion].map((values) =>
    values ? (meanOver(seen, values, range) * PIECE_HZ) / seen.binHz : 0,
  );
  const [higher, lower] = (['higher', 'lower'] as const).map((gain) => {
    const frames = framesOf(scene, range.lowHz / PIECE_HZ, gain);
    const quiet = quietIn(frames, thresholdOf(frames));
    const power = meanAt(frames.power, quiet) - distorted * meanAt(frames.heard, quiet, CUBE);
    return { power: quiet.length < FEWEST_FRAMES ? Number.NaN : power, scale: frames.scale };
  });
  // A snapshot may have less gain than the sweep, and so more of the converter's noise. That changes with the gain, as
  // the front end's distortion does. What is in the air does not.
  const step = lower.scale / higher.scale;
  const made = step > 1 ? Math.abs(lower.power - higher.power) / (step - 1) : 0;
  return Math.min(higher.power, lower.power) - made - noise;
}

/** Beside the block: what runs on from the guard band, and does not rise again. */
export const shoulderInSilences: Evidence = (scene, window) => {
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
    const range = pieceRange(Math.floor(edgeHz / PIECE_HZ + direction * (step + 0.5)));
    const left = leftIn(scene, range, () => threshold);
    // A piece that holds sync signals or a steady user may never rest, and the next may again.
    if (Number.isNaN(left)) continue;
    ceiling = Math.min(ceiling, left - bins * lawfulAt(scene, middleHz(range)));
    power += Math.max(0, ceiling) || 0;
  }
  return underCarrier(scene, window, power);
};

/** The lowest level at the edges of a range's slots. A carrier that ended at one would leave a gap there. */
function acrossSlots({ seen }: Scene, range: Range): number {
  const edgesHz = Array.from({ length: widthHz(range) / SLOT_HZ + 1 }, (_, at) => range.lowHz + at * SLOT_HZ);
  return Math.min(...edgesHz.map((hz) => guardLevel(seen, hz))) || 0;
}

/**
 * In a free part of the downlinks: a steady floor that crosses every slot's edge from the window to a block. A distant
 * cell would end at one of them. Under a carrier, such a floor may be that carrier's own.
 */
export const pedestalInSilences: Evidence = (scene, window, passes) => {
  const { seen, station, neighbours } = scene;
  const band = downlinkRanges(station.mask.plan).find((range) => contains(range, window));
  const carriers = [station.mask.block, ...neighbours];
  if (!band || carriers.some((range) => overlaps(range, window))) return undefined;
  const edges = carriers.flatMap(({ lowHz, highHz }) => [lowHz, highHz]);
  const ways = [
    { ...window, lowHz: Math.max(...edges.filter((hz) => hz <= window.lowHz)) },
    { ...window, highHz: Math.min(...edges.filter((hz) => hz >= window.highHz)) },
  ].filter((way) => contains(band, way));
  const bins = PIECE_HZ / seen.binHz;
  const pieces = Array.from({ length: widthHz(window) / PIECE_HZ }, (_, at) =>
    pieceRange(window.lowHz / PIECE_HZ + at),
  );
  // A guard band may lie in a trough of the path.
  const ceiling = CLEARLY_RATIO * bins * Math.max(0, ...ways.map((way) => acrossSlots(scene, way)));
  if (!(pieces.length * ceiling > passes)) return undefined;
  const floors = pieces.map((piece) => leftIn(scene, piece, deepestOf));
  const usual = floors.some(Number.isNaN) ? Number.NaN : median(floors);
  // Less than the noise could be an error in it.
  if (!(usual < ceiling && usual > bins * meanOver(seen, seen.noise, window))) return undefined;
  const lawful = bins * lawfulAt(scene, middleHz(window));
  const power = sum(floors.map((floor) => Math.max(0, Math.min(floor, ceiling) - lawful)));
  return power > 0 ? { tie: 'unattributed', least: power, best: power, range: window } : undefined;
};
