import type { KernelMemory } from './compiled-kernel.js';

/** What wasm/iq.c exports. Arrays go by their address, and lengths count complex samples. */
export interface IqExports {
  iq_plan(plan: number, n: number, stepRe: number, stepIm: number): void;
  iq_fft(
    out: number,
    input: number,
    by: number,
    plan: number,
    scratch: number,
    n: number,
    frames: number,
    hop: number,
    inverse: number,
  ): void;
  iq_frames(
    out: number,
    input: number,
    format: number,
    flaws: number,
    window: number,
    plan: number,
    scratch: number,
    n: number,
    frames: number,
    edges: number,
    weights: number,
    strips: number,
  ): void;
  iq_mix(out: number, input: number, format: number, count: number, table: number, settings: number): void;
  iq_resample(
    out: number,
    input: number,
    taps: number,
    length: number,
    phases: number,
    count: number,
    position: number,
    step: number,
  ): void;
  iq_fold(out: number, a: number, b: number, n: number, frames: number, hop: number): void;
  iq_strips(
    out: number,
    a: number,
    b: number,
    bounds: number,
    strips: number,
    frames: number,
    sizeA: number,
    sizeB: number,
  ): void;
  iq_strongest(x: number, count: number): number;
  iq_moments(out: number, input: number, format: number, count: number): void;
  iq_phase_only(x: number, count: number): void;
  iq_odd_powers(third: number, fifth: number, x: number, count: number): void;
  iq_frame_powers(out: number, power: number, stride: number, strips: number, frames: number): void;
  iq_sort(
    table: number,
    open: number,
    rows: number,
    weights: number,
    own: number,
    power: number,
    stride: number,
    strips: number,
    frames: number,
    group: number,
  ): void;
}

/** An engine's code, and the memory that it works in. */
export interface IqCode {
  code: IqExports;
  memory: KernelMemory;
}

/** The phasors in the table of `iq_mix`. The same as in wasm/iq.c. */
export const MIX_TABLE = 256;

/** The sums that `iq_moments` gives. */
export const MOMENTS = 5;

/**
 * The places in a row of `iq_sort`. After the counts and the station's summed power come each strip's summed power, and
 * then the sum over the groups of its square over their frames. Those give its scatter from group to group.
 */
export const ROW = { frames: 0, groups: 1, own: 2, strips: 3 } as const;
