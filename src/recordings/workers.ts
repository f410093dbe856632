// Imports nothing heavy, so that threads can start while the rest of the program loads.
import { statSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { Worker } from 'node:worker_threads';
import type { EngineName } from '../dsp/engines.js';

/** Fixed, so that the sums are made in the same order on any number of threads. */
export const PIECE_SAMPLES = 1 << 22;
const MOST_DEFAULT_THREADS = 4;
const FEWEST_PIECES_A_THREAD = 3;

/** The widest sample that goes to the kernel as it is. */
const WIDEST_SAMPLE_BYTES = 8;

const spare = new Set<Worker>();

/** How many threads are worth starting for so many samples, beside the one that is running. */
export function workersFor(samples: number, threads = Math.min(MOST_DEFAULT_THREADS, availableParallelism())): number {
  return Math.max(0, Math.min(threads, Math.floor(samples / PIECE_SAMPLES / FEWEST_PIECES_A_THREAD)) - 1);
}

const start = (engine?: EngineName): Worker =>
  new Worker(new URL('./worker.js', import.meta.url), {
    workerData: engine,
    resourceLimits: { maxYoungGenerationSizeMb: 4 },
  });

/** A thread that waits for one job. Its first message is null, and says that it has loaded. */
export function takeWorker(engine?: EngineName): Worker {
  const [worker = start(engine)] = spare;
  spare.delete(worker);
  worker.ref();
  return worker;
}

/** Starts the threads that a file of this size will need. Those that are never taken do not keep the process alive. */
export function startWorkersFor(path: string, { threads, engine }: { threads?: number; engine?: EngineName }): void {
  let bytes = 0;
  try {
    if (!/\.(csv|txt|gz)$/i.test(path)) bytes = statSync(path.replace(/\.sigmf-meta$/, '.sigmf-data')).size;
  } catch {
    // Opening it will say what is wrong.
  }
  for (let count = workersFor(bytes / WIDEST_SAMPLE_BYTES, threads); count > 0; count--) {
    const worker = start(engine);
    spare.add(worker.on('error', () => spare.delete(worker)));
    // Node aborts if a thread is ended while it loads a native module, so the process waits for that.
    worker.once('message', () => spare.has(worker) && worker.unref());
  }
}
