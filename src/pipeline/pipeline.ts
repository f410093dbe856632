// The one path from an observation to verdicts. `check` runs it once, and the daemon in every cycle.
import type { EngineName } from '../dsp/engines.js';
import { type Observation, onTrueFrequency } from '../measurement/observation.js';
import { SiteHistory } from '../measurement/site-history.js';
import type { Sweeper } from '../sweep/sweeper.js';
import { type Judgement, judgeStation } from '../verdict/judge.js';
import { settleSuspects } from '../verdict/site.js';
import { isFinding, type JudgeOptions, type Station } from '../verdict/types.js';
import { confirmFindings } from './confirm-findings.js';
import { inTurns } from './in-turns.js';
import { readForEachBlock, takeSnapshots } from './take-snapshots.js';

/** A receiver that can be asked for more than its sweep. A recording cannot. */
export interface Live {
  sweeper: Sweeper;
  /** Whether a finding must hold at another tuning and another gain. */
  confirm: boolean;
}

export interface Assessment {
  /** Corrected for the receiver's clock. */
  observation: Observation;
  /** One for each station. */
  judgements: Judgement[];
}

export class Pipeline {
  /** The cells and the evidence of earlier cycles. */
  private readonly site: SiteHistory;

  constructor(engine?: EngineName) {
    this.site = new SiteHistory(engine);
  }

  async run(
    swept: Observation,
    stations: readonly Station[],
    options: JudgeOptions = {},
    live?: Live,
  ): Promise<Assessment> {
    const { site } = this;
    const corrected = (observation: Observation): Observation => onTrueFrequency(observation, site.clockErrorPpm());
    const judge = (observation: Observation): Promise<Judgement[]> =>
      inTurns(stations, (station) => judgeStation(observation, station, options, site.historyOf(station.mask.block)));

    // Observe: the raw samples show each block's cells, its distortion and its neighbours' silences.
    site.nextCycle(stations.flatMap(({ mask }) => (mask.terminal ? [] : mask.block)));
    await readForEachBlock(site, swept.snapshots ?? []);
    if (live) {
      const needsProof = async (): Promise<boolean> =>
        live.confirm && (await judge(corrected(swept))).some(({ windows }) => windows.some(isFinding));
      await takeSnapshots(site, live.sweeper, swept, stations, needsProof);
    }
    const observation = corrected(swept);

    // Judge: each window of each station's mask.
    const judgements = await judge(observation);

    // Confirm: measure each finding again, and make one emission one finding.
    const windows = live?.confirm
      ? await confirmFindings(observation, judgements, live.sweeper, corrected)
      : judgements.map((judgement) => judgement.windows);
    return {
      observation,
      judgements: settleSuspects(stations, windows).map((settled, at) => ({ ...judgements[at], windows: settled })),
    };
  }
}
