// Cuts a stream of samples into broadcast periods and batches, and adds up their frames.
import { signalOf } from '../dsp/channel.js';
import type { EngineName } from '../dsp/engines.js';
import { analyseFrames, type FramePowers } from '../dsp/frames.js';
import { FLANK_FRAMES } from '../dsp/framing.js';
import { iqKernel } from '../dsp/iq-kernel.js';
import { SAMPLE_BYTES } from '../dsp/samples.js';
import { SNAPSHOT_S, type Snapshot, usableBand } from '../dsp/snapshot.js';
import { EXAMINED_700 } from '../mask/band.js';
import { contains, overlaps, type Range, span } from '../units.js';
import { BROADCAST_S, GUARD_BAND_HZ, SUBFRAME_S } from './base-station.js';
import { type FrameSums, noFrames, sumBatch } from './frame-sums.js';
import { addSums, keyOf } from './sums.js';

/** Chosen: frames are compared within so many periods. More would find more silences, and a path could move in them. */
const BATCH_PERIODS = 8;
export const BATCH_S = BATCH_PERIODS * BROADCAST_S;

export const slotsInView = (stream: Omit<Snapshot, 'bytes'>, examined: readonly Range[] = EXAMINED_700): Range[] =>
  examined.filter((slot) => overlaps(usableBand(stream), slot));

export interface TallierOptions {
  /** As a layout has them. */
  examined?: readonly Range[];
  /** Those of the base stations. */
  blocks: readonly Range[];
  /** What to multiply powers by. */
  scale?: number;
  /** How long after a block's sync signal the samples begin, or after any one time. Coherence needs it. */
  startS?: (block: Range) => number;
  engine?: EngineName;
}

export class FrameTallier {
  private readonly whole: Range[];
  private readonly slots: Range[];
  private readonly sampleBytes: number;
  private readonly period: Uint8Array;
  private held = 0;
  /** The bytes before those that are held. */
  private passed = 0;
  private batch: FramePowers[] = [];
  private sums = noFrames();

  constructor(
    private readonly stream: Omit<Snapshot, 'bytes'>,
    private readonly options: TallierOptions,
  ) {
    const usable = usableBand(stream);
    this.whole = options.blocks.filter(({ lowHz, highHz }) =>
      contains(usable, { lowHz: lowHz + GUARD_BAND_HZ, highHz: highHz - GUARD_BAND_HZ }),
    );
    this.sampleBytes = SAMPLE_BYTES[stream.format];
    this.slots = slotsInView(stream, options.examined);
    const samples = this.slots.length > 0 ? Math.round(BROADCAST_S * stream.sampleRateHz) : 0;
    this.period = new Uint8Array(samples * this.sampleBytes);
  }

  /** Samples that are not sound end the batch, and so many breaks that no subframe is left between them add nothing. */
  push(bytes: Uint8Array, isSound = true): void {
    if (!isSound) {
      if (this.secondsIn(this.held) >= SUBFRAME_S) this.endPeriod();
      this.endBatch();
      [this.passed, this.held] = [this.passed + this.held + bytes.length, 0];
      return;
    }
    for (let done = 0; done < bytes.length && this.period.length > 0; ) {
      const part = bytes.subarray(done, done + this.period.length - this.held);
      this.period.set(part, this.held);
      this.held += part.length;
      done += part.length;
      if (this.held === this.period.length) this.endPeriod();
    }
  }

  finish(): FrameSums {
    if (this.held > 0) this.endPeriod();
    this.endBatch();
    return this.sums;
  }

  private secondsIn(bytes: number): number {
    return bytes / this.sampleBytes / this.stream.sampleRateHz;
  }

  private endPeriod(): void {
    const { engine, scale = 1, startS } = this.options;
    // Coherence costs several times all the rest, and a snapshot's worth in each batch is enough for it.
    const blocks = startS && (this.batch.length + 1) * BROADCAST_S <= SNAPSHOT_S ? this.whole : [];
    const carriers = blocks.map((block) => ({ block, timeS: (startS?.(block) ?? 0) + this.secondsIn(this.passed) }));
    const kernel = iqKernel(engine);
    const { powers, regrowth } = kernel.scoped(() => {
      const signal = signalOf(kernel, { ...this.stream, bytes: this.period.subarray(0, this.held) });
      return analyseFrames(signal, { range: span(this.slots), scale, carriers });
    });
    [this.passed, this.held] = [this.passed + this.held, 0];
    if (powers.frames <= 2 * FLANK_FRAMES) return;
    this.sums = addSums(this.sums, {
      ...noFrames(),
      regrowth: new Map(blocks.map((block, at) => [keyOf(block), regrowth[at]])),
    });
    if (this.batch.push(powers) === BATCH_PERIODS) this.endBatch();
  }

  private endBatch(): void {
    const { batch, whole, options } = this;
    const [kernel, layout] = [iqKernel(options.engine), { ranges: this.slots, blocks: options.blocks, whole }];
    if (batch.length > 0)
      this.sums = addSums(
        this.sums,
        kernel.scoped(() => sumBatch(kernel, batch, layout)),
      );
    this.batch = [];
  }
}
