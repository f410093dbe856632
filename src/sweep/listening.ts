// Listens to a watched range at one gain. A floor that is to be compared for months must not move with the gain control.
import { type Dwell, mergeDwells } from '../dsp/dwell.js';
import { SNAPSHOT_S, type Snapshot } from '../dsp/snapshot.js';
import { quantile, sum } from '../dsp/statistics.js';
import { isOverloaded, SWEEP_TRAITS } from '../measurement/stitching/passband.js';
import type { Take } from '../measurement/take.js';
import type { TunerInfo } from '../receivers/tuner.js';
import { type Range, toDb } from '../units.js';
import type { GainControl } from './gain-control.js';
import { SAFE_STEPS } from './gain-table.js';
import { busiestDbfs, Hop, SHORTEST_DWELL_S } from './hop.js';
import { TuningPlan } from './tunings.js';

const MOST_SLICES = 512;

/** A step of the gain that gives less than this share of its size is saturated. */
const ACTING_SHARE = 0.5;

/** Twice the share of the moments that a floor is read from. */
const QUIET_SHARE = 0.1;

/** Each tuning of an exhibit is recorded for so long. */
const TAKE_S = 0.08;

export interface Listened {
  /** One for each tuning. */
  dwells: Dwell[];
  gainDb: number;
  lessGainDb: number;
  isClipped: boolean;
}

export class Listening {
  private readonly plan: TuningPlan;

  constructor(
    readonly gain: GainControl,
    private readonly info: TunerInfo,
    private readonly nowS: () => number,
  ) {
    this.plan = new TuningPlan(info, SWEEP_TRAITS.usableShare);
  }

  /** Goes through the range at least once, and then again until `untilS`. Without a gain, it finds one. */
  async listen(
    range: Range,
    wantedDb: number | undefined,
    untilS: number,
    strongHz: readonly number[],
  ): Promise<Listened> {
    const { settings, gainsDb } = this.gain.table;
    const centersHz = this.plan.cover(range);
    const known = settings.indexOf(wantedDb ?? Number.NaN);
    const own = known >= 0 ? known : Math.min(await this.gainFor(centersHz), await this.unblockedGain(strongHz));
    let index = own;
    let dwells = await this.dwellsAt(centersHz, index, untilS, SNAPSHOT_S);
    const isClipped = dwells.some(isOverloaded);
    // An interferer that is strong enough to clip must still be found.
    while (index > 0 && dwells.filter(isOverloaded).length > 1) dwells = await this.dwellsAt(centersHz, --index, 0);
    return { dwells, gainDb: settings[own], lessGainDb: gainsDb[own] - gainsDb[index], isClipped };
  }

  /** One short dwell at each of these, whether it clips or not. */
  async glance(centersHz: readonly number[], gainDb: number): Promise<Dwell[]> {
    return this.dwellsAt(centersHz, this.gain.table.settings.indexOf(gainDb), 0);
  }

  /** Samples at a gain that suits them. */
  async snapshot(centerHz: number, durationS: number): Promise<Snapshot | undefined> {
    const index = await this.gainFor([centerHz]);
    return (await this.gain.dwellKeeping(centerHz, index, durationS, durationS))?.runs?.[0];
  }

  async *takes(range: Range, { gainDb, lessGainDb }: Pick<Listened, 'gainDb' | 'lessGainDb'>): AsyncGenerator<Take> {
    const { settings, gainsDb } = this.gain.table;
    const index = gainsDb.findLastIndex((db) => db <= gainsDb[settings.indexOf(gainDb)] - lessGainDb + 1e-6);
    const facts = { use: 'spectrum', scale: 1, gainVariance: 0, unknownSteps: 0 } as const;
    for (const centerHz of this.plan.cover(range)) {
      const [run] = (await this.gain.dwellKeeping(centerHz, index, TAKE_S, TAKE_S))?.runs ?? [];
      if (run)
        yield {
          ...run,
          ...facts,
          rail: this.info.rail,
          gainDb: settings[index],
          noisePerHz: [0],
          measuredNoisePerHz: [0],
        };
    }
  }

  /** A strong carrier outside a tuning takes none of its headroom, but can saturate the front end. The floor would then follow its traffic. */
  private async unblockedGain(strongHz: readonly number[]): Promise<number> {
    const { gainsDb } = this.gain.table;
    const levelDb = async (index: number): Promise<number> =>
      Math.max(...(await this.dwellsAt(strongHz, index, 0)).map(busiestDbfs));
    const suited = await this.gainFor(strongHz);
    let [index, higherDb] = [suited, await levelDb(suited)];
    for (; index > 0; index--) {
      const lowerDb = await levelDb(index - 1);
      if (!(higherDb - lowerDb < ACTING_SHARE * (gainsDb[index] - gainsDb[index - 1]))) break;
      higherDb = lowerDb;
    }
    // Where no step acts, there is no carrier, and only the converter's noise was heard.
    return index === suited || index === 0 ? suited + SAFE_STEPS : index - 1;
  }

  /** The lowest that the gain control chooses at any of them. */
  private async gainFor(centersHz: readonly number[]): Promise<number> {
    const { gain } = this;
    if (gain.converterNoise === undefined && centersHz.length > 0) await gain.measureFloor(centersHz[0]);
    const found = [gain.table.settings.length - 1];
    for (const centerHz of centersHz)
      for await (const { gainIndex } of gain.visit(new Hop(centerHz), SHORTEST_DWELL_S)) found.push(gainIndex);
    return Math.min(...found);
  }

  /** A handset nearby clips the receiver, but only while it sends. The floor is read from the other moments. */
  private betweenBursts(dwell: Dwell): Dwell {
    const quietDbfs = toDb(quantile(dwell.slices.map(sum), QUIET_SHARE));
    return quietDbfs < this.gain.highestDbfs ? { ...dwell, clippedSamples: 0 } : dwell;
  }

  /** A clipped dwell stands for its tuning only if there is no other. Each tuning keeps `keepS` of its samples. */
  private async dwellsAt(centersHz: readonly number[], gainIndex: number, untilS: number, keepS = 0): Promise<Dwell[]> {
    const dwells = new Map<number, Dwell>();
    for (let done = 0; centersHz.length > 0 && (done < centersHz.length || this.nowS() < untilS); done++) {
      const centerHz = centersHz[done % centersHz.length];
      const before = dwells.get(centerHz);
      const heard = await (before
        ? this.gain.dwellAtGain(centerHz, gainIndex, SHORTEST_DWELL_S)
        : this.gain.dwellKeeping(centerHz, gainIndex, Math.max(SHORTEST_DWELL_S, keepS), keepS, true));
      const dwell = heard && this.betweenBursts(heard);
      if (dwell && (!before || isOverloaded(before))) dwells.set(centerHz, dwell);
      else if (dwell && before && !isOverloaded(dwell)) dwells.set(centerHz, mergeDwells(before, dwell, MOST_SLICES));
    }
    return [...dwells.values()];
  }
}
