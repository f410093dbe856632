import { type Dwell, mergeDwells } from '../dsp/dwell.js';
import { sum } from '../dsp/statistics.js';
import { isOverloaded } from '../measurement/stitching/passband.js';
import { toDb } from '../units.js';

/** Two LTE frames, and one period of an NR sync block (TS 38.213, 4.1). */
export const SHORTEST_DWELL_S = 0.02;

const MAX_SLICES = 1024;

/** The power of a dwell's busiest slice, in dBFS. */
export function busiestDbfs(dwell: Dwell): number {
  return toDb(dwell.slices.reduce((most, slice) => Math.max(most, sum(slice)), sum(dwell.power)));
}

export interface DwellAtGain {
  dwell: Dwell;
  gainIndex: number;
}

/** The visits of one cycle to one tuning at one gain. */
interface Visits extends DwellAtGain {
  steady: { power: Float64Array; visits: number };
}

/** One tuning of the sweep, and what has been learned about it. */
export class Hop {
  /** The gain to use next. Unknown until the first dwell. */
  gainIndex: number | undefined;
  /** The last good dwell's busiest power, as it would be at a gain setting of 0 dB. */
  strengthDb = Number.NEGATIVE_INFINITY;
  /** The highest gain at which the receiver is not known to distort here. */
  highestGainIndex = Number.POSITIVE_INFINITY;
  /** Its gain has just been found, and is yet to be checked for distortion. */
  isNew = false;
  /** For each subband, the share of its power at this gain that was gone at the next lower. */
  distortion: { gainIndex: number; shares: Float64Array } | undefined;
  lastSeenS: number | undefined;
  longestWaitS = 0;
  visits: Visits[] = [];

  constructor(readonly centerHz: number) {}

  /** Clipped dwells are kept apart, so that they neither spoil the others nor are forgotten. */
  add(dwell: Dwell, gainIndex: number, nowS: number, startS: number): void {
    this.longestWaitS = Math.max(this.longestWaitS, nowS - (this.lastSeenS ?? startS));
    this.lastSeenS = nowS;
    const same = this.visits.find(
      (one) => one.gainIndex === gainIndex && isOverloaded(one.dwell) === isOverloaded(dwell),
    );
    if (!same) {
      this.visits.push({ gainIndex, dwell, steady: { power: dwell.power, visits: 1 } });
      return;
    }
    same.dwell = mergeDwells(same.dwell, dwell, MAX_SLICES);
    same.steady = {
      power: same.steady.power.map((power, bin) => Math.min(power, dwell.power[bin])),
      visits: same.steady.visits + 1,
    };
  }

  /** Has the gain found anew, since the carriers that limited it may have changed. */
  forgetGain(): void {
    this.gainIndex = undefined;
    this.highestGainIndex = Number.POSITIVE_INFINITY;
    this.distortion = undefined;
  }

  clear(): void {
    this.visits = [];
    this.longestWaitS = 0;
  }
}
