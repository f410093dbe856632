// What a cycle's floors show over those that were learnt.
import { median, quantile, sum } from '../dsp/statistics.js';
import { fromUplinkCentreHz } from '../mask/band.js';
import { DEFAULT_UNCERTAINTY_DB } from '../measurement/uncertainty.js';
import { fromDb, MHZ, middleHz, overlaps, type Range, round, span, toDb, widthHz } from '../units.js';
import { type Floors, type Line, stepsOf } from './floors.js';

export const INTERFERENCE_KINDS = ['noise-rise', 'carrier', 'cell'] as const;

export interface Interference extends Range {
  kind: (typeof INTERFERENCE_KINDS)[number];
  /** All its power, in dB of the source's unit. For a cell, that of one reference element. */
  levelDb: number;
  /** Over what was learnt. */
  riseDb: number;
  /** Of the time. */
  share: number;
  /** A handset that sends without a pause can look so for a while. It counts only in cycles in a row. */
  isWide: boolean;
  /** It fills all that the receiver hears, as more gain ahead of the receiver would. */
  isEverywhere?: boolean;
  /** The name of a cell. */
  cell?: string;
}

/** All that a finding rests on, but for the cycle's own floors. */
export interface Comparison {
  range: Range;
  riseDb: number;
  learnt: Floors;
  /** How far the receiver's drift and gain have moved all levels since. */
  offsetDb: number;
  /** The gain was lowered by so much, since the receiver clipped. */
  lessGainDb: number;
}

/** Chosen: what is seen so many times is taken as real, and not as one faulty measurement. */
export const SURE_AFTER = 3;

/** A radio microphone's channel (ETSI EN 300 422-1). A narrow signal is held against the floor in as much. */
const CARRIER_HZ = 200_000;

/** A repeater's noise fills at least a channel, and LTE's narrowest is this (TS 36.101, table 5.6-1). */
const NARROWEST_CHANNEL_HZ = 1.4 * MHZ;

/** Chosen: an interferer ends where it is down to this share of the threshold, so that its ripple does not split it. */
const EDGE_SHARE = 0.5;

export const isSameLine = (a: Line, b: Line): boolean => Math.abs(a.hz - b.hz) <= Math.max(a.widthHz, b.widthHz);

type Step = Range & { db: number; learntDb: number };

/** The steps that were both learnt and seen. */
export function stepsAgainst(seen: Floors, { learnt, offsetDb, lessGainDb }: Comparison): Step[] {
  const steps = stepsOf(seen).filter(({ lowHz }) => lowHz in learnt.db);
  // At a lower gain, the receiver's own floor falls by less than the gain.
  const ownDb =
    lessGainDb > 0
      ? quantile(
          steps.map(({ db }) => db),
          0.1,
        ) + lessGainDb
      : Number.NEGATIVE_INFINITY;
  // That step of the gain was not measured.
  const doubtDb = lessGainDb > 0 ? DEFAULT_UNCERTAINTY_DB : 0;
  return steps.map((step) => ({
    ...step,
    db: step.db + lessGainDb,
    learntDb: Math.max(ownDb, learnt.db[step.lowHz] + offsetDb + doubtDb),
  }));
}

const riseOf = ({ db, learntDb }: Step): number => db - learntDb;

function humpsOf(all: readonly Step[], { range, riseDb }: Comparison): Interference[] {
  const runs: Step[][] = [[]];
  for (const step of all.filter((one) => overlaps(one, range)))
    if (riseOf(step) >= EDGE_SHARE * riseDb) runs[runs.length - 1].push(step);
    else runs.push([]);
  return runs.flatMap((run): Interference[] => {
    const power = sum(run.map((step) => ((fromDb(step.db) - fromDb(step.learntDb)) * widthHz(step)) / MHZ));
    // A carrier may fall between two steps.
    const narrowDb =
      run.length > 0 && run.length <= 2 ? toDb(1 + (power * MHZ) / CARRIER_HZ / fromDb(run[0].learntDb)) : 0;
    const over = narrowDb >= riseDb ? run : run.filter((step) => riseOf(step) >= riseDb);
    if (over.length === 0) return [];
    const { lowHz, highHz } = span(over);
    const isNarrow = highHz - lowHz < NARROWEST_CHANNEL_HZ && highHz - lowHz < widthHz(range) / 2;
    return [
      {
        kind: isNarrow ? 'carrier' : 'noise-rise',
        lowHz: round(Math.max(lowHz, range.lowHz), -3),
        highHz: round(Math.min(highHz, range.highHz), -3),
        levelDb: round(toDb(power), 1),
        riseDb: round(Math.max(narrowDb, quantile(over.map(riseOf), isNarrow ? 1 : 0.5)), 1),
        share: 1,
        isWide: true,
        ...(all.every((step) => riseOf(step) >= EDGE_SHARE * riseDb) && { isEverywhere: true }),
      },
    ];
  });
}

function carriersOf({ lines }: Floors, steps: readonly Step[], comparison: Comparison): Interference[] {
  const { range, riseDb, learnt, offsetDb, lessGainDb } = comparison;
  return lines.flatMap((line): Interference[] => {
    const levelDb = line.powerDb + lessGainDb;
    const knownDb = Math.max(
      ...learnt.lines.filter((one) => isSameLine(line, one)).map(({ powerDb }) => powerDb + offsetDb),
    );
    const about = { lowHz: line.hz - line.widthHz / 2, highHz: line.hz + line.widthHz / 2 };
    const floorDb = median(steps.filter((step) => overlaps(step, about)).map(({ learntDb }) => learntDb));
    // While it is on.
    const overDb = Math.min(toDb(1 + (fromDb(line.overDb) - 1) / line.share), levelDb - knownDb);
    // A handset's carrier leaks at its channel's centre, even while its burst is too weak or too far off to be seen.
    const isLeak = line.share < 1 && fromUplinkCentreHz(line.hz) < CARRIER_HZ / 4;
    if (isLeak || !overlaps(about, range) || Number.isNaN(floorDb) || overDb < riseDb) return [];
    return [
      {
        kind: 'carrier',
        ...about,
        levelDb: round(levelDb, 1),
        riseDb: round(overDb, 1),
        share: line.share,
        isWide: false,
      },
    ];
  });
}

/** By rising frequency. A line gives a carrier's frequency more closely than the steps of the floor do. */
export function interferenceIn(seen: Floors, comparison: Comparison): Interference[] {
  const steps = stepsAgainst(seen, comparison);
  const [humps, carriers] = [humpsOf(steps, comparison), carriersOf(seen, steps, comparison)];
  const wide = humps.filter((hump) => hump.kind !== 'carrier' || !carriers.some((one) => overlaps(one, hump)));
  return [...wide, ...carriers.filter((one) => !wide.some((hump) => overlaps(one, hump)))].sort(
    (a, b) => middleHz(a) - middleHz(b),
  );
}
