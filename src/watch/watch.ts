// One watched range from cycle to cycle: what it has learnt, and what it now finds. It does no I/O.
import { median, quantile } from '../dsp/statistics.js';
import { CARRIER_OVER_NOISE } from '../measurement/noise.js';
import { DEFAULT_UNCERTAINTY_DB } from '../measurement/uncertainty.js';
import { overlaps, type Range, round, toDb } from '../units.js';
import { type Floors, type Line, stepsOf } from './floors.js';
import {
  type Comparison,
  type Interference,
  interferenceIn,
  isSameLine,
  SURE_AFTER,
  stepsAgainst,
} from './interference.js';

export interface WatchSettings {
  id: string;
  range: Range;
  riseDb: number;
  learnS: number;
}

/** What a source has heard of a range in one cycle. */
export interface Heard {
  floors: Floors;
  /** Names the receiver and its settings. Floors under two of them cannot be compared. */
  basis: string;
  /** A live receiver's. The range is always heard at this, unless that clips. */
  gainDb?: number;
  lessGainDb: number;
  isClipped: boolean;
  /** The strongest base station's level in a megahertz. It shows that the antenna works. */
  witnessDb?: number;
}

/** Plain data, so that it can be stored. */
export interface WatchMemory {
  basis: string;
  gainDb?: number;
  learnt?: Floors;
  witnessDb?: number;
  offsetDb: number;
  /** Until it has learnt: the lowest levels so far, and where an open incident keeps it from learning. */
  learning?: { seconds: number; cycles: number; lowest: Record<string, number[]>; lines: Line[]; shunned: Range[] };
}

export const WATCH_STATES = ['learning', 'watching', 'unheard'] as const;

export interface WatchOutcome {
  state: (typeof WATCH_STATES)[number];
  /** Why it is unheard. */
  reason?: string;
  findings: Interference[];
  /** What the cycle could have found something in. */
  seen: Range[];
  /** The medians over the range, in a megahertz. */
  floorDb?: number;
  learntDb?: number;
}

/** Chosen: only a line that is there in this first part of the learning was there before. */
const EARLY_SHARE = 0.25;

/** Drift is followed as far as a set-up's levels are uncertain anyway, and no further. */
const MOST_DRIFT_DB = DEFAULT_UNCERTAINTY_DB;
const SAME_SHIFT_DB = MOST_DRIFT_DB / 2;

/** A signal that stands out tells a change of gain, which moves it, from more noise, which does not. */
const LANDMARK_DB = toDb(CARRIER_OVER_NOISE);

const WITNESS = 'witness';

const unheard = (reason: string): WatchOutcome => ({ state: 'unheard', reason, findings: [], seen: [] });

const medianIn = (steps: readonly (Range & { db: number })[], range: Range): number =>
  round(median(steps.filter((step) => overlaps(step, range)).map(({ db }) => db)), 1);

export class Watch {
  /** The last cycle's. */
  heard: Heard | undefined;
  private gainShiftDb = 0;

  constructor(
    public settings: WatchSettings,
    public memory?: WatchMemory,
  ) {}

  /** Missing while it learns. */
  comparison(): Comparison | undefined {
    const { learnt, offsetDb = 0 } = this.memory ?? {};
    const { range, riseDb } = this.settings;
    return (
      learnt && {
        range,
        riseDb,
        learnt,
        offsetDb: round(offsetDb + this.gainShiftDb, 2),
        lessGainDb: this.heard?.lessGainDb ?? 0,
      }
    );
  }

  /** `open` are the ranges of its open incidents. */
  next(heard: Heard, seconds: number, open: readonly Range[]): WatchOutcome {
    const { range } = this.settings;
    this.heard = heard;
    const own = stepsOf(heard.floors).filter((step) => overlaps(step, range));
    if (own.length === 0)
      return unheard(
        heard.isClipped
          ? 'the receiver clips there, even at a lower gain'
          : 'nothing of it was measured. Check that the receiver or the recording covers it',
      );
    if (heard.basis !== this.memory?.basis) this.startLearning(heard, open);
    const comparison = this.comparison();
    return comparison ? this.compare(heard, seconds, open) : this.learn(heard, seconds, medianIn(own, range));
  }

  /** Takes what is now in a range for normal. */
  accept(range: Range): void {
    const { memory, heard } = this;
    const { learnt, offsetDb = 0 } = this.comparison() ?? {};
    if (memory?.learning) memory.learning.shunned = memory.learning.shunned.filter((one) => !overlaps(one, range));
    if (!learnt || !heard) return;
    const about = { lowHz: range.lowHz - 2 * learnt.stepHz, highHz: range.highHz + 2 * learnt.stepHz };
    const byDb = heard.lessGainDb - offsetDb;
    for (const { lowHz, db } of stepsOf(heard.floors).filter((step) => overlaps(step, about)))
      learnt.db[lowHz] = round(Math.max(learnt.db[lowHz] ?? db + byDb, db + byDb), 2);
    for (const line of heard.floors.lines.filter(({ hz }) => hz > about.lowHz && hz < about.highHz))
      learnt.lines.push({ ...line, powerDb: round(line.powerDb + byDb, 2) });
  }

  private startLearning({ basis, gainDb }: Heard, open: readonly Range[]): void {
    this.gainShiftDb = 0;
    this.memory = {
      basis,
      gainDb,
      offsetDb: 0,
      learning: { seconds: 0, cycles: 0, lowest: {}, lines: [], shunned: [...open] },
    };
  }

  private learn({ floors, witnessDb, lessGainDb }: Heard, seconds: number, floorDb: number): WatchOutcome {
    const { memory, settings } = this;
    const { learning } = memory ?? {};
    if (!memory || !learning || lessGainDb > 0) return unheard('the receiver clips there, so that it cannot be learnt');
    const isShunned = (range: Range): boolean =>
      learning.shunned.some((one) =>
        overlaps(one, { lowHz: range.lowHz - floors.stepHz, highHz: range.highHz + floors.stepHz }),
      );
    const steps = stepsOf(floors).filter((step) => overlaps(step, settings.range));
    if (steps.filter(isShunned).length > steps.length / 2)
      return unheard(
        "the receiver's settings have changed during an interference, which must not be learnt as normal. Put them back, or have the range learnt again",
      );
    // The third lowest of all cycles is learnt. An interferer that starts later is not, nor is one faulty cycle.
    for (const [key, db] of Object.entries({ ...floors.db, ...(witnessDb !== undefined && { [WITNESS]: witnessDb }) }))
      learning.lowest[key] = [...(learning.lowest[key] ?? []), db].sort((a, b) => a - b).slice(0, SURE_AFTER);
    if (learning.cycles < SURE_AFTER || learning.seconds < EARLY_SHARE * settings.learnS)
      for (const line of floors.lines.filter(({ hz }) => !isShunned({ lowHz: hz, highHz: hz }))) {
        const known = learning.lines.find((one) => isSameLine(line, one));
        if (!known) learning.lines.push({ ...line });
        else known.powerDb = Math.max(known.powerDb, line.powerDb);
      }
    learning.seconds += seconds;
    if (++learning.cycles >= SURE_AFTER && learning.seconds >= settings.learnS * (1 - 1e-6)) {
      const { [WITNESS]: witness, ...rest } = learning.lowest;
      const all = stepsOf({
        ...floors,
        db: Object.fromEntries(Object.entries(rest).map(([hz, lowest]) => [hz, Math.max(...lowest)])),
      });
      const usualDb = medianIn(
        all.filter((step) => !isShunned(step)),
        settings.range,
      );
      const db = Object.fromEntries(
        all.map((step) => [step.lowHz, isShunned(step) ? Math.min(usualDb, step.db) : step.db]),
      );
      Object.assign(memory, {
        learnt: { stepHz: floors.stepHz, db, lines: learning.lines },
        witnessDb: witness?.at(-1),
        learning: undefined,
      });
    }
    return { state: 'learning', findings: [], seen: [], floorDb };
  }

  /** How far the signals that stood out when it learnt have moved. NaN without any. */
  private landmarkShiftDb({ floors }: Heard, learnt: Floors): number {
    const steps = stepsOf(learnt);
    const usualDb = quantile(
      steps.map(({ db }) => db),
      0.25,
    );
    return median([
      ...steps.flatMap(({ lowHz, db }) =>
        db >= usualDb + LANDMARK_DB && lowHz in floors.db ? floors.db[lowHz] - db : [],
      ),
      ...learnt.lines
        .filter(({ overDb, share }) => overDb >= LANDMARK_DB && share === 1)
        .flatMap((line) =>
          floors.lines.filter((one) => isSameLine(one, line)).map(({ powerDb }) => powerDb - line.powerDb),
        ),
    ]);
  }

  private compare(heard: Heard, seconds: number, open: readonly Range[]): WatchOutcome {
    const memory = this.memory as WatchMemory & { learnt: Floors };
    const { range, learnS, riseDb } = this.settings;
    const { floors, witnessDb, lessGainDb } = heard;
    const { learnt } = memory;
    // The lower part, since an interferer only ever adds.
    const shiftsDb = stepsOf(floors).flatMap(({ lowHz, db }) => (lowHz in learnt.db ? db - learnt.db[lowHz] : []));
    const shiftDb = quantile(shiftsDb, 0.25);
    const isGain =
      Math.abs(shiftDb - memory.offsetDb) > SAME_SHIFT_DB &&
      Math.abs(this.landmarkShiftDb(heard, learnt) - shiftDb) <= SAME_SHIFT_DB;
    if (lessGainDb === 0 && (isGain || Math.abs(shiftDb - memory.offsetDb) <= SAME_SHIFT_DB))
      this.gainShiftDb = isGain ? shiftDb - memory.offsetDb : 0;
    const comparison = this.comparison() as Comparison;
    const steps = stepsAgainst(floors, comparison).filter((step) => overlaps(step, range));
    const findings = interferenceIn(floors, comparison);
    const [floorDb, learntDb] = [
      medianIn(steps, range),
      medianIn(
        steps.map((step) => ({ ...step, db: step.learntDb })),
        range,
      ),
    ];
    const outcome: WatchOutcome = { state: 'watching', findings, seen: lessGainDb > 0 ? [] : steps, floorDb, learntDb };
    if (findings.length > 0) return outcome;
    const unseen = stepsOf(learnt).filter((step) => overlaps(step, range)).length - steps.length;
    if (lessGainDb > 0 || unseen > steps.length)
      return unheard(
        heard.isClipped
          ? 'the receiver clips there. Add an attenuator or a filter'
          : 'most of it is spoiled by the receiver, or was not measured',
      );
    const hadWitness = (memory.witnessDb ?? learntDb) + comparison.offsetDb >= learntDb + LANDMARK_DB;
    if (hadWitness && witnessDb !== undefined && witnessDb < floorDb + MOST_DRIFT_DB)
      return {
        ...outcome,
        ...unheard('the base stations that it heard while it learnt are gone. Check the antenna and its cable'),
      };
    if (floorDb < learntDb - MOST_DRIFT_DB)
      return {
        ...outcome,
        ...unheard(
          `its floor is ${round(learntDb - floorDb, 1)} dB under what was learnt. Check the antenna, its cable and any amplifier. If they are in order, have the range learnt again`,
        ),
      };
    if (open.length === 0 && this.gainShiftDb === 0 && Math.abs(shiftDb - memory.offsetDb) < riseDb / 2) {
      const followedDb = memory.offsetDb + (shiftDb - memory.offsetDb) * Math.min(0.1, seconds / learnS);
      memory.offsetDb = Math.max(-MOST_DRIFT_DB, Math.min(MOST_DRIFT_DB, followedDb));
    }
    return outcome;
  }
}
