// Reads the tables of frames, for the kinds of evidence that rest on them.

import { STRIP_HZ } from '../../dsp/framing.js';
import { sum } from '../../dsp/statistics.js';
import { type Class, classOf, FEWEST_FRAMES, type FrameSums, ROW, type Table } from '../../measurement/frame-sums.js';
import { keyOf } from '../../measurement/sums.js';
import type { Look } from '../../measurement/tally.js';
import { SIGMAS } from '../../measurement/uncertainty.js';
import { middleHz, overlaps, type Range, widthHz } from '../../units.js';
import { type Air, inAir } from '../air.js';
import { type Carrier, WORST_REGROWTH } from '../carriers.js';
import type { Distortion } from '../linearity.js';

export interface Row extends Class {
  sums: Float64Array;
  /** The measured noise of each strip, in the look that it comes from. */
  noise: Float64Array;
}

/** Adjacent strips that were in view together, over all the looks that saw just those. */
export interface View extends Range {
  first: number;
  strips: number;
  /** Whether the frames are sorted by the station's own power. */
  isSorted: boolean;
  rows: Row[];
  floors: Row[];
}

/** The strips of a window, by their numbers. None unless it lies on their raster. */
export function stripsOf({ lowHz, highHz }: Range): number[] {
  if (lowHz % STRIP_HZ !== 0 || highHz % STRIP_HZ !== 0) return [];
  return Array.from({ length: (highHz - lowHz) / STRIP_HZ }, (_, at) => lowHz / STRIP_HZ + at);
}

export const stripHz = (strip: number): number => (strip + 0.5) * STRIP_HZ;

const decoded = new WeakMap<FrameSums, Map<Table, Row[]>>();

function rowsOf(frames: FrameSums, first: number, table: Table = new Map()): Row[] {
  const known = decoded.get(frames) ?? new Map<Table, Row[]>();
  decoded.set(frames, known);
  if (!known.has(table)) {
    const [{ length } = { length: ROW.strips }] = table.values();
    const noise = new Float64Array((length - ROW.strips) / 2).map(
      (_, at) => (frames.noise.get(first + at) ?? 0) / frames.seconds,
    );
    known.set(
      table,
      [...table].map(([code, sums]) => Object.assign(classOf(code), { sums, noise })),
    );
  }
  return known.get(table) as Row[];
}

export function viewsOf(looks: readonly Look[], block: Range, range: Range): View[] {
  const views = new Map<string, View>();
  for (const { frames } of looks) {
    for (const [first, { floors, tables }] of frames.ranges) {
      const quiet = rowsOf(frames, first, floors);
      const strips = quiet[0].noise.length;
      const [lowHz, highHz] = [first * STRIP_HZ, (first + strips) * STRIP_HZ];
      if (!overlaps({ lowHz, highHz }, range)) continue;
      const own = tables.get(keyOf(block));
      const key = `${first} ${strips} ${!!own}`;
      const view = views.get(key) ?? { lowHz, highHz, first, strips, isSorted: !!own, rows: [], floors: [] };
      view.rows.push(...rowsOf(frames, first, own ?? [...tables.values()][0]));
      view.floors.push(...quiet);
      views.set(key, view);
    }
  }
  return [...views.values()];
}

/** The mean of some frames. Each array has the power of a strip, with the chain's loss taken out. */
export interface Mean {
  frames: number;
  groups: number;
  own: number;
  power: Float64Array;
  /** The part of that which is measured noise. */
  noise: Float64Array;
  /** The standard error, from the scatter between the groups. It is widened where they are few. */
  error: Float64Array;
}

/** Derived: the approximation below holds from 4 degrees of freedom up. */
const FEWEST_GROUPS = 5;

/** How many times further out Student's t is as rare as so many standard deviations of the normal (Wallace, 1959). */
function widening(groups: number, sigmas: number): number {
  const freedom = groups - 1;
  const t = Math.sqrt(freedom * Math.expm1((sigmas ** 2 * (freedom - 1 - 0.5)) / (freedom - 1) ** 2));
  return groups < FEWEST_GROUPS ? Number.POSITIVE_INFINITY : t / sigmas;
}

export function meanOf(air: Air, { first, strips }: View, rows: readonly Row[], sigmas: number = SIGMAS.bound): Mean {
  const total = new Float64Array(ROW.strips + 2 * strips);
  const noises = new Float64Array(strips);
  for (const { sums, noise } of rows) {
    for (let at = 0; at < total.length; at++) total[at] += sums[at];
    for (let at = 0; at < strips; at++) noises[at] += noise[at] * sums[ROW.frames];
  }
  const [frames, groups] = [total[ROW.frames], total[ROW.groups]];
  const gains = new Float64Array(strips).map((_, at) => air.gainAt(stripHz(first + at)));
  const widened = widening(groups, sigmas);
  const error = gains.map((gain, at) => {
    const scatter = Math.max(0, total[ROW.strips + strips + at] - total[ROW.strips + at] ** 2 / frames);
    return groups < FEWEST_GROUPS ? widened : gain * widened * Math.sqrt(scatter / (groups - 1) / frames);
  });
  const power = gains.map((gain, at) => (gain * total[ROW.strips + at]) / frames);
  const noise = gains.map((gain, at) => (gain * noises[at]) / frames);
  return { frames, groups, own: total[ROW.own] / frames, power, noise, error };
}

/** Chosen: an emission varies within a class, so the gate is left open so many octaves over the quietest frames. */
const GATE_OCTAVES = 2;

/** The highest gate that counts as a silence among these frames. NaN if they are too few. */
export function gateOf(rows: readonly Row[]): number {
  let [frames, groups] = [0, 0];
  for (const { gate, sums } of rows.toSorted((a, b) => a.gate - b.gate)) {
    [frames, groups] = [frames + sums[ROW.frames], groups + sums[ROW.groups]];
    if (frames >= FEWEST_FRAMES && groups >= FEWEST_GROUPS) return gate + GATE_OCTAVES;
  }
  return Number.NaN;
}

export const framesIn = (rows: readonly Row[]): number => sum(rows.map(({ sums }) => sums[ROW.frames]));

/** The lowest gate that this share of the frames passes. */
export function gatePassing(rows: readonly Row[], share: number): number {
  let left = share * framesIn(rows);
  for (const { gate, sums } of rows.toSorted((a, b) => a.gate - b.gate)) {
    left -= sums[ROW.frames];
    if (left <= 0) return gate;
  }
  return Number.NaN;
}

/** The highest gate at which a neighbour may be silent: no shoulder comes nearer to its busy level. Any, without one. */
export const highestGate = (air: Air, view: View, neighbour: Carrier | undefined): number =>
  neighbour
    ? Math.log2((WORST_REGROWTH * neighbour.busyLevel * widthHz(view)) / air.gainAt(middleHz(view))) - 1
    : Number.POSITIVE_INFINITY;

export const ofKind = ({ rows }: View, wanted: Class['kind']): Row[] => rows.filter(({ kind }) => kind === wanted);

export const under = (rows: readonly Row[], gate: number): Row[] => rows.filter((row) => row.gate <= gate);

/** The looks that a finding is read from: those at the lower gain, where the gain was stepped. */
export const readFrom = (looks: readonly Look[], range: Range): Look[] => {
  const covering = looks.filter(({ band }) => overlaps(band, range));
  return covering.some(({ step }) => step) ? covering.filter(({ step }) => step === 'lower') : covering;
};

/**
 * How much of a power the receiver can have made, by how it reads at the higher gain. `read` gives NaN if those looks do
 * not show it. Then it is `assumed`, or all of it if nothing is assumed.
 */
export function distortionOf(
  { air, looks }: { air: Air; looks: readonly Look[] },
  range: Range,
  power: number,
  read: (higher: Look[]) => number,
  assumed: (made: Distortion) => number,
): { distortion: number; isStepped: boolean } {
  const [lower, higher] = ['lower', 'higher'].map((step) =>
    looks.filter((look) => look.step === step && overlaps(look.band, range)),
  );
  const ratio = Math.min(...higher.map((look, at) => (lower[at]?.scale ?? 0) / look.scale));
  const again = higher.length > 0 && ratio > 1 ? read(higher) : Number.NaN;
  if (!Number.isNaN(again)) return { distortion: power - inAir(power, again, ratio), isStepped: true };
  return {
    distortion: air.linearityDb === undefined ? power : Math.min(...air.distortions.map(assumed)),
    isStepped: false,
  };
}

/** How busy a block is in all the looks: its mean power, and that in its busy frames over the mean. NaN if none saw it. */
export function activityOf(looks: readonly Look[], block: Range): { frames: number; mean: number; rise: number } {
  const each = looks.flatMap(({ frames }) => {
    const [count = 0, power = 0, squares = 0] = frames.activity.get(keyOf(block)) ?? [];
    return power > 0 ? [[count, power, (squares * count ** 2) / power ** 2]] : [];
  });
  const [frames, power, rise] = each.reduce((a, b) => a.map((value, at) => value + b[at]), [0, 0, 0]);
  return { frames, mean: power / frames, rise: rise / frames };
}
