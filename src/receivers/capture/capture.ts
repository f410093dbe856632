import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { hasJump } from '../../dsp/damage/damage.js';
import { DwellAnalyzer, verdictFftSize } from '../../dsp/dwell.js';
import type { EngineName } from '../../dsp/engines.js';
import { SAMPLE_BYTES } from '../../dsp/samples.js';
import { hash32, sum } from '../../dsp/statistics.js';
import { SLICE_FRAMES } from '../../dsp/welch.js';
import { FrameTallier } from '../../measurement/frame-tallier.js';
import type { Range } from '../../units.js';
import { Lag } from '../lag.js';
import type { Receiver } from '../receiver.js';
import type { DwellReply, DwellRequest, Tuner, TunerInfo } from '../tuner.js';
import { FreezeDetector, isConstant } from './freeze-detector.js';

export interface CaptureOptions {
  /** Samples are dropped for this long after a retune, on top of the queue and two transfers. */
  settleS?: number;
  /** A receiver that gives no sample for this long is stalled. */
  stallS?: number;
  engine?: EngineName;
}

export const DEFAULT_STALL_S = 3;

/** A receiver may take this many times longer over its first sample. */
export const START_GRACE = 3;

/** After the queue come the transfer that is being filled, and one for the device's own buffer. */
const STALE_TRANSFERS = 2;

/** A driver that is behind catches up at once. A shortfall that lasts is a loss, and is forgiven at this rate. */
const LOSS_SLACK = 0.1;

const READ_TIMEOUT_MS = 100;
const MAX_SLICES = 512;
const WARM_UP = { rounds: 3, slices: 32 };

/** The answer to the dwell before may still be on its way out, and moves only when the event loop turns. */
const TURN_EVERY_MS = 2;

/** A repeated block stands where a fresh one was lost. It is a fault of the driver, and no sign of a slow host. */
const noLosses = (): Record<'overflow' | 'repeat', number> => ({ overflow: 0, repeat: 0 });

/** Reads a receiver straight into the kernel's memory, one dwell at a time. */
export class Capture implements Tuner {
  readonly info: TunerInfo;
  private readonly analyzer: DwellAnalyzer;
  private readonly freeze = new FreezeDetector();
  private readonly sampleBytes: number;
  private readonly lag = new Lag(LOSS_SLACK);
  private readonly settleSamples: number;
  private readonly stallMs: number;
  private setting: Partial<DwellRequest> = {};
  private started = false;
  private state: 'open' | 'interrupted' | 'closed' = 'open';
  private losses = noLosses();
  private tallier: FrameTallier | undefined;

  constructor(
    private readonly receiver: Receiver,
    private readonly options: CaptureOptions = {},
  ) {
    const { info } = receiver;
    const fftSize = verdictFftSize(info.sampleRateHz);
    this.sampleBytes = SAMPLE_BYTES[info.format];
    const { settleS, tuneS, transferSamples, queueSamples, blocks } = info.transport;
    this.settleSamples = Math.ceil((options.settleS ?? settleS) * info.sampleRateHz);
    this.stallMs = 1000 * (options.stallS ?? DEFAULT_STALL_S);
    const onScreened = (bytes: Uint8Array, isSound: boolean): void => this.tallier?.push(bytes, isSound);
    this.analyzer = new DwellAnalyzer({ ...info, fftSize, maxSlices: MAX_SLICES, engine: options.engine, onScreened });
    const staleSamples = (blocks ? queueSamples : 0) + STALE_TRANSFERS * transferSamples + this.settleSamples;
    const retuneS = tuneS + staleSamples / info.sampleRateHz;
    this.info = { ...info, fftSize, retuneS };
  }

  /** Code that runs for the first time is slow enough to overflow a fast stream, so it first runs on faint noise. */
  warmUp(): void {
    const { analyzer, info } = this;
    const slice = new Uint8Array((SLICE_FRAMES / 2) * info.fftSize * this.sampleBytes).map(
      (_, at) => hash32(at) & 0x3f,
    );
    Object.assign(analyzer, { measureImages: true, keepS: 0 });
    // Any tuning will do that has a block and a slot beside it in view.
    const within = (low: number, high: number): Range[] => [
      { lowHz: (1 + low) * info.sampleRateHz, highHz: (1 + high) * info.sampleRateHz },
    ];
    const framing = { blocks: within(-0.3, 0), examined: within(-0.3, 0).concat(within(0, 0.3)) };
    for (let round = 0; round < WARM_UP.rounds; round++) {
      this.tallier = this.tallierFor({ centerHz: info.sampleRateHz, framing });
      for (let count = 0; count < WARM_UP.slices; count++) analyzer.welch.push(slice);
      analyzer.finish(0);
      this.tallier?.finish();
    }
    this.tallier = undefined;
  }

  /** `isAwaited` says whether another call is waiting. */
  async dwell(request: DwellRequest, isAwaited = (): boolean => true): Promise<DwellReply> {
    if (!(await this.apply(request))) return { failure: 'untuned', overflows: 0 };
    const { welch } = this.analyzer;
    const fewest = Math.max(request.durationS * this.info.sampleRateHz, SLICE_FRAMES * welch.fftSize);
    const most = (request.longestS ?? 0) * this.info.sampleRateHz;
    this.analyzer.measureImages = request.measureImages ?? false;
    this.analyzer.keepS = request.keepS ?? 0;
    this.losses = noLosses();
    this.tallier = this.tallierFor(request);
    const varies = await this.stream(
      (read) => read >= fewest && (read >= most || isAwaited()),
      (block) => welch.commit(block.length),
    );
    const frames = this.tallier?.finish();
    this.tallier = undefined;
    const dwell = this.analyzer.finish(request.centerHz, true);
    if (!Number.isFinite(sum(dwell.power)))
      throw new Error('the receiver gives samples that are not numbers, or never a whole frame');
    // The receiver may no longer be where it was put, so the next dwell sets it again.
    if (dwell.damage && hasJump(dwell.damage)) this.setting = {};
    // A stream stuck at full scale is an overload, not silence.
    return varies || dwell.clippedSamples > 0
      ? { dwell, ...(frames && { frames }), overflows: this.losses.overflow }
      : { failure: 'constant', overflows: this.losses.overflow };
  }

  /** Takes back a dwell's raw samples when no one needs them any more. */
  reuse(bytes: Uint8Array): void {
    this.analyzer.keeper.reuse(bytes);
  }

  /** Hands over exactly this many raw samples. False if the tune failed. */
  async record(
    request: Omit<DwellRequest, 'durationS'>,
    samples: number,
    write: (bytes: Uint8Array, afterLoss: boolean) => void,
  ): Promise<boolean> {
    // What waits in the queue is older than the time that the recording will be given.
    this.setting = {};
    if (!(await this.apply(request))) return false;
    let left = samples * this.sampleBytes;
    this.losses = noLosses();
    await this.stream(
      (read) => read >= samples,
      (block) => {
        write(block.subarray(0, left), this.losses.overflow + this.losses.repeat > 0);
        left -= block.length;
        this.losses = noLosses();
      },
    );
    return true;
  }

  /** Ends the dwell under way and refuses later ones, so that closing need not wait for them. */
  interrupt(): void {
    if (this.state === 'open') this.state = 'interrupted';
  }

  async close(): Promise<void> {
    if (this.state === 'closed') return;
    this.state = 'closed';
    this.receiver.close();
  }

  private checkOpen(): void {
    if (this.state !== 'open') throw new Error('the receiver is closed');
  }

  private tallierFor({ centerHz, framing }: Pick<DwellRequest, 'centerHz' | 'framing'>): FrameTallier | undefined {
    const stream = { ...this.info, centerHz, usableShare: framing?.usableShare };
    return framing && new FrameTallier(stream, { ...framing, engine: this.options.engine });
  }

  /** Reads whole blocks, until so many samples are enough. Returns whether they differ from each other at all. */
  private async stream(isEnough: (samples: number) => boolean, take: (block: Uint8Array) => void): Promise<boolean> {
    let varies = false;
    for (let read = 0, turnMs = performance.now(); !isEnough(read); ) {
      const block = await this.nextBlock();
      varies ||= !isConstant(block, this.sampleBytes);
      read += block.length / this.sampleBytes;
      take(block);
      if (performance.now() - turnMs < TURN_EVERY_MS) continue;
      await nextTurn();
      turnMs = performance.now();
    }
    return varies;
  }

  private async apply({ centerHz, gainDb }: Omit<DwellRequest, 'durationS'>): Promise<boolean> {
    this.checkOpen();
    const before = this.setting;
    if (before.centerHz === centerHz && before.gainDb === gainDb) return true;
    this.setting = {};
    // Some drivers empty their queue at a retune, which would look like a delay.
    if (this.info.transport.inFlightSamples > 0) await this.drain();
    if (before.centerHz !== centerHz && !this.receiver.tune(centerHz)) return false;
    if (before.gainDb !== gainDb) this.receiver.setGain(gainDb);
    await this.dropStale();
    this.setting = { centerHz, gainDb };
    return true;
  }

  /** Sleeping does not help: old samples wait in the queue and in the transfer being filled until they are read. */
  private async dropStale(): Promise<void> {
    const { receiver } = this;
    await this.drain();
    // The backlog includes what the transfer being filled holds so far.
    let samples =
      (STALE_TRANSFERS - 1) * this.info.transport.transferSamples + this.backlogSamples() + this.settleSamples;
    if (receiver.skip) return receiver.skip(samples);
    while (samples > 0) samples -= (await this.nextBlock()).length / this.sampleBytes;
  }

  private async drain(): Promise<void> {
    this.analyzer.welch.discard();
    for (let queued = 0; queued < this.info.transport.queueSamples; ) {
      const block = await this.read(0);
      if (block === 'nothing') break;
      // Anything else counts as a little progress, so that a driver that gives nothing else cannot hold us here.
      queued += typeof block === 'string' ? 1024 : block.length / this.sampleBytes;
    }
  }

  private backlogSamples(): number {
    const { sampleRateHz, transport } = this.info;
    const behindS = this.lag.atMost(transport.inFlightSamples / sampleRateHz) / (1 - LOSS_SLACK);
    return this.receiver.backlogSamples?.() ?? Math.max(transport.transferSamples, behindS * sampleRateHz);
  }

  /** Every block passes here, the dropped ones too, so that any of them is known when it comes again. */
  private async read(timeoutMs: number): Promise<Uint8Array | 'nothing' | 'overflow' | 'repeat'> {
    const room = this.analyzer.welch.space();
    this.freeze.prepare(room);
    const bytes = await this.receiver.read(room, timeoutMs);
    if (bytes === 'overflow') return bytes;
    if (bytes === 0) return 'nothing';
    const block = room.subarray(0, bytes);
    this.lag.arrived(bytes / this.sampleBytes / this.info.sampleRateHz);
    return this.freeze.isRepeat(block, this.sampleBytes) ? 'repeat' : block;
  }

  private async nextBlock(): Promise<Uint8Array> {
    const limitMs = this.stallMs * (this.started ? 1 : START_GRACE);
    let hasRepeated = false;
    for (const sinceMs = performance.now(); performance.now() - sinceMs < limitMs; ) {
      this.checkOpen();
      const block = await this.read(READ_TIMEOUT_MS);
      if (typeof block !== 'string') {
        this.started = true;
        return block;
      }
      if (block !== 'nothing') {
        this.losses[block]++;
        this.analyzer.welch.gap();
        this.tallier?.push(new Uint8Array(0), false);
      }
      // Some drivers answer at once, and would take a whole core.
      if (block === 'nothing' || (block === 'repeat' && hasRepeated)) await sleep(2);
      hasRepeated ||= block === 'repeat';
    }
    throw new Error(
      hasRepeated
        ? 'the receiver is frozen: it repeats the same samples'
        : `the receiver is stalled: no samples for ${limitMs / 1000} s`,
    );
  }
}
