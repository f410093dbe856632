import { CELL_BINS, type Look } from '../dsp/dwell.js';
import { median } from '../dsp/statistics.js';
import { toDb } from '../units.js';
import { busyCells, edgeCells, meanCells } from './subbands.js';
import type { GainControl } from './gain-control.js';
import { isKnown } from './gain-table.js';
import { busiestDbfs, type Hop } from './hop.js';
import { isOverloaded } from '../measurement/stitching/passband.js';

const SHORTEST_LOOK_S = 0.02;
const MOST_PAIRS_AT_ONCE = 8;

/** Until a step is known this well, other signals are tried. */
const FAIR_SIGMA_DB = 0.15;
const MOST_TRIES = 3;
const APPROACH_LOOKS = 4;

/** Looking for an edge can take seconds, so a step that is poorly known waits this many cycles for the next search. */
const SEARCH_CYCLES = 30;

/** A step that is smaller, or further over its nominal size, was measured on a signal that changed. */
const LEAST_STEP_DB = -1;
const MOST_EXCESS_DB = 4.5;

/** If a cell's busiest stretches stand this much further over its mean in one look, the other missed its bursts. */
const MOST_UNLIKE_DB = 3;

/** How far apart two gains should be to show what is distortion, and how far they must be. */
const TELLING_DB = 3.5;
const LEAST_TELLING_DB = 2;

/**
 * Measures what each gain step really gives, on the edge of a signal in the air. Anything smooth may be the front
 * end's own distortion, which rises three times as fast as the gain and would then pass for a transmitter.
 */
export class StepMeter {
  /** For each step, the tuning that last served, and the cycle in which others were last tried. */
  private readonly tuningsHz = new Map<number, number>();
  private readonly searchedIn = new Map<number, number>();
  private cycle = 0;
  private readonly lookS: number;

  constructor(
    private readonly gain: GainControl,
    private readonly hops: () => Hop[],
    retuneS: number,
  ) {
    this.lookS = Math.max(SHORTEST_LOOK_S, retuneS / 2);
  }

  /** Measures the step from `rung` to the next, unless that has been tried. */
  async ensure(rung: number): Promise<void> {
    if (!this.searchedIn.has(rung)) await this.measure(rung, true);
  }

  /** Ends a cycle in which these rungs were used. Each cycle measures one of their steps again, to follow drift. */
  async endCycle(lowest: number, highest: number): Promise<void> {
    const rung = lowest + (this.cycle % (highest - lowest));
    if (this.searchedIn.has(rung) && this.cycle > 0) await this.measure(rung, this.searchAge(rung) >= SEARCH_CYCLES);
    for (let step = lowest; step < highest; step++) await this.ensure(step);
    this.cycle++;
  }

  private searchAge(rung: number): number {
    return this.cycle - (this.searchedIn.get(rung) ?? Number.NEGATIVE_INFINITY);
  }

  /** Measures a step at least once more, and on until it is known. Without `search`, only where that worked before. */
  private async measure(rung: number, search: boolean): Promise<void> {
    const { ladder } = this.gain;
    const tried = new Set<number>();
    if (search) this.searchedIn.set(rung, this.cycle);
    for await (const centerHz of this.candidates(rung, search)) {
      if (tried.has(centerHz)) continue;
      tried.add(centerHz);
      const stepsDb = centerHz === this.tuningsHz.get(rung) ? ladder.measurements(rung) : [];
      for (let pair = 0, failures = 0; pair < MOST_PAIRS_AT_ONCE && failures <= (pair + 1) / 2; pair++) {
        const db = await this.onEdge(centerHz, rung);
        if (db === undefined) failures++;
        else stepsDb.push(db);
        if (db !== undefined && isKnown(stepsDb)) break;
      }
      if (ladder.learn(rung, stepsDb, centerHz === this.tuningsHz.get(rung))) this.tuningsHz.set(rung, centerHz);
      if (ladder.step(rung).variance < FAIR_SIGMA_DB ** 2) return;
    }
  }

  /**
   * Two rungs, the higher at or under `rung` if possible, whose gains are measured or known to be far enough apart to show
   * what is distortion. Nothing if there are none.
   */
  async tellingPair(rung: number): Promise<[lower: number, higher: number] | undefined> {
    const { ladder } = this.gain;
    // At the bottom of the ladder the second gain has to be a higher one.
    let higher = Math.min(Math.max(1, rung), ladder.gainsDb.length - 1);
    for (let lower = higher - 1; lower >= 0; lower--) {
      // The signal to measure it on may have come on since the last try.
      if (ladder.step(lower).basis !== 'measured' && this.searchAge(lower) > 1) await this.measure(lower, true);
      if (ladder.step(lower).basis === 'unknown') higher = lower;
      const apartDb = ladder.overReference(higher).db - ladder.overReference(lower).db;
      if (apartDb >= TELLING_DB || (lower === 0 && apartDb >= LEAST_TELLING_DB)) return [lower, higher];
    }
    return undefined;
  }

  /** The tunings that may show an edge without clipping at the step's upper gain, the best first. */
  private async *candidates(rung: number, search: boolean): AsyncGenerator<number> {
    const known = this.tuningsHz.get(rung);
    if (known !== undefined) yield known;
    if (!search) return;
    const hops = this.hops()
      .filter((hop) => hop.visits.length > 0)
      .sort((a, b) => a.centerHz - b.centerHz);
    const fits = (hop: Hop): boolean => hop.strengthDb + this.gain.ladder.gainsDb[rung + 1] < this.gain.highestDbfs;
    const edged = hops.filter(fits).map((hop) => ({ hop, db: this.edgeDb(hop) }));
    edged.sort((a, b) => b.db - a.db || 0);
    for (const { hop, db } of edged.slice(0, MOST_TRIES)) if (Number.isFinite(db)) yield hop.centerHz;

    // A weak carrier brings the least distortion with it.
    const borders = hops
      .flatMap((loud, index) => [hops[index - 1], hops[index + 1]].map((quiet) => ({ loud, quiet })))
      .filter(({ loud, quiet }) => quiet && fits(quiet) && !fits(loud))
      .sort((a, b) => a.quiet.strengthDb - b.quiet.strengthDb);
    for (const { loud, quiet } of borders.slice(0, MOST_TRIES)) {
      const centerHz = await this.approach(quiet.centerHz, loud.centerHz, rung + 1);
      if (centerHz !== undefined) yield centerHz;
    }
  }

  /** Moves towards a signal that is too strong, until just enough of it comes in over the filter's slope. */
  private async approach(quietHz: number, loudHz: number, rung: number): Promise<number | undefined> {
    let [from, to] = [quietHz, loudHz];
    let found: number | undefined;
    for (let count = 0; count < APPROACH_LOOKS; count++) {
      const centerHz = Math.round((from + to) / 2);
      const look = await this.look(centerHz, rung, SHORTEST_LOOK_S);
      const fits = look && busiestDbfs(look) < this.gain.highestDbfs;
      if (fits && this.edges(meanCells(look)).length > 0) found = centerHz;
      [from, to] = fits ? [centerHz, to] : [from, centerHz];
    }
    return found;
  }

  /** The hop's strongest edge, as it would be at a gain setting of 0 dB. */
  private edgeDb({ visits }: Hop): number {
    const { look, rung } = visits[visits.length - 1];
    const levels = meanCells(look);
    return toDb(Math.max(0, ...this.edges(levels).map((cell) => levels[cell]))) - this.gain.ladder.gainsDb[rung];
  }

  private edges(levels: Float64Array): number[] {
    const { usableShare, spurCells } = this.gain;
    return edgeCells(levels, usableShare).filter((cell) => !spurCells?.includes(cell));
  }

  /** One measurement of the step. Nothing if the tuning clips or shows no edge. */
  private async onEdge(centerHz: number, rung: number): Promise<number | undefined> {
    const higher = await this.look(centerHz, rung + 1, this.lookS);
    const high = higher && busyCells(higher);
    const cells = high ? this.edges(high) : [];
    const lower = cells.length > 0 && (await this.look(centerHz, rung, this.lookS));
    if (!higher || !high || !lower) return undefined;
    const [low, floor] = [busyCells(lower), this.cellFloor()];
    const [lowMean, highMean] = [meanCells(lower), meanCells(higher)];
    const isAlike = (cell: number): boolean =>
      Math.abs(toDb(high[cell] / highMean[cell]) - toDb(low[cell] / lowMean[cell])) < MOST_UNLIKE_DB;
    const heard = cells.filter((cell) => low[cell] > 2 * floor && isAlike(cell));
    const db = toDb(median(heard.map((cell) => (high[cell] - floor) / (low[cell] - floor))));
    return db > LEAST_STEP_DB && db < this.gain.ladder.nominalDb(rung) + MOST_EXCESS_DB ? db : undefined;
  }

  /** The converter's noise in a cell, which the gain does not move. */
  private cellFloor(): number {
    return (this.gain.converterNoise ?? 0) * CELL_BINS;
  }

  private async look(centerHz: number, rung: number, durationS: number): Promise<Look | undefined> {
    const look = await this.gain.lookOnRung(centerHz, rung, durationS);
    return look && !isOverloaded(look) ? look : undefined;
  }
}
