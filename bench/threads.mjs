import { availableParallelism } from 'node:os';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';

/** Has threads that run the module at `url` work through the seeds. That module must call `serve`. */
export async function inThreads(url, seeds, options, threads = availableParallelism()) {
  const results = [];
  let next = 0;
  const work = () =>
    new Promise((resolve, reject) => {
      const worker = new Worker(new URL(url), { workerData: options }).on('error', reject);
      const feed = () => (next < seeds.length ? worker.postMessage(next++, []) : worker.terminate().then(resolve));
      worker.on('message', ({ index, result }) => {
        if (index !== undefined) results[index] = result;
        if (process.stderr.isTTY) process.stderr.write(`${next} of ${seeds.length}\r`);
        feed();
      });
      worker.postMessage(seeds);
    });
  await Promise.all(Array.from({ length: threads }, work));
  return results;
}

/** In a thread, answers with `job(seed, options)`; in the main one, runs `main`. */
export async function serve(job, main) {
  if (isMainThread) return main();
  let seeds;
  parentPort.on('message', async (message) => {
    if (seeds) return parentPort.postMessage({ index: message, result: await job(seeds[message], workerData) });
    seeds = message;
    parentPort.postMessage({});
  });
}

export const seedsFrom = (first, count) => Array.from({ length: Number(count) }, (_, index) => Number(first) + index);
