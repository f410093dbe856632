import type { Config } from '../../config/load.js';
import type { LiveSourceConfig } from '../../config/source-schema.js';
import { InputError } from '../../errors.js';
import type { Sampled } from '../../exhibits/samples.js';
import type { CalibrationState, Setting } from '../../incidents/evidence.js';
import type { TakeOrder } from '../../measurement/take.js';
import type { Request } from '../../measurement/tally.js';
import { withRemedy } from '../../receivers/remedies.js';
import type { StreamCounts } from '../../sweep/gain-control.js';
import type { Schedule } from '../../sweep/schedule.js';
import { StateLog } from '../../system/log.js';
import { formatMHz, formatRange } from '../../units.js';
import { DamageLog } from './damage-log.js';
import { JudgeFault } from './judge-fault.js';
import { LiveSession, type OpenTuner } from './live-session.js';
import { describeGain } from './live-setup.js';
import { noteWords, sourceNotes } from './notes.js';
import {
  type Gap,
  type Gathered,
  NO_CALIBRATION,
  PeriodLost,
  type Source,
  type SourceContext,
  type SourceState,
} from './source.js';

const FIRST_WAIT_S = 0.5;
const LONGEST_WAIT_S = 30;

/** A dead receiver is not worth a record more often than this, however short the period. */
const SHORTEST_GAP_S = 0.2;

/** Until the first verdicts, the log says so often what is going on. After that they speak for themselves. */
const PROGRESS_S = { first: 2, next: 5 };

/** Supervises a receiver: whatever goes wrong, it is killed and opened again, for ever. */
export class LiveSource implements Source {
  readonly state: SourceState;
  private readonly log: StateLog;
  private readonly damageLog: DamageLog;
  private session: LiveSession | undefined;
  /** An attempt to open the receiver, with the wait before it. It never rejects. */
  private opening: Promise<void> | undefined;
  private failures = 0;
  private refusal: InputError | undefined;
  private hasMeasured = false;
  private progressDueMs: number;

  /** `openTuner` stands in for the capture process. */
  constructor(
    private readonly source: LiveSourceConfig,
    private readonly context: SourceContext,
    private readonly openTuner?: OpenTuner,
  ) {
    this.progressDueMs = context.clock.steadyMs() + 1000 * PROGRESS_S.first;
    const name = source.type === 'soapy' ? source.device : source.type;
    this.log = new StateLog(context.log);
    this.state = {
      state: 'starting',
      name,
      fault: null,
      sampleRateHz: null,
      restarts: 0,
      simulated: source.type === 'simulator',
      progressAtMs: undefined,
    };
    this.damageLog = new DamageLog(context.log, this.state, 'tuning');
  }

  async next(config: Config, schedule: Schedule): Promise<Gathered | Gap | undefined> {
    const { clock, signal, onProgress } = this.context;
    const startMs = clock.steadyMs();
    const leftMs = (): number => startMs + 1000 * Math.max(SHORTEST_GAP_S, config.scan.period) - clock.steadyMs();
    const passedS = (): number => (clock.steadyMs() - startMs) / 1000;
    while (!signal.aborted) {
      onProgress();
      if (this.refusal) throw this.refusal;
      if (this.session) {
        const measured = await this.measure(this.session, config, schedule);
        if (measured instanceof JudgeFault) {
          await this.waitOut(leftMs);
          return signal.aborted ? undefined : { gap: measured.message, isJudgeFault: true, durationS: passedS() };
        }
        if (measured) return measured;
      } else {
        this.opening ??= this.open(config.whole ?? config);
        await clock.atMost(this.state.fault ? Math.max(1, Math.min(1000, leftMs())) : 1000, this.opening);
      }
      // A slow first opening is not yet a gap. A receiver that is back within the period has still cost its time.
      const isOver = this.session ? passedS() >= SHORTEST_GAP_S : leftMs() <= 0;
      if (this.state.fault && isOver && !signal.aborted) return { gap: this.state.fault, durationS: passedS() };
    }
    return undefined;
  }

  async remeasure(request: Request): Promise<Pick<Gathered, 'tally' | 'counts'> | undefined> {
    const { session } = this;
    return session?.remeasure(request).catch(async (error) => {
      if (error instanceof JudgeFault) throw error;
      await this.drop(session, error);
      throw new PeriodLost(this.context.signal.aborted ? null : this.state.fault);
    });
  }

  /** Only now has the receiver recovered: one may get through every sweep, and fail at every step of its gain. */
  endPeriod(counts?: StreamCounts): void {
    const { session, source } = this;
    if (!session) return;
    const { name, sampleRateHz } = session.tuner.info;
    const where =
      source.center === undefined
        ? `sweeping ${session.wanted.map(formatRange).join(' and ')} MHz`
        : `tuned to ${formatMHz(source.center)} MHz`;
    if (!this.hasMeasured) this.context.log.info(`receiver ${name}: ${formatMHz(sampleRateHz)} MS/s, ${where}`);
    this.log.clear('receiver', 'the receiver gives samples again');
    if (counts) this.damageLog.cycle(counts.damage, counts.samples);
    this.hasMeasured = true;
    this.failures = 0;
    this.state.fault = null;
  }

  async samples(order: TakeOrder, config: Config): Promise<Sampled | undefined> {
    return this.session?.samples(order, config);
  }

  settings(): Record<string, Setting> {
    const { type, gain, spurs: _spurs, ...rest } = this.source;
    const info = this.session?.tuner.info;
    const given = Object.entries(rest).filter(
      (entry): entry is [string, string | number | boolean] => entry[1] !== undefined && typeof entry[1] !== 'object',
    );
    const actual = info && {
      name: info.name,
      serial: info.serial ?? null,
      sampleRate: info.sampleRateHz,
      referenceGain: this.session?.referenceGain ?? null,
      format: info.format,
      fftSize: info.fftSize,
      window: 'kaiser',
    };
    return { type, ...Object.fromEntries(given), gain: describeGain(gain), ...actual };
  }

  calibration(): CalibrationState {
    return this.session?.calibration.state() ?? NO_CALIBRATION;
  }

  async close(): Promise<void> {
    await this.opening;
    await this.session?.tuner.close();
  }

  private async open(config: Config): Promise<void> {
    const { clock, signal, onProgress } = this.context;
    try {
      if (this.failures > 0)
        await clock.sleep(1000 * Math.min(LONGEST_WAIT_S, FIRST_WAIT_S * 2 ** (this.failures - 1)), signal);
      signal.throwIfAborted();
      if (this.failures > 0) this.state.restarts++;
      const onDwell = (): void => {
        // Health means that samples arrive, not that the driver opened.
        if (this.session?.hasSamples) Object.assign(this.state, { state: 'up', progressAtMs: clock.steadyMs() });
        this.state.activity = this.session?.sweeper.activity;
        this.tellProgress();
        onProgress();
      };
      const { source, openTuner } = this;
      this.session = await LiveSession.open(source, config, { clock, signal, onProgress: onDwell, openTuner });
      Object.assign(this.state, {
        name: this.session.tuner.info.name,
        sampleRateHz: this.session.tuner.info.sampleRateHz,
      });
      for (const note of this.hasMeasured
        ? []
        : sourceNotes(config, this.session.referenceGain, this.session.tuner.info.tuning))
        this.context.log[note.state === 'ok' ? 'info' : 'warn'](noteWords(note));
    } catch (error) {
      if (error instanceof InputError && !this.hasMeasured && this.failures === 0) this.refusal = error;
      else this.fail(error);
    }
    this.opening = undefined;
  }

  private async measure(
    session: LiveSession,
    config: Config,
    schedule: Schedule,
  ): Promise<Gathered | JudgeFault | undefined> {
    try {
      return await session.next(config, schedule);
    } catch (error) {
      if (!(error instanceof JudgeFault)) return this.drop(session, error);
      this.endPeriod();
      return error;
    }
  }

  private async drop(session: LiveSession, error: unknown): Promise<undefined> {
    this.session = undefined;
    this.fail(error);
    await session.tuner.close();
  }

  /** A judge that fails at once must not spin. */
  private async waitOut(leftMs: () => number): Promise<void> {
    const { clock, signal, onProgress } = this.context;
    while (leftMs() >= 1 && !signal.aborted) {
      onProgress();
      await clock.sleep(Math.min(1000, leftMs()), signal);
    }
  }

  private tellProgress(): void {
    const { clock } = this.context;
    if (this.hasMeasured || clock.steadyMs() < this.progressDueMs) return;
    this.progressDueMs = clock.steadyMs() + 1000 * PROGRESS_S.next;
    this.context.log.info(`first cycle: ${this.state.activity}`);
  }

  private fail(error: unknown): void {
    if (this.context.signal.aborted) return;
    this.failures++;
    Object.assign(this.state, { state: 'down', fault: withRemedy(error), activity: undefined });
    this.log.set('receiver', 'error', `${this.state.fault} (reopening it until it works)`);
  }
}
