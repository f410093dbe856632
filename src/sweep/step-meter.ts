import { type Dwell, SUBBAND_BINS } from '../dsp/dwell.js';
import { median } from '../dsp/statistics.js';
import { isOverloaded } from '../measurement/stitching/passband.js';
import { toDb } from '../units.js';
import type { GainControl } from './gain-control.js';
import { isKnown } from './gain-table.js';
import { busiestDbfs, type Hop, SHORTEST_DWELL_S } from './hop.js';
import { busySubbands, edgeSubbands, meanSubbands } from './subbands.js';

const MOST_PAIRS_AT_ONCE = 8;

/** Until a step is known this well, other signals are tried. */
const FAIR_SIGMA_DB = 0.15;
const MOST_TRIES = 3;
const APPROACH_DWELLS = 4;

/** Looking for an edge can take seconds, so a step that is poorly known waits this many cycles for the next search. */
const SEARCH_CYCLES = 30;

/** A step that is smaller, or further over its nominal size, was measured on a signal that changed. */
const LEAST_STEP_DB = -1;
const MOST_EXCESS_DB = 4.5;

/** If a subband's busiest stretches stand this much further over its mean in one dwell, the other missed its bursts. */
const MOST_UNLIKE_DB = 3;

/** How far apart two gains should be to show what is distortion, and how far they must be. */
const LINEARITY_STEP_DB = 3.5;
const LEAST_LINEARITY_STEP_DB = 2;

/**
 * Measures what each gain step really gives, on the edge of a signal in the air. Anything smooth may be the front
 * end's own distortion, which rises three times as fast as the gain and would then pass for a transmitter.
 */
export class StepMeter {
  /** For each step, the tuning that last served, and the cycle in which others were last tried. */
  private readonly tuningsHz = new Map<number, number>();
  private readonly searchedIn = new Map<number, number>();
  private cycle = 0;
  private readonly dwellS: number;

  constructor(
    private readonly gain: GainControl,
    private readonly hops: () => Hop[],
    retuneS: number,
  ) {
    this.dwellS = Math.max(SHORTEST_DWELL_S, retuneS / 2);
  }

  /** Measures the step from `gainIndex` to the next, unless that has been tried. */
  async ensure(gainIndex: number): Promise<void> {
    if (!this.searchedIn.has(gainIndex)) await this.measure(gainIndex, true);
  }

  /** Ends a cycle in which these gains were used. Each cycle measures one of their steps again, to follow drift. */
  async endCycle(lowest: number, highest: number): Promise<void> {
    const gainIndex = lowest + (this.cycle % (highest - lowest));
    if (this.searchedIn.has(gainIndex) && this.cycle > 0)
      await this.measure(gainIndex, this.searchAge(gainIndex) >= SEARCH_CYCLES);
    for (let step = lowest; step < highest; step++) await this.ensure(step);
    this.cycle++;
  }

  private searchAge(gainIndex: number): number {
    return this.cycle - (this.searchedIn.get(gainIndex) ?? Number.NEGATIVE_INFINITY);
  }

  /** Measures a step at least once more, and on until it is known. Without `search`, only where that worked before. */
  private async measure(gainIndex: number, search: boolean): Promise<void> {
    const { table } = this.gain;
    const tried = new Set<number>();
    if (search) this.searchedIn.set(gainIndex, this.cycle);
    for await (const centerHz of this.candidates(gainIndex, search)) {
      if (tried.has(centerHz)) continue;
      tried.add(centerHz);
      const stepsDb = centerHz === this.tuningsHz.get(gainIndex) ? table.measurements(gainIndex) : [];
      for (let pair = 0, failures = 0; pair < MOST_PAIRS_AT_ONCE && failures <= (pair + 1) / 2; pair++) {
        const db = await this.onEdge(centerHz, gainIndex);
        if (db === undefined) failures++;
        else stepsDb.push(db);
        if (db !== undefined && isKnown(stepsDb)) break;
      }
      if (table.learn(gainIndex, stepsDb, centerHz === this.tuningsHz.get(gainIndex)))
        this.tuningsHz.set(gainIndex, centerHz);
      if (table.step(gainIndex).variance < FAIR_SIGMA_DB ** 2) return;
    }
  }

  /**
   * Two gains for a linearity test, the higher at or under `gainIndex` if possible. They are measured or known to be far
   * enough apart to show what is distortion. Nothing if there are none.
   */
  async linearityPair(gainIndex: number): Promise<[lower: number, higher: number] | undefined> {
    const { table } = this.gain;
    // At the bottom of the table the second gain has to be a higher one.
    let higher = Math.min(Math.max(1, gainIndex), table.gainsDb.length - 1);
    for (let lower = higher - 1; lower >= 0; lower--) {
      // The signal to measure it on may have come on since the last try.
      if (table.step(lower).basis !== 'measured' && this.searchAge(lower) > 1) await this.measure(lower, true);
      if (table.step(lower).basis === 'unknown') higher = lower;
      const apartDb = table.overReference(higher).db - table.overReference(lower).db;
      if (apartDb >= LINEARITY_STEP_DB || (lower === 0 && apartDb >= LEAST_LINEARITY_STEP_DB)) return [lower, higher];
    }
    return undefined;
  }

  /** The tunings that may show an edge without clipping at the step's upper gain, the best first. */
  private async *candidates(gainIndex: number, search: boolean): AsyncGenerator<number> {
    const known = this.tuningsHz.get(gainIndex);
    if (known !== undefined) yield known;
    if (!search) return;
    const hops = this.hops()
      .filter((hop) => hop.visits.length > 0)
      .sort((a, b) => a.centerHz - b.centerHz);
    const fits = (hop: Hop): boolean => hop.strengthDb + this.gain.table.gainsDb[gainIndex + 1] < this.gain.highestDbfs;
    const edged = hops.filter(fits).map((hop) => ({ hop, db: this.edgeDb(hop) }));
    edged.sort((a, b) => b.db - a.db || 0);
    for (const { hop, db } of edged.slice(0, MOST_TRIES)) if (Number.isFinite(db)) yield hop.centerHz;

    // A weak carrier brings the least distortion with it.
    const borders = hops
      .flatMap((loud, index) => [hops[index - 1], hops[index + 1]].map((quiet) => ({ loud, quiet })))
      .filter(({ loud, quiet }) => quiet && fits(quiet) && !fits(loud))
      .sort((a, b) => a.quiet.strengthDb - b.quiet.strengthDb);
    for (const { loud, quiet } of borders.slice(0, MOST_TRIES)) {
      const centerHz = await this.approach(quiet.centerHz, loud.centerHz, gainIndex + 1);
      if (centerHz !== undefined) yield centerHz;
    }
  }

  /** Moves towards a signal that is too strong, until just enough of it comes in over the filter's slope. */
  private async approach(quietHz: number, loudHz: number, gainIndex: number): Promise<number | undefined> {
    let [from, to] = [quietHz, loudHz];
    let found: number | undefined;
    for (let count = 0; count < APPROACH_DWELLS; count++) {
      const centerHz = Math.round((from + to) / 2);
      const dwell = await this.dwell(centerHz, gainIndex, SHORTEST_DWELL_S);
      const fits = dwell && busiestDbfs(dwell) < this.gain.highestDbfs;
      if (fits && this.edges(meanSubbands(dwell)).length > 0) found = centerHz;
      [from, to] = fits ? [centerHz, to] : [from, centerHz];
    }
    return found;
  }

  /** The hop's strongest edge, as it would be at a gain setting of 0 dB. */
  private edgeDb({ visits }: Hop): number {
    const { dwell, gainIndex } = visits[visits.length - 1];
    const levels = meanSubbands(dwell);
    return (
      toDb(Math.max(0, ...this.edges(levels).map((subband) => levels[subband]))) - this.gain.table.gainsDb[gainIndex]
    );
  }

  private edges(levels: Float64Array): number[] {
    const { usableShare, spurSubbands } = this.gain;
    return edgeSubbands(levels, usableShare).filter((subband) => !spurSubbands?.includes(subband));
  }

  /** One measurement of the step. Nothing if the tuning clips or shows no edge. */
  private async onEdge(centerHz: number, gainIndex: number): Promise<number | undefined> {
    const higher = await this.dwell(centerHz, gainIndex + 1, this.dwellS);
    const high = higher && busySubbands(higher);
    const subbands = high ? this.edges(high) : [];
    const lower = subbands.length > 0 && (await this.dwell(centerHz, gainIndex, this.dwellS));
    if (!higher || !high || !lower) return undefined;
    const [low, floor] = [busySubbands(lower), this.subbandFloor()];
    const [lowMean, highMean] = [meanSubbands(lower), meanSubbands(higher)];
    const isAlike = (subband: number): boolean =>
      Math.abs(toDb(high[subband] / highMean[subband]) - toDb(low[subband] / lowMean[subband])) < MOST_UNLIKE_DB;
    const heard = subbands.filter((subband) => low[subband] > 2 * floor && isAlike(subband));
    const db = toDb(median(heard.map((subband) => (high[subband] - floor) / (low[subband] - floor))));
    return db > LEAST_STEP_DB && db < this.gain.table.nominalDb(gainIndex) + MOST_EXCESS_DB ? db : undefined;
  }

  /** The converter's noise in a subband, which the gain does not move. */
  private subbandFloor(): number {
    return (this.gain.converterNoise ?? 0) * SUBBAND_BINS;
  }

  private async dwell(centerHz: number, gainIndex: number, durationS: number): Promise<Dwell | undefined> {
    const dwell = await this.gain.dwellAtGain(centerHz, gainIndex, durationS);
    return dwell && !isOverloaded(dwell) ? dwell : undefined;
  }
}
