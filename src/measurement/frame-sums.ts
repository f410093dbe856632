// The power beside a station in short frames, sorted by how busy the station was and by how quiet the range was.
import type { FramePowers } from '../dsp/frames.js';
import { FLANK_FRAMES, STRIP_HZ } from '../dsp/framing.js';
import { ROW } from '../dsp/iq-exports.js';
import type { IqKernel } from '../dsp/iq-kernel.js';
import type { RegrowthSums } from '../dsp/regrowth.js';
import { dot, quantile, sum } from '../dsp/statistics.js';
import { overlaps, type Range } from '../units.js';
import { SUBFRAME_S } from './base-station.js';
import { keyOf } from './sums.js';

/**
 * Every frame is summed under `all`. It is summed again as `risen` if the station has at least twice the power that it
 * has at the same place of another broadcast period. Those other frames are summed as `resting`, under weights and
 * levels that make them stand for the risen ones. What networks send in step is then the same in both.
 */
const KINDS = ['all', 'risen', 'resting'] as const;

/** Chosen: traffic comes in bursts, so the scatter of a rise is taken between stretches of this length. */
const BURST_S = 5 * SUBFRAME_S;

/** Frames that are alike. A level or a gate is the octave in which a power lies. */
export interface Class {
  kind: (typeof KINDS)[number];
  /** The station's power. */
  level: number;
  /** The range's power, in the louder of the frames on both sides. Its own frame would leave out an emission's peaks. */
  gate: number;
}

/** Derived: the octaves of a 32-bit float. */
const OCTAVES = 256;

/** Derived: the bits of such a float that lie below its exponent. */
const MANTISSA_BITS = 23;

/** Each power's octave is the exponent of its float, which costs a fraction of a logarithm. */
function octavesOf(powers: Float32Array): Int32Array {
  const octaves = new Int32Array(powers.slice().buffer);
  for (let at = 0; at < octaves.length; at++)
    octaves[at] = Math.min(OCTAVES - 2, (octaves[at] >> MANTISSA_BITS) & (OCTAVES - 1)) + 1 - OCTAVES / 2;
  return octaves;
}

const octaveOf = (power: number): number => octavesOf(Float32Array.of(power))[0];

const codeOf = (kind: Class['kind'], level: number, gate: number): number =>
  (KINDS.indexOf(kind) * OCTAVES + level + OCTAVES / 2) * OCTAVES + gate + OCTAVES / 2;

export const classOf = (code: number): Class => ({
  kind: KINDS[Math.floor(code / OCTAVES ** 2)],
  level: (Math.floor(code / OCTAVES) % OCTAVES) - OCTAVES / 2,
  gate: (code % OCTAVES) - OCTAVES / 2,
});

export { ROW };

/** A row for each class, by its code. */
export type Table = Map<number, Float64Array>;

interface RangeSums {
  /** The quietest frames of each batch, which stand for all of it. Each batch is one group. */
  floors: Table;
  /** For each block that was in view, or under '' if none was. */
  tables: Map<string, Table>;
}

export interface FrameSums {
  seconds: number;
  /** By the number of their first strip. */
  ranges: Map<number, RangeSums>;
  /** For as much of each block as was in view: the frames, and the sums of their power and of its square. */
  activity: Map<string, Float64Array>;
  regrowth: Map<string, RegrowthSums>;
  /** By strip: the measured noise, times the seconds for which it was known. */
  noise: Map<number, number>;
}

export const noFrames = (): FrameSums => ({
  seconds: 0,
  ranges: new Map(),
  activity: new Map(),
  regrowth: new Map(),
  noise: new Map(),
});

/** Chosen: the mean of fewer frames could be far out, and so could its standard error. */
export const FEWEST_FRAMES = 24;

/** Derived: 7 octaves under its busiest frame, a station has less than one resource block of 100 in use. */
const LEVELS = 7;

/** Frames of several periods, each with the same places. The last period may be shorter. It lives in a scope of its kernel. */
class Batch {
  readonly places: number;
  readonly count: number;
  /** Frame by frame: all of them, and without those at the ends of a period, which lack a flank. */
  private readonly whole: Float32Array[];
  private readonly power: Float32Array;

  constructor(
    private readonly kernel: IqKernel,
    private readonly periods: readonly FramePowers[],
  ) {
    this.places = periods[0].frames - 2 * FLANK_FRAMES;
    this.count = periods.reduce((all, { frames }) => all + frames - 2 * FLANK_FRAMES, 0);
    const [{ strips }] = periods;
    const room = (values: number): Float32Array => kernel.complex(Math.ceil(values / 2));
    this.power = room(this.count * strips);
    this.whole = periods.map(({ power }, at) => {
      this.power.set(power.subarray(FLANK_FRAMES * strips, -FLANK_FRAMES * strips), at * this.places * strips);
      const copy = room(power.length);
      copy.set(power);
      return copy;
    });
  }

  /** The strips of a range that are in view, as their first column and their number. */
  columns({ lowHz, highHz }: Range): [from: number, strips: number] {
    const [{ first, strips }] = this.periods;
    const from = Math.max(0, Math.ceil(lowHz / STRIP_HZ) - first);
    return [from, Math.min(strips, Math.floor(highHz / STRIP_HZ) - first) - from];
  }

  /** The range's power in each frame, or in the louder of its flanks. */
  powerIn(range: Range, flank = 0): Float32Array {
    const [from, strips] = this.columns(range);
    const result = new Float32Array(this.count);
    let at = 0;
    for (const [period, { frames, strips: stride }] of this.periods.entries()) {
      const sums = this.kernel.framePowers({ power: this.whole[period].subarray(from), stride, strips, frames });
      for (let frame = FLANK_FRAMES; frame < frames - FLANK_FRAMES; frame++)
        result[at++] = Math.max(sums[frame - flank], sums[frame + flank]);
    }
    return result;
  }

  /** Puts the frames that have a weight into the rows of their codes, which the table must not have yet. */
  sum(table: Table, range: Range, { codes, gates, weights, own, groupS }: Sorting): void {
    const [from, strips] = this.columns(range);
    const { count: frames } = this;
    const [{ strips: stride, hopS }] = this.periods;
    const [numbers, rows] = [new Map<number, number>(), new Int32Array(frames)];
    for (let frame = 0, last = -1, row = 0; frame < frames; frame++) {
      if (weights[frame] === 0) continue;
      const code = codes[frame] + gates[frame];
      if (code !== last) row = numbers.get(code) ?? numbers.set(code, numbers.size).size - 1;
      last = code;
      rows[frame] = row;
    }
    const sorting = { rows, weights, own, group: Math.min(frames, Math.round(groupS / hopS)) };
    const sums = this.kernel.sort({ power: this.power.subarray(from), stride, strips, frames }, sorting, numbers.size);
    for (const [code, row] of numbers) table.set(code, sums[row]);
  }
}

/** For each frame: its code but for the gate, its gate, its weight and the station's power. */
interface Sorting {
  codes: Int32Array;
  gates: Int32Array;
  weights: Float32Array;
  own: Float32Array;
  groupS: number;
}

/** One sorting for each kind. */
function sortByTraffic(own: Float32Array, places: number): Omit<Sorting, 'gates'>[] {
  const lowest = octaveOf(quantile(own, 1)) - LEVELS;
  const levels = octavesOf(own).map((level) => Math.max(lowest, level));
  const [partners, ofRisen, ofResting] = [levels.slice(), new Float32Array(own.length), new Float32Array(own.length)];
  const risen = new Int32Array(Math.ceil(own.length / places));
  for (let place = 0; place < places; place++) {
    let least = Number.POSITIVE_INFINITY;
    for (let frame = place; frame < own.length; frame += places) least = Math.min(least, own[frame]);
    const rises = 2 * Math.max(2 ** lowest, least);
    let count = 0;
    for (let frame = place; frame < own.length; frame += places) if (own[frame] >= rises) risen[count++] = frame;
    const weight = count / (Math.ceil((own.length - place) / places) - count);
    for (let frame = place, rested = 0; count > 0 && frame < own.length; frame += places) {
      if (own[frame] >= rises) ofRisen[frame] = 1;
      else {
        ofResting[frame] = weight;
        partners[frame] = levels[risen[Math.floor((rested++ + 0.5) * ofResting[frame])]];
      }
    }
  }
  const sorted = (kind: Class['kind'], by: Int32Array): Int32Array => {
    const first = codeOf(kind, 0, 0);
    return by.map((level) => first + level * OCTAVES);
  };
  return [
    { codes: sorted('all', levels), weights: new Float32Array(own.length).fill(1), own, groupS: SUBFRAME_S },
    { codes: sorted('risen', levels), weights: ofRisen, own, groupS: BURST_S },
    { codes: sorted('resting', partners), weights: ofResting, own, groupS: BURST_S },
  ];
}

/** `whole` are those of the blocks whose carrier is all in view. Call it in a scope of the kernel. */
export function sumBatch(
  kernel: IqKernel,
  periods: readonly FramePowers[],
  { ranges, blocks, whole }: Record<'ranges' | 'blocks' | 'whole', readonly Range[]>,
): FrameSums {
  const batch = new Batch(kernel, periods);
  const isInView = (range: Range): boolean => batch.columns(range)[1] > 0;
  const sums = { ...noFrames(), seconds: batch.count * periods[0].hopS };
  const alike = {
    codes: new Int32Array(batch.count).fill(codeOf('all', 0, 0)),
    weights: new Float32Array(batch.count).fill(1),
    own: new Float32Array(batch.count),
    groupS: SUBFRAME_S,
  };
  const sorted = blocks.filter(isInView).flatMap((block) => {
    const own = batch.powerIn(block);
    sums.activity.set(keyOf(block), Float64Array.of(own.length, sum(own), dot(own, own)));
    return whole.includes(block) ? [{ block, sortings: sortByTraffic(own, batch.places) }] : [];
  });
  for (const range of ranges.filter(isInView)) {
    const flanks = batch.powerIn(range, FLANK_FRAMES);
    const gates = octavesOf(flanks);
    const beside = sorted.filter(({ block }) => !overlaps(block, range));
    const tables = new Map<string, Table>();
    for (const { block, sortings } of sorted.length > 0 ? beside : [{ block: undefined, sortings: [alike] }]) {
      const table: Table = new Map();
      for (const sorting of sortings) batch.sum(table, range, { ...sorting, gates });
      tables.set(block ? keyOf(block) : '', table);
    }
    // As many frames of each period as a mean needs.
    const deepest = quantile(flanks, Math.min(1, FEWEST_FRAMES / Math.min(batch.count, batch.places)));
    const chosen: number[] = [];
    for (let frame = 0; frame < flanks.length; frame++) if (flanks[frame] <= deepest) chosen.push(frame);
    const weights = new Float32Array(batch.count);
    for (const frame of chosen) weights[frame] = batch.count / chosen.length;
    const floors: Table = new Map();
    batch.sum(floors, range, {
      ...alike,
      weights,
      gates: gates.fill(octaveOf(deepest)),
      groupS: Number.POSITIVE_INFINITY,
    });
    sums.ranges.set(periods[0].first + batch.columns(range)[0], { floors, tables });
  }
  return sums;
}
