// The sums for regressing what lies beside a carrier x on its own x|x|² and x|x|⁴, strip by strip.
import { middleHz, type Range, widthHz } from '../units.js';
import type { Signal } from './channel.js';
import { type Framing, frameWindow, STRETCH, STRIP_HZ } from './framing.js';
import { type Complex, fftSizeFrom } from './iq-kernel.js';

/**
 * Idle cells repeat themselves every frame, so a chance match does not average out. Products are therefore summed by
 * their place within half a frame, and chance is judged from how those sums differ (Liang and Zeger, 1986).
 */
export const CLUSTERS = 32;
const CLUSTER_PERIOD_S = 0.005;

/**
 * A signal that repeats at another period, as from a generator, fools those sums too. So y is also matched with the
 * third order of so many frames before or after, which can match only by chance. Lags near 33 and 67 µs are left out:
 * reference symbols and the cyclic prefix repeat there.
 */
export const SURROGATE_LAGS = [-6, -3, 3, 6];

/** What is summed for each strip: under a weight w, with u3 and u5 the two regressors and y what was received. */
export const SUM = {
  /** Σ w² |u3|², Σ w² |u5|², Σ w² u5 conj(u3) as two values, and Σ w |u3|². */
  third: 0,
  fifth: 1,
  cross: 2,
  weighted: 4,
  /** For each cluster, Σ w y conj(u3) and Σ w y conj(u5), as four values. */
  clusters: 5,
  perCluster: 4,
  length: 5 + 4 * CLUSTERS,
} as const;

export interface StripSums {
  plain: Float64Array;
  quiet: Float64Array;
  /** For each lag, Σ y conj(u3) as two values, scaled as if no frame lacked its partner. */
  surrogates: Float64Array;
}

export interface RegrowthSums {
  /** By each strip's number on the raster. `plain` has w = 1, and `quiet` leaves out a neighbour's busy frames. */
  strips: Map<number, StripSums>;
  frames: number;
}

/** The carrier's filter falls between these distances inside the block's edge: clear of the carrier and of the strips. */
const FILTER_HZ = { pass: 330_000, stop: 130_000 };

/** Regrowth is sought for so many block widths beside the block. The fifth order has little left beyond. */
const REACH = 1;

/** A frame counts half where it holds this share of the carrier's density. No shoulder is that strong. */
const HALF_WEIGHT = 0.05;

/** Forms the regressors by fast convolution, a stretch at a time. */
export class Regressors {
  readonly sums: RegrowthSums = { strips: new Map(), frames: 0 };
  /** The regressors' frames have the signal's bin width, but only as many bins as keep them from aliasing. */
  private readonly size: number;
  private readonly first: number;
  private readonly shift: number;
  private readonly bins: number;
  /** Its gain at each place of `shifted`, which is the block's part of a stretch's spectrum, moved to 0 Hz. */
  private readonly filter: Complex;
  private readonly window: Complex;
  private readonly buffers: Record<'spectrum' | 'shifted' | 'carrier' | 'third' | 'fifth' | 'u3' | 'u5', Complex>;
  private readonly products: Complex[];
  private readonly summers: ReturnType<Framing['kernel']['stripSummer']>[];
  private readonly counts: number[];
  /** The carrier is scaled to about 1, for floats; these take each regressor back to the scale that was asked for. */
  private readonly scales: { y: number; third: number; fifth: number };
  private carrierPower = 0;

  constructor(
    signal: Signal,
    private readonly framing: Framing,
    private readonly block: Range,
    scale: number,
  ) {
    const { kernel, binAt, binHz } = framing;
    const reachHz = REACH * widthHz(block);
    const numbers: number[] = [];
    for (
      let strip = Math.ceil((block.lowHz - reachHz) / STRIP_HZ);
      (strip + 1) * STRIP_HZ <= block.highHz + reachHz;
      strip++
    ) {
      const [lowHz, highHz] = [strip * STRIP_HZ, (strip + 1) * STRIP_HZ];
      const isSeen = lowHz + binHz >= signal.usable.lowHz && highHz - binHz <= signal.usable.highHz;
      if (isSeen && (highHz <= block.lowHz || lowHz >= block.highHz)) numbers.push(strip);
    }
    const farthestHz = Math.max(
      widthHz(block) / 2,
      ...numbers.map((strip) => Math.abs((strip + 0.5) * STRIP_HZ - middleHz(block)) + STRIP_HZ),
    );
    this.size = fftSizeFrom((farthestHz + Math.max(farthestHz, 1.8 * widthHz(block))) / binHz);
    // An even shift leaves the phase of frames that overlap by half as it was.
    this.shift = 2 * Math.round(binAt(middleHz(block)) / 2);
    this.first = STRETCH.lengths * binAt(block.lowHz);
    const rms = Math.sqrt(signal.power) || 1;
    const [stretch, frames] = [STRETCH.lengths * this.size, STRETCH.frames * this.size];
    this.bins = STRETCH.lengths * binAt(block.highHz) - this.first;
    this.filter = kernel.zeros(stretch);
    for (let at = 0; at < this.bins; at++) {
      const hz = signal.centerHz + ((this.first + at) * binHz) / STRETCH.lengths;
      const inside =
        (Math.min(hz - block.lowHz, block.highHz - hz) - FILTER_HZ.stop) / (FILTER_HZ.pass - FILTER_HZ.stop);
      this.filter[2 * ((this.first + at - STRETCH.lengths * this.shift + stretch) % stretch)] =
        Math.sin((Math.PI / 2) * Math.max(0, Math.min(1, inside))) ** 2 / (STRETCH.lengths * framing.size * rms);
    }
    const size = rms * Math.sqrt(scale);
    this.scales = { y: Math.sqrt(scale), third: size ** 3, fifth: size ** 5 };
    this.window = kernel.copyOf(frameWindow(this.size));
    const [spectrum, carrier, third, fifth, u3, u5] = [
      STRETCH.lengths * framing.size,
      stretch,
      stretch,
      stretch,
      frames,
      frames,
    ].map((count) => kernel.complex(count));
    this.buffers = { spectrum, shifted: kernel.zeros(stretch), carrier, third, fifth, u3, u5 };
    const bounds = numbers.map((strip) => {
      const [first, end] = [strip, strip + 1].map((edge) => binAt(edge * STRIP_HZ));
      return { y: first + framing.size / 2, u: first - this.shift + this.size / 2, count: end - first };
    });
    this.counts = bounds.map(({ count }) => count);
    const sizes = { y: framing.size, u: this.size };
    this.summers = (['yy', 'yu', 'uu'] as const).map((pair) => {
      const [a, b] = [...pair] as ('y' | 'u')[];
      return kernel.stripSummer(
        bounds.map((one) => [one[a], one[b], one.count]),
        sizes[a],
        sizes[b],
      );
    });
    this.products = Array.from({ length: 6 }, () => kernel.complex(STRETCH.frames * numbers.length));
    for (const strip of numbers)
      this.sums.strips.set(strip, {
        plain: new Float64Array(SUM.length),
        quiet: new Float64Array(SUM.length),
        surrogates: new Float64Array(2 * SURROGATE_LAGS.length),
      });
  }

  /** Takes a stretch of samples, and the spectra of its frames. `timeS` counts from the station's sync signal. */
  add(samples: Complex, y: Complex, frames: number, timeS: number): void {
    const { size, filter, products, window } = this;
    const { kernel } = this.framing;
    const { spectrum, shifted, carrier, third, fifth, u3, u5 } = this.buffers;
    kernel.fft(spectrum, samples);
    for (let done = 0; done < 2 * this.bins; ) {
      const from = (2 * this.first + done + spectrum.length) % spectrum.length;
      const to = (2 * (this.first - STRETCH.lengths * this.shift) + done + shifted.length) % shifted.length;
      const length = Math.min(2 * this.bins - done, spectrum.length - from, shifted.length - to);
      shifted.set(spectrum.subarray(from, from + length), to);
      done += length;
    }
    kernel.fft(carrier, shifted, { by: filter, inverse: true });
    const [, , ofI, ofQ] = kernel.moments(carrier);
    const power = (ofI + ofQ) / (carrier.length / 2);
    this.carrierPower = Math.max(this.carrierPower, power * (this.scales.third ** (1 / 3) / this.scales.y) ** 2);
    kernel.oddPowers(third, fifth, carrier);
    const options = { size, frames, hop: size / 2, by: window };
    kernel.fft(u3, third.subarray(2 * size), options);
    kernel.fft(u5, fifth.subarray(2 * size), options);
    const [yy, yu, uu] = this.summers;
    yy(products[0], y, y, frames);
    yu(products[1], y, u3, frames);
    yu(products[2], y, u5, frames);
    uu(products[3], u3, u3, frames);
    uu(products[4], u5, u5, frames);
    uu(products[5], u5, u3, frames);
    this.accumulate(frames, timeS);
    this.addSurrogates(y, frames);
  }

  private addSurrogates(y: Complex, frames: number): void {
    const [[products], [, yu], step] = [this.products, this.summers, 2 * this.counts.length];
    SURROGATE_LAGS.forEach((lag, place) => {
      const pairs = frames - Math.abs(lag);
      if (pairs <= 0) return;
      const [received, third] = [
        y.subarray(2 * this.framing.size * Math.max(0, lag)),
        this.buffers.u3.subarray(2 * this.size * Math.max(0, -lag)),
      ];
      yu(products, received, third, pairs);
      const scale = this.scales.y * this.scales.third * Math.sqrt(frames / pairs);
      let index = 0;
      for (const { surrogates } of this.sums.strips.values()) {
        for (let at = 2 * index++; at < pairs * step; at += step) {
          surrogates[2 * place] += scale * products[at];
          surrogates[2 * place + 1] += scale * products[at + 1];
        }
      }
    });
  }

  private accumulate(frames: number, timeS: number): void {
    const [yy] = this.products;
    const { binHz } = this.framing;
    const step = 2 * this.counts.length;
    const places = new Int32Array(frames).map((_, frame) => {
      const turns = (timeS + frame / (2 * binHz)) / CLUSTER_PERIOD_S;
      return SUM.clusters + SUM.perCluster * Math.floor(CLUSTERS * (turns - Math.floor(turns)));
    });
    const [ones, weights] = [new Float64Array(frames).fill(1), new Float64Array(frames)];
    let index = 0;
    for (const { plain, quiet } of this.sums.strips.values()) {
      const halfWeight = (HALF_WEIGHT * this.carrierPower * this.counts[index] * binHz) / widthHz(this.block);
      for (let frame = 0, at = 2 * index; frame < frames; frame++, at += step) {
        const around = (yy[frame > 0 ? at - step : at] + yy[at] + yy[frame + 1 < frames ? at + step : at]) / 3;
        weights[frame] = halfWeight / (halfWeight + around) || 0;
      }
      this.addStrip(plain, index, ones, places);
      this.addStrip(quiet, index++, weights, places);
    }
    this.sums.frames += frames;
  }

  /** For each frame there is a weight, and the place of its cluster in the sums. */
  private addStrip(sums: Float64Array, strip: number, weights: Float64Array, places: Int32Array): void {
    const { 1: y3, 2: y5, 3: u33, 4: u55, 5: u53 } = this.products;
    const { y, third, fifth } = this.scales;
    const step = 2 * this.counts.length;
    for (let frame = 0, at = 2 * strip; frame < weights.length; frame++, at += step) {
      const place = places[frame];
      const of3 = weights[frame] * third;
      const of5 = weights[frame] * fifth;
      sums[SUM.third] += of3 * of3 * u33[at];
      sums[SUM.fifth] += of5 * of5 * u55[at];
      sums[SUM.cross] += of5 * of3 * u53[at];
      sums[SUM.cross + 1] += of5 * of3 * u53[at + 1];
      sums[SUM.weighted] += of3 * third * u33[at];
      sums[place] += y * of3 * y3[at];
      sums[place + 1] += y * of3 * y3[at + 1];
      sums[place + 2] += y * of5 * y5[at];
      sums[place + 3] += y * of5 * y5[at + 1];
    }
  }
}
