// What one cycle shows of a range apart from its handsets: the floor by frequency, and the narrow signals.
import { SUBBAND_BINS } from '../dsp/dwell.js';
import { mean, median, sum } from '../dsp/statistics.js';
import {
  complete,
  type FullObservation,
  type Observation,
  type PowerSeries,
  subbandRange,
} from '../measurement/observation.js';
import { fromDb, MHZ, type Range, round, toDb } from '../units.js';
import { peaksOf } from './peaks.js';

/** A signal that is narrower than a handset's smallest grant. */
export interface Line {
  hz: number;
  widthHz: number;
  /** Its mean power, and how far its peak stands over the spectrum beside it. */
  powerDb: number;
  overDb: number;
  /** Of the time. */
  share: number;
}

/** Plain data. Levels are in dB of the source's unit. */
export interface Floors {
  stepHz: number;
  /** The floor in a megahertz, by the lower edge in hertz of each step that was seen. */
  db: Record<string, number>;
  lines: Line[];
}

export const stepsOf = ({ db, stepHz }: Pick<Floors, 'db' | 'stepHz'>): (Range & { db: number })[] =>
  Object.entries(db)
    .map(([hz, db]) => ({ lowHz: Number(hz), highHz: Number(hz) + stepHz, db }))
    .sort((a, b) => a.lowHz - b.lowHz);

/**
 * ITU-R SM.1753 takes the noise from the lowest fifth of the samples, and adds what that lacks for Gaussian noise. A
 * twentieth stays clear of handsets in a busier cell. Its mean lies so many standard deviations under the whole's.
 */
const LOWEST = { share: 0.05, deviations: 2.06 };

/** Fewer moments may all fall into bursts. */
const FEWEST_MOMENTS = 16;

/** A trace has no moments, and is cut into steps of about a resource block. */
const TRACE_STEP_HZ = 200_000;

/** A handset's own carrier leaks as a line, 25 dB under its burst (TS 36.101, 6.5.2.2). That lies within this of it. */
const CHANNEL_HZ = 10 * MHZ;
const BUSY = fromDb(6);

const MOST_LINES = 200;

function floorOf(moments: Float32Array, spread: number): number {
  const lowest = moments.toSorted().subarray(0, Math.max(3, Math.round(LOWEST.share * moments.length)));
  return mean(lowest) / (1 - LOWEST.deviations * spread);
}

interface Tuning {
  series: PowerSeries;
  /** For each subband. NaN where the receiver spoils it. */
  floors: number[];
}

function tuningOf(series: PowerSeries): Tuning {
  const floors = series.cells.map((moments, at) =>
    moments && moments.length >= FEWEST_MOMENTS && !series.aliased?.cells[at]
      ? floorOf(moments, series.spread)
      : Number.NaN,
  );
  return { series, floors };
}

/** The share of the time in which a line is there while no handset is. 0 if it comes only with them, and NaN if unseen. */
function shareOf({ series, floors }: Tuning, hz: number, power: number): number {
  const own = Math.floor((hz - series.lowHz) / series.cellHz);
  if (!(floors[own] > 0)) return Number.NaN;
  // It may straddle two subbands.
  const pair = [own, own + Math.sign(hz - series.lowHz - (own + 0.5) * series.cellHz)].filter((at) => floors[at] > 0);
  const others = floors.flatMap((floor, at) =>
    floor > 0 && Math.abs(at - own) > 1 && Math.abs(at - own) * series.cellHz < CHANNEL_HZ ? at : [],
  );
  const beside = others.filter((at) => Math.abs(at - own) <= 4).map((at) => floors[at]);
  const floor = Math.min(floors[own], median(beside) || floors[own]);
  const at = (subband: number, moment: number): number => (series.cells[subband] as Float32Array)[moment];
  const excess = Array.from(series.cells[own] as Float32Array, (_, moment) => moment)
    .filter((moment) => others.every((other) => at(other, moment) < BUSY * floors[other]))
    .map((moment) => sum(pair.map((subband) => at(subband, moment) - floor)));
  // Where handsets never rest, a steady line still shows in the floor itself.
  if (sum(pair.map((subband) => floors[subband] - floor)) > power / 2) return 1;
  if (excess.length < FEWEST_MOMENTS || mean(excess) < power / 2) return 0;
  return excess.filter((value) => value > power / 2).length / excess.length;
}

function linesOf(seen: FullObservation, tunings: readonly Tuning[]): Line[] {
  const lines = peaksOf(seen).flatMap(({ hz, widthHz, power, contrast }): Line[] => {
    // A spur of the receiver moves with the tuning.
    const shares = tunings.map((tuning) => shareOf(tuning, hz, power)).filter((share) => share >= 0);
    const share = tunings.length === 0 ? 1 : Math.min(...shares);
    if (!(share > 0 && share <= 1)) return [];
    const [powerDb, overDb] = [power, contrast].map((value) => round(toDb(value), 2));
    return [{ hz: round(hz, -2), widthHz: round(widthHz, -2), powerDb, overDb, share: round(share, 2) }];
  });
  return lines.sort((a, b) => b.powerDb - a.powerDb).slice(0, MOST_LINES);
}

function traceFloors({ lowHz, binHz, power }: Observation): Pick<Floors, 'db' | 'stepHz'> {
  const bins = Math.max(1, Math.round(TRACE_STEP_HZ / binHz));
  const db: Floors['db'] = {};
  for (let first = 0; first + bins <= power.length; first += bins) {
    const level = median(power.subarray(first, first + bins));
    if (level > 0) db[Math.round(lowHz + first * binHz)] = round(toDb((level * MHZ) / binHz), 2);
  }
  return { stepHz: bins * binHz, db };
}

export function floorsOf(observation: Observation): Floors {
  const seen = complete(observation);
  if (seen.swept) return { ...traceFloors(seen), lines: linesOf(seen, []) };
  const tunings = seen.series.map(tuningOf);
  const db: Floors['db'] = {};
  for (const { series, floors } of tunings)
    for (const [at, floor] of floors.entries()) {
      const [hz, level] = [Math.round(subbandRange(series, at).lowHz), round(toDb((floor * MHZ) / series.cellHz), 2)];
      // What only one tuning shows is the receiver's own.
      if (floor > 0 && !(db[hz] < level)) db[hz] = level;
    }
  return { stepHz: SUBBAND_BINS * seen.binHz, db, lines: tunings.length > 0 ? linesOf(seen, tunings) : [] };
}
