import { describeDamage } from '../dsp/damage/words.js';
import { SUBBAND_BINS } from '../dsp/dwell.js';
import { seededRandom } from '../dsp/statistics.js';
import type { quietPlaces } from '../mask/band.js';
import type { Observation } from '../measurement/observation.js';
import type { Traits } from '../measurement/stitching/passband.js';
import type { ScaledDwell } from '../measurement/stitching/segment.js';
import { SpurFinder } from '../measurement/stitching/spurs.js';
import { type Stitched, stitch } from '../measurement/stitching/stitch.js';
import type { SweepFacts, Take } from '../measurement/take.js';
import type { GainStep } from '../measurement/tally.js';
import { ReceiverFault, type Tuner, type TunerInfo } from '../receivers/tuner.js';
import { contains, fromDb, middleHz, overlaps, type Range } from '../units.js';
import { GainControl, type GainOptions } from './gain-control.js';
import { type GainSetting, SAFE_STEPS } from './gain-table.js';
import { type DwellAtGain, Hop, SHORTEST_DWELL_S } from './hop.js';
import { MeasuredNoise } from './measured-noise.js';
import { type KnownNoise, NoiseSurvey } from './noise-survey.js';
import { recheckRounds, type StepTuning } from './recheck.js';
import { type Schedule, Turns } from './schedule.js';
import { SnapshotTaker } from './snapshots.js';
import { Stare } from './stare.js';
import { StepMeter } from './step-meter.js';
import { TuningPlan } from './tunings.js';

export interface SweepOptions extends Omit<GainOptions, 'usableShare'> {
  range: Range;
  gain: GainSetting;
  traits: Traits;
  /** Stay on this one tuning. */
  centerHz?: number;
  knownNoiseDb?: KnownNoise;
  places?: ReturnType<typeof quietPlaces>;
  /** Monotonic. */
  nowS: () => number;
}

/** Each hop's gain is searched anew after this many cycles. */
const GAIN_SEARCH_CYCLES = 360;

/** Hops a tuner over a range and turns each period into one observation. */
export class Sweeper {
  readonly info: TunerInfo;
  readonly gain: GainControl;
  readonly snapshots: SnapshotTaker;
  readonly stare: Stare | undefined;
  /** What it is doing, for whoever waits. */
  activity = 'sweeping';
  private readonly plan: TuningPlan;
  private readonly hops = new Map<number, Hop>();
  private readonly spurs = new SpurFinder();
  private readonly random = seededRandom(1);
  readonly nowS: () => number;
  private readonly noise: NoiseSurvey;
  private readonly measuredNoise: MeasuredNoise;
  private readonly steps: StepMeter;
  /** A setting's gain when the cycle was stitched. A step that is measured later must not move the cycle's scale. */
  private anchor: { gainIndex: number; db: number } | undefined;
  private last: Stitched | undefined;
  private cycle = 0;
  private readonly turns: Turns;
  private dwellS = SHORTEST_DWELL_S;

  constructor(
    private readonly tuner: Tuner,
    private readonly options: SweepOptions,
  ) {
    this.info = tuner.info;
    this.gain = new GainControl(tuner, options.gain, { ...options, usableShare: options.traits.usableShare });
    this.stare = options.centerHz === undefined ? undefined : new Stare(options.centerHz);
    this.gain.measureImages = this.stare !== undefined;
    this.noise = new NoiseSurvey(this.gain, options.traits.usableShare, options.knownNoiseDb);
    this.measuredNoise = new MeasuredNoise(this.gain, tuner.info, { ...options, mayRetune: !this.stare });
    this.steps = new StepMeter(this.gain, () => [...this.hops.values()], tuner.info.retuneS);
    this.plan = new TuningPlan(tuner.info, options.traits.usableShare);
    this.snapshots = new SnapshotTaker(this.gain, tuner.info, {
      gainIndexAt: (hz) => this.gainIndexNear(hz),
      linearityPair: (gainIndex) => this.steps.linearityPair(gainIndex),
      scaleOf: (gainIndex) => this.scaleOf(gainIndex),
      noiseAt: (gainIndex) => this.measuredNoise.at(gainIndex),
    });
    this.nowS = options.nowS;
    this.turns = new Turns(this.nowS);
  }

  /**
   * Sweeps at least once, with the further windows that a period allows, and then again until `repeatS` has passed.
   * `onFree` is called when it needs the receiver no more, before it stitches.
   */
  async measure(periodS: number, schedule: Schedule, repeatS = periodS, onFree?: () => void): Promise<Observation> {
    const startS = this.nowS();
    const { stare } = this;
    stare?.startCycle(startS, periodS);
    for (const range of schedule.distorted ?? []) this.backOff(range);
    const focus = this.hopsAt(
      stare
        ? [stare.centerHz]
        : [
            ...schedule.focus.flatMap((range) => this.plan.cover(range)),
            ...schedule.exposed.flatMap((window) => this.plan.straddle(window)),
          ],
    );
    this.cycle++;
    [...this.hops.values()].forEach((hop, index) => {
      hop.clear();
      if (this.gain.auto && (this.cycle + index) % GAIN_SEARCH_CYCLES === 0) hop.forgetGain();
    });
    if (this.cycle === 1)
      for (const hz of this.plan.apart(focus.map((hop) => hop.centerHz))) await this.gain.measureFloor(hz);
    const { retuneS } = this.tuner.info;
    // A dwell much shorter than the retune before it would save little time and lose much accuracy.
    this.dwellS =
      stare?.dwellS ??
      Math.max(
        SHORTEST_DWELL_S,
        retuneS / 2,
        Math.min((0.7 * periodS) / focus.length - retuneS, Math.max(2 * SHORTEST_DWELL_S, retuneS)),
      );

    // At first in order, since a hop's gain is best guessed from its neighbour's.
    for (const hop of this.counted('sweeping', this.cycle === 1 ? focus : this.shuffled(focus)))
      await this.visit(hop, this.dwellS, startS);
    const further = stare ? [] : await this.sweepFurther(schedule, periodS, startS);
    const swept = [...new Set([...focus, ...further])];
    this.noise.chooseQuietest(swept);
    if (this.cycle === 1 && this.noise.quiet) await this.gain.measureFloor(this.noise.quiet.centerHz);
    await this.settleNewGains(startS);
    await this.measureGains(startS);
    while (swept.length > 0 && this.nowS() - startS < repeatS) {
      for (const hop of this.counted('averaging', this.shuffled(swept)))
        if (this.nowS() - startS < repeatS) await this.visit(hop, this.dwellS, startS);
    }

    const visited = [...this.hops.values()].flatMap((hop) =>
      hop.visits.map((visits) => ({
        ...visits,
        revisitS: hop.longestWaitS,
        distorted: visits.gainIndex === hop.distortion?.gainIndex ? hop.distortion.shares : undefined,
      })),
    );
    const { damage } = this.gain.counts;
    if (visited.length === 0) {
      if (damage) throw new Error(`the receiver gives only damaged samples: ${describeDamage(damage, 'tuning')}`);
      throw new ReceiverFault(
        this.gain.counts.failedHops > 0
          ? 'the receiver could not be tuned anywhere in the range'
          : 'the receiver is frozen: all its samples are the same',
      );
    }
    const gainIndex = Math.min(...visited.map((visits) => visits.gainIndex));
    this.anchor = { gainIndex, db: this.gain.table.overReference(gainIndex).db };
    const scaled = await this.scaledDwells(visited);
    for (const [at, { gainIndex }] of visited.entries())
      scaled[at].measuredPerHz = await this.measuredNoise.at(gainIndex);
    onFree?.();
    this.last = stitch(scaled, {
      ...this.facts(),
      spurs: this.spurs,
      elapsedS: this.nowS() - startS,
    });
    const spoiled = swept.flatMap((hop) => (hop.visits.length > 0 ? [] : this.plan.seenFrom(hop.centerHz)));
    return { ...this.last.observation, ...(damage && { damage, spoiled }) };
  }

  /** Measures a range of this cycle's observation again, at other tunings and at two gains in turn. Nothing if no step acts. */
  async *recheck(range: Range): AsyncGenerator<GainStep> {
    const { traits } = this.options;
    const tunings = await this.tuningsForStep(range);
    yield* recheckRounds(tunings, {
      dwell: (centerHz, gainIndex, isFirst) => this.gain.dwellAtGain(centerHz, gainIndex, this.stepS, isFirst),
      observe: async (dwells) =>
        stitch(await this.scaledDwells(dwells), { traits, aliases: this.last?.aliases }).observation,
      scaleOf: (gainIndex) => this.scaleOf(gainIndex),
    });
  }

  /** Other tunings than the sweep's, each with its two gains. None if no step of the gain acts. */
  async tuningsForStep(range: Range): Promise<StepTuning[]> {
    const tunings = [];
    for (const centerHz of this.plan.others(range, this.last?.clearestTuningHz(range))) {
      const gainIndices = await this.steps.linearityPair(this.gainIndexNear(centerHz));
      if (!gainIndices) return [];
      tunings.push({ centerHz, gainIndices });
    }
    return tunings;
  }

  /** How long a dwell of such a step lasts. */
  get stepS(): number {
    return Math.max(2 * SHORTEST_DWELL_S, this.tuner.info.retuneS / 2);
  }

  private backOff(range: Range): void {
    for (const hop of this.hops.values()) {
      if (hop.gainIndex === undefined || !overlaps(this.plan.seenFrom(hop.centerHz), range)) continue;
      if (this.gain.auto) hop.highestGainIndex = Math.max(0, hop.gainIndex - 1);
    }
  }

  facts(): SweepFacts {
    const { stare, options } = this;
    const spursHz = [...options.traits.spursHz, ...(stare?.spursHz ?? [])];
    return {
      traits: { ...options.traits, planned: !stare, spursHz },
      range: options.range,
      fftSize: this.info.fftSize,
    };
  }

  /** Those of this cycle's tunings that cover a range or straddle one of the windows, each with its lowest gain. */
  visited(range: Range, windows: readonly Range[]): { centerHz: number; gainIndex: number }[] {
    const { plan, stare } = this;
    const wanted = stare ? [stare.centerHz] : [...plan.cover(range), ...windows.flatMap((one) => plan.straddle(one))];
    return [...this.hops.values()]
      .filter(({ centerHz, visits }) => visits.length > 0 && wanted.includes(centerHz))
      .map(({ centerHz, visits }) => ({ centerHz, gainIndex: Math.min(...visits.map(({ gainIndex }) => gainIndex)) }));
  }

  /** Raw samples, with all that is needed to put them on this cycle's scale. Nothing if the tune failed. */
  async take(centerHz: number, gainIndex: number, durationS: number): Promise<Omit<Take, 'use'> | undefined> {
    const { gain, info } = this;
    const dwell = await gain.dwellKeeping(centerHz, gainIndex, durationS, durationS);
    if (!dwell?.runs?.length) return undefined;
    const [{ noise, scale, gainVariance = 0, unknownSteps = 0 }] = await this.scaledDwells([{ dwell, gainIndex }]);
    const measured = await this.measuredNoise.at(gainIndex);
    const binHz = info.sampleRateHz / info.fftSize;
    const bySubband = (read: (bin: number) => number): number[] => {
      const all = Array.from({ length: info.fftSize / SUBBAND_BINS }, (_, at) => read((at + 0.5) * SUBBAND_BINS));
      return new Set(all).size === 1 ? [all[0]] : all;
    };
    const { distortion } = this.hops.get(centerHz) ?? {};
    return {
      ...dwell.runs[0],
      ...{ rail: info.rail, gainDb: gain.table.settings[gainIndex], scale, gainVariance, unknownSteps },
      noisePerHz: bySubband((bin) => noise(bin) / binHz),
      measuredNoisePerHz: bySubband((bin) => measured(dwell.centerHz + (bin - info.fftSize / 2) * binHz)),
      ...(distortion?.gainIndex === gainIndex && { distorted: [...distortion.shares] }),
    };
  }

  /** The gain setting that the sweep uses at a frequency. */
  gainDbAt(hz: number): number {
    return this.gain.table.settings[this.gainIndexNear(hz)];
  }

  private hopsAt(centersHz: number[]): Hop[] {
    return [...new Set(centersHz)]
      .sort((a, b) => a - b)
      .map((centerHz) => {
        const hop = this.hops.get(centerHz) ?? new Hop(centerHz);
        this.hops.set(centerHz, hop);
        return hop;
      });
  }

  /** The order changes with each sweep, so that no periodic signal can keep out of sight. */
  private shuffled(hops: Hop[]): Hop[] {
    return hops
      .map((hop) => ({ hop, key: this.random() }))
      .sort((a, b) => a.key - b.key)
      .map(({ hop }) => hop);
  }

  private async visit(hop: Hop, durationS: number, startS: number): Promise<void> {
    this.gain.keepS = this.stare ? this.snapshots.passingS(this.stare.keepsSamplesAt(this.nowS())) : 0;
    for await (const { dwell, gainIndex } of this.gain.visit(hop, durationS)) {
      if (dwell.runs?.length) await this.snapshots.pass({ dwell, gainIndex });
      hop.add({ ...dwell, runs: undefined }, gainIndex, this.nowS(), startS);
    }
    this.gain.keepS = 0;
  }

  private *counted<Item>(stage: string, items: readonly Item[]): Generator<Item> {
    for (const [done, item] of items.entries()) {
      this.activity = `${stage}, ${done + 1} of ${items.length}`;
      yield item;
    }
  }

  /** Returns the hops that are worth more time. */
  private async sweepFurther(schedule: Schedule, periodS: number, startS: number): Promise<Hop[]> {
    const further: Hop[] = [];
    await this.turns.take(schedule, { cycle: this.cycle, startS, periodS }, async (range, rank, progress) => {
      this.activity = `looking further out, ${progress}`;
      const hops = this.hopsAt(this.plan.cover(range));
      const unseen = hops.filter(({ visits }) => visits.length === 0);
      for (const hop of unseen) await this.visit(hop, rank === 'further' ? this.dwellS : SHORTEST_DWELL_S, startS);
      if (rank === 'further') further.push(...hops);
      return unseen.length > 0;
    });
    return further;
  }

  private async settleNewGains(startS: number): Promise<void> {
    const fresh = [...this.hops.values()].filter((hop) => hop.isNew && hop.visits.length > 0);
    const lowest = Math.min(...[...this.hops.values()].flatMap((hop) => hop.visits.map(({ gainIndex }) => gainIndex)));
    const ensure = (gainIndex: number): Promise<void> => this.steps.ensure(gainIndex);
    for (const hop of this.counted('checking for distortion', fresh)) {
      hop.isNew = false;
      const lower = await this.gain.descend(hop, this.dwellS, ensure, lowest + SAFE_STEPS + 1);
      if (!lower) continue;
      hop.visits = [];
      hop.add(lower.dwell, lower.gainIndex, this.nowS(), startS);
    }
  }

  /** Measures the steps in use. A hop beyond one that stays unknown is seen again below it, where its level counts. */
  private async measureGains(startS: number): Promise<void> {
    const { gain } = this;
    const hops = [...this.hops.values()];
    const used = hops.flatMap((hop) => hop.visits.map(({ gainIndex }) => gainIndex));
    const lowest = Math.min(...used);
    if (this.options.referenceGainDb !== undefined) used.push(gain.table.reference);
    // The step that holds hops back is tried again too.
    if (used.includes(gain.highestGainIndex)) used.push(gain.highestGainIndex + 1);
    this.activity = 'measuring the gain steps';
    await this.steps.endCycle(Math.min(...used), Math.max(...used));
    const linked = Math.max(lowest, gain.table.highestLinkedTo(lowest));
    gain.highestGainIndex = linked < Math.max(...used) ? linked : Number.POSITIVE_INFINITY;
    for (const hop of hops.filter(({ visits }) => visits.some(({ gainIndex }) => gainIndex > linked))) {
      hop.visits = hop.visits.filter(({ gainIndex }) => gainIndex <= linked);
      await this.visit(hop, this.dwellS, startS);
    }
  }

  /** The lowest gain of the hops about a frequency. */
  private gainIndexNear(hz: number): number {
    const point = { lowHz: hz, highHz: hz };
    const near = [...this.hops.values()]
      .filter((hop) => hop.visits.length > 0 && contains(this.plan.seenFrom(hop.centerHz), point))
      .sort((a, b) => Math.abs(a.centerHz - middleHz(point)) - Math.abs(b.centerHz - middleHz(point)))
      .slice(0, 2);
    return near.length > 0
      ? Math.min(...near.flatMap((hop) => hop.visits.map(({ gainIndex }) => gainIndex)))
      : this.gain.table.reference;
  }

  private async scaledDwells(all: readonly (DwellAtGain & Partial<ScaledDwell>)[]): Promise<ScaledDwell[]> {
    const { table } = this.gain;
    const noises = await this.noise.noiseOf(all);
    return all.map(({ gainIndex, ...rest }, index) => {
      const { variance, unknownSteps } = table.overReference(gainIndex);
      return { ...rest, noise: noises[index], scale: this.scaleOf(gainIndex), gainVariance: variance, unknownSteps };
    });
  }

  /** What a power at this gain is multiplied by to be on this cycle's scale. */
  private scaleOf(gainIndex: number): number {
    const { table } = this.gain;
    const movedDb = this.anchor ? table.overReference(this.anchor.gainIndex).db - this.anchor.db : 0;
    return fromDb(movedDb - table.overReference(gainIndex).db);
  }
}
