// What a carrier can put outside its block: lawfully, and if it is faulty. Every kind of evidence uses this one model.
import { quantile } from '../dsp/statistics.js';
import { SLOT_HZ, slotsOf } from '../mask/band.js';
import { FILL } from '../measurement/base-station.js';
import { fromDb, middleHz, overlaps, type Range, toDb, widthHz } from '../units.js';
import type { Air } from './air.js';
import { type Carrier, guardLevel, RIPPLE, sureInGuard, WORST_REGROWTH } from './carriers.js';
import type { Subject } from './evidence/evidence.js';

/**
 * Chosen: the conducted powers that turn absolute limits into ratios. The lower the power, the more may leak. At the
 * edge it is that of the weakest usual macro cell, and further out that of a small cell.
 */
const RADIO_DBM = { macro: 43, small: 33 };

/** Derived: a carrier in a block of 10 MHz, in dB over 1 MHz. */
const CARRIER_DB = toDb(10 * FILL.lte);

/** At its block's edge, a carrier may send -7 dBm in 100 kHz (TS 36.104, 6.6.3.2.1). This is relative to its density. */
export const LAWFUL_AT_EDGE = fromDb(-7 + 10 - (RADIO_DBM.macro - CARRIER_DB));

/** Into the next two channels it may leak 45 dB under itself, or -15 dBm/MHz if that is more (TS 36.104, 6.6.2.1). */
export const LAWFUL_LEAKAGE = fromDb(Math.max(-45, -15 - (RADIO_DBM.small - CARRIER_DB)));

/** Chosen: memory in an amplifier, and the path, can make one shoulder this much stronger than the other. */
const UNEVEN = fromDb(12);

/** Derived: the cube of a flat carrier falls by 6 dB in half that carrier's width from its edge. */
const FALL_IN_A_WIDTH = fromDb(12);

/**
 * Chosen: the most that an emission grows with its carrier's power, as an exponent. Near the block, clipping outdoes the
 * third order. Further out only an amplifier's residue is left.
 */
export const GROWTH = { near: 4, far: 1 };

export const distanceHz = (range: Range, hz: number): number => Math.max(0, range.lowHz - hz, hz - range.highHz);

/** The edge of a range on the side of a frequency, and the other one. */
export const edgesTowards = (range: Range, hz: number): [facingHz: number, avertedHz: number] =>
  hz < middleHz(range) ? [range.lowHz, range.highHz] : [range.highHz, range.lowHz];

/** The share of regrowth that is left so far from where it was seen. Third order falls the faster way, clipping the slower. */
export const fall = {
  fast: (carrier: Range, hz: number): number => FALL_IN_A_WIDTH ** (-hz / (FILL.lte * widthHz(carrier))),
  slow: (carrier: Range, hz: number): number => (1 + (2 * hz) / (FILL.lte * widthHz(carrier))) ** -2,
};

/** The density that a carrier may lawfully put at a frequency, with the least allowance for its path. */
export const lawfulAt = (carrier: Carrier, hz: number): number =>
  distanceHz(carrier, hz) < 2 * Math.max(widthHz(carrier), 2 * SLOT_HZ)
    ? LAWFUL_LEAKAGE * carrier.busyLevel * RIPPLE.least
    : 0;

/** What is in the guard band at a slot's edge beyond what the carriers that end there may lawfully put in it. */
export function unlawfulAtEdge(air: Air, carriers: readonly Carrier[], edgeHz: number): number {
  const beside = carriers.filter((carrier) => distanceHz(carrier, edgeHz) === 0);
  const lawful = LAWFUL_AT_EDGE * beside.reduce((total, { level }) => total + level, 0);
  return Math.max(0, sureInGuard(air, edgeHz) - lawful);
}

/** How much of that may be a carrier's own shoulder, on the side of a frequency. One shows in both its guard bands. */
export function shoulderAtEdge(air: Air, carriers: readonly Carrier[], carrier: Range, sideHz: number): number {
  const [facing, averted] = edgesTowards(carrier, sideHz).map((hz) => unlawfulAtEdge(air, carriers, hz));
  return quantile([facing, UNEVEN * averted], 0);
}

/** The most that a carrier's regrowth can put in a hertz, on the side of a frequency. It shows in both its guard bands. */
export function regrowthOf(air: Air, carrier: Carrier, sideHz: number): (hz: number) => number {
  const [facing, averted] = edgesTowards(carrier, sideHz).map((hz) => guardLevel(air, air.net, hz));
  const atEdge = quantile([WORST_REGROWTH * carrier.level, carrier.ripple * facing, UNEVEN * averted], 0);
  return (hz) => atEdge * fall.slow(carrier, distanceHz(carrier, hz));
}

/** The same for another cell on a carrier's frequency, which sends this share of its power. No guard band tells them apart. */
export const rivalRegrowth = (carrier: Carrier, share: number, hz: number): number =>
  WORST_REGROWTH * share * carrier.level * fall.slow(carrier, distanceHz(carrier, hz));

/** The edges of the slots that a range is cut into, its own too. */
export const slotEdges = (range: Range): number[] => [range.lowHz, ...slotsOf(range).map(({ highHz }) => highHz)];

/** How many times stronger than a station's the strongest carrier arrives that may lawfully leak into a range. At least 1. */
export function strongestAt({ carrier, others, load }: Subject, range: Range): number {
  const own = Math.max(carrier.busyLevel, load.best / (FILL.lte * widthHz(carrier)));
  const leaking = others.filter((other) => !overlaps(other, range) && lawfulAt(other, middleHz(range)) > 0);
  return Math.max(1, ...leaking.map(({ busyLevel }) => busyLevel / own || 1));
}
