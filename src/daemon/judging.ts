// Takes each cycle's tally from a source to the judge, and the judge's requests back to the source.
import type { Config } from '../config/load.js';
import { InputError } from '../errors.js';
import { onTrueFrequency } from '../measurement/observation.js';
import { Pipeline } from '../pipeline/pipeline.js';
import { Scheduler } from '../pipeline/scheduler.js';
import { addCounts } from '../sweep/gain-control.js';
import type { Clock } from '../system/clock.js';
import type { Judgement } from '../verdict/judge.js';
import { JudgeFault } from './sources/judge-fault.js';
import type { Gap, Gathered, Source } from './sources/source.js';

/** A cycle and its verdicts. The observation is corrected for the receiver's clock. */
export interface Measured extends Gathered {
  /** One for each station. */
  judgements: Judgement[];
}

export class Judging {
  private current: { config: Config; pipeline: Pipeline; scheduler: Scheduler } | undefined;

  constructor(
    private readonly source: Pick<Source, 'next' | 'remeasure'>,
    private readonly clock: Pick<Clock, 'steadyMs'>,
  ) {}

  /** As a source's `next`. A fault in the judge is thrown as a JudgeFault, and the next cycle starts afresh. */
  async next(config: Config): Promise<Measured | Gap | undefined> {
    const { source, clock } = this;
    const { stations, range, scan } = config;
    if (this.current?.config !== config)
      this.current = {
        config,
        pipeline: new Pipeline(stations, config),
        scheduler: new Scheduler(stations, range, scan.range !== undefined),
      };
    const { pipeline, scheduler } = this.current;
    const gathered = await source.next(config, scheduler.current());
    if (!gathered || 'gap' in gathered) return gathered;
    const startMs = clock.steadyMs();
    let { counts } = gathered;
    try {
      const { judgements, requests, tally, clockErrorPpm } = await pipeline.run(
        gathered.tally,
        gathered.runsOn,
        async (request) => {
          const more = await source.remeasure?.(request);
          if (more) counts = addCounts(counts, more.counts);
          return more?.tally;
        },
      );
      scheduler.update(
        judgements.map(({ windows }) => windows),
        requests,
      );
      // A receiver that can be asked for more waits while it is not, so that time is part of its cycle.
      const durationS = gathered.durationS + (source.remeasure ? (clock.steadyMs() - startMs) / 1000 : 0);
      const observation = onTrueFrequency(gathered.observation, clockErrorPpm);
      return { ...gathered, observation, tally, judgements, counts, durationS };
    } catch (error) {
      this.current = undefined;
      throw error instanceof InputError || error instanceof JudgeFault
        ? error
        : new JudgeFault(error, gathered.durationS);
    }
  }
}
