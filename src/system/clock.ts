import type { ClockState } from '../incidents/evidence.js';
import { round } from '../units.js';
import { libcFunction } from './libc.js';

const TIME_ERROR = 5;

/** More than `struct timex` takes anywhere. All zeros asks the kernel and sets nothing. */
const TIMEX_BYTES = 512;
const LEAST_JUMP_MS = 2000;

/** Watches the wall clock. A box without a battery-backed one starts in the past and jumps when NTP arrives. */
export class ClockWatch {
  private readonly adjtimex = libcFunction('int adjtimex(void *)');
  private offsetMs = Date.now() - performance.now();
  private jumps = 0;
  private lastJumpS: number | null = null;

  state(): ClockState {
    const offsetMs = Date.now() - performance.now();
    if (Math.abs(offsetMs - this.offsetMs) >= LEAST_JUMP_MS) {
      this.jumps++;
      this.lastJumpS = round((offsetMs - this.offsetMs) / 1000, 1);
    }
    this.offsetMs = offsetMs;
    const status = this.adjtimex?.(Buffer.alloc(TIMEX_BYTES)) ?? -1;
    return {
      sync: status < 0 ? 'unknown' : status === TIME_ERROR ? 'unsynchronised' : 'synchronised',
      jumps: this.jumps,
      lastJumpS: this.lastJumpS,
    };
  }
}
