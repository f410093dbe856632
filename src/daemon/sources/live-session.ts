import type { Config } from '../../config/load.js';
import type { LiveSourceConfig } from '../../config/source-schema.js';
import { InputError } from '../../errors.js';
import type { Sampled } from '../../exhibits/samples.js';
import { isValid } from '../../measurement/calibration.js';
import { tableOf } from '../../measurement/chain.js';
import type { Take, TakeOrder } from '../../measurement/take.js';
import { layoutOf, tallySpectrum, USUAL_LINEARITY_DB } from '../../measurement/tallier.js';
import { addTallies, type Request } from '../../measurement/tally.js';
import { withReadAhead } from '../../receivers/read-ahead.js';
import { ReceiverFault, type Tuner } from '../../receivers/tuner.js';
import { noCounts, type StreamCounts } from '../../sweep/gain-control.js';
import { usualReference } from '../../sweep/gain-table.js';
import { Gatherer } from '../../sweep/gatherer.js';
import { type Schedule, within } from '../../sweep/schedule.js';
import { Sweeper } from '../../sweep/sweeper.js';
import type { Clock } from '../../system/clock.js';
import { formatRange, intersection, type Range, widthHz } from '../../units.js';
import { AppliedCalibration } from './applied-calibration.js';
import { JudgeFault } from './judge-fault.js';
import { calibrationKey, gainSetting, openConfiguredTuner, traitsOf } from './live-setup.js';
import { usesOffset } from './notes.js';
import { type Gathered, withConfiguredOffset } from './source.js';

export type OpenTuner = (source: LiveSourceConfig, signal: AbortSignal | undefined, clock: Clock) => Promise<Tuner>;

interface SessionContext {
  clock: Clock;
  signal?: AbortSignal;
  onProgress(): void;
  openTuner?: OpenTuner;
}

function watchedTuner(tuner: Tuner, onFault: () => void): Tuner {
  const noted = (error: unknown): never => {
    onFault();
    throw error;
  };
  return {
    info: tuner.info,
    dwell: (request) => tuner.dwell(request).catch(noted),
    close: () => tuner.close(),
  };
}

/** One opening of a receiver, with all that the sweep has learned since. */
export class LiveSession {
  readonly sweeper: Sweeper;
  readonly calibration: AppliedCalibration;
  /** The range that the configuration asks for, and the part of it that the receiver reaches. */
  readonly wanted: Range;
  private readonly range: Range;
  private gatherer: Gatherer;
  private hasTunerFailed = false;
  private valid: ReturnType<AppliedCalibration['valid']> = {};
  /** When the last period's samples ended. The next is shorter by the time since then, to keep the period. */
  private sweptMs: number | undefined;

  private constructor(
    readonly tuner: Tuner,
    private readonly source: LiveSourceConfig,
    config: Config,
    private readonly clock: Clock,
    onProgress: () => void,
  ) {
    const { info } = tuner;
    this.wanted = config.range;
    this.range = intersection(config.range, info.tuning);
    if (widthHz(this.range) <= 0) {
      throw new InputError(
        `the receiver tunes over ${formatRange(info.tuning)} MHz, which does not reach ${formatRange(config.range)} MHz`,
      );
    }
    this.calibration = new AppliedCalibration(config.dataDir, calibrationKey(source, info), clock);
    const { noise, level } = this.calibration.stored ?? {};
    const watched = watchedTuner(tuner, () => {
      this.hasTunerFailed = true;
    });
    this.sweeper = new Sweeper(source.center === undefined ? watched : withReadAhead(watched), {
      range: this.range,
      centerHz: source.center,
      gain: gainSetting(source),
      traits: traitsOf(source, info, noise?.spursHz),
      referenceGainDb:
        source.referenceGain ?? level?.gainDb ?? (usesOffset(config) ? usualReference(info.gain) : undefined),
      calibratedGains: isValid(level, clock.wallMs()) ? level?.gains : undefined,
      knownNoiseDb: (gainDb, hz) => this.valid.noiseDb?.(gainDb, hz),
      nowS: () => clock.steadyMs() / 1000,
      onProgress,
    });
    this.gatherer = new Gatherer(this.sweeper, source.engine);
  }

  static async open(
    source: LiveSourceConfig,
    config: Config,
    { clock, signal, onProgress, openTuner = openConfiguredTuner }: SessionContext,
  ): Promise<LiveSession> {
    const tuner = await openTuner(source, signal, clock);
    try {
      return new LiveSession(tuner, source, config, clock, onProgress);
    } catch (error) {
      await tuner.close();
      throw error;
    }
  }

  /** The gain setting that levels are referred to. */
  get referenceGain(): number {
    const { settings, reference } = this.sweeper.gain.table;
    return settings[reference];
  }

  /** Throws a JudgeFault for all that the receiver has not caused. After that one, the session can go on. */
  next(config: Config, schedule: Schedule): Promise<Gathered> {
    return this.guarded(async () => {
      const { clock, sweptMs, range } = this;
      const { stations, scan, plan } = config;
      const startMs = clock.steadyMs();
      this.valid = this.calibration.valid();
      const periodS = Math.max(scan.period / 2, scan.period - (startMs - (sweptMs ?? startMs)) / 1000);
      const layout = layoutOf(stations.map(({ mask }) => mask));
      const { swept, tally: sampled } = await this.gatherer.cycle(periodS, within(schedule, range), layout, plan);
      this.sweptMs = clock.steadyMs();
      const observation = withConfiguredOffset({ ...swept, dbmOffsetDb: this.valid.dbmOffsetDb }, config);
      const tally = addTallies(tallySpectrum(observation, layout), sampled);
      return {
        tally: { ...tally, ...(!scan.confirm && { linearityDb: USUAL_LINEARITY_DB.receiver }) },
        observation,
        basis: this.basisOf(config),
        unit: 'dBFS',
        durationS: (clock.steadyMs() - startMs) / 1000,
        counts: this.takeCounts(),
      };
    });
  }

  remeasure(request: Request): Promise<Pick<Gathered, 'tally' | 'counts'> | undefined> {
    return this.guarded(async () => {
      const tally = await this.gatherer.more(request);
      return tally && { tally, counts: this.takeCounts() };
    });
  }

  samples(order: TakeOrder, { scan, calibration }: Config): Sampled {
    const { dbmOffsetDb } = this.valid;
    return {
      takes: this.takes(order),
      sweep: this.sweeper.facts(),
      dbmOffset: calibration.dbmOffset ?? (dbmOffsetDb && tableOf(dbmOffsetDb, this.range)),
      ...(!scan.confirm && { linearityDb: USUAL_LINEARITY_DB.receiver }),
    };
  }

  /** If the receiver fails they just end. The next cycle meets that, and deals with it. */
  private async *takes(order: TakeOrder): AsyncGenerator<Take> {
    try {
      yield* this.gatherer.takes(order);
    } catch (error) {
      if (!this.hasTunerFailed) throw error;
    } finally {
      this.takeCounts();
    }
  }

  private basisOf({ stations, scan, calibration }: Config): string {
    const { source, tuner, referenceGain } = this;
    const layout = layoutOf(stations.map(({ mask }) => mask));
    const receiver = [calibrationKey(source, tuner.info), referenceGain, source.center, scan.confirm];
    return JSON.stringify([receiver, this.calibration.state(), calibration.dbmOffset, layout]);
  }

  private takeCounts(): StreamCounts {
    const { counts } = this.sweeper.gain;
    this.sweeper.gain.counts = noCounts();
    return counts;
  }

  private async guarded<Result>(work: () => Promise<Result>): Promise<Result> {
    try {
      return await work();
    } catch (error) {
      if (this.hasTunerFailed || error instanceof ReceiverFault) throw error;
      // What it has learnt may be what it stumbles over.
      this.gatherer = new Gatherer(this.sweeper, this.source.engine);
      this.takeCounts();
      throw new JudgeFault(error);
    }
  }
}
