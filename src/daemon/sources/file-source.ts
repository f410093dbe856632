import { basename } from 'node:path';
import type { Config } from '../../config/load.js';
import type { FileSourceConfig } from '../../config/source-schema.js';
import { messageOf } from '../../errors.js';
import type { Sampled } from '../../exhibits/samples.js';
import type { InputOptions, IqRecording, Recording } from '../../formats/recording.js';
import { openRecording } from '../../formats/registry.js';
import type { CalibrationState, Setting } from '../../incidents/evidence.js';
import type { TakeOrder } from '../../measurement/take.js';
import { type Layout, layoutOf, Tallier } from '../../measurement/tallier.js';
import type { Tally } from '../../measurement/tally.js';
import { AnalyzerStore } from '../../recordings/piece.js';
import { type Excerpt, RecordingReader } from '../../recordings/recording-reader.js';
import { tallyExcerpt } from '../../recordings/tally-excerpt.js';
import { noCounts } from '../../sweep/gain-control.js';
import { StateLog } from '../../system/log.js';
import { DamageLog } from './damage-log.js';
import { JudgeFault } from './judge-fault.js';
import { QuietPipe } from './quiet-pipe.js';
import {
  type Gap,
  type Gathered,
  NO_CALIBRATION,
  type Source,
  type SourceContext,
  type SourceState,
  withConfiguredOffset,
} from './source.js';
import { RecordedWatch } from './watched.js';

export function openConfiguredRecording(source: FileSourceConfig, options: InputOptions = {}): Promise<Recording> {
  return openRecording(source.path, {
    ...source,
    sampleRateHz: source.sampleRate,
    centerHz: source.center,
    rbwHz: source.rbw,
    ...options,
  });
}

/** Plays a recording: once and as fast as it can be read, or over and over at the pace of the period. */
export class FileSource implements Source {
  readonly state: SourceState;
  private readonly log: StateLog;
  private readonly damageLog: DamageLog;
  private readonly store = new AnalyzerStore();
  private readonly watch = new RecordedWatch();
  private tallier: Tallier;
  private last: Tally | undefined;
  private readonly told = new Set<string>();
  private readonly pipe: QuietPipe<Excerpt | undefined> | undefined;
  private reader: RecordingReader | undefined;
  /** The last period's samples. */
  private again: IqRecording | undefined;
  private dueMs: number | undefined;
  private rounds = 0;

  constructor(
    private readonly source: FileSourceConfig,
    private readonly context: SourceContext,
  ) {
    this.log = new StateLog(context.log);
    if (source.path === '-') this.pipe = new QuietPipe(context.clock, context.signal);
    this.tallier = new Tallier(source.engine);
    this.state = {
      state: 'starting',
      name: basename(source.path),
      fault: null,
      sampleRateHz: null,
      restarts: 0,
      simulated: false,
      progressAtMs: undefined,
    };
    this.damageLog = new DamageLog(context.log, this.state, 'time');
  }

  async prepare(): Promise<void> {
    if (this.source.path !== '-') await this.open();
  }

  async next(config: Config): Promise<Gathered | Gap | undefined> {
    const { signal } = this.context;
    const { loop } = this.source;
    const { period } = config.scan;
    const layout = layoutOf(config.stations.map(({ mask }) => mask));
    if (loop) await this.pace(period);
    if (signal.aborted) return undefined;
    let stop = (): void => {};
    try {
      // A pipe that has gone quiet must not hold up the end of the daemon.
      const stopped = new Promise<undefined>((resolve) => {
        stop = () => resolve(undefined);
      });
      signal.addEventListener('abort', stop);
      const read = (): Promise<Excerpt | undefined> => this.read(period, layout);
      const excerpt = await Promise.race([this.pipe?.read(read, period) ?? read(), stopped]);
      if (!excerpt) return undefined;
      if ('gap' in excerpt) return this.down(excerpt);
      Object.assign(this.state, { state: 'up', fault: null, progressAtMs: this.context.clock.steadyMs() });
      this.log.clear('file', 'the recording can be read again');
      const { samples, clippedSamples } = excerpt;
      const { damage } = excerpt.observation;
      this.damageLog.cycle(damage, samples);
      const observation = withConfiguredOffset(excerpt.observation, config);
      this.tallier.nextCycle(layout, this.last);
      const tally = await tallyExcerpt({ ...excerpt, observation }, layout, this.tallier).catch((error) =>
        Promise.reject(new JudgeFault(error)),
      );
      this.last = tally;
      return {
        tally,
        observation,
        // A loop brings the same samples again, and a sweep file's lines need not share their bins.
        basis: this.rounds === 1 && samples > 0 ? JSON.stringify([config.calibration.dbmOffset, layout]) : undefined,
        unit: excerpt.unit,
        timeMs: loop ? undefined : excerpt.startMs,
        durationS: loop ? period : (excerpt.durationS ?? period),
        counts: { ...noCounts(), samples, clippedSamples, damage },
        watched:
          config.watch.length > 0 ? this.watch.next(observation, excerpt.durationS ?? period, config) : undefined,
      };
    } catch (error) {
      if (signal.aborted) return undefined;
      if (error instanceof JudgeFault && (loop || this.pipe)) {
        this.tallier = new Tallier(this.source.engine);
        return { gap: error.message, isJudgeFault: true, durationS: period };
      }
      // A looped file may be in the middle of being replaced.
      if (!loop || this.state.state === 'starting') throw error;
      await this.close();
      return this.down({ gap: messageOf(error), durationS: period });
    } finally {
      signal.removeEventListener('abort', stop);
    }
  }

  async samples(_order: TakeOrder, { calibration }: Config): Promise<Sampled | undefined> {
    return this.again && { recording: this.again, dbmOffset: calibration.dbmOffset };
  }

  settings(): Record<string, Setting> {
    const recording = this.reader?.recording;
    const samples = recording?.kind === 'iq' && {
      format: recording.datatype.name,
      sampleRate: recording.sampleRateHz,
      center: recording.segments[0].centerHz,
    };
    return {
      type: 'file',
      name: this.state.name,
      loop: this.source.loop,
      ...samples,
      notes: recording?.notes.join('; ') || null,
    };
  }

  calibration(): CalibrationState {
    return NO_CALIBRATION;
  }

  async close(): Promise<void> {
    this.reader?.recording.source.close();
    [this.reader, this.again] = [undefined, undefined];
  }

  private down(gap: Gap): Gap {
    Object.assign(this.state, { state: 'down', fault: gap.gap });
    this.log.set('file', 'error', gap.gap);
    return gap;
  }

  private async open(): Promise<RecordingReader> {
    const { source, state } = this;
    await this.close();
    const recording = await openConfiguredRecording(source, state.state === 'up' ? { checksum: false } : {});
    if (recording.kind === 'iq')
      Object.assign(state, { sampleRateHz: recording.sampleRateHz, simulated: recording.simulated ?? false });
    this.reader = new RecordingReader(recording);
    this.rounds++;
    return this.reader;
  }

  private async pace(periodS: number): Promise<void> {
    const { clock, signal, onProgress } = this.context;
    this.dueMs = Math.max(clock.steadyMs(), (this.dueMs ?? Number.NEGATIVE_INFINITY) + 1000 * periodS);
    while (!signal.aborted && this.dueMs - clock.steadyMs() >= 1) {
      onProgress();
      await clock.sleep(Math.min(1000, this.dueMs - clock.steadyMs()), signal);
    }
    // A process that was held up does not make up for the cycles that it missed.
    if (clock.steadyMs() - this.dueMs > 1000 * periodS) this.dueMs = clock.steadyMs();
  }

  private async read(periodS: number, { blocks, examined }: Partial<Layout> = {}): Promise<Excerpt | undefined> {
    const { source, state, store } = this;
    const onProgress = (): void => {
      this.context.signal.throwIfAborted();
      this.pipe?.hear();
      this.context.onProgress();
    };
    const options = { engine: source.engine, store, blocks, examined, onProgress };
    let excerpt = await this.reader?.next(periodS, options);
    if (!excerpt && (source.loop || !this.reader)) {
      excerpt = await (await this.open()).next(periodS, options);
    }
    for (const note of this.reader?.recording.notes ?? []) {
      if (!this.told.has(note) && this.told.size < 100) this.context.log.warn(`${state.name}: ${note}`);
      if (this.told.size < 100) this.told.add(note);
    }
    this.again = excerpt?.again;
    return excerpt;
  }
}
