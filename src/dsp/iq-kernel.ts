import { type EngineName, loadEngine } from './engines.js';
import type { FftOptions, Sorting, StripLayout, StripPowers } from './iq-arguments.js';
import { type IqCode, type IqExports, MIX_TABLE, MOMENTS, ROW } from './iq-exports.js';
import { jsIqCode } from './iq-js.js';
import { nativeIqCode } from './native-kernel.js';
import { KERNEL_FORMATS, type KernelFormat, SAMPLE_BYTES } from './samples.js';
import { wasmIqCode } from './wasm-kernel.js';

/** Complex samples in a kernel's memory: I, Q, I, Q … */
export type Complex = Float32Array;

/** The system backs only the pages that are touched, so room that is never used costs nothing. */
const DEFAULT_ROOM_BYTES = 384 * 2 ** 20;

/** Every array is aligned to this, and followed by at least as much, since the loops work four samples at a time. */
const ALIGN_BYTES = 32;

const CODE: Record<EngineName, (bytes: number) => IqCode> = { native: nativeIqCode, wasm: wasmIqCode, js: jsIqCode };

/** The smallest size from `least` up that the FFT can do: 16 times a product of 2, 3 and 5. */
export function fftSizeFrom(least: number): number {
  for (let sixteenths = Math.max(1, Math.ceil(least / 16 - 1e-9)); ; sixteenths++) {
    let rest = sixteenths;
    for (const factor of [2, 3, 5]) while (rest % factor === 0) rest /= factor;
    if (rest === 1) return 16 * sixteenths;
  }
}

/** What a receiver adds to its samples: an offset, and a share of their conjugate. Both are complex. */
export interface Flaws {
  dc: readonly [number, number];
  image: readonly [number, number];
}

export const NO_FLAWS: Flaws = { dc: [0, 0], image: [0, 0] };

/** The loops of wasm/iq.c on one engine. Every array that is passed in must come from this kernel. */
export class IqKernel {
  private readonly code: IqExports;
  private readonly buffer: ArrayBuffer;
  /** What to add to a place in the buffer to get its address. */
  private readonly base: number;
  private readonly plans = new Map<number, number>();
  /** Arrays are stacked from the bottom of the memory. Plans stay for good, and are stacked from its top. */
  private bottom: number;
  private top: number;

  constructor({ code, memory }: IqCode, bytes: number) {
    this.code = code;
    this.buffer = memory.buffer;
    this.base = memory.address - memory.offset;
    this.bottom = memory.offset;
    this.top = memory.offset + bytes;
  }

  static load(wanted?: EngineName, bytes = DEFAULT_ROOM_BYTES): IqKernel {
    return new IqKernel(loadEngine((engine) => CODE[engine](bytes), wanted).kernel, bytes);
  }

  /** Arrays that the work takes are given back when it returns, so its result must not hold any. */
  scoped<Result>(work: () => Result): Result {
    const { bottom } = this;
    try {
      return work();
    } finally {
      this.bottom = bottom;
    }
  }

  /** Not zeroed. */
  bytes(count: number): Uint8Array {
    const start = this.bottom;
    this.bottom += ALIGN_BYTES * (Math.ceil(count / ALIGN_BYTES) + 1);
    this.checkRoom();
    return new Uint8Array(this.buffer, start, count);
  }

  /** Not zeroed. */
  complex(samples: number): Complex {
    return new Float32Array(this.buffer, this.bytes(8 * samples).byteOffset, 2 * samples);
  }

  zeros(samples: number): Complex {
    return this.complex(samples).fill(0);
  }

  copyOf(values: ArrayLike<number>): Complex {
    const copy = this.complex(values.length / 2);
    copy.set(values);
    return copy;
  }

  /** Transforms frames of the input into frames that lie side by side. The two may be the same array. */
  fft(out: Complex, input: Complex, options: FftOptions = {}): Complex {
    const { size = input.length / 2, frames = 1, hop = size, by, inverse = false } = options;
    if (2 * size * frames > out.length || 2 * (size + hop * (frames - 1)) > input.length)
      throw new RangeError('the frames of an FFT do not fit in their arrays');
    const plan = this.planOf(size);
    this.scoped(() => {
      const scratch = this.at(this.complex(2 * size));
      this.code.iq_fft(this.at(out), this.at(input), by ? this.at(by) : 0, plan, scratch, size, frames, hop, +inverse);
    });
    return out;
  }

  /**
   * out[k] = gain (x - image conj(x)) exp(2 pi i (startTurns + k stepTurns)), where x is input[k] - dc, from samples of
   * any format. It may write three samples beyond the end of `out`.
   */
  mixer(
    format: KernelFormat,
    stepTurns: number,
    gain = 1,
    { dc, image }: Flaws = NO_FLAWS,
  ): (out: Complex, input: ArrayBufferView, startTurns: number) => void {
    const phasor = (turns: number, size = 1): number[] =>
      [Math.cos, Math.sin].map((part) => size * part(2 * Math.PI * (turns % 1)));
    const table = this.complex(MIX_TABLE);
    for (let k = 0; k < MIX_TABLE; k++) {
      table[2 * k] = Math.cos(2 * Math.PI * k * stepTurns);
      table[2 * k + 1] = Math.sin(2 * Math.PI * k * stepTurns);
    }
    const settings = new Float64Array(this.buffer, this.bytes(64).byteOffset, 8);
    const formatCode = KERNEL_FORMATS.indexOf(format);
    return (out, input, startTurns) => {
      settings.set([...dc, ...phasor(startTurns, gain), ...phasor(MIX_TABLE * stepTurns), ...image]);
      this.code.iq_mix(this.at(out), this.at(input), formatCode, out.length / 2, this.at(table), this.at(settings));
    };
  }

  /** Frame by frame, the power in each strip of bins, less the flaws. The frames overlap by half. */
  stripPowers(input: ArrayBufferView, format: KernelFormat, { dc, image }: Flaws, layout: StripLayout): Float32Array {
    const { frames, window, edges, weights } = layout;
    const [size, strips, code] = [window.length, weights.length, KERNEL_FORMATS.indexOf(format)];
    if (frames > 0 && ((frames + 1) * size * SAMPLE_BYTES[format]) / 2 > input.byteLength)
      throw new RangeError('the frames of an FFT do not fit in their arrays');
    const plan = this.planOf(size);
    return this.scoped(() => {
      const powers = this.complex(Math.ceil((frames * strips) / 2));
      const [out, from, scratch] = [powers, input, this.complex(3 * size)].map((view) => this.at(view));
      const [flaws, by, bins, each] = [Float32Array.of(...dc, ...image), window, edges, weights].map((values) =>
        this.place(values),
      );
      this.code.iq_frames(out, from, code, flaws, by, plan, scratch, size, frames, bins, each, strips);
      return powers.slice(0, frames * strips);
    });
  }

  /** out[k] is the filter's output with its first tap at input sample `start + k step`, which need not be whole. */
  resample(out: Complex, input: Complex, filter: { taps: Complex; length: number }, start: number, step: number): void {
    const { taps, length } = filter;
    const phases = taps.length / (2 * length) - 1;
    this.code.iq_resample(this.at(out), this.at(input), this.at(taps), length, phases, out.length / 2, start, step);
  }

  /** For each of `size` places, a multiple of 4, the sum over the frames of a times the conjugate of b. */
  fold(a: Complex, b: Complex, size: number, frames: number, hop = size): Complex {
    const sums = this.zeros(size);
    this.code.iq_fold(this.at(sums), this.at(a), this.at(b), size, Math.max(0, frames), hop);
    return sums;
  }

  /** Adds a times the conjugate of b to the sums, which are a multiple of 4. */
  addProducts(sums: Complex, a: Complex, b: Complex): void {
    this.code.iq_fold(this.at(sums), this.at(a), this.at(b), sums.length / 2, 1, 0);
  }

  /**
   * Sums a times the conjugate of b over strips of bins, frame by frame. A strip is its first bin in a, its first in b
   * and its number of bins.
   */
  stripSummer(
    strips: readonly (readonly [number, number, number])[],
    sizeA: number,
    sizeB = sizeA,
  ): (out: Complex, a: Complex, b: Complex, frames: number) => Complex {
    const bounds = new Int32Array(this.buffer, this.bytes(12 * strips.length).byteOffset, 3 * strips.length);
    bounds.set(strips.flat());
    return (out, a, b, frames) => {
      this.code.iq_strips(this.at(out), this.at(a), this.at(b), this.at(bounds), strips.length, frames, sizeA, sizeB);
      return out;
    };
  }

  /** The index of the sample with the most power. This and the next three take a multiple of 4 samples. */
  strongest(x: Complex): number {
    return this.code.iq_strongest(this.at(x), x.length / 2);
  }

  /** The sums of I, Q, I², Q² and I Q. */
  moments(x: ArrayBufferView, format: KernelFormat = 'cf32_le'): number[] {
    return this.scoped(() => {
      const sums = this.complex(MOMENTS);
      this.code.iq_moments(
        this.at(sums),
        this.at(x),
        KERNEL_FORMATS.indexOf(format),
        x.byteLength / SAMPLE_BYTES[format],
      );
      return [...sums.subarray(0, MOMENTS)];
    });
  }

  /** Gives every sample a magnitude of 1. */
  phaseOnly(x: Complex): void {
    this.code.iq_phase_only(this.at(x), x.length / 2);
  }

  /** x|x|² and x|x|⁴. */
  oddPowers(third: Complex, fifth: Complex, x: Complex): void {
    this.code.iq_odd_powers(this.at(third), this.at(fifth), this.at(x), x.length / 2);
  }

  /** The summed power of each frame. */
  framePowers({ power, stride, strips, frames }: StripPowers): Float32Array {
    return this.scoped(() => {
      const sums = this.complex(Math.ceil(frames / 2));
      this.code.iq_frame_powers(this.at(sums), this.at(power), stride, strips, frames);
      return sums.slice(0, frames);
    });
  }

  /** Sums the frames into so many rows, each laid out as ROW says. The sorting may lie in any memory. */
  sort({ power, stride, strips, frames }: StripPowers, sorting: Sorting, rows: number): Float64Array[] {
    const length = ROW.strips + 2 * strips;
    return this.scoped(() => {
      const [table, open] = [this.zeros(rows * length), this.zeros(rows * length)];
      const [numbers, weights, own] = [sorting.rows, sorting.weights, sorting.own].map((values) => this.place(values));
      const [into, spare, from] = [table, open, power].map((view) => this.at(view));
      this.code.iq_sort(into, spare, numbers, weights, own, from, stride, strips, frames, sorting.group);
      const sums = new Float64Array(this.buffer, table.byteOffset, rows * length);
      return Array.from({ length: rows }, (_, row) => sums.slice(row * length, (row + 1) * length));
    });
  }

  /** Copies an array from any memory, and returns its address. */
  private place({ buffer, byteOffset, byteLength }: ArrayBufferView): number {
    const copy = this.bytes(byteLength);
    copy.set(new Uint8Array(buffer, byteOffset, byteLength));
    return this.at(copy);
  }

  private at(view: ArrayBufferView): number {
    if (view.buffer !== this.buffer) throw new RangeError("an array is not in the kernel's memory");
    return this.base + view.byteOffset;
  }

  private checkRoom(): void {
    if (this.bottom > this.top) throw new RangeError("the samples do not fit in the kernel's memory");
  }

  private planOf(size: number): number {
    let plan = this.plans.get(size);
    if (plan === undefined) {
      if (fftSizeFrom(size) !== size) throw new RangeError(`there is no FFT of ${size} points`);
      this.top -= 8 * size;
      this.checkRoom();
      plan = this.base + this.top;
      this.code.iq_plan(plan, size, Math.cos((2 * Math.PI) / size), -Math.sin((2 * Math.PI) / size));
      this.plans.set(size, plan);
    }
    return plan;
  }
}

const shared = new Map<EngineName | undefined, IqKernel>();

/** The thread's one kernel on an engine. Work on it must be scoped and must not wait, so that all can share it. */
export function iqKernel(engine?: EngineName): IqKernel {
  const kernel = shared.get(engine) ?? IqKernel.load(engine);
  shared.set(engine, kernel);
  return kernel;
}
