// Makes a cycle's tally from a sweep, with raw samples of each block and of the slots about it, and more on request.

import { setImmediate as nextTurn } from 'node:timers/promises';
import type { EngineName } from '../dsp/engines.js';
import { discard } from '../dsp/snapshot.js';
import { sumOver } from '../dsp/spectrum.js';
import { downlinkSlots, downlinks } from '../mask/band.js';
import type { Plan } from '../mask/plan.js';
import type { CellWatch } from '../measurement/cell-watch.js';
import { complete, meanOver, type Observation } from '../measurement/observation.js';
import { keyOf } from '../measurement/sums.js';
import type { Take, TakeOrder } from '../measurement/take.js';
import { type Layout, noTally, Tallier } from '../measurement/tallier.js';
import { addTallies, type Request, type Tally } from '../measurement/tally.js';
import { contains, formatRange, middleHz, overlaps, type Range, widthHz } from '../units.js';
import type { Schedule } from './schedule.js';
import {
  FAR_APART_HZ,
  tuningsForCells,
  tuningsForStrips,
  tuningsForWindows,
  tuningsWithCarrier,
} from './snapshot-tunings.js';
import { PAIR_APART_HZ, type Taken } from './snapshots.js';
import type { Sweeper } from './sweeper.js';
import { takesOf } from './takes.js';
import { isSameScale, LONGEST_DWELL_S, type Setting, TrafficWatch, tallyRun } from './traffic-watch.js';

/** A receiver that can listen repeats its sweep for this share of a period. With less, it under-reads what comes in bursts. */
const SWEEP_SHARE = 1 / 3;

/** Raw samples are taken again at most so often for one request. */
const MOST_LOOKS = 2;

export class Gatherer {
  private readonly tallier: Tallier;
  private readonly traffic: TrafficWatch;
  /** Those of this cycle's snapshots that did not clip. */
  private settings: Setting[] = [];
  /** Those that the last cycle listened on. */
  private listened: Setting[] = [];
  /** The ranges that this cycle has measured again at two gains. */
  private stepped: Range[] = [];
  /** All that this cycle's snapshots have shown. */
  private tally = noTally();
  private examiningS = 0;
  private layout: Layout = { blocks: [], terminals: [] };
  /** While the receiver is to stay on each snapshot's tuning: until when, and how many snapshots the last cycle had. */
  private stays: { untilS: number; count: number } | undefined;
  private examined = 0;
  /** How long the last snapshot took to examine, by its place in a pair. */
  private readonly examinedInS = new Map<Taken['step'], number>();
  /** What is left to give on each of this cycle's requests. */
  private readonly answers = new Map<string, AsyncGenerator<Tally>>();

  constructor(
    private readonly sweeper: Sweeper,
    private readonly engine?: EngineName,
  ) {
    this.tallier = new Tallier(engine);
    this.traffic = new TrafficWatch(sweeper.gain, sweeper.info, sweeper.nowS);
  }

  /**
   * Takes about so long. A receiver that holds a carrier together with a window listens for what its sweep and its
   * snapshots leave. One that stays on one tuning takes its snapshot in passing. The tally has all but the swept spectrum.
   */
  async cycle(
    periodS: number,
    schedule: Schedule,
    layout: Layout,
    plans: readonly Plan[],
  ): Promise<{ swept: Observation; tally: Tally }> {
    const { sweeper, tallier, traffic } = this;
    const startS = sweeper.nowS();
    const listens =
      !sweeper.stare && layout.blocks.some((block) => tuningsWithCarrier(block, sweeper.snapshots.usableHz).length > 0);
    this.layout = layout;
    const passed = new Map<number, Tally>();
    sweeper.snapshots.onRun = (run) =>
      passed.set(run.scale, addTallies(passed.get(run.scale) ?? noTally(), tallyRun(run, layout, this.engine)));
    // The snapshots take about as long as they did before.
    const swept = listens
      ? await sweeper.measure(periodS, schedule, SWEEP_SHARE * periodS, () => traffic.meanwhile(this.listened, layout))
      : await sweeper.measure(Math.max(periodS / 2, periodS - this.examiningS), schedule);
    const sweptS = sweeper.nowS();
    tallier.nextCycle(layout, this.tally);
    [this.tally, this.settings, this.stepped] = [noTally(), [], []];
    this.answers.clear();
    sweeper.activity = 'examining the cells';
    const inPassing = await sweeper.snapshots.takeInPassing();
    this.stays = listens ? { untilS: startS + periodS, count: this.examined } : undefined;
    for (const [scale, runs] of passed)
      if (isSameScale(scale, inPassing[0]?.scale)) this.tally = addTallies(this.tally, runs);
    if (inPassing.length > 0) await this.add(inPassing, layout.blocks);
    else await this.examine(swept, plans);
    [this.stays, this.examined] = [undefined, this.settings.length];
    this.examiningS = sweeper.nowS() - sweptS;
    sweeper.activity = 'listening to the traffic';
    this.listened = listens ? [...this.settings] : [];
    const heard = addTallies(
      await traffic.takeMeanwhile(this.listened, layout, startS - periodS),
      await traffic.listen(this.listened, layout, startS + periodS),
    );
    // What it hears while this cycle is judged goes to the next.
    traffic.meanwhile(this.listened, layout);
    return { swept, tally: { ...addTallies(this.tally, heard), spanS: sweeper.nowS() - startS } };
  }

  /** Nothing once it has no more to give on this request. */
  async more(request: Request): Promise<Tally | undefined> {
    const key = `${request.needs} ${keyOf(request.range)}`;
    const answer = this.answers.get(key) ?? this.answer(request);
    this.answers.set(key, answer);
    const startS = this.sweeper.nowS();
    const { value } = await answer.next();
    if (value) this.traffic.meanwhile(this.listened, this.layout);
    return value && { ...value, spanS: this.sweeper.nowS() - startS };
  }

  /** Repeats what the last cycle measured of a station, and keeps every sample. */
  takes(order: TakeOrder): AsyncGenerator<Take> {
    const { sweeper, settings, stepped } = this;
    sweeper.activity = 'making an exhibit';
    return takesOf(sweeper, { settings, stepped, runS: sweeper.snapshots.runS }, order);
  }

  private async *answer({ range, needs, block }: Request): AsyncGenerator<Tally> {
    const { sweeper } = this;
    // On one tuning, a pair shows the receiver's own spurs. They then need no more testing in later cycles.
    const looks = needs === 'frames' ? MOST_LOOKS : +(sweeper.stare !== undefined);
    sweeper.activity = `confirming ${formatRange(range)} MHz`;
    // Nor has that receiver listened at two gains. Traffic takes longer to show than a snapshot lasts.
    const leastS = sweeper.stare && sweeper.snapshots.runsFit && needs === 'frames' ? LONGEST_DWELL_S : 0;
    for (let look = 0; look < looks; look++) yield this.again(range, block, leastS);
    if (needs === 'frames') return;
    this.stepped.push(range);
    for await (const step of sweeper.recheck(range))
      yield { ...noTally(), steps: new Map([[`${step.lower.lowHz} ${step.higher.lowHz}`, step]]) };
  }

  /** A range at two gains and two tunings, with the block if that fits. */
  private async again(range: Range, block: Range, leastS: number): Promise<Tally> {
    const { snapshots: taker, stare } = this.sweeper;
    const holds = (hz: number): boolean => Math.abs(hz - middleHz(range)) + widthHz(range) / 2 <= taker.usableHz / 2;
    const wide = stare ? [stare.centerHz] : tuningsWithCarrier(block, taker.usableHz).filter(holds).slice(0, 1);
    // A narrow range is kept off the receiver's own centre. The tunings lie on a raster, so that their sums stay few.
    const rasterHz = taker.usableHz / 16;
    const narrow =
      widthHz(range) < taker.usableHz / 4
        ? [rasterHz * Math.round((middleHz(range) + taker.usableHz / 4) / rasterHz)]
        : tuningsForStrips(range, taker.usableHz);
    let more = noTally();
    for (const centerHz of wide.length > 0 ? wide : narrow)
      more = addTallies(more, await this.add(taker.pair(centerHz), [], wide.length > 0 ? leastS : 0));
    stare?.learnSpurs([...this.tally.looks.values()]);
    return more;
  }

  /** The receiver listens on while each snapshot is examined: for as long as that takes, or its share of the time left. */
  private async add(
    snapshots: Iterable<Taken> | AsyncIterable<Taken>,
    blocks: readonly Range[],
    leastS = 0,
  ): Promise<Tally> {
    const { stays, sweeper, settings } = this;
    let more = noTally();
    for await (const snapshot of snapshots) {
      const { bytes: _, ...setting } = snapshot;
      const left = (stays?.count ?? 0) - settings.length;
      const nowS = sweeper.nowS();
      const takeS = sweeper.info.retuneS + sweeper.snapshots.durationS;
      const shareS = stays && left > 0 ? (stays.untilS - nowS - takeS * (left - 1)) / left : 0;
      const busyS = stays ? Math.min(this.examinedInS.get(snapshot.step) ?? 0, LONGEST_DWELL_S) : 0;
      const stayS = Math.max(leastS, shareS, busyS);
      const staying = snapshot.isClipped ? noTally() : this.traffic.stay(setting, this.layout, nowS + stayS);
      if (!snapshot.isClipped) settings.push(setting);
      // A fault in one must not leave the other running.
      for (const part of await Promise.allSettled([staying, this.tallyOf(snapshot, blocks)])) {
        if (part.status === 'rejected') throw part.reason;
        more = addTallies(more, part.value);
      }
    }
    this.tally = addTallies(this.tally, more);
    return more;
  }

  /** Searches `blocks` for cells, but not at the higher gain of a pair. */
  private async tallyOf(snapshot: Taken, blocks: readonly Range[]): Promise<Tally> {
    let tally = noTally();
    const startS = this.sweeper.nowS();
    await nextTurn();
    for (const part of this.tallier.parts(snapshot, { cells: snapshot.step === 'higher' ? [] : blocks })) {
      tally = addTallies(tally, part);
      await nextTurn();
    }
    discard(snapshot);
    this.examinedInS.set(snapshot.step, this.sweeper.nowS() - startS);
    return tally;
  }

  private async examine(swept: Observation, plans: readonly Plan[]): Promise<void> {
    const taker = this.sweeper.snapshots;
    const seen = complete(swept);
    const slots = [...new Map(plans.flatMap(downlinkSlots).map((slot) => [keyOf(slot), slot])).values()].filter(
      (slot) => sumOver(seen, seen.power, slot).coverage === 1,
    );
    // With as much signal as noise, a slot may hold a carrier and is worth gating.
    const isBusy = (slot: Range): boolean => meanOver(seen, seen.power, slot) > 2 * meanOver(seen, seen.noise, slot);
    const wanted: Range[] = [];
    for (const watch of this.tallier.watches) {
      const { block } = watch;
      if (Number.isNaN(meanOver(seen, seen.power, block))) continue;
      const band = plans.flatMap(downlinks).find((range) => contains(range, block)) ?? block;
      const outside = slots.filter((slot) => !overlaps(slot, block));
      const tunings = tuningsWithCarrier(block, taker.usableHz);
      // Each tuning holds all of the block. Where one finds no cell, the next would search it all again in vain.
      const mayHaveCells = (): boolean => this.tally.cells.get(keyOf(block))?.cells.length !== 0;
      for (const centerHz of tunings) await this.add(taker.pair(centerHz), mayHaveCells() ? [block] : []);
      if (tunings.length > 0) wanted.push(...outside.filter((slot) => contains(band, slot) || isBusy(slot)));
      else
        await this.examineNarrowly(
          watch,
          outside.filter((slot) => contains(band, slot) && isBusy(slot)),
        );
    }
    const looks = [...this.tally.looks.values()];
    const unseen = wanted.filter((slot) => !looks.some(({ band }) => contains(band, slot)));
    for (const centerHz of tuningsForWindows(wanted, unseen, taker.usableHz))
      await this.add(taker.pair(centerHz, FAR_APART_HZ), []);
  }

  /** A receiver that cannot hold a carrier and a window at once looks at the cell, and at the busy slots on their own. */
  private async examineNarrowly(watch: CellWatch, busy: readonly Range[]): Promise<void> {
    const taker = this.sweeper.snapshots;
    const { block } = watch;
    const searched = tuningsForCells(block, taker.usableHz).slice(0, watch.isSearchDue() ? undefined : 1);
    const knownHz = watch.knownCenterHz();
    for (const centerHz of knownHz === undefined ? searched : [knownHz, ...searched]) {
      // As far aside as a pair's snapshots, which keeps a dongle's spike off the cell's middle subcarriers.
      const { cells } = await this.add(await taker.one(centerHz + PAIR_APART_HZ / 2), [block]);
      if (cells.get(keyOf(block))?.cells.length) break;
    }
    const beside = busy.filter((slot) => slot.highHz === block.lowHz || slot.lowHz === block.highHz);
    const beyond = busy.filter((slot) => !beside.includes(slot));
    for (const slot of beside.concat(beyond[watch.cycle % beyond.length] ?? []))
      for (const centerHz of tuningsForStrips(slot, taker.usableHz)) await this.add(await taker.one(centerHz), []);
  }
}
