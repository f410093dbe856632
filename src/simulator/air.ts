// All that reaches the probe, as the spectrum of one loop of time. Any tuning is cut from that.
import { type Complex, fftSizeFrom, type IqKernel } from '../dsp/iq-kernel.js';
import { hash32, seededRandom, sum } from '../dsp/statistics.js';
import { fromDb, type Range, span, widthHz } from '../units.js';
import { fillNoise } from './chance.js';
import { occupiedHz } from './modulator.js';
import { reachHz, type SectorModel, STEP_HZ, type Truth, transmit } from './sector.js';

/** Television, a handset or any other signal, as noise in a band. Without a width it is a tone. */
export interface NoiseModel {
  centerHz: number;
  widthHz: number;
  /** While it is on, at the receiver's input: in dB over full scale at no gain. */
  powerDb: number;
  /** The share of milliseconds in which it is on. */
  duty?: number;
  seed: number;
}

export type Emitter = SectorModel | NoiseModel;

/** The FFT for the front end's distortion is one of few sizes, since each size keeps its tables. */
const SPAN_STEP_HZ = 25.6e6;

const about = (hz: number, reach: number): Range => ({ lowHz: hz - reach, highHz: hz + reach });
const occupied = (one: Emitter): Range => about(one.centerHz, ('widthHz' in one ? one.widthHz : occupiedHz(one)) / 2);

export class Air {
  readonly firstBin: number;
  /** By rising frequency. Their powers sum to the mean power. */
  readonly bins: Float32Array;
  /** For each emitter that is a sector. */
  readonly truths: (Truth | undefined)[];
  /** The power if every emitter were at full load. */
  readonly fullPower: number;
  private cube: Float32Array | undefined;

  /** `loopS` is a whole number of 10 ms frames. */
  constructor(
    readonly kernel: IqKernel,
    emitters: readonly Emitter[],
    readonly loopS: number,
  ) {
    const all = emitters.length > 0 ? span(emitters.map(occupied)) : about(0, 0);
    // With twice the signals' span, no third-order product folds back onto a signal.
    const wide = about((all.lowHz + all.highHz) / 2, widthHz(all) + STEP_HZ);
    const range = span([
      wide,
      ...emitters.map((one) => ('widthHz' in one ? wide : about(one.centerHz, reachHz(one) + 2 * STEP_HZ))),
    ]);
    const length = fftSizeFrom(SPAN_STEP_HZ * Math.ceil(widthHz(range) / SPAN_STEP_HZ) * loopS);
    this.firstBin = Math.round(((range.lowHz + range.highHz) / 2) * loopS - length / 2);
    this.bins = new Float32Array(2 * length);
    this.fullPower = sum(emitters.map(({ powerDb }) => fromDb(powerDb)));
    this.truths = emitters.map((one) =>
      kernel.scoped(() => ('widthHz' in one ? this.addNoise(one) : transmit(this, one))),
    );
  }

  /**
   * Adds bins in the FFT's order about a centre, through a complex gain that is given at every STEP_HZ from `fromHz`.
   * Returns their power in each step, before that gain.
   */
  add(bins: Complex, centerHz: number, fromHz: number, gains: Float32Array): Float64Array {
    const air = this.bins;
    const [length, perStep] = [bins.length / 2, Math.round(STEP_HZ * this.loopS)];
    const [center, first] = [centerHz, fromHz].map((hz) => Math.round(hz * this.loopS));
    const powers = new Float64Array(gains.length / 2 - 1);
    for (let step = 0; step < powers.length; step++) {
      const start = first + step * perStep - center;
      const slopeRe = (gains[2 * step + 2] - gains[2 * step]) / perStep;
      const slopeIm = (gains[2 * step + 3] - gains[2 * step + 1]) / perStep;
      let power = 0;
      for (let bin = Math.max(start, -length / 2), end = Math.min(start + perStep, length / 2); bin < end; bin++) {
        const from = 2 * (bin < 0 ? bin + length : bin);
        const to = 2 * (center + bin - this.firstBin);
        const re = gains[2 * step] + slopeRe * (bin - start);
        const im = gains[2 * step + 1] + slopeIm * (bin - start);
        air[to] += bins[from] * re - bins[from + 1] * im;
        air[to + 1] += bins[from] * im + bins[from + 1] * re;
        power += bins[from] ** 2 + bins[from + 1] ** 2;
      }
      powers[step] = power;
    }
    return powers;
  }

  /** The bins of x|x|² over `fullPower`, for all of the air: what a front end's third order adds. */
  thirdOrder(): Float32Array {
    const { kernel, bins, fullPower } = this;
    this.cube ??= kernel.scoped(() => {
      const wave = kernel.copyOf(bins);
      kernel.fft(wave, wave, { inverse: true });
      const scale = 2 / bins.length / fullPower || 0;
      for (let at = 0; at < wave.length; at += 2) {
        const gain = (wave[at] ** 2 + wave[at + 1] ** 2) * scale;
        wave[at] *= gain || 0;
        wave[at + 1] *= gain || 0;
      }
      return kernel.fft(wave, wave).slice();
    });
    return this.cube;
  }

  private addNoise({ centerHz, widthHz: width, powerDb, duty = 1, seed }: NoiseModel): undefined {
    const count = Math.max(1, Math.round(width * this.loopS));
    const length = fftSizeFrom(count);
    const wave = fillNoise(this.kernel.complex(length), seededRandom(seed), fromDb(powerDb) / count / length);
    const perMs = length / (1000 * this.loopS);
    for (let ms = 0; ms * perMs < length; ms++)
      if (hash32(hash32(seed) + ms) / 2 ** 32 >= duty)
        wave.fill(0, 2 * Math.round(ms * perMs), 2 * Math.round((ms + 1) * perMs));
    this.kernel.fft(wave, wave);
    if (count === 1) wave.set([fromDb(powerDb / 2), 0]);
    const first = 2 * (Math.round(centerHz * this.loopS) - (count >> 1) - this.firstBin);
    for (let at = 0; at < 2 * count; at++) this.bins[first + at] += wave[at];
    return undefined;
  }
}
