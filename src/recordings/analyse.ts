import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Worker } from 'node:worker_threads';
import { checkFinite, type Dwell, SUBBAND_BINS } from '../dsp/dwell.js';
import type { EngineName } from '../dsp/engines.js';
import { SAMPLE_BYTES } from '../dsp/samples.js';
import { SNAPSHOT_S } from '../dsp/snapshot.js';
import { SLICE_FRAMES } from '../dsp/welch.js';
import { InputError } from '../errors.js';
import { frameBytes } from '../formats/iq/feed.js';
import { LIMITS } from '../formats/limits.js';
import type { IqRecording, Segment } from '../formats/recording.js';
import type { FrameSums } from '../measurement/frame-sums.js';
import { BATCH_S } from '../measurement/frame-tallier.js';
import { addSums } from '../measurement/sums.js';
import { joinPieces } from './join.js';
import { type Analysed, type Analysis, AnalyzerStore, type Piece } from './piece.js';
import type { WorkerJob } from './worker.js';
import { PIECE_SAMPLES, takeWorker, workersFor } from './workers.js';

export interface AnalyseOptions extends Omit<Analysis, 'maxSlices'> {
  /** One a core, up to four, unless given. The result does not depend on it. */
  threads?: number;
  onProgress?: (bytes: number) => void;
  store?: AnalyzerStore;
  /** How far into the recording the segments begin. */
  startS?: number;
}

/** Short-time powers kept for one recording, in all. */
const KEPT_POWERS = 1 << 20;

/** The snapshots of one tuning, and the raw samples of all. One snapshot of 16 bits at 100 MS/s fits. */
const MOST_SNAPSHOTS = 4;
const KEPT_BYTES = 21e6;

/** Measuring images costs about as much as a whole piece, and a receiver's balance changes slowly. */
const PIECES_PER_IMAGE_MEASUREMENT = 32;

function cut(recording: IqRecording, segments: readonly Segment[], options: AnalyseOptions): Piece[] {
  const { fftSize, startS = 0, blocks = [] } = options;
  const size = frameBytes(recording);
  // A piece holds whole batches of frames, so that their sums do not depend on how the work is shared out.
  const batch = blocks.length > 0 ? fftSize * Math.ceil((BATCH_S * recording.sampleRateHz) / fftSize - 1e-6) : 1;
  const stepBytes = size * batch * Math.max(1, Math.round(Math.max(PIECE_SAMPLES, SLICE_FRAMES * fftSize) / batch));
  // Pieces overlap by half a frame, so that together they have exactly the frames of the whole.
  const overlapBytes = (size * fftSize) / 2;
  const perTuning = new Map<number, number>();
  const bytesPerS = size * recording.sampleRateHz;
  let endS = startS;
  const pieces = segments.flatMap((segment) => {
    const segmentS = endS;
    endS += segment.bytes / bytesPerS;
    const count = recording.source.file ? Math.max(1, Math.floor(segment.bytes / stepBytes)) : 1;
    return Array.from({ length: count }, (_, index) => {
      const before = perTuning.get(segment.centerHz) ?? 0;
      perTuning.set(segment.centerHz, before + 1);
      if (perTuning.size > Math.min(LIMITS.tunings, LIMITS.bins / fftSize)) {
        throw new InputError(
          `${recording.source.name}: it has more than ${LIMITS.tunings} centre frequencies, or ${LIMITS.bins} bins over all of them`,
        );
      }
      const bytes = index === count - 1 ? segment.bytes - index * stepBytes : stepBytes + overlapBytes;
      return {
        ...segment,
        offset: segment.offset + index * stepBytes,
        bytes,
        measureImages: before % PIECES_PER_IMAGE_MEASUREMENT === 0,
        keepS: 0,
        startS: segmentS + (index * stepBytes) / bytesPerS,
      };
    });
  });
  spreadSnapshots(recording, pieces, perTuning.size);
  return pieces;
}

/** Raw samples are kept from pieces spread evenly over each tuning, and take a fixed room however long the file is. */
function spreadSnapshots(recording: IqRecording, pieces: Piece[], tunings: number): void {
  const snapshotBytes = SNAPSHOT_S * recording.sampleRateHz * SAMPLE_BYTES[recording.datatype.kernelFormat];
  const each = Math.min(MOST_SNAPSHOTS, KEPT_BYTES / tunings / snapshotBytes);
  for (const centerHz of new Set(pieces.map((piece) => piece.centerHz))) {
    const own = pieces.filter((piece) => piece.centerHz === centerHz);
    const count = Math.max(1, Math.floor(each));
    for (let index = 0; index < count; index++)
      own[Math.floor((index * own.length) / count)].keepS += SNAPSHOT_S * Math.min(1, each);
  }
}

function startWorker(
  { source, datatype, ...recording }: IqRecording,
  job: Pick<WorkerJob, 'analysis' | 'pieces' | 'next'>,
): Worker {
  const worker = takeWorker(job.analysis.engine);
  worker.postMessage({ ...job, recording, path: source.file?.path ?? '', datatype: datatype.name } satisfies WorkerJob);
  return worker;
}

/** One dwell for each centre frequency in the segments. None if they are too short for a frame. */
export async function analyseSegments(
  recording: IqRecording,
  segments: readonly Segment[],
  options: AnalyseOptions,
): Promise<{ dwells: Dwell[]; frames: Map<number, FrameSums>; engine: EngineName; samples: number }> {
  const { fftSize, engine, window, blocks, examined, onProgress } = options;
  const pieces = cut(recording, segments, options);
  const tunings = new Set(pieces.map((piece) => piece.centerHz)).size;
  const maxSlices = Math.min(4096, Math.ceil((KEPT_POWERS * SUBBAND_BINS) / fftSize / tunings));
  const analysis = {
    fftSize,
    engine,
    window,
    blocks,
    examined,
    maxSlices: Math.ceil((2 * maxSlices * tunings) / (pieces.length + tunings)),
  };
  const { analyzer, keep } = (options.store ?? new AnalyzerStore()).take(recording, analysis);

  const dwells = new Map<number, Dwell>();
  let frames = new Map<number, FrameSums>();
  const waiting = new Map<number, Analysed>();
  let merged = 0;
  let samples = 0;
  let finish: (fault?: Error) => void = () => {};
  const finished = new Promise<Error | undefined>((resolve) => {
    finish = resolve;
  });
  const take = (index: number, result: Analysed): void => {
    waiting.set(index, result);
    for (let next = waiting.get(merged); next; next = waiting.get(merged)) {
      const { dwell } = next;
      if (next.frames) frames = addSums(frames, new Map([[dwell.centerHz, next.frames]]));
      const { startS } = pieces[merged];
      waiting.delete(merged++);
      samples += dwell.samples;
      const before = dwells.get(dwell.centerHz);
      if (dwell.frames > 0) dwells.set(dwell.centerHz, before ? joinPieces(before, dwell, startS, maxSlices) : dwell);
    }
    if (merged === pieces.length) finish();
  };

  const next = new Int32Array(new SharedArrayBuffer(4));
  const bytes = recording.source.file ? pieces.reduce((all, piece) => all + piece.bytes, 0) : 0;
  for (let count = workersFor(bytes / frameBytes(recording), options.threads); count > 0; count--) {
    startWorker(recording, { analysis, pieces, next })
      .on('error', finish)
      .on('message', (done: (Analysed & { index: number }) | null) => {
        if (!done) return;
        onProgress?.(pieces[done.index].bytes);
        take(done.index, done);
      });
  }
  try {
    for (let index = Atomics.add(next, 0, 1); index < pieces.length; index = Atomics.add(next, 0, 1)) {
      take(index, await analyzer.analyse(recording, pieces[index], onProgress));
      await nextTurn();
    }
    const fault = pieces.length > 0 && (await finished);
    if (fault) throw fault;
  } finally {
    // With no piece left, each thread ends by itself.
    Atomics.store(next, 0, pieces.length);
  }
  keep();
  for (const dwell of dwells.values()) checkFinite(dwell, recording.source.name);
  // A file's pieces overlap, and a stream's length is known only now.
  if (recording.source.file)
    samples = segments.reduce((all, segment) => all + segment.bytes, 0) / frameBytes(recording);
  return { dwells: [...dwells.values()], frames, engine: analyzer.welch.engine, samples };
}
