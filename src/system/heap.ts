import { setFlagsFromString } from 'node:v8';

/** V8 sizes its heap by the machine's memory, and would hold several times what a daemon needs for months. */
export function keepHeapSmall(): void {
  setFlagsFromString('--semi-space-growth-factor=1');
  setFlagsFromString('--heap-growing-percent=20');
}
