import { getHeapStatistics, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

/** V8 sizes its heap by the machine's memory, and would hold several times what a daemon needs for months. */
export function keepHeapSmall(): void {
  setFlagsFromString('--semi-space-growth-factor=1');
  setFlagsFromString('--heap-growing-percent=20');
}

/** V8 lets 64 MB of dead buffers gather before it looks for them. Snapshots make that much in every cycle. */
const MOST_DEAD_BYTES = 8e6;

let collect: (() => void) | undefined;
let liveBytes = 0;

/** Call where large buffers have just been dropped. A collection takes some milliseconds. */
export function freeDeadBuffers(): void {
  const heldBytes = (): number => getHeapStatistics().external_memory;
  liveBytes = Math.min(liveBytes, heldBytes());
  if (heldBytes() < liveBytes + MOST_DEAD_BYTES) return;
  if (!collect) {
    setFlagsFromString('--expose-gc');
    // Without this, the buffers are freed only later, by another thread.
    setFlagsFromString('--no-concurrent-array-buffer-sweeping');
    collect = runInNewContext('gc') as () => void;
  }
  collect();
  liveBytes = heldBytes();
}
