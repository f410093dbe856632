import { type Look, mergeLooks } from '../dsp/dwell.js';
import { sum } from '../dsp/statistics.js';
import { toDb } from '../units.js';
import { isOverloaded } from '../measurement/stitching/passband.js';

const MAX_SLICES = 1024;

/** The power of a look's busiest slice, in dBFS. */
export function busiestDbfs(look: Look): number {
  return toDb(look.slices.reduce((most, slice) => Math.max(most, sum(slice)), sum(look.power)));
}

export interface LookOnRung {
  look: Look;
  rung: number;
}

/** The visits of one cycle to one tuning at one gain. */
interface Visits extends LookOnRung {
  steady: { power: Float64Array; visits: number };
}

/** One tuning of the sweep, and what has been learned about it. */
export class Hop {
  /** The gain to use next. Unknown until the first look. */
  rung: number | undefined;
  /** The last good look's busiest power, as it would be at a gain setting of 0 dB. */
  strengthDb = Number.NEGATIVE_INFINITY;
  /** The highest rung on which the receiver is not known to distort here. */
  highestRung = Number.POSITIVE_INFINITY;
  /** Its gain has just been found, and is yet to be checked for distortion. */
  isNew = false;
  /** For each cell, the share of its power on this rung that was gone on the next lower. */
  distortion: { rung: number; shares: Float64Array } | undefined;
  lastSeenS: number | undefined;
  longestWaitS = 0;
  visits: Visits[] = [];

  constructor(readonly centerHz: number) {}

  /** Clipped looks are kept apart, so that they neither spoil the others nor are forgotten. */
  add(look: Look, rung: number, nowS: number, startS: number): void {
    this.longestWaitS = Math.max(this.longestWaitS, nowS - (this.lastSeenS ?? startS));
    this.lastSeenS = nowS;
    const same = this.visits.find((one) => one.rung === rung && isOverloaded(one.look) === isOverloaded(look));
    if (!same) {
      this.visits.push({ rung, look, steady: { power: look.power, visits: 1 } });
      return;
    }
    same.look = mergeLooks(same.look, look, MAX_SLICES);
    same.steady = {
      power: same.steady.power.map((power, bin) => Math.min(power, look.power[bin])),
      visits: same.steady.visits + 1,
    };
  }

  /** Has the gain found anew, since the carriers that limited it may have changed. */
  forgetGain(): void {
    this.rung = undefined;
    this.highestRung = Number.POSITIVE_INFINITY;
    this.distortion = undefined;
  }

  clear(): void {
    this.visits = [];
    this.longestWaitS = 0;
  }
}
