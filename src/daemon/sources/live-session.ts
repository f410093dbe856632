import { bandsOf } from '../../config/bands.js';
import type { Config } from '../../config/load.js';
import type { LiveSourceConfig } from '../../config/source-schema.js';
import { InputError } from '../../errors.js';
import type { Sampled } from '../../exhibits/samples.js';
import { quietPlaces } from '../../mask/band.js';
import { isValid } from '../../measurement/calibration.js';
import { tableOf } from '../../measurement/chain.js';
import { keyOf } from '../../measurement/sums.js';
import type { Take, TakeOrder } from '../../measurement/take.js';
import { layoutOf, noTally, tallySpectrum, USUAL_LINEARITY_DB } from '../../measurement/tallier.js';
import { addTallies, type Request } from '../../measurement/tally.js';
import { withReadAhead } from '../../receivers/read-ahead.js';
import { ReceiverFault, type Tuner } from '../../receivers/tuner.js';
import { addCounts, GainControl, noCounts, type StreamCounts } from '../../sweep/gain-control.js';
import { usualReference } from '../../sweep/gain-table.js';
import { Gatherer } from '../../sweep/gatherer.js';
import { Listening } from '../../sweep/listening.js';
import { type Schedule, within } from '../../sweep/schedule.js';
import { Sweeper } from '../../sweep/sweeper.js';
import type { Clock } from '../../system/clock.js';
import { formatRange, intersection, overlaps, type Range } from '../../units.js';
import { AppliedCalibration } from './applied-calibration.js';
import { JudgeFault } from './judge-fault.js';
import { calibrationKey, gainSetting, openConfiguredTuner, traitsOf } from './live-setup.js';
import { usesOffset } from './notes.js';
import { type Gathered, withConfiguredOffset } from './source.js';
import { LiveWatch } from './watched.js';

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

/** Its windows are then not covered, and its stations have an incident that says so. */
const outOfReach = (): Gathered => ({
  tally: noTally(),
  observation: { lowHz: 0, binHz: 1, power: new Float64Array(0) },
  unit: 'dBFS',
  durationS: 0,
  counts: noCounts(),
});

/** The sweep of one band. */
interface BandSweep {
  /** The part of its range that the receiver reaches. */
  range: Range;
  sweeper: Sweeper;
  gatherer: Gatherer;
}

/** One opening of a receiver, with all that the sweep has learned since. */
export class LiveSession {
  readonly calibration: AppliedCalibration;
  /** The ranges that the configuration asks for. */
  readonly wanted: Range[];
  private readonly bands = new Map<string, BandSweep>();
  /** The one that was last measured. */
  private band: BandSweep;
  private readonly watched: Tuner;
  private watch: LiveWatch | undefined;
  /** How long the stations' last cycle took. */
  private stationsS = 0;
  private hasTunerFailed = false;
  private valid: ReturnType<AppliedCalibration['valid']> = {};
  /** When the last period's samples ended. The next is shorter by the time since then, to keep the period. */
  private sweptMs: number | undefined;

  private constructor(
    readonly tuner: Tuner,
    private readonly source: LiveSourceConfig,
    config: Config,
    private readonly clock: Clock,
    private readonly onProgress: () => void,
  ) {
    const { info } = tuner;
    this.wanted = bandsOf(config).map(({ range }) => range);
    const reached = bandsOf(config).find(({ range }) => overlaps(range, info.tuning));
    if (!reached) {
      throw new InputError(
        `the receiver tunes over ${formatRange(info.tuning)} MHz, which does not reach ${formatRange(config.range)} MHz`,
      );
    }
    this.calibration = new AppliedCalibration(config.dataDir, calibrationKey(source, info), clock);
    const watched = watchedTuner(tuner, () => {
      this.hasTunerFailed = true;
    });
    this.watched = source.center === undefined ? watched : withReadAhead(watched);
    this.band = this.bandFor(reached);
  }

  get sweeper(): Sweeper {
    return this.band.sweeper;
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

  /** In this cycle. */
  get hasSamples(): boolean {
    return this.sweeper.gain.counts.samples + (this.watch?.listening.gain.counts.samples ?? 0) > 0;
  }

  /** Throws a JudgeFault for all that the receiver has not caused. After that one, the session can go on. */
  async next(config: Config, schedule: Schedule): Promise<Gathered> {
    if (config.watch.length === 0) return this.stations(config, schedule);
    const { clock, source, tuner, onProgress } = this;
    const [nowS, startMs] = [(): number => clock.steadyMs() / 1000, clock.steadyMs()];
    this.watch ??= new LiveWatch(
      new Listening(new GainControl(this.watched, gainSetting(source), { onProgress }), tuner.info, nowS),
      tuner.info,
      calibrationKey(source, tuner.info),
      nowS,
    );
    const { watch } = this;
    // First, so that what the judge asks to have measured again follows the sweep at once.
    const watched = await this.guarded(() => watch.next(config.whole ?? config, this.stationsS, schedule.watchGainsDb));
    const { counts } = watch.listening.gain;
    watch.listening.gain.counts = noCounts();
    if (watched.ranges && counts.samples === 0 && config.stations.length === 0)
      throw new ReceiverFault('the receiver is frozen, or could not be tuned');
    const gathered = await this.stations(config, schedule);
    this.stationsS = gathered.durationS * bandsOf(config.whole ?? config).length;
    return {
      ...gathered,
      watched,
      counts: addCounts(gathered.counts, counts),
      durationS: (clock.steadyMs() - startMs) / 1000,
    };
  }

  private stations(config: Config, schedule: Schedule): Promise<Gathered> {
    return this.guarded(async () => {
      if (config.stations.length === 0 || !overlaps(config.range, this.tuner.info.tuning)) return outOfReach();
      this.band = this.bandFor(config);
      const { clock, sweptMs } = this;
      const { range, gatherer } = this.band;
      const { stations, scan } = config;
      const plans = [...new Set(stations.map(({ mask }) => mask.plan))];
      const startMs = clock.steadyMs();
      this.valid = this.calibration.valid();
      const periodS = Math.max(scan.period / 2, scan.period - (startMs - (sweptMs ?? startMs)) / 1000);
      const layout = layoutOf(stations.map(({ mask }) => mask));
      const { swept, tally: sampled } = await gatherer.cycle(periodS, within(schedule, range), layout, plans);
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
      const tally = await this.band.gatherer.more(request);
      return tally && { tally, counts: this.takeCounts() };
    });
  }

  samples(order: TakeOrder, { scan, calibration }: Config): Sampled {
    if (order.watch) return { takes: this.takes(order), sweep: undefined };
    const { dbmOffsetDb } = this.valid;
    this.band = [...this.bands.values()].findLast(({ range }) => overlaps(range, order.block)) ?? this.band;
    return {
      takes: this.takes(order),
      sweep: this.sweeper.facts(),
      dbmOffset: calibration.dbmOffset ?? (dbmOffsetDb && tableOf(dbmOffsetDb, this.band.range)),
      ...(!scan.confirm && { linearityDb: USUAL_LINEARITY_DB.receiver }),
    };
  }

  /** If the receiver fails they just end. The next cycle meets that, and deals with it. */
  private async *takes(order: TakeOrder): AsyncGenerator<Take> {
    try {
      yield* order.watch && this.watch
        ? this.watch.listening.takes(order.block, order.watch)
        : this.band.gatherer.takes(order);
    } catch (error) {
      if (!this.hasTunerFailed) throw error;
    } finally {
      this.takeCounts();
    }
  }

  private bandFor(config: Config): BandSweep {
    const { source, clock, onProgress, bands } = this;
    const { info } = this.tuner;
    const known = bands.get(keyOf(config.range));
    if (known) return known;
    const { noise, level } = this.calibration.stored ?? {};
    const range = intersection(config.range, info.tuning);
    const sweeper = new Sweeper(this.watched, {
      range,
      centerHz: source.center,
      gain: gainSetting(source),
      traits: traitsOf(source, info, noise?.spursHz),
      referenceGainDb:
        source.referenceGain ?? level?.gainDb ?? (usesOffset(config) ? usualReference(info.gain) : undefined),
      calibratedGains: isValid(level, clock.wallMs()) ? level?.gains : undefined,
      knownNoiseDb: (gainDb, hz) => this.valid.noiseDb?.(gainDb, hz),
      places: quietPlaces(config.stations.at(0)?.mask.plan ?? config.plan),
      nowS: () => clock.steadyMs() / 1000,
      onProgress,
    });
    const band = { range, sweeper, gatherer: new Gatherer(sweeper, source.engine) };
    bands.set(keyOf(config.range), band);
    return band;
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
      this.band.gatherer = new Gatherer(this.sweeper, this.source.engine);
      this.takeCounts();
      throw new JudgeFault(error);
    }
  }
}
