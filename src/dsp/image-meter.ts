import { type FrameTransform, frameTransform } from './frame-transform.js';
import { type KernelFormat, viewSamples } from './samples.js';
import { SLICE_FRAMES } from './welch.js';

/** No working receiver mirrors more than this. Greater likeness is the signal's own, as with AM at the centre. */
const WORST_IMAGE_RATIO = 0.01;
const WHOLE_SLICES = 4;

/**
 * Measures IQ imbalance without a test signal. An image is K times the conjugate of its source, so
 * E[X(f) X(-f)] = K E[|X(-f)|²], while independent signals give zero.
 */
export class ImageMeter {
  private readonly transform: FrameTransform;
  private readonly productRe: Float64Array;
  private readonly productIm: Float64Array;
  /** Σ |X(f) X(-f)|², the variance of the product's sum. */
  private readonly variance: Float64Array;
  private readonly mirrorPower: Float64Array;
  private nextSlice = 0;

  constructor(
    private readonly window: Float64Array,
    private readonly format: KernelFormat,
    private readonly subbandBins: number,
  ) {
    const subbands = (): Float64Array => new Float64Array(window.length / subbandBins);
    this.transform = frameTransform(window);
    [this.productRe, this.productIm, this.variance, this.mirrorPower] = [
      subbands(),
      subbands(),
      subbands(),
      subbands(),
    ];
  }

  /** Uses the first slices whole, then single frames ever further apart, so that a long dwell costs next to nothing. */
  offer(bytes: Uint8Array, firstSample: number, slice: number): void {
    if (slice < this.nextSlice) return;
    this.nextSlice = slice + 1 + slice / 64;
    const samples = viewSamples(bytes, this.format);
    for (let frame = 0; frame < (slice < WHOLE_SLICES ? SLICE_FRAMES : 1); frame++) {
      this.add(this.transform(samples, firstSample + (frame * this.window.length) / 2));
    }
  }

  /** An upper bound on |K|² for each subband, from -rate/2 upwards; nothing if no slice was seen. Starts anew. */
  finish(): Float64Array | undefined {
    if (this.nextSlice === 0) return undefined;
    this.nextSlice = 0;
    // The window makes about three adjacent bins alike.
    const threeSigma = (subband: number): number => 3 * Math.sqrt((3 * this.variance[subband]) / 2);
    const ratio = this.mirrorPower.map((power, subband) => {
      const k = (Math.hypot(this.productRe[subband], this.productIm[subband]) + threeSigma(subband)) / power;
      return Number.isNaN(k) ? WORST_IMAGE_RATIO : Math.min(k * k, WORST_IMAGE_RATIO);
    });
    for (const sums of [this.productRe, this.productIm, this.variance, this.mirrorPower]) sums.fill(0);
    return ratio;
  }

  private add(bins: Float64Array): void {
    const n = this.window.length;
    for (let k = 1; k < n; k++) {
      const subband = Math.floor(((k + n / 2) % n) / this.subbandBins);
      const mirror = 2 * (n - k);
      const re = bins[2 * k] * bins[mirror] - bins[2 * k + 1] * bins[mirror + 1];
      const im = bins[2 * k] * bins[mirror + 1] + bins[2 * k + 1] * bins[mirror];
      this.productRe[subband] += re;
      this.productIm[subband] += im;
      this.variance[subband] += re * re + im * im;
      this.mirrorPower[subband] += bins[mirror] ** 2 + bins[mirror + 1] ** 2;
    }
  }
}
