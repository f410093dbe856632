import { getHeapStatistics, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { libcFunction } from './libc.js';

/** From malloc.h. */
const M_MMAP_THRESHOLD = -3;
const M_ARENA_MAX = -8;

/** A buffer of this size goes back to the system as soon as it is freed. It is glibc's own first value. */
const LARGE_BYTES = 131_072;

/** V8 sizes its heap by the machine's memory, and would hold several times what a daemon needs for months. */
export function keepHeapSmall(): void {
  setFlagsFromString('--semi-space-growth-factor=1');
  setFlagsFromString('--heap-growing-percent=20');
  setFlagsFromString('--optimize-for-size');
  // A small heap is collected so often that each cycle's code would be thrown away before the next.
  setFlagsFromString('--no-flush-bytecode');
  // glibc would keep freed snapshots for reuse, and give each of V8's threads a heap of its own.
  const mallopt = libcFunction('int mallopt(int, int)');
  mallopt?.(M_MMAP_THRESHOLD, LARGE_BYTES);
  mallopt?.(M_ARENA_MAX, 1);
}

/** The same for a child process, from its start. */
export const SMALL_HEAP_ENV = { MALLOC_MMAP_THRESHOLD_: String(LARGE_BYTES), MALLOC_ARENA_MAX: '1' };

/** V8 lets 64 MB of dead buffers gather before it looks for them. Samples make that much in a second. */
const MOST_DEAD_BYTES = { young: 2e6, old: 12e6 };

let collect: ((options?: { type: 'minor' }) => void) | undefined;
let liveBytes = 0;

/** Call where large buffers have just been dropped. Finding the young ones takes a millisecond, and the old a hundred. */
export function freeDeadBuffers(): void {
  const heldBytes = (): number => getHeapStatistics().external_memory;
  liveBytes = Math.min(liveBytes, heldBytes());
  if (heldBytes() < liveBytes + MOST_DEAD_BYTES.young) return;
  if (!collect) {
    setFlagsFromString('--expose-gc');
    // Without this, the buffers are freed only later, by another thread.
    setFlagsFromString('--no-concurrent-array-buffer-sweeping');
    collect = runInNewContext('gc') as NonNullable<typeof collect>;
  }
  collect({ type: 'minor' });
  if (heldBytes() < liveBytes + MOST_DEAD_BYTES.old) return;
  collect();
  liveBytes = heldBytes();
}
