import { binCenterHz } from '../../dsp/spectrum.js';
import type { Mask } from '../../mask/mask.js';
import { licensedRanges } from '../../mask/plan.js';
import { MHZ, middleHz, type Range } from '../../units.js';
import type { Carrier } from '../carrier.js';
import type { FullObservation } from '../observation.js';
import { crestGain, type Path } from '../path.js';
import { markedByPath } from './fingerprint.js';
import { markedByMirror } from './mirror.js';
import { foreignShoulders } from './neighbours.js';
import { ownBounds, ownSlack } from './own-bounds.js';
import { meanOf, medianOf, Terrain } from './terrain.js';

/** One step may lie this far over the most that a skirt can be. More is a narrow signal. */
const SPIKE = 2;

/** The station's share of a skirt is also taken over this far to each side. */
const WIDE_MHZ = 2;

/** What runs on from the carrier's edges and falls away from it, by bin. */
export interface Shoulder {
  /** The best estimate of it. */
  whole: Float64Array;
  /** The part of it that is surely in the air and no one else's. */
  tied: Float64Array;
  /** The share of a range in which there is more than all shoulders together can be. */
  unexplainedShare(range: Range): number;
  /** Whether nothing in a range stands clearly over that. */
  isSmooth(range: Range): boolean;
}

export function findShoulder(
  observation: FullObservation,
  excess: Float64Array,
  { block, plan }: Mask,
  carrier: Carrier,
  path: Path,
): Shoulder {
  const terrain = new Terrain(observation, carrier);
  const { levels, perMHz } = terrain;
  const { own, hidden } = ownBounds(terrain, carrier, path, observation.blurHz, licensedRanges(plan));
  const station = terrain.stretchOf(carrier);
  const foreign = foreignShoulders(observation, terrain, station, own, crestGain(path.ripple.fine));

  const over = levels.map((level, step) => level / (own[step] + foreign.most[step]));
  const reach = Math.floor(perMHz / 4);
  const isSkirt = over.map((ratio, step) => +(ratio <= SPIKE && medianOf(over, step - reach, step + reach + 1) <= 1));
  const clear = Array.from(
    isSkirt,
    (skirt, step) =>
      skirt > 0 &&
      (step < station.first - 1 || step > station.end) &&
      medianOf(levels, step - perMHz, step + perMHz) > terrain.noise[step],
  );
  const isClear = (step: number): boolean => clear[step] === true;
  const byPath = markedByPath(terrain, isClear, path, foreign);
  const sure = (level: number, step: number): number => Math.max(0, Math.min(own[step], level - hidden[step]));
  const alone = levels.map((level, step) => sure(Math.max(level - foreign.most[step], byPath[step]), step));
  // Narrow carriers in a guard band shift the carrier's middle, but not that of its regrowth.
  const axisHz = middleHz(Math.abs(middleHz(carrier) - middleHz(block)) < MHZ / 2 ? block : carrier);
  const byMirror = markedByMirror(terrain, axisHz, isClear, alone, path.gain);

  const ours = levels.map((_, step) => isSkirt[step] * Math.max(alone[step], sure(byMirror[step], step)));
  const skirt = levels.map((level, step) => isSkirt[step] * level);
  const shares = levels.map((level, step) => {
    const [from, to] = [step - WIDE_MHZ * perMHz, step + WIDE_MHZ * perMHz + 1];
    // A shoulder is wide. What is left over in one narrow place is some other signal, or another's ripple.
    return Math.min(ours[step] / level, 2 * (meanOf(ours, from, to) / meanOf(skirt, from, to)));
  });

  const whole = new Float64Array(excess.length);
  const tied = new Float64Array(excess.length);
  for (let bin = 0; bin < excess.length; bin++) {
    const step = terrain.stepAt(binCenterHz(observation, bin));
    if (!(own[step] > 0 && levels[step] > 0)) continue;
    const net = Math.max(0, observation.power[bin] - observation.noise[bin]) || 0;
    // What lies under another signal is taken to run on as it did before it.
    whole[bin] = isSkirt[step] ? net : Math.min(net, own[step] / ownSlack(path).slow);
    if (shares[step] > 0) tied[bin] = Math.max(0, excess[bin] - (1 - shares[step]) * net) || 0;
  }
  const unexplainedShare = (range: Range): number => {
    const { first, end } = terrain.stretchOf(range);
    return 1 - meanOf(isSkirt, first, end);
  };
  const isSmooth = (range: Range): boolean => {
    const { first, end } = terrain.stretchOf(range);
    return end > first && over.subarray(first, end).every((ratio) => ratio <= SPIKE);
  };
  return { whole, tied, unexplainedShare, isSmooth };
}
