// Which strips an LTE cell filled with data in each subframe, and with how much power. Its other ports are silent on each
// port's reference elements (TS 36.211, 6.10.1.2), so what else lies there is what other cells and noise add to its data.
import { mean, smooth, sum } from '../dsp/statistics.js';
import { type Detection, type PortProducts, referenceAt, type TrafficBlock } from './detection.js';
import { BASE_SPACING_HZ, modulo, PATTERN_S } from './ofdm.js';
import { isFilled } from './traffic.js';

/** Interference is averaged over so many strips to each side: 30 elements, which leave 18 % of scatter. */
const INTERFERENCE_REACH_STRIPS = 2;

/** Data stands out from interference by this share of it: twice the scatter of their difference. */
const OVER_INTERFERENCE = 0.5;

/** Data has at least this share of the reference power. Busy strips leak 20 dB less than their own into idle ones. */
const LEAST_DATA_SHARE = 0.015;

/** A cell that the search can miss is over 10 dB down, so it sends at most this share of the station's reference power. */
const MISSED_CELL_SHARE = 0.1;

/** A cell's data may arrive with this many times the power of its reference elements, when its precoder favours us. */
const PRECODING_GAIN = 2;

/** On two or four ports with P_B under 3, data beside reference elements is within 25 % of the rest (TS 36.213, 5.2). */
const INTERFERENCE_TOLERANCE = 0.25;

/** A channel that keeps less of the reference power than this over half a frame changes too fast to measure data by. */
const LEAST_STEADY_SHARE = 0.85;

/** The relative variance of a strip's interference in a subframe, which is measured on 6 reference elements. */
const INTERFERENCE_VARIANCE = 1 / 6;

/** A strip that the cell filled in one subframe. Powers are shares of the cell's mean reference power. */
interface BusyStrip {
  at: number;
  /** Less the interference. */
  power: number;
  threshold: number;
  /** Its power over the threshold, less the interference about it. */
  overThreshold: number;
  /** How much more or less than was taken off the interference may be. */
  doubt: number;
  interferenceVariance: number;
}

export interface BusySubframe {
  channels: readonly PortProducts[];
  strips: BusyStrip[];
}

/**
 * A cell in step whose identity is the same modulo 3 has its reference elements on the station's (TS 36.211, 6.10.1.2).
 * They then show nothing of its data. Snapshots start at different times, so only two of one snapshot can be compared:
 * any pair that agrees is taken for that.
 */
function collides(own: Detection, other: Detection): boolean {
  const lateS = modulo(other.syncS - own.syncS + PATTERN_S / 2, PATTERN_S) - PATTERN_S / 2;
  return own.pci % 3 === other.pci % 3 && Math.abs(lateS) < 1 / BASE_SPACING_HZ;
}

/** `hidden` is the reference power of the colliding cells, by strip. */
function busyStrips(block: TrafficBlock, cell: Detection, unit: number, hidden: readonly number[]): BusyStrip[] {
  const { mean: powers, interference = new Float32Array(powers.length) } = block;
  const reference = cell.reference?.power ?? [];
  const ports = cell.ports ?? 1;
  const strips = Array.from(smooth(interference, INTERFERENCE_REACH_STRIPS), (around, at): BusyStrip => {
    const gain = reference[at] / unit;
    // A missed cell may collide too, and then shows only one port's share of what it can send.
    const missed = Math.min(MISSED_CELL_SHARE * Math.max(1, gain), PRECODING_GAIN * ports * around);
    const threshold = Math.max(LEAST_DATA_SHARE * gain, OVER_INTERFERENCE * around, missed, hidden[at]);
    // Colliding cells send anything from nothing to their reference power, in place of the one port that is measured.
    const unseen = hidden[at] / 2 - hidden[at] / ports;
    return {
      at,
      power: powers[at] / unit - interference[at] - unseen,
      threshold,
      overThreshold: (powers[at] / unit - around - unseen) / threshold,
      doubt: hidden[at] / 2 + INTERFERENCE_TOLERANCE * Math.max(0, around - hidden[at] / ports),
      interferenceVariance: INTERFERENCE_VARIANCE * around ** 2 + (hidden[at] / 2) ** 2,
    };
  });
  // At the edge of an allocation a strip may be only partly in use, so its neighbours must be busy too.
  const isOver = (at: number): boolean => strips[at]?.overThreshold > 1;
  return strips.filter(({ at }) => isOver(at - 1) && isOver(at) && isOver(at + 1) && isFilled(block, at));
}

/** Every subframe of a detection, with the strips that the cell filled. `others` share its frequency. */
export function busySubframes(cell: Detection, others: readonly (readonly Detection[])[]): BusySubframe[] {
  const { traffic, reference } = cell;
  if (!traffic?.channels || !reference) return [];
  const { channels } = traffic;
  if (channels.some(({ gain }) => mean(gain) < LEAST_STEADY_SHARE)) return [];
  const unit = mean(reference.power);
  const colliding = others.filter((other) => other.some((one) => collides(cell, one)));
  const hidden = Array.from(
    reference.power,
    (_, at) => sum(colliding.map((other) => referenceAt(other, reference.first + at) || 0)) / unit,
  );
  return traffic.blocks.map((block) => ({ channels, strips: busyStrips(block, cell, unit, hidden) }));
}
