// Where to tune for snapshots of a block.

import { STRIP_HZ } from '../dsp/framing.js';
import { SLOT_HZ } from '../mask/band.js';
import { contains, MHZ, middleHz, type Range, span, widthHz } from '../units.js';
import { PAIR_APART_HZ } from './snapshots.js';

/** A tuning need not take in this much of the block's far end, where there is only its guard band. */
const GUARD_HZ = 0.32 * MHZ;

/** Off the carrier's centre, so that the receiver's own centre does not fall on the sync signals. */
const OFF_CENTRE_HZ = 0.7 * MHZ;

/** Tunings that hold the carrier and the windows beside it at once. None if the receiver is too narrow for that. */
export function tuningsWithCarrier(block: Range, usableHz: number): number[] {
  const spareHz = usableHz - widthHz(block);
  if (spareHz >= 4 * SLOT_HZ + 2 * OFF_CENTRE_HZ + PAIR_APART_HZ) return [middleHz(block) + OFF_CENTRE_HZ];
  if (spareHz + GUARD_HZ < SLOT_HZ + PAIR_APART_HZ) return [];
  const asideHz = Math.min(spareHz / 2 + GUARD_HZ - 1.5 * PAIR_APART_HZ, SLOT_HZ);
  return [middleHz(block) - asideHz, middleHz(block) + asideHz];
}

/** Where there is room, a pair lies so far apart that even a broad spur of the receiver is seen to move. */
export const FAR_APART_HZ = 6 * STRIP_HZ;

/**
 * Tunings about which such a pair holds each `unseen` window whole. They hold the `windows` beside it too, as far as
 * those fit: gating must see that all of a neighbour rests.
 */
export function tuningsForWindows(windows: readonly Range[], unseen: readonly Range[], usableHz: number): number[] {
  const groups: Range[] = [];
  for (const window of windows.toSorted((a, b) => a.lowHz - b.lowHz)) {
    const last = groups.at(-1);
    if (last && widthHz(span([last, window])) + FAR_APART_HZ + PAIR_APART_HZ <= usableHz)
      groups.splice(-1, 1, span([last, window]));
    else groups.push(window);
  }
  return groups.filter((group) => unseen.some((window) => contains(group, window))).map(middleHz);
}

/** A tuning finds an NR sync block that lies within this of its centre, however narrow the receiver. */
const LEAST_REACH_HZ = 0.3 * MHZ;
const SYNC_HZ = 1.9 * MHZ;

/** Tunings at which a narrow receiver may find a cell of the block, from its middle outwards. */
export function tuningsForCells(block: Range, usableHz: number): number[] {
  const stepHz = Math.max(2 * LEAST_REACH_HZ, usableHz - SYNC_HZ);
  const eachSide = Math.ceil((widthHz(block) / 2 - SYNC_HZ) / stepHz - 0.5);
  const steps = Array.from({ length: Math.max(0, eachSide) }, (_, step) => [step + 1, -step - 1]).flat();
  return [0, ...steps].map((step) => middleHz(block) + step * stepHz);
}

/** Tunings that together see each strip of the window whole, also as a pair. */
export function tuningsForStrips(window: Range, usableHz: number): number[] {
  const stepHz = STRIP_HZ * Math.floor((usableHz - PAIR_APART_HZ) / STRIP_HZ);
  return Array.from(
    { length: Math.ceil(widthHz(window) / stepHz) || 0 },
    (_, step) => window.lowHz + (step + 0.5) * stepHz,
  );
}

/** Tunings that find every cell of a range. A wide receiver overlaps them by a carrier, to see each one's width. */
export function tuningsForSurvey(range: Range, usableHz: number): number[] {
  const stepHz =
    usableHz > 2 * SLOT_HZ
      ? Math.max(SLOT_HZ, usableHz - 2 * SLOT_HZ)
      : Math.max(2 * LEAST_REACH_HZ, usableHz - SYNC_HZ);
  const count = Math.ceil(widthHz(range) / stepHz);
  const firstHz = range.lowHz + (usableHz > 2 * SLOT_HZ ? SLOT_HZ + OFF_CENTRE_HZ : stepHz / 2);
  return Array.from({ length: count }, (_, step) => firstHz + step * stepHz).filter((hz) => hz < range.highHz);
}
