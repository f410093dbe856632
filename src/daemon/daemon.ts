import { setImmediate as nextTurn } from 'node:timers/promises';
import type { LiveEvent, Probe, Status } from '../api/probe.js';
import { bandsOf } from '../config/bands.js';
import type { Config } from '../config/load.js';
import { InputError } from '../errors.js';
import type { Alert, Incident } from '../incidents/incident.js';
import { Heartbeat } from '../outputs/heartbeat.js';
import { cyclePoints } from '../outputs/points.js';
import { isMeasured, type VerdictLine, verdictLines } from '../store/cycle.js';
import type { Journal } from '../store/journal.js';
import { JournalKeeper } from '../store/keeper.js';
import { noCounts } from '../sweep/gain-control.js';
import { type Clock, ClockWatch } from '../system/clock.js';
import type { Logger } from '../system/log.js';
import type { Outlet } from '../system/outlet.js';
import type { ServiceManager } from '../system/systemd.js';
import type { Range } from '../units.js';
import type { ConfigGuard } from './config-guard.js';
import { Deliveries } from './deliveries.js';
import { Judging, type Measured } from './judging.js';
import { KeptSums } from './kept-sums.js';
import { Listener } from './listener.js';
import { Recorder } from './recorder.js';
import { FileSource, openConfiguredRecording } from './sources/file-source.js';
import { JudgeFault } from './sources/judge-fault.js';
import { LiveSource } from './sources/live-source.js';
import type { Gap, Source, SourceContext } from './sources/source.js';
import { type LastCycle, type StreamTotals, statusOf } from './status.js';
import { storageWarnings } from './storage-rules.js';
import { Timekeeper } from './timekeeper.js';
import { plotIn, whyIn } from './views.js';

export interface DaemonOptions {
  clock: Clock;
  log: Logger;
  service: ServiceManager;
  guard: ConfigGuard;
  /** End after this many measured cycles. */
  cycles?: number;
  /** The process's standard output and error. */
  outlets?: readonly Outlet[];
  /** Stands in for the configured source. */
  createSource?: typeof createSource;
  /** Stands in for the judge of that source. */
  createJudging?: (source: Source, kept?: KeptSums) => Pick<Judging, 'next'>;
}

/** How long the outputs get: after the last cycle, after a signal, and for a mail that is under way at a reload. */
const FLUSH_S = { done: 5, stopped: 1, reloaded: 5 };

const differ = (a: unknown, b: unknown): boolean => JSON.stringify(a) !== JSON.stringify(b);
const sourcePart = (config: Config): unknown => [
  config.source,
  bandsOf(config).map(({ range }) => range),
  config.scan.period,
];
const outputPart = ({ influx, alerts, probe }: Config): unknown => [influx, alerts, probe.id];

/** A recording that is played once waits for the daemon, so no time of it can be missed. */
export const isLive = ({ source }: Config): boolean => source.type !== 'file' || source.loop || source.path === '-';

export const createSource = (source: Config['source'], context: SourceContext): Source =>
  source.type === 'file' ? new FileSource(source, context) : new LiveSource(source, context);

/** The cycle loop, and all that hangs on it. */
export class Daemon implements Probe {
  readonly clock: Clock;
  source!: Source;
  deliveries!: Deliveries;
  private judging!: Pick<Judging, 'next'>;
  private readonly keeper: JournalKeeper;
  private readonly sums: KeptSums;
  private readonly recorder: Recorder;
  private readonly timekeeper: Timekeeper;
  readonly listener: Listener;
  private readonly clockWatch: ClockWatch;
  private readonly stopper = new AbortController();
  private sourceStopper = new AbortController();
  /** The configuration to go back to if the receiver refuses the new one. */
  private fallback: Config | undefined;
  private reloading: Promise<void> = Promise.resolve();
  private heartbeat: Heartbeat | undefined;
  private last: LastCycle | undefined;
  private stream: StreamTotals = { cycles: 0, overflows: 0, analysedPerS: 0, clippedShare: 0, damagedShare: 0 };

  /** Claims the data folder, and throws an InputError if another daemon has it. */
  constructor(
    public config: Config,
    private readonly options: DaemonOptions,
  ) {
    this.clock = options.clock;
    this.clockWatch = new ClockWatch(this.clock);
    this.keeper = new JournalKeeper(config.dataDir, this.clock, cyclePoints);
    this.sums = new KeptSums(config.dataDir, this.clock, options.log);
    this.recorder = new Recorder(this.keeper, options.log, this);
    this.timekeeper = new Timekeeper(this.clock, () => this.config.scan.period, this.recorder.tracker.state.stamp);
    this.listener = new Listener(this, options.log);
  }

  /** Measures until the source ends, the cycles are done or `stop` is called. */
  async run(onStart: () => void): Promise<void> {
    const { signal } = this.stopper;
    this.openSource();
    this.reloading = this.start(onStart);
    try {
      await this.reloading;
      this.timekeeper.watch();
      while (!signal.aborted && this.stream.cycles !== this.options.cycles && (await this.cycle())) await nextTurn();
    } finally {
      this.timekeeper.stop();
      this.options.service.notify('STOPPING=1');
      await this.reloading.catch(() => {});
      this.sourceStopper.abort();
      await Promise.all([
        this.source.close(),
        this.sums.save(),
        this.deliveries?.flush(signal.aborted ? FLUSH_S.stopped : FLUSH_S.done, signal.aborted ? undefined : signal),
      ]);
      this.heartbeat?.stop();
      await Promise.all([this.deliveries?.stop(), this.listener.close()]);
      this.recorder.close();
      this.keeper.close();
    }
    const { fault, heldCycles } = this.keeper.state();
    if (fault && heldCycles > 0)
      throw new Error(`the journal cannot be written, so ${heldCycles} cycle(s) are lost: ${fault}`);
  }

  stop(): void {
    this.stopper.abort();
    this.sourceStopper.abort();
  }

  /** Takes up a new configuration, or keeps the old and raises an incident about what is wrong. */
  reload(load: () => Config): Promise<void> {
    const { log, service, guard } = this.options;
    return this.inTurn(async () => {
      service.notifyReloading();
      try {
        const [before, next] = [this.config, load()];
        if (await this.apply(next)) this.fallback ??= before;
        guard.accept(next);
        log.info('the configuration is reloaded');
        for (const note of [...next.stationNotes, ...storageWarnings(next)]) log.warn(note);
      } catch (error) {
        guard.refuse(error, 'the new configuration is not used, and the old one stays');
      }
      service.notify('READY=1');
    });
  }

  status(): Status {
    const { config, last, source, stream, deliveries, recorder, heartbeat, keeper, clock, clockWatch } = this;
    const { refusal } = this.options.guard;
    return statusOf({
      config,
      last,
      source,
      stream,
      deliveries,
      recorder,
      heartbeat,
      keeper,
      clock,
      clockWatch,
      refusal,
      outlets: this.options.outlets ?? [],
    });
  }

  verdicts(): VerdictLine[] {
    return this.last ? verdictLines(this.last.cycle) : [];
  }

  plot(station: string, range: Range | undefined, points: number): ReturnType<Probe['plot']> {
    return this.last && plotIn(this.last, station, range, points);
  }

  why(station: string, lowHz: number): ReturnType<Probe['why']> {
    return this.last && whyIn(this.last, station, lowHz);
  }

  floor(watch: string): ReturnType<Probe['floor']> {
    return this.recorder.watching.curve(watch);
  }

  journal(): Journal {
    return this.keeper.journal;
  }

  get casework(): Probe['casework'] {
    return this.recorder.casework;
  }

  get exhibits(): Probe['exhibits'] {
    return this.recorder.exhibits;
  }

  onProgress(): void {
    this.options.service.feedWatchdog();
  }

  subscribe(listener: (event: LiveEvent) => void): () => void {
    this.recorder.publisher.events.on('live', listener);
    return () => this.recorder.publisher.events.off('live', listener);
  }

  private inTurn(work: () => Promise<unknown>): Promise<void> {
    this.reloading = this.reloading.then(async () => {
      if (!this.stopper.signal.aborted) await work();
    });
    return this.reloading;
  }

  private async start(onStart: () => void): Promise<void> {
    // A file that cannot be read is refused before anything else is said or done.
    await this.source.prepare?.().catch((error) => {
      this.config = this.options.guard.startOver(error, this.config);
      this.openSource();
      return this.source.prepare?.();
    });
    onStart();
    for (const warning of storageWarnings(this.config)) this.options.log.warn(warning);
    this.deliveries = await this.createDeliveries(this.config);
    this.heartbeat = this.config.heartbeat && new Heartbeat(this.config.heartbeat, this.clock);
    this.deliveries.takeOver();
    await this.listener.serve(this.config.http);
    this.deliveries.start();
    this.options.service.notify('READY=1');
  }

  /** Returns false when the source has ended. */
  private async cycle(): Promise<boolean> {
    const { config, source } = this;
    let outcome: Measured | Gap | undefined;
    try {
      outcome = await this.judging.next(config, this.recorder.watching.gainsDb(config)).catch((error) => {
        if (!(error instanceof JudgeFault)) throw error;
        // A recording that is played once has no next cycle in which to do better.
        if (!isLive(config)) throw error.cause instanceof InputError ? error.cause : error;
        return { gap: error.message, isJudgeFault: true, durationS: error.durationS || config.scan.period };
      });
    } catch (error) {
      const { guard } = this.options;
      if (!(error instanceof InputError) || (!this.fallback && this.stream.cycles > 0)) throw error;
      if (this.fallback)
        guard.refuse(error, 'the source refuses the new configuration, so the old one is taken up again');
      const fallback = this.fallback ?? guard.startOver(error, config);
      this.fallback = undefined;
      await this.inTurn(() => this.apply(fallback));
      this.sourceStopper.abort();
    }
    if (outcome) await this.take(outcome, config);
    if (!this.sourceStopper.signal.aborted || this.stopper.signal.aborted) return outcome !== undefined;
    await source.close();
    this.openSource();
    return true;
  }

  private async take(given: Measured | Gap, config: Config): Promise<void> {
    const { stream } = this;
    const time = this.timekeeper.account(isLive(config) && this.options.cycles === undefined);
    // A source that goes by the clock takes a hold-up for time in which it measured, or in which the receiver was down.
    const leastS = Math.min(given.durationS, config.scan.period);
    const outcome = { ...given, durationS: Math.max(leastS, given.durationS - time.heldUpS + time.suspendedS) };
    for (const outlet of this.options.outlets ?? []) outlet.retry();
    if (!isLive(config)) Object.assign(time, { heldUpS: 0, absence: undefined, stepS: 0 });
    const counts = 'gap' in outcome ? noCounts() : outcome.counts;
    this.stream = {
      cycles: stream.cycles + +!('gap' in outcome),
      overflows: stream.overflows + counts.overflows,
      analysedPerS: Math.round(counts.samples / outcome.durationS) || 0,
      clippedShare: counts.clippedSamples / counts.samples || 0,
      damagedShare: Math.min(1, (counts.damage?.leftOutSamples ?? 0) / counts.samples) || 0,
    };
    await this.recorder.record(outcome, time, config, (cycle) => {
      if (!('gap' in outcome) && isMeasured(cycle))
        this.last = { cycle, measured: outcome, config, atMs: this.clock.steadyMs() };
    });
    if (!('gap' in outcome) && config === this.config) this.fallback = undefined;
    this.options.guard.worked(config, !('gap' in outcome));
    this.heartbeat?.beat(this.doubt());
    if (!('gap' in outcome && outcome.isStuck)) this.options.service.feedWatchdog();
  }

  /** Why the heartbeat must not say that all is well. It is the last way to tell of a fault that no output can. */
  private doubt(): string | null {
    if (!this.recorder.isJudging) return 'no station is being judged';
    if (this.recorder.isPatchy) return 'too little of the time is being judged';
    const isUntold = (incident: Incident): boolean =>
      incident.fault !== null && incident.fault !== 'heartbeat' && !this.deliveries.canTell(incident);
    const untold = this.recorder.tracker.open().find(isUntold);
    return untold ? `no alert output can tell of incident ${untold.id}` : null;
  }

  private openSource(): void {
    const { source } = this.config;
    const restarts = this.source?.state.restarts ?? 0;
    this.sourceStopper = new AbortController();
    if (this.stopper.signal.aborted) this.sourceStopper.abort();
    const context = {
      clock: this.clock,
      log: this.options.log,
      signal: this.sourceStopper.signal,
      onProgress: this.options.service.feedWatchdog,
    };
    this.source = (this.options.createSource ?? createSource)(source, context);
    this.source.state.restarts = restarts;
    // A recording starts from its beginning, and would be counted twice.
    const kept = source.type === 'file' ? undefined : this.sums;
    this.judging = this.options.createJudging?.(this.source, kept) ?? new Judging(this.source, this.clock, kept);
  }

  private createDeliveries(config: Config): Promise<Deliveries> {
    const forAlert = (incident: Incident): Alert['incident'] => ({
      ...incident,
      url: this.listener.incidentUrl(incident.id),
      probeName: this.config.probe.name,
    });
    return Deliveries.create(config, {
      keeper: this.keeper,
      log: this.options.log,
      openIncidents: () => this.recorder.tracker.open(),
      forAlert,
      clock: this.clock,
    });
  }

  /** Whatever can fail comes first, so that a refused configuration changes nothing. Returns whether the source changes. */
  private async apply(next: Config): Promise<boolean> {
    const before = this.config;
    const isNewSource = differ(sourcePart(before), sourcePart(next));
    if (next.dataDir !== before.dataDir)
      throw new InputError('dataDir cannot change while the daemon runs. Restart it');
    if (isNewSource && [before, next].some(({ source }) => source.type === 'file' && source.path === '-')) {
      throw new InputError('standard input cannot be opened again. Restart the daemon to change source or scan');
    }
    if (isNewSource && next.source.type === 'file') (await openConfiguredRecording(next.source)).source.close();
    const deliveries = differ(outputPart(before), outputPart(next)) ? await this.createDeliveries(next) : undefined;
    const heartbeat = next.heartbeat && new Heartbeat(next.heartbeat, this.clock);
    if (differ(before.http, next.http)) await this.listener.serve(next.http);
    // Until they have stopped, the old outputs get the messages, which their heirs then take over.
    if (deliveries) await this.deliveries.stop(FLUSH_S.reloaded);
    this.config = next;
    this.deliveries = deliveries ?? this.deliveries;
    deliveries?.takeOver();
    deliveries?.start();
    if (differ(before.heartbeat, next.heartbeat)) {
      this.heartbeat?.stop();
      this.heartbeat = heartbeat;
    }
    if (isNewSource) this.sourceStopper.abort();
    return isNewSource;
  }
}
