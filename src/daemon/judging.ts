// Takes each cycle's tally from a source to the judge, and the judge's requests back to the source.

import { bandsOf } from '../config/bands.js';
import type { Config } from '../config/load.js';
import { onTrueFrequency } from '../measurement/observation.js';
import type { Tally } from '../measurement/tally.js';
import { Pipeline, type Remeasure } from '../pipeline/pipeline.js';
import { Scheduler } from '../pipeline/scheduler.js';
import { addCounts } from '../sweep/gain-control.js';
import type { Schedule } from '../sweep/schedule.js';
import type { Clock } from '../system/clock.js';
import type { Judgement } from '../verdict/judge.js';
import type { KeptSums } from './kept-sums.js';
import { JudgeFault } from './sources/judge-fault.js';
import { type Gap, type Gathered, PeriodLost, type Source } from './sources/source.js';

/** A cycle and its verdicts. The observation is corrected for the receiver's clock. */
export interface Measured extends Gathered {
  /** One for each station. */
  judgements: Judgement[];
  /** The longer sums that a verdict may rest on, the shortest first. */
  spans?: Tally[];
  /** Where there are several, each band's own, in the order of `bandsOf`. The tally and the spectrum here are the first's. */
  bands?: Measured[];
}

/** What was measured in a station's band. */
export function measuredFor(measured: Measured, config: Config, index: number): Measured {
  return (
    measured.bands?.[bandsOf(config).findIndex(({ stations }) => stations.includes(config.stations[index]))] ?? measured
  );
}

type JudgedSource = Pick<Source, 'next' | 'remeasure' | 'endPeriod'>;
type Kept = Pick<KeptSums, 'take' | 'keep'>;

export class Judging {
  private readonly bands: BandJudging[] = [];

  constructor(
    private readonly source: JudgedSource,
    private readonly clock: Pick<Clock, 'steadyMs'>,
    private readonly kept?: Kept,
  ) {}

  /** As a source's `next`. A fault in the judge is thrown as a JudgeFault. That band's sums then start again. */
  async next(config: Config, watchGainsDb?: Schedule['watchGainsDb']): Promise<Measured | Gap | undefined> {
    const configs = bandsOf(config);
    const bands: Measured[] = [];
    const passedS = (): number => bands.reduce((all, { durationS }) => all + durationS, 0);
    for (const [at, band] of configs.entries()) {
      this.bands[at] ??= new BandJudging(this.source, this.clock, at, this.kept);
      const outcome = await this.bands[at].next(band, watchGainsDb);
      if (!outcome || 'gap' in outcome) return outcome && { ...outcome, durationS: outcome.durationS + passedS() };
      bands.push(outcome);
    }
    if (bands.length === 1) return bands[0];
    const byStation = new Map(
      configs.flatMap(({ stations }, at) => stations.map((one, index) => [one, bands[at].judgements[index]])),
    );
    return {
      ...bands[0],
      judgements: config.stations.map((station) => byStation.get(station) as Judgement),
      counts: bands.map(({ counts }) => counts).reduce(addCounts),
      durationS: passedS(),
      watched: bands[bands.length - 1].watched,
      bands,
    };
  }
}

class BandJudging {
  private current: { config: Config; pipeline: Pipeline; scheduler: Scheduler } | undefined;

  constructor(
    private readonly source: JudgedSource,
    private readonly clock: Pick<Clock, 'steadyMs'>,
    private readonly band: number,
    private readonly kept?: Kept,
  ) {}

  async next(config: Config, watchGainsDb: Schedule['watchGainsDb']): Promise<Measured | Gap | undefined> {
    const { source, clock } = this;
    const { stations, range, scan } = config;
    if (this.current?.config !== config)
      this.current = {
        config,
        pipeline: new Pipeline(stations, config, this.kept?.take(this.band)),
        scheduler: new Scheduler(stations, range, scan.range !== undefined),
      };
    const { current } = this;
    const { pipeline, scheduler } = current;
    // Only a cycle that ends in verdicts hands on what the judge remembers.
    this.current = undefined;
    const gathered = await source.next(config, { ...scheduler.current(), watchGainsDb });
    if (!gathered || 'gap' in gathered) return gathered;
    const startMs = clock.steadyMs();
    // A receiver that can be asked for more waits while it is not, so that time is part of its cycle.
    const passedS = (): number => gathered.durationS + (source.remeasure ? (clock.steadyMs() - startMs) / 1000 : 0);
    let { counts } = gathered;
    let sourceError: unknown;
    const remeasure: Remeasure = async (request) => {
      const more = await source.remeasure?.(request).catch((error) => {
        sourceError = error;
        throw error;
      });
      if (more) counts = addCounts(counts, more.counts);
      return more?.tally;
    };
    try {
      const { basis } = gathered;
      const { judgements, requests, tally, clockErrorPpm } = await pipeline.run(gathered.tally, { basis, remeasure });
      await this.kept?.keep(pipeline.sums, this.band);
      scheduler.update(
        judgements.map(({ windows }) => windows),
        requests,
      );
      const observation = onTrueFrequency(gathered.observation, clockErrorPpm);
      source.endPeriod?.(counts);
      this.current = current;
      return { ...gathered, observation, tally, spans: pipeline.spans(), judgements, counts, durationS: passedS() };
    } catch (error) {
      if (error instanceof PeriodLost) return error.gap ? { gap: error.gap, durationS: passedS() } : undefined;
      if (error === sourceError && !(error instanceof JudgeFault)) throw error;
      source.endPeriod?.(counts);
      await this.kept?.keep(undefined, this.band);
      throw new JudgeFault(error instanceof JudgeFault ? error.cause : error, passedS());
    }
  }
}
