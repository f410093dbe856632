import { seededRandom } from '../dsp/statistics.js';
import { contains, formatRange, fromDb, middleHz, overlaps, type Range, widthHz } from '../units.js';
import type { Recheck } from '../verdict/confirm.js';
import type { Observation } from '../measurement/observation.js';
import type { Clip } from '../measurement/clip.js';
import type { Tuner } from '../receivers/tuner.js';
import { GainControl, type GainOptions } from './gain-control.js';
import type { GainSetting } from './gain-table.js';
import { Hop, type LookOnRung } from './hop.js';
import { type KnownNoise, NoiseSurvey } from './noise-survey.js';
import { recheckRounds } from './recheck.js';
import { SnapshotTaker } from './snapshots.js';
import { SpurFinder } from '../measurement/stitching/spurs.js';
import { StepMeter } from './step-meter.js';
import { type Stitched, stitch } from '../measurement/stitching/stitch.js';
import { TuningPlan } from './tunings.js';
import type { Traits, View } from '../measurement/stitching/passband.js';

export interface SweepOptions extends Omit<GainOptions, 'usableShare'> {
  range: Range;
  gain: GainSetting;
  traits: Traits;
  /** Stay on this one tuning. */
  centerHz?: number;
  knownNoiseDb?: KnownNoise;
  /** Monotonic. */
  nowS?: () => number;
}

/** Where to spend a cycle. */
export interface Attention {
  /** Swept first, and over and over. */
  focus: readonly Range[];
  /** Windows next to carriers, which get tunings that keep those carriers' images out of them. */
  exposed: readonly Range[];
  /** Taken in turn, for as long as a sweep may last. A fast receiver has them all in each cycle. */
  further?: readonly Range[];
  /** Glanced at in turn, in what time is left. */
  background: readonly Range[];
  /** How long a sweep may last, if that is longer than the period. */
  longestS?: number;
}

/** However short the period, a sweep goes on to further windows for this long. A wide receiver needs less. */
const LONGEST_SWEEP_S = 6;

/** A receiver that has no time left over still glances at the background in one cycle of so many. */
const BACKGROUND_CYCLES = 6;
const SHORTEST_DWELL_S = 0.02;
const BACKGROUND_SHARE = 0.2;

/** On one tuning, a look lasts longer than anything else that the daemon does between two of them. */
const STARE_S = 1;

/** Each hop's gain is searched anew after this many cycles. */
const GAIN_SEARCH_CYCLES = 360;

/** Hops a tuner over a range and turns each period into one observation. */
export class Sweeper {
  readonly gain: GainControl;
  readonly snapshots: SnapshotTaker;
  /** What it is doing, for whoever waits. */
  activity = 'sweeping';
  private readonly plan: TuningPlan;
  private readonly hops = new Map<number, Hop>();
  private readonly spurs = new SpurFinder();
  private readonly random = seededRandom(1);
  private readonly nowS: () => number;
  private readonly noise: NoiseSurvey;
  private readonly steps: StepMeter;
  /** A rung's gain when the cycle was stitched. A step that is measured later must not move the cycle's scale. */
  private anchor = { rung: 0, db: 0 };
  private last: Stitched | undefined;
  private cycle = 0;
  private readonly turns = { further: 0, background: 0 };
  private dwellS = SHORTEST_DWELL_S;

  constructor(
    private readonly tuner: Tuner,
    private readonly options: SweepOptions,
  ) {
    this.gain = new GainControl(tuner, options.gain, { ...options, usableShare: options.traits.usableShare });
    this.gain.measureImages = options.centerHz !== undefined;
    this.noise = new NoiseSurvey(this.gain, options.traits.usableShare, options.knownNoiseDb);
    this.steps = new StepMeter(this.gain, () => [...this.hops.values()], tuner.info.retuneS);
    this.plan = new TuningPlan(tuner.info, options.traits.usableShare);
    this.snapshots = new SnapshotTaker(this.gain, tuner.info, {
      rungAt: (hz) => this.rungNear(hz),
      tellingPair: (rung) => this.steps.tellingPair(rung),
      scaleOf: (rung) => this.scaleOf(rung),
    });
    this.nowS = options.nowS ?? ((): number => performance.now() / 1000);
  }

  /** Sweeps for about this long, and at least once. */
  async measure(periodS: number, attention: Attention): Promise<Observation> {
    const startS = this.nowS();
    const { centerHz } = this.options;
    const focus = this.hopsAt(
      centerHz !== undefined
        ? [centerHz]
        : [
            ...attention.focus.flatMap((range) => this.plan.cover(range)),
            ...attention.exposed.flatMap((window) => this.plan.straddle(window)),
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
    // A look much shorter than the retune before it would save little time and lose much accuracy.
    this.dwellS = Math.max(
      SHORTEST_DWELL_S,
      retuneS / 2,
      Math.min((0.7 * periodS) / focus.length - retuneS, Math.max(2 * SHORTEST_DWELL_S, retuneS)),
    );

    if (centerHz !== undefined) this.dwellS = Math.max(SHORTEST_DWELL_S, Math.min(STARE_S, periodS / 2));

    // At first in order, since a hop's gain is best guessed from its neighbour's.
    for (const hop of this.counted('sweeping', this.cycle === 1 ? focus : this.shuffled(focus)))
      await this.visit(hop, this.dwellS, startS);
    const further = centerHz === undefined ? await this.lookFurther(attention, periodS, startS) : [];
    const swept = [...new Set([...focus, ...further])];
    this.noise.chooseQuietest(swept);
    if (this.cycle === 1 && this.noise.quiet) await this.gain.measureFloor(this.noise.quiet.centerHz);
    await this.settleNewGains(startS);
    await this.measureGains(startS);
    while (swept.length > 0 && this.nowS() - startS < periodS) {
      for (const hop of this.counted('averaging', this.shuffled(swept)))
        if (this.nowS() - startS < periodS) await this.visit(hop, this.dwellS, startS);
    }

    const visited = [...this.hops.values()].flatMap((hop) =>
      hop.visits.map((visits) => ({
        ...visits,
        revisitS: hop.longestWaitS,
        distorted: visits.rung === hop.distortion?.rung ? hop.distortion.shares : undefined,
      })),
    );
    if (visited.length === 0) {
      throw new Error(
        this.gain.counts.failedHops > 0
          ? 'the receiver could not be tuned anywhere in the range'
          : 'the receiver is frozen: all its samples are the same',
      );
    }
    const rung = Math.min(...visited.map((visits) => visits.rung));
    this.anchor = { rung, db: this.gain.ladder.overReference(rung).db };
    const { range } = this.options;
    const traits = { ...this.options.traits, planned: centerHz === undefined };
    this.last = stitch(await this.views(visited), { traits, range, spurs: this.spurs, elapsedS: this.nowS() - startS });
    return this.last.observation;
  }

  /** Measures a range of this cycle's observation again, at other tunings and at two gains in turn. */
  async *recheck(range: Range, context: Observation): AsyncGenerator<Recheck> {
    const { traits } = this.options;
    this.activity = `confirming ${formatRange(range)} MHz`;
    const tunings = [];
    for (const centerHz of this.plan.others(range, this.last?.clearestTuningHz(range))) {
      const rungs = await this.steps.tellingPair(this.rungNear(centerHz));
      if (!rungs) return yield { higher: context };
      tunings.push({ centerHz, rungs });
    }
    const durationS = Math.max(2 * SHORTEST_DWELL_S, this.tuner.info.retuneS / 2);
    yield* recheckRounds(tunings, {
      look: (centerHz, rung, isFirst) => this.gain.lookOnRung(centerHz, rung, durationS, isFirst),
      observe: async (looks) => stitch(await this.views(looks), { traits, aliases: this.last?.aliases }).observation,
    });
  }

  /** Keeps the gain lower for a while where the receiver was found to distort. */
  backOff(range: Range): void {
    for (const hop of this.hops.values()) {
      if (hop.rung === undefined || !overlaps(this.plan.seenFrom(hop.centerHz), range)) continue;
      if (this.gain.auto) hop.highestRung = Math.max(0, hop.rung - 1);
    }
  }

  /** A clip that shows an emission, and as much of the block beside it as fits. */
  clip(emission: Range, block: Range): Promise<Clip | undefined> {
    const reachHz = widthHz(this.plan.seenFrom(0)) / 2;
    const nearHz = Math.max(emission.lowHz, Math.min(emission.highHz, middleHz(block)));
    const slackHz = Math.max(0, reachHz - widthHz(emission) / 2);
    const shiftHz = Math.max(-slackHz, Math.min(slackHz, middleHz(block) - middleHz(emission)));
    const centerHz = Math.round(
      this.options.centerHz ??
        (slackHz > 0 ? middleHz(emission) + shiftHz : nearHz + Math.sign(middleHz(emission) - nearHz) * (reachHz / 3)),
    );
    return this.tuner.clip({ centerHz, gainDb: this.gainDbAt(centerHz) });
  }

  /** The gain setting that the sweep uses at a frequency. */
  gainDbAt(hz: number): number {
    return this.gain.ladder.settings[this.rungNear(hz)];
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
    this.gain.keepS = this.options.centerHz === undefined ? 0 : this.snapshots.durationS;
    for await (const { look, rung } of this.gain.visit(hop, durationS)) {
      if (look.runs?.length) this.snapshots.inPassing = { look, rung };
      hop.add({ ...look, runs: undefined }, rung, this.nowS(), startS);
    }
    this.gain.keepS = 0;
  }

  private *counted<Item>(stage: string, items: readonly Item[]): Generator<Item> {
    for (const [done, item] of items.entries()) {
      this.activity = `${stage}, ${done + 1} of ${items.length}`;
      yield item;
    }
  }

  /** Takes up the windows beyond the focus where the last cycle left off. Returns the hops that are worth more time. */
  private async lookFurther(attention: Attention, periodS: number, startS: number): Promise<Hop[]> {
    const { further = [], background, longestS = LONGEST_SWEEP_S } = attention;
    const takeTurns = async (kind: 'further' | 'background', untilS: number, least: number): Promise<Hop[]> => {
      const [ranges, dwellS] = kind === 'further' ? [further, this.dwellS] : [background, SHORTEST_DWELL_S];
      const hops: Hop[] = [];
      let taken = 0;
      for (const _ of this.counted('looking further out', ranges)) {
        if (taken >= least && this.nowS() >= untilS) break;
        const some = this.hopsAt(this.plan.cover(ranges[this.turns[kind]++ % ranges.length]));
        const unseen = some.filter(({ visits }) => visits.length === 0);
        for (const hop of unseen) await this.visit(hop, dwellS, startS);
        hops.push(...some);
        taken += +(unseen.length > 0);
      }
      return hops;
    };
    // The first verdicts wait for nothing that there is no time for.
    const untilS = startS + Math.max((1 - BACKGROUND_SHARE) * periodS, longestS);
    const hops = await takeTurns('further', untilS, +(this.cycle > 1));
    const isDue = this.nowS() < untilS || this.cycle % BACKGROUND_CYCLES === 0;
    if (isDue) await takeTurns('background', this.nowS() + BACKGROUND_SHARE * periodS, 1);
    return hops;
  }

  private async settleNewGains(startS: number): Promise<void> {
    const fresh = [...this.hops.values()].filter((hop) => hop.isNew && hop.visits.length > 0);
    for (const hop of this.counted('checking for distortion', fresh)) {
      hop.isNew = false;
      const lower = await this.gain.descend(hop, this.dwellS, (rung) => this.steps.ensure(rung));
      if (!lower) continue;
      hop.visits = [];
      hop.add(lower.look, lower.rung, this.nowS(), startS);
    }
  }

  /** Measures the steps in use. A hop beyond one that stays unknown is seen again below it, where its level counts. */
  private async measureGains(startS: number): Promise<void> {
    const { gain } = this;
    const hops = [...this.hops.values()];
    const used = hops.flatMap((hop) => hop.visits.map(({ rung }) => rung));
    const lowest = Math.min(...used);
    if (this.options.referenceGainDb !== undefined) used.push(gain.ladder.reference);
    // The step that holds hops back is tried again too.
    if (used.includes(gain.highestRung)) used.push(gain.highestRung + 1);
    this.activity = 'measuring the gain steps';
    await this.steps.endCycle(Math.min(...used), Math.max(...used));
    const linked = Math.max(lowest, gain.ladder.highestLinkedTo(lowest));
    gain.highestRung = linked < Math.max(...used) ? linked : Number.POSITIVE_INFINITY;
    for (const hop of hops.filter(({ visits }) => visits.some(({ rung }) => rung > linked))) {
      hop.visits = hop.visits.filter(({ rung }) => rung <= linked);
      await this.visit(hop, this.dwellS, startS);
    }
  }

  /** The lowest gain of the hops about a frequency. */
  private rungNear(hz: number): number {
    const point = { lowHz: hz, highHz: hz };
    const near = [...this.hops.values()]
      .filter((hop) => hop.visits.length > 0 && contains(this.plan.seenFrom(hop.centerHz), point))
      .sort((a, b) => Math.abs(a.centerHz - middleHz(point)) - Math.abs(b.centerHz - middleHz(point)))
      .slice(0, 2);
    return near.length > 0
      ? Math.min(...near.flatMap((hop) => hop.visits.map(({ rung }) => rung)))
      : this.gain.ladder.reference;
  }

  private async views(all: readonly (LookOnRung & Partial<View>)[]): Promise<View[]> {
    const { ladder } = this.gain;
    const noises = await this.noise.noiseOf(all);
    return all.map(({ rung, ...rest }, index) => {
      const { variance, unknownSteps } = ladder.overReference(rung);
      return { ...rest, noise: noises[index], scale: this.scaleOf(rung), gainVariance: variance, unknownSteps };
    });
  }

  /** What a power on this rung is multiplied by to be on this cycle's scale. */
  private scaleOf(rung: number): number {
    const { ladder } = this.gain;
    return fromDb(ladder.overReference(this.anchor.rung).db - this.anchor.db - ladder.overReference(rung).db);
  }
}
