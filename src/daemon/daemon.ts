import { setImmediate as nextTurn } from 'node:timers/promises';
import type { LiveEvent, Probe, Status } from '../api/probe.js';
import type { Config } from '../config/load.js';
import { InputError, messageOf } from '../errors.js';
import type { Alert, Incident } from '../incidents/incident.js';
import { type Cycle, type VerdictLine, verdictLines } from '../store/cycle.js';
import type { Journal } from '../store/journal.js';
import { JournalKeeper } from '../store/keeper.js';
import { ClockWatch } from '../system/clock.js';
import type { Logger } from '../system/log.js';
import type { ServiceManager } from '../system/systemd.js';
import { type Range, round } from '../units.js';
import { type Plot, plotOf } from '../verdict/plot.js';
import { VERSION } from '../version.js';
import { Deliveries } from './deliveries.js';
import { stationFacts } from './evidence.js';
import { FileSource, openConfiguredRecording } from './file-source.js';
import { Listener } from './listener.js';
import { LiveSource } from './live-source.js';
import { Recorder } from './recorder.js';
import type { Gap, Measured, Source } from './source.js';

export interface DaemonOptions {
  log: Logger;
  service: ServiceManager;
  /** End after this many measured cycles. */
  cycles?: number;
}

/** How long the outputs get at the end: after the last cycle, and after a signal. */
const FLUSH_S = { done: 5, stopped: 1 };

/** Besides two cycles, this long without samples makes a probe unhealthy. */
const SLACK_S = 10;

const differ = (a: unknown, b: unknown): boolean => JSON.stringify(a) !== JSON.stringify(b);
const sourcePart = ({ source, range, scan }: Config): unknown => [source, range, scan.period];
const outputPart = ({ influx, alerts, probe }: Config): unknown => [influx, alerts, probe.id];

/** The cycle loop, and all that hangs on it. */
export class Daemon implements Probe {
  source!: Source;
  deliveries!: Deliveries;
  private readonly keeper: JournalKeeper;
  private readonly recorder: Recorder;
  private readonly listener: Listener;
  private readonly clock = new ClockWatch();
  private readonly stopper = new AbortController();
  private sourceStopper = new AbortController();
  /** The configuration to go back to if the receiver refuses the new one. */
  private fallback: Config | undefined;
  private reloading: Promise<void> = Promise.resolve();
  private last: { cycle: Cycle; measured: Measured; atMs: number } | undefined;
  private stream = { cycles: 0, overflows: 0, analysedPerS: 0, clippedShare: 0 };

  /** Claims the data folder, and throws an InputError if another daemon has it. */
  constructor(
    public config: Config,
    private readonly options: DaemonOptions,
  ) {
    this.keeper = new JournalKeeper(config.dataDir);
    this.recorder = new Recorder(this.keeper, options.log, this);
    this.listener = new Listener(this, options.log);
  }

  /** Measures until the source ends, the cycles are done or `stop` is called. */
  async run(onStart: () => void): Promise<void> {
    const { signal } = this.stopper;
    this.openSource();
    this.reloading = this.start(onStart);
    try {
      await this.reloading;
      while (!signal.aborted && this.stream.cycles !== this.options.cycles && (await this.cycle())) await nextTurn();
    } finally {
      this.options.service.notify('STOPPING=1');
      await this.reloading.catch(() => {});
      this.sourceStopper.abort();
      await Promise.all([
        this.source.close(),
        this.deliveries?.flush(signal.aborted ? FLUSH_S.stopped : FLUSH_S.done, signal.aborted ? undefined : signal),
      ]);
      await Promise.all([this.deliveries?.stop(), this.listener.close()]);
      this.keeper.close();
    }
  }

  stop(): void {
    this.stopper.abort();
    this.sourceStopper.abort();
  }

  /** Takes up a new configuration, or logs what is wrong with it and keeps the old. */
  reload(load: () => Config): Promise<void> {
    const { log, service } = this.options;
    this.reloading = this.reloading.then(async () => {
      if (this.stopper.signal.aborted) return;
      service.notify('RELOADING=1', `MONOTONIC_USEC=${process.hrtime.bigint() / 1000n}`);
      try {
        await this.apply(load());
        log.info('the configuration is reloaded');
      } catch (error) {
        for (const line of `the new configuration is not used, and the old one stays:\n${messageOf(error)}`.split('\n'))
          log.error(line);
      }
      service.notify('READY=1');
    });
    return this.reloading;
  }

  status(): Status {
    const { config, last, source, stream } = this;
    const { progressAtMs, simulated, ...receiver } = source.state;
    const { id, name = null, latitude = null, longitude = null } = config.probe;
    const staleAfterS = 2 * Math.max(config.scan.period, last?.measured.durationS ?? 0) + SLACK_S;
    const ageS = (atMs: number): number => round((performance.now() - atMs) / 1000, 1);
    const { cycles, ...counts } = stream;
    return {
      probe: { id, name, latitude, longitude },
      version: VERSION,
      time: new Date().toISOString(),
      simulated,
      healthy: receiver.state === 'up' && progressAtMs !== undefined && ageS(progressAtMs) <= staleAfterS,
      periodS: config.scan.period,
      cycles,
      lastCycle: last
        ? {
            time: new Date(last.cycle.timeMs).toISOString(),
            ageS: ageS(last.atMs),
            durationS: last.cycle.durationS,
            staleAfterS,
          }
        : null,
      receiver: { ...receiver, unit: last?.measured.unit ?? 'dBFS', ...counts },
      calibration: source.calibration(),
      clock: this.clock.state(),
      storage: this.keeper.state(),
      outputs: this.deliveries.status(),
      stations: config.stations.map(stationFacts),
      plan: { operators: config.plan.operators, source: config.plan.presetSource ?? null },
      openIncidents: this.recorder.tracker.open(),
    };
  }

  verdicts(): VerdictLine[] {
    return this.last ? verdictLines(this.last.cycle) : [];
  }

  plot(station: string, range: Range | undefined, points: number): { time: string; plot: Plot } | undefined {
    const { last } = this;
    const judgement = last?.measured.judgements[last.cycle.stations.findIndex(({ id }) => id === station)];
    return (
      last &&
      judgement && {
        time: new Date(last.cycle.timeMs).toISOString(),
        plot: plotOf(judgement, range ?? this.config.range, points),
      }
    );
  }

  journal(): Journal {
    return this.keeper.journal;
  }

  acknowledge(id: string, by: string, note: string): Incident | undefined {
    return this.recorder.annotate(id, by, note, false);
  }

  closeIncident(id: string, by: string, note: string): Incident | undefined {
    return this.recorder.annotate(id, by, note, true);
  }

  subscribe(listener: (event: LiveEvent) => void): () => void {
    this.recorder.events.on('live', listener);
    return () => this.recorder.events.off('live', listener);
  }

  private async start(onStart: () => void): Promise<void> {
    // A file that cannot be read is refused before anything else is said or done.
    await this.source.prepare?.();
    onStart();
    this.deliveries = await this.createDeliveries(this.config);
    await this.listener.serve(this.config.http);
    this.deliveries.start();
    this.options.service.notify('READY=1');
  }

  /** Returns false when the source has ended. */
  private async cycle(): Promise<boolean> {
    const { config, source } = this;
    let outcome: Measured | Gap | undefined;
    try {
      outcome = await source.next(config);
    } catch (error) {
      const { fallback } = this;
      if (!(error instanceof InputError && fallback)) throw error;
      this.options.log.error(
        `the source refuses the new configuration, so the old one is taken up again: ${error.message}`,
      );
      await this.reload(() => fallback);
      this.fallback = undefined;
      this.sourceStopper.abort();
    }
    if (outcome) await this.take(outcome, config);
    if (!this.sourceStopper.signal.aborted || this.stopper.signal.aborted) return outcome !== undefined;
    await source.close();
    this.openSource();
    return true;
  }

  private async take(outcome: Measured | Gap, config: Config): Promise<void> {
    const { stream } = this;
    const counts = 'gap' in outcome ? { samples: 0, clippedSamples: 0, overflows: 0 } : outcome.counts;
    this.stream = {
      cycles: stream.cycles + +!('gap' in outcome),
      overflows: stream.overflows + counts.overflows,
      analysedPerS: Math.round(counts.samples / outcome.durationS) || 0,
      clippedShare: counts.clippedSamples / counts.samples || 0,
    };
    await this.recorder.record(outcome, config, (cycle) => {
      if (!('gap' in outcome)) this.last = { cycle, measured: outcome, atMs: performance.now() };
    });
    if (!('gap' in outcome) && config === this.config) this.fallback = undefined;
    this.options.service.feedWatchdog();
  }

  private openSource(): void {
    const { source } = this.config;
    const restarts = this.source?.state.restarts ?? 0;
    this.sourceStopper = new AbortController();
    if (this.stopper.signal.aborted) this.sourceStopper.abort();
    const context = {
      log: this.options.log,
      signal: this.sourceStopper.signal,
      onProgress: this.options.service.feedWatchdog,
    };
    this.source = source.type === 'file' ? new FileSource(source, context) : new LiveSource(source, context);
    this.source.state.restarts = restarts;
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
    });
  }

  /** Whatever can fail comes first, so that a refused configuration changes nothing. */
  private async apply(next: Config): Promise<void> {
    const before = this.config;
    const isNewSource = differ(sourcePart(before), sourcePart(next));
    if (next.dataDir !== before.dataDir)
      throw new InputError('dataDir cannot change while the daemon runs. Restart it');
    if (isNewSource && [before, next].some(({ source }) => source.type === 'file' && source.path === '-')) {
      throw new InputError('standard input cannot be opened again. Restart the daemon to change source or scan');
    }
    if (isNewSource && next.source.type === 'file') (await openConfiguredRecording(next.source)).source.close();
    const deliveries = differ(outputPart(before), outputPart(next)) ? await this.createDeliveries(next) : undefined;
    if (differ(before.http, next.http)) await this.listener.serve(next.http);
    this.config = next;
    if (deliveries) {
      const old = this.deliveries;
      this.deliveries = deliveries;
      await old.stop();
      deliveries.start();
    }
    if (!isNewSource) return;
    this.fallback ??= before;
    this.sourceStopper.abort();
  }
}
