import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import type { EngineName } from '../../dsp/engines.js';
import { LookAnalyzer, verdictFftSize } from '../../dsp/look.js';
import { SAMPLE_BYTES } from '../../dsp/samples.js';
import { sum } from '../../dsp/statistics.js';
import { SLICE_FRAMES } from '../../dsp/welch.js';
import { CLIP_SAMPLES, type Clip } from '../clip.js';
import type { Receiver } from '../receiver.js';
import type { LookReply, LookRequest, Tuner, TunerInfo } from '../tuner.js';
import { FreezeDetector } from './freeze-detector.js';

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

/** What the common USB drivers move at a time. A network driver's small packets hide a transfer of this size. */
const TRANSFER_SAMPLES = 131_072;

/** Twice the deepest queue that a known driver keeps. It ends the draining of a stream that never runs empty. */
const DEEPEST_QUEUE_TRANSFERS = 32;

const READ_TIMEOUT_MS = 100;
const MAX_SLICES = 512;
const WARM_UP_SLICES = 32;
const BLOCKS_PER_TURN = 16;

/** Reads a receiver straight into the kernel's memory, one look at a time. */
export class Capture implements Tuner {
  readonly info: TunerInfo;
  private readonly analyzer: LookAnalyzer;
  private readonly freeze = new FreezeDetector();
  private readonly sampleBytes: number;
  private readonly transferSamples: number;
  private readonly settleSamples: number;
  private readonly stallMs: number;
  private setting: Partial<LookRequest> = {};
  private started = false;
  private state: 'open' | 'interrupted' | 'closed' = 'open';
  private overflows = 0;

  constructor(
    private readonly receiver: Receiver,
    options: CaptureOptions = {},
  ) {
    const { info } = receiver;
    const fftSize = verdictFftSize(info.sampleRateHz);
    this.sampleBytes = SAMPLE_BYTES[info.format];
    this.transferSamples = Math.max(TRANSFER_SAMPLES, info.blockSamples);
    this.settleSamples = 2 * this.transferSamples + Math.ceil((options.settleS ?? info.settleS) * info.sampleRateHz);
    this.stallMs = 1000 * (options.stallS ?? DEFAULT_STALL_S);
    this.analyzer = new LookAnalyzer({ ...info, fftSize, maxSlices: MAX_SLICES, engine: options.engine });
    this.info = { ...info, fftSize, retuneS: this.settleSamples / info.sampleRateHz };
  }

  /** Code that runs for the first time is slow enough to overflow a fast stream, so it first runs on silence. */
  warmUp(): void {
    const { analyzer } = this;
    const slice = new Uint8Array((SLICE_FRAMES / 2) * this.info.fftSize * this.sampleBytes);
    Object.assign(analyzer, { measureImages: true, keepS: 0 });
    for (let count = 0; count < 3 * WARM_UP_SLICES; count++) {
      analyzer.welch.push(slice);
      if ((count + 1) % WARM_UP_SLICES === 0) analyzer.finish(0);
    }
  }

  async look(request: LookRequest): Promise<LookReply> {
    if (!(await this.apply(request))) return { failure: 'untuned', overflows: 0 };
    const { welch } = this.analyzer;
    const samples = Math.max(request.durationS * this.info.sampleRateHz, SLICE_FRAMES * welch.fftSize);
    this.analyzer.measureImages = request.measureImages ?? false;
    this.analyzer.keepS = request.keepS ?? 0;
    this.overflows = 0;
    const varies = await this.stream(request, samples, (block) => welch.commit(block.length));
    const look = this.analyzer.finish(request.centerHz, true);
    if (!Number.isFinite(sum(look.power)))
      throw new Error('the receiver gives samples that are not numbers, or never a whole frame');
    // A stream stuck at full scale is an overload, not silence.
    return varies || look.clippedSamples > 0
      ? { look, overflows: this.overflows }
      : { failure: 'constant', overflows: this.overflows };
  }

  /** Hands over exactly this many raw samples. False if the tune failed. */
  async record(
    request: Omit<LookRequest, 'durationS'>,
    samples: number,
    write: (bytes: Uint8Array, afterLoss: boolean) => void,
  ): Promise<boolean> {
    // What waits in the queue is older than the time that the recording will be given.
    this.setting = {};
    if (!(await this.apply(request))) return false;
    let left = samples * this.sampleBytes;
    this.overflows = 0;
    await this.stream(request, samples, (block) => {
      write(block.subarray(0, left), this.overflows > 0);
      left -= block.length;
      this.overflows = 0;
    });
    return true;
  }

  async clip(request: Omit<LookRequest, 'durationS'>): Promise<Clip | undefined> {
    let parts: Buffer[] = [];
    let timeMs: number | undefined;
    const tuned = await this.record(request, CLIP_SAMPLES, (bytes, afterLoss) => {
      timeMs ??= Date.now();
      parts = [...(afterLoss ? [] : parts), Buffer.from(bytes)];
    });
    const { format, sampleRateHz, fullScale } = this.info;
    return tuned ? { samples: Buffer.concat(parts), format, sampleRateHz, fullScale, ...request, timeMs } : undefined;
  }

  /** Ends the look under way and refuses later ones, so that closing need not wait for them. */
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

  /** Reads at least this many samples, in whole blocks. Returns whether they differ from each other at all. */
  private async stream(
    { centerHz }: { centerHz: number },
    samples: number,
    take: (block: Uint8Array) => void,
  ): Promise<boolean> {
    const mostRepeats = Math.max(4, this.info.sampleRateHz / this.info.blockSamples);
    let varies = false;
    for (let left = samples, blocks = 1; left > 0; blocks++) {
      const block = await this.nextBlock();
      varies = this.freeze.check(block, this.sampleBytes, centerHz, mostRepeats) || varies;
      left -= block.length / this.sampleBytes;
      take(block);
      // The answer to the look before may still be on its way out.
      if (blocks % BLOCKS_PER_TURN === 0) await nextTurn();
    }
    return varies;
  }

  private async apply({ centerHz, gainDb }: Omit<LookRequest, 'durationS'>): Promise<boolean> {
    this.checkOpen();
    const before = this.setting;
    if (before.centerHz === centerHz && before.gainDb === gainDb) return true;
    this.setting = {};
    if (before.centerHz !== centerHz && !this.receiver.tune(centerHz)) return false;
    if (before.gainDb !== gainDb) this.receiver.setGain(gainDb);
    await this.dropStale();
    this.setting = { centerHz, gainDb };
    return true;
  }

  /** Sleeping does not help: old samples wait in the queue and in the transfer being filled until they are read. */
  private async dropStale(): Promise<void> {
    const { receiver } = this;
    this.analyzer.welch.discard();
    const room = this.analyzer.welch.space();
    for (let queued = 0; queued < DEEPEST_QUEUE_TRANSFERS * this.transferSamples; ) {
      const bytes = await receiver.read(room, 0);
      if (bytes === 0) break;
      // An overflow counts as a little progress, so that a driver that reports nothing else cannot hold us here.
      queued += bytes === 'overflow' ? 1024 : bytes / this.sampleBytes;
    }
    let samples = this.settleSamples + (receiver.backlogSamples?.() ?? 0);
    if (receiver.skip) return receiver.skip(samples);
    while (samples > 0) samples -= (await this.nextBlock()).length / this.sampleBytes;
  }

  private async nextBlock(): Promise<Uint8Array> {
    const { welch } = this.analyzer;
    const limitMs = this.stallMs * (this.started ? 1 : START_GRACE);
    for (const sinceMs = performance.now(); performance.now() - sinceMs < limitMs; ) {
      this.checkOpen();
      const room = welch.space();
      this.freeze.prepare(room);
      const bytes = await this.receiver.read(room, READ_TIMEOUT_MS);
      if (bytes === 'overflow') {
        this.overflows++;
        welch.gap();
      } else if (bytes > 0) {
        this.started = true;
        return room.subarray(0, bytes);
      } else {
        // Some drivers return nothing at once, and would take a whole core.
        await sleep(2);
      }
    }
    throw new Error(`the receiver is stalled: no samples for ${limitMs / 1000} s`);
  }
}
