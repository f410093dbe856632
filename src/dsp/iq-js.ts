import { type IqCode, type IqExports, MIX_TABLE, MOMENTS, ROW } from './iq-exports.js';
import { KERNEL_FORMATS, SAMPLE_BYTES, type SampleValues, viewSamples } from './samples.js';
import { sum } from './statistics.js';

/** Address 0 stands for no array, as it does in C. */
const FIRST_ADDRESS = 64;

/** Stockham's FFT for any product of 2, 3 and 5, which fft.js does not do. Returns whichever buffer holds the result. */
function transform(first: Float32Array, second: Float32Array, roots: Float32Array, n: number): Float32Array {
  let [from, to] = [first, second];
  for (let length = n; length > 1; ) {
    const radix = [2, 3, 5].find((factor) => length % factor === 0) as number;
    const [groups, stride] = [length / radix, n / length];
    for (let p = 0; p < groups; p++) {
      for (let k = 0; k < radix; k++) {
        const into = 2 * stride * (radix * p + k);
        to.fill(0, into, into + 2 * stride);
        for (let j = 0; j < radix; j++) {
          const source = 2 * stride * (p + j * groups);
          const turn = (k * source) % (2 * n);
          for (let q = 0; q < 2 * stride; q += 2) {
            to[into + q] += from[source + q] * roots[turn] - from[source + q + 1] * roots[turn + 1];
            to[into + q + 1] += from[source + q] * roots[turn + 1] + from[source + q + 1] * roots[turn];
          }
        }
      }
    }
    [from, to] = [to, from];
    length = groups;
  }
  return from;
}

/** wasm/iq.c in plain loops: the reference, and the engine for a CPU without WASM SIMD. */
export function jsIqCode(bytes: number): IqCode {
  const buffer = new ArrayBuffer(FIRST_ADDRESS + bytes);
  const heap = new Float32Array(buffer);
  const at = (address: number): Float32Array => heap.subarray(address / 4);
  /** Adds sample i of a times the conjugate of sample j of b to sample k of the sum. */
  const addProduct = (sum: Float32Array, k: number, a: Float32Array, i: number, b: Float32Array, j: number): void => {
    sum[2 * k] += a[2 * i] * b[2 * j] + a[2 * i + 1] * b[2 * j + 1];
    sum[2 * k + 1] += a[2 * i + 1] * b[2 * j] - a[2 * i] * b[2 * j + 1];
  };
  const powerAt = (x: Float32Array, k: number): number => x[2 * k] ** 2 + x[2 * k + 1] ** 2;
  const samplesAt = (address: number, code: number, count: number): SampleValues =>
    viewSamples(new Uint8Array(buffer, address, count * SAMPLE_BYTES[KERNEL_FORMATS[code]]), KERNEL_FORMATS[code]);

  const code: IqExports = {
    iq_plan(plan, n) {
      const roots = at(plan);
      for (let k = 0; k < n; k++) {
        roots[2 * k] = Math.cos((2 * Math.PI * k) / n);
        roots[2 * k + 1] = -Math.sin((2 * Math.PI * k) / n);
      }
    },
    iq_fft(out, input, by, plan, scratch, n, frames, hop, inverse) {
      const [x, factors, frame] = [at(input), at(by), at(scratch).subarray(0, 2 * n)];
      const conjugate = (values: Float32Array): void => {
        for (let k = 0; inverse && k < n; k++) values[2 * k + 1] *= -1;
      };
      for (let index = 0; index < frames; index++) {
        if (by) frame.fill(0);
        else frame.set(x.subarray(2 * index * hop, 2 * (index * hop + n)));
        for (let k = 0; by && k < n; k++) addProduct(frame, k, x, index * hop + k, factors, k);
        conjugate(frame);
        const bins = transform(frame, at(scratch).subarray(2 * n, 4 * n), at(plan), n);
        conjugate(bins);
        at(out).set(bins, 2 * index * n);
      }
    },
    iq_frames(out, input, format, flaws, windowAt, plan, scratch, n, frames, edgesAt, weightsAt, strips) {
      const { values, zero } = samplesAt(input, format, frames && ((frames + 1) * n) / 2);
      const [sums, window, weights, frame] = [at(out), at(windowAt), at(weightsAt), at(scratch).subarray(0, 2 * n)];
      const [[dcRe, dcIm, imageRe, imageIm], edges] = [at(flaws), new Int32Array(buffer, edgesAt, strips + 1)];
      for (let index = 0; index < frames; index++) {
        for (let k = 0; k < n; k++) {
          const a = values[index * n + 2 * k] - zero - dcRe;
          const b = values[index * n + 2 * k + 1] - zero - dcIm;
          frame[2 * k] = window[k] * (a - imageRe * a - imageIm * b);
          frame[2 * k + 1] = window[k] * (b - imageIm * a + imageRe * b);
        }
        const bins = transform(frame, at(scratch).subarray(2 * n, 4 * n), at(plan), n);
        for (let strip = 0; strip < strips; strip++) {
          let power = 0;
          for (let bin = edges[strip]; bin < edges[strip + 1]; bin++) power += powerAt(bins, bin);
          sums[index * strips + strip] = weights[strip] * power;
        }
      }
    },
    iq_mix(out, input, format, count, table, settings) {
      const { values, zero } = samplesAt(input, format, count);
      const [y, turns] = [at(out), at(table)];
      let [dcRe, dcIm, re, im, stepRe, stepIm, imageRe, imageIm] = new Float64Array(buffer, settings, 8);
      for (let k = 0; k < count; k++) {
        const row = 2 * (k % MIX_TABLE);
        if (k > 0 && row === 0) [re, im] = [re * stepRe - im * stepIm, re * stepIm + im * stepRe];
        const a = values[2 * k] - zero - dcRe;
        const b = values[2 * k + 1] - zero - dcIm;
        const i = a - imageRe * a - imageIm * b;
        const q = b - imageIm * a + imageRe * b;
        const cos = re * turns[row] - im * turns[row + 1];
        const sin = re * turns[row + 1] + im * turns[row];
        y[2 * k] = i * cos - q * sin;
        y[2 * k + 1] = i * sin + q * cos;
      }
    },
    iq_resample(out, input, taps, length, phases, count, start, step) {
      const [y, x, table] = [at(out), at(input), at(taps)];
      for (let k = 0, position = start; k < count; k++, position += step) {
        const whole = Math.floor(position);
        const row = 2 * length * Math.round((position - whole) * phases);
        y[2 * k] = y[2 * k + 1] = 0;
        for (let tap = 0; tap < 2 * length; tap++) y[2 * k + (tap & 1)] += table[row + tap] * x[2 * whole + tap];
      }
    },
    iq_fold(out, a, b, n, frames, hop) {
      const [sum, x, y] = [at(out), at(a), at(b)];
      for (let frame = 0; frame < frames; frame++)
        for (let k = 0; k < n; k++) addProduct(sum, k, x, frame * hop + k, y, frame * hop + k);
    },
    iq_strips(out, a, b, address, strips, frames, sizeA, sizeB) {
      const [sums, x, y, bounds] = [at(out), at(a), at(b), new Int32Array(buffer, address, 3 * strips)];
      sums.fill(0, 0, 2 * strips * frames);
      for (let index = 0; index < strips * frames; index++) {
        const frame = Math.floor(index / strips);
        const strip = 3 * (index % strips);
        for (let k = 0; k < bounds[strip + 2]; k++)
          addProduct(sums, index, x, frame * sizeA + bounds[strip] + k, y, frame * sizeB + bounds[strip + 1] + k);
      }
    },
    iq_strongest(address, count) {
      const x = at(address);
      let best = 0;
      for (let k = 1; k < count; k++) if (powerAt(x, k) > powerAt(x, best)) best = k;
      return best;
    },
    iq_moments(out, input, format, count) {
      const [sums, { values, zero }] = [new Float64Array(MOMENTS), samplesAt(input, format, count)];
      for (let k = 0; k < 2 * count; k += 2) {
        const i = values[k] - zero;
        const q = values[k + 1] - zero;
        sums[0] += i;
        sums[1] += q;
        sums[2] += i * i;
        sums[3] += q * q;
        sums[4] += i * q;
      }
      at(out).set(sums);
    },
    iq_phase_only(address, count) {
      const x = at(address);
      for (let k = 0; k < count; k++) {
        const size = Math.sqrt(powerAt(x, k) + 1e-30);
        x[2 * k] /= size;
        x[2 * k + 1] /= size;
      }
    },
    iq_odd_powers(third, fifth, address, count) {
      const [cubes, fifths, x] = [at(third), at(fifth), at(address)];
      for (let k = 0; k < 2 * count; k++) {
        cubes[k] = x[k] * powerAt(x, k >> 1);
        fifths[k] = cubes[k] * powerAt(x, k >> 1);
      }
    },
    iq_frame_powers(out, address, stride, strips, frames) {
      const [sums, power] = [at(out), at(address)];
      for (let frame = 0; frame < frames; frame++)
        sums[frame] = sum(power.subarray(frame * stride, frame * stride + strips));
    },
    iq_sort(tableAt, _, rowsAt, weightsAt, ownAt, powerAt, stride, strips, frames, group) {
      const [table, rows] = [new Float64Array(buffer, tableAt), new Int32Array(buffer, rowsAt, frames)];
      const [weights, own, power, length] = [at(weightsAt), at(ownAt), at(powerAt), ROW.strips + 2 * strips];
      for (let start = 0; start < frames; start += group) {
        const open = new Map<number, Float64Array>();
        for (let frame = start; frame < Math.min(frames, start + group); frame++) {
          if (weights[frame] === 0) continue;
          const row = open.get(rows[frame]) ?? new Float64Array(length);
          open.set(rows[frame], row);
          row[ROW.frames] += weights[frame];
          row[ROW.groups] = 1;
          row[ROW.own] += weights[frame] * own[frame];
          for (let strip = 0; strip < strips; strip++)
            row[ROW.strips + strip] += weights[frame] * power[frame * stride + strip];
        }
        for (const [number, row] of open) {
          for (let k = ROW.strips; k < ROW.strips + strips; k++) row[k + strips] = row[k] ** 2 / row[ROW.frames];
          for (let k = 0; k < length; k++) table[number * length + k] += row[k];
        }
      }
    },
  };
  return { code, memory: { buffer, offset: FIRST_ADDRESS, address: FIRST_ADDRESS } };
}
