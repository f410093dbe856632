// What is in the guard band at a slot's edge, where no carrier that starts there can be, and how much of it is lawful.

import { sum } from '../../dsp/statistics.js';
import { LAWFUL_AT_EDGE, LAWFUL_LEAKAGE } from '../../measurement/base-station.js';
import { guardLevel } from '../../measurement/neighbours.js';
import { meanOver } from '../../measurement/observation.js';
import { intersection, MHZ, type Range, widthHz } from '../../units.js';
import type { Scene } from './evidence.js';

/** Chosen: a guard band is read within this of a block's edge. */
export const GUARD_REACH_HZ = 150_000;

/** Chosen: side lobes come from so much of a block's end, which a crest or a narrow carrier may lift over the rest. */
const RIM_HZ = MHZ;

export const guardBandAt = (edgeHz: number): Range => ({
  lowHz: edgeHz - GUARD_REACH_HZ,
  highHz: edgeHz + GUARD_REACH_HZ,
});

export const distanceHz = (range: Range, hz: number): number => Math.max(0, range.lowHz - hz, hz - range.highHz);

/** What the carriers about it may lawfully put into each bin at a frequency. */
export const lawfulAt = ({ neighbours }: Scene, hz: number): number =>
  sum(neighbours.map((other) => (distanceHz(other, hz) < 2 * widthHz(other) ? LAWFUL_LEAKAGE * other.busyLevel : 0)));

/** The same in the guard band at a block's edge, where the side lobes of the carriers on both sides lie. */
export function lawfulInGuard(scene: Scene, edgeHz: number): number {
  const { seen, station, neighbours } = scene;
  const beside = [station.mask.block, ...neighbours].filter((range) => distanceHz(range, edgeHz) === 0);
  const rim = { lowHz: edgeHz - RIM_HZ, highHz: edgeHz + RIM_HZ };
  const levelOf = (range: Range): number =>
    Math.max(...[range, intersection(range, rim)].map((part) => meanOver(seen, seen.power, part)));
  return lawfulAt(scene, edgeHz) + LAWFUL_AT_EDGE * sum(beside.map(levelOf));
}

/** The power in a bin of a guard band that is in the air, and more than lawful. NaN if it was not measured. */
export function guardEmission(scene: Scene, edgeHz: number): number {
  const { seen, excess } = scene;
  const guard = guardBandAt(edgeHz);
  const notInAir = meanOver(seen, seen.power, guard) - meanOver(seen, excess, guard);
  return guardLevel(seen, edgeHz) - notInAir - lawfulInGuard(scene, edgeHz);
}
