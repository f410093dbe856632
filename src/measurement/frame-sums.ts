// The power beside a station in short frames, sorted by how busy the station was and by how quiet the range was.
import type { FramePowers } from '../dsp/frames.js';
import { FLANK_FRAMES, STRIP_HZ } from '../dsp/framing.js';
import type { RegrowthSums } from '../dsp/regrowth.js';
import { quantile } from '../dsp/statistics.js';
import { overlaps, type Range } from '../units.js';
import { SUBFRAME_S } from './base-station.js';
import { keyOf } from './sums.js';

/**
 * A frame is `risen` if the station has at least twice the power that it has at the same place of another broadcast
 * period. Those other frames are summed again as `resting`, under weights that give them the places of the risen ones.
 * What networks send in step is then the same in both.
 */
const KINDS = ['steady', 'risen', 'resting'] as const;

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

const octaveOf = (power: number): number =>
  Math.max(1 - OCTAVES / 2, Math.min(OCTAVES / 2 - 1, Math.floor(Math.log2(power)))) || 0;

const codeOf = (kind: number, level: number, gate: number): number =>
  (kind * OCTAVES + level + OCTAVES / 2) * OCTAVES + gate + OCTAVES / 2;

export const classOf = (code: number): Class => ({
  kind: KINDS[Math.floor(code / OCTAVES ** 2)],
  level: (Math.floor(code / OCTAVES) % OCTAVES) - OCTAVES / 2,
  gate: (code % OCTAVES) - OCTAVES / 2,
});

/**
 * Derived: the places in a row. After the counts and the station's summed power come each strip's summed power, and
 * then the sum over the subframes of its square over their frames. Those give its scatter from subframe to subframe.
 */
export const ROW = { frames: 0, subframes: 1, own: 2, strips: 3 } as const;

/** A row for each class, by its code. */
export type Table = Map<number, Float64Array>;

export interface RangeSums {
  /** The quietest frames of each batch, which stand for all of it. Each batch counts as a subframe. */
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
}

export const noFrames = (): FrameSums => ({ seconds: 0, ranges: new Map(), activity: new Map(), regrowth: new Map() });

/** Chosen: the mean of fewer frames could be far out, and so could its standard error. */
export const FEWEST_FRAMES = 24;

/** Derived: 7 octaves under its busiest frame, a station has less than one resource block of 100 in use. */
const LEVELS = 7;

/** Frames of several periods, each with the same places. The last period may be shorter. */
class Batch {
  readonly places: number;
  readonly count: number;

  constructor(private readonly periods: readonly FramePowers[]) {
    this.places = periods[0].frames - 2 * FLANK_FRAMES;
    this.count = periods.reduce((all, { frames }) => all + frames - 2 * FLANK_FRAMES, 0);
  }

  /** The strips of a range that are in view, as their first column and their number. */
  columns({ lowHz, highHz }: Range): [from: number, strips: number] {
    const [{ first, strips }] = this.periods;
    const from = Math.max(0, Math.ceil(lowHz / STRIP_HZ) - first);
    return [from, Math.min(strips, Math.floor(highHz / STRIP_HZ) - first) - from];
  }

  /** The range's power in each frame, or in the louder of its flanks. */
  powerIn(range: Range, flank = 0): Float32Array {
    const [from, columns] = this.columns(range);
    const result = new Float32Array(this.count);
    let at = 0;
    for (const { frames, strips, power } of this.periods) {
      const sums = new Float32Array(frames);
      for (let frame = 0; frame < frames; frame++) {
        let total = 0;
        for (let cell = frame * strips + from, end = cell + columns; cell < end; cell++) total += power[cell];
        sums[frame] = total;
      }
      for (let frame = FLANK_FRAMES; frame < frames - FLANK_FRAMES; frame++)
        result[at++] = Math.max(sums[frame - flank], sums[frame + flank]);
    }
    return result;
  }

  /** Adds the frames that have a weight to the rows of their codes, in groups that each count as a subframe. */
  sum(table: Table, range: Range, { codes, gates, weights, own }: Sorting, group?: number): void {
    const [from, columns] = this.columns(range);
    const { periods, places, count } = this;
    const size = group ?? Math.round(SUBFRAME_S / periods[0].hopS);
    const open: Table = new Map();
    for (let start = 0; start < count; start += size) {
      for (let frame = start; frame < Math.min(count, start + size); frame++) {
        const weight = weights ? weights[frame] : 1;
        if (weight === 0) continue;
        const code = codes[frame] + gates[frame];
        const row = open.get(code) ?? new Float64Array(ROW.strips + 2 * columns);
        if (row[ROW.frames] === 0) open.set(code, row);
        row[ROW.frames] += weight;
        row[ROW.own] += weight * own[frame];
        const { power, strips } = periods[Math.floor(frame / places)];
        const first = ((frame % places) + FLANK_FRAMES) * strips + from;
        for (let strip = 0; strip < columns; strip++) row[ROW.strips + strip] += weight * power[first + strip];
      }
      for (const [code, row] of open) {
        if (row[ROW.frames] === 0) continue;
        const total = table.get(code) ?? new Float64Array(row.length);
        table.set(code, total);
        row[ROW.subframes] = 1;
        for (let at = ROW.strips; at < ROW.strips + columns; at++) row[at + columns] = row[at] ** 2 / row[ROW.frames];
        for (let at = 0; at < row.length; at++) total[at] += row[at];
        row.fill(0);
      }
    }
  }
}

/** For each frame: its code but for the gate, its gate, its weight and the station's power. */
interface Sorting {
  codes: Int32Array;
  gates: Int32Array;
  weights?: Float32Array;
  own: Float32Array;
}

/** Every frame once, and the resting ones again. */
function sortByTraffic(own: Float32Array, places: number): Omit<Sorting, 'gates'>[] {
  const lowest = octaveOf(quantile(own, 1)) - LEVELS;
  const [codes, weights] = [new Int32Array(own.length), new Float32Array(own.length)];
  for (let place = 0; place < places; place++) {
    let [least, risen, all] = [Number.POSITIVE_INFINITY, 0, 0];
    for (let frame = place; frame < own.length; frame += places) least = Math.min(least, own[frame]);
    const rises = 2 * Math.max(least, 2 ** lowest);
    for (let frame = place; frame < own.length; frame += places, all++) risen += +(own[frame] >= rises);
    for (let frame = place; frame < own.length; frame += places) {
      codes[frame] = codeOf(+(own[frame] >= rises), Math.max(lowest, octaveOf(own[frame])), 0);
      weights[frame] = own[frame] >= rises ? 0 : risen / (all - risen);
    }
  }
  return [
    { codes, own },
    { codes: new Int32Array(own.length).fill(codeOf(KINDS.indexOf('resting'), 0, 0)), weights, own },
  ];
}

/** `whole` are those of the blocks whose carrier is all in view. */
export function sumBatch(
  periods: readonly FramePowers[],
  { ranges, blocks, whole }: Record<'ranges' | 'blocks' | 'whole', readonly Range[]>,
): FrameSums {
  const batch = new Batch(periods);
  const isInView = (range: Range): boolean => batch.columns(range)[1] > 0;
  const sums = { ...noFrames(), seconds: batch.count * periods[0].hopS };
  const alike = { codes: new Int32Array(batch.count).fill(codeOf(0, 0, 0)), own: new Float32Array(batch.count) };
  const sorted = blocks.filter(isInView).flatMap((block) => {
    const own = batch.powerIn(block);
    const moments = [0, 1, 2].map((order) => own.reduce((total, power) => total + power ** order, 0));
    sums.activity.set(keyOf(block), Float64Array.from(moments));
    return whole.includes(block) ? [{ block, sortings: sortByTraffic(own, batch.places) }] : [];
  });
  for (const range of ranges.filter(isInView)) {
    const flanks = batch.powerIn(range, FLANK_FRAMES);
    const gates = Int32Array.from(flanks, octaveOf);
    const beside = sorted.filter(({ block }) => !overlaps(block, range));
    const tables = new Map<string, Table>();
    for (const { block, sortings } of sorted.length > 0 ? beside : [{ block: undefined, sortings: [alike] }]) {
      const table: Table = new Map();
      for (const sorting of sortings) batch.sum(table, range, { ...sorting, gates });
      tables.set(block ? keyOf(block) : '', table);
    }
    // As many frames of each period as a mean needs.
    const deepest = quantile(flanks, Math.min(1, FEWEST_FRAMES / Math.min(batch.count, batch.places)));
    const chosen = flanks.reduce((all, power) => all + +(power <= deepest), 0);
    const weights = flanks.map((power) => (power <= deepest ? batch.count / chosen : 0));
    const floors: Table = new Map();
    batch.sum(floors, range, { ...alike, weights, gates: gates.fill(octaveOf(deepest)) }, batch.count);
    sums.ranges.set(periods[0].first + batch.columns(range)[0], { floors, tables });
  }
  return sums;
}
