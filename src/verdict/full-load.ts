// The power that a station's block would show at full load: the reference of the relative method.

import type { Detection } from '../cells/detection.js';
import { type Bounds, type CellLoad, cellLoad } from '../cells/full-load.js';
import { deviation, mean, quantile, sum } from '../dsp/statistics.js';
import { FILL, FILL_RANGE, IDLEST_LOAD, RESOURCE_BLOCK } from '../measurement/base-station.js';
import { FEWEST_FRAMES } from '../measurement/frame-sums.js';
import type { Sighting } from '../measurement/tally.js';
import { intersection, MHZ, middleHz, type Range, toDb, widthHz } from '../units.js';
import { type Air, carried, densityIn, powerIn } from './air.js';
import { about, type Carrier, profile, RIPPLE } from './carriers.js';
import type { LoadBounds, Station } from './types.js';

export interface FullLoad extends Bounds {
  basis: LoadBounds['basis'];
  /** The path's gain in even steps across the carrier, on any scale. */
  path: Float64Array;
  portSpread: number;
  /** The most that other cells on its frequency send, as a share of its own full load. */
  rivals: number;
  /** The standard error of its level, where a few sightings stand for a long time in which the path may move. */
  scatterDb: number;
}

/** Chosen: from frame to frame, the power of a carrier at full load varies by less than this. One that is not has empty symbols. */
const STEADY_DEVIATION = 0.3;

/** Derived: half a resource block, which holds one reference element. */
const STEP_HZ = RESOURCE_BLOCK.lteHz / 2;

const net = (air: Air, range: Range): number => Math.max(0, powerIn(air, air.net, range));

/** Which steps of a range hold a carrier. One that lies further under the top than a path can take it is empty. */
function occupied(air: Air, block: Range, range: Range): number[] {
  const top = quantile(profile(air, air.net, block, MHZ), 1);
  return [...profile(air, air.net, range, STEP_HZ)].map((level) => +(level * RIPPLE.most > top));
}

/** From the part of a cell that was seen to the whole block. */
function overBlock(air: Air, block: Range, cell: Detection, load: CellLoad): Bounds {
  const part = intersection(load.seen, block);
  // An NR carrier's guard bands are part of what was seen, and its level is that of the rest.
  const halfHz =
    cell.resourceBlocks === null
      ? undefined
      : (RESOURCE_BLOCK.subcarriers / 2) * cell.resourceBlocks * cell.subcarrierSpacingHz;
  const carrier = halfHz ? intersection(block, about(cell.centerHz, 2 * halfHz)) : block;
  const nrFill =
    RESOURCE_BLOCK.subcarriers * cell.subcarrierSpacingHz > RESOURCE_BLOCK.lteHz ? FILL.nr30kHz : FILL.nr15kHz;
  const fill = halfHz ? 1 : cell.technology === 'lte' ? FILL.lte : nrFill;
  const filledHz = fill * widthHz(carrier);
  // Where only a part was seen, the rest differs from it by its path or by its traffic, and either may be the cause.
  const ratio =
    widthHz(part) < FILL_RANGE.least * filledHz
      ? net(air, carrier) / filledHz / (net(air, part) / widthHz(part)) || 1
      : 1;
  const [lower, higher] = [Math.min(1, ratio), Math.max(1, ratio)];
  const gain = air.gainAt(middleHz(part));
  const others = [
    { ...block, highHz: carrier.lowHz },
    { ...block, lowHz: carrier.highHz },
  ].filter((range) => widthHz(range) > 0);
  const rest = others.reduce((total, range) => total + net(air, range), 0);
  const restHz = others.reduce((total, range) => total + widthHz(range) * mean(occupied(air, block, range)), 0);
  // Another carrier in the block may be idle.
  const restAt = (density: number): number =>
    restHz > (1 - FILL_RANGE.least) * widthHz(block) ? Math.max(rest, density * gain * restHz) : rest;
  return {
    low: load.low * gain * filledHz * lower + rest,
    best: load.best * gain * filledHz * Math.sqrt(ratio) + restAt(load.best),
    high: load.high * gain * (halfHz ? filledHz : FILL_RANGE.most * widthHz(block)) * higher + restAt(load.high),
  };
}

function scatterDbOf(cell: readonly Sighting[]): number {
  const all = sum(cell.map(({ standsFor = 1 }) => standsFor));
  return deviation(cell.map(({ elementPower }) => toDb(elementPower))) * Math.sqrt(1 / cell.length - 1 / all) || 0;
}

interface LoadSources {
  air: Air;
  station: Station;
  carrier: Carrier;
  /** The block's power in its busy frames over its mean, from so many frames. */
  activity: { frames: number; rise: number };
  /** The station's cell, and the others in its block. */
  cell: readonly Sighting[] | undefined;
  others: readonly (readonly Detection[])[];
  /** A stronger cell has been set aside as an alias, which is not certain. */
  isDoubted?: boolean;
}

export function fullLoad(sources: LoadSources): FullLoad {
  const { air, station, carrier, activity, cell, others, isDoubted } = sources;
  const { block } = station.mask;
  const [power, least] = [net(air, block), Math.max(0, powerIn(air, carried(air, block), block))];
  // The resource block at each end of what is occupied lies on the carrier's slope, and says nothing of the path.
  const filled = occupied(air, block, carrier);
  const [first, last] = [filled.indexOf(1), filled.lastIndexOf(1)];
  const levels = profile(air, air.power, block, STEP_HZ).subarray(first + 2, last - 1);
  const plain = { low: least, best: power, high: power, path: levels, portSpread: 1, rivals: 0, scatterDb: 0 };
  if (station.mask.terminal || (station.fullLoad && others.length === 0 && !isDoubted))
    return { ...plain, basis: 'stated' };
  if (cell) {
    const noisePerHz = densityIn(air, air.noise, block) / air.gainAt(middleHz(block));
    const load = cellLoad(cell, { antennas: station.antennas ?? 1, noisePerHz, others });
    const bounds = overBlock(air, block, cell[0], load);
    // Alone on its frequency, a cell cannot have less at full load than it has now, unless its beam points here.
    const low =
      others.length === 0 && !isDoubted
        ? Math.max(bounds.low, Math.min(bounds.best, least / (station.antennas ?? 1)))
        : bounds.low;
    const isPathWhole = load.path && widthHz(load.seen) > FILL_RANGE.least * FILL.lte * widthHz(block);
    const path = isPathWhole && load.path ? load.path.filter((gain) => gain >= 0) : plain.path;
    // Should that cell be the station after all, no accusation may rest on this one's level.
    const doubt = isDoubted && { best: Math.max(bounds.best, power), high: Math.max(bounds.high, power / IDLEST_LOAD) };
    return {
      ...bounds,
      ...doubt,
      low,
      basis: 'reference-signals',
      path,
      portSpread: load.portSpread,
      rivals: load.rivals,
      scatterDb: scatterDbOf(cell),
    };
  }
  const rise = activity.frames >= FEWEST_FRAMES / 2 ? activity.rise : undefined;
  const isSteady = rise !== undefined && rise < 1 + STEADY_DEVIATION ** 2;
  if (isSteady && last + 1 - first >= FILL_RANGE.least * filled.length) return { ...plain, basis: 'steady' };
  return { ...plain, basis: 'assumed', best: power * (rise ?? 1), high: power / IDLEST_LOAD };
}
