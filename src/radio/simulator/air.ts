import FFT from 'fft.js';
import { seededRandom } from '../../dsp/statistics.js';
import { fromDb } from '../../units.js';
import { Emitter, type EmitterModel, type OfdmSymbol } from './emitter.js';

/** Where a receiver is tuned, and how it amplifies and distorts. */
export interface Passband {
  centerHz: number;
  gainDb: number;
  /** The regrowth that the receiver's own front end adds to a carrier of this power. */
  regrowthDbc(powerDb: number): number;
}

interface View {
  emitter: Emitter;
  /** The amplitude gain of each of the emitter's bins from `first` on. */
  gains: Float32Array;
  first: number;
  /** The FFT bin on which `first` lands. */
  target: number;
  ownDistortion: number;
  /** The waveforms of the symbols met so far, at this level of regrowth. */
  waves: Map<OfdmSymbol, Float32Array>;
  regrowthDbc?: number;
}

/** Nothing further than this many sample rates from the centre gets through. */
const REACH = 1.6;

/** Mixing is most of the work, so each mix is sent this many times, shifted. */
const USES_OF_A_MIX = 13;

/** Mixes emitters down to one tuning. Symbols are shaped and overlap by half, as in windowed OFDM. */
export class Air {
  readonly emitters: Emitter[];
  readonly binHz: number;
  private readonly filter: Float64Array;
  private readonly fft: FFT;
  private readonly bins: Float64Array;
  private readonly wave: Float64Array;
  private readonly frame: Float64Array;
  private readonly shape: Float64Array;
  private readonly tail: Float64Array;
  private readonly random: () => number;
  private views: View[] = [];
  private mixed = { millisecond: -1, uses: 0 };

  /** `filter` is the amplitude gain at an offset from the centre. What lies beyond half the rate folds back in. */
  constructor(
    models: readonly EmitterModel[],
    sampleRateHz: number,
    readonly size: number,
    seed: number,
    filter: (offsetHz: number) => number,
  ) {
    this.binHz = sampleRateHz / size;
    this.emitters = models.map((model) => new Emitter(model, this.binHz));
    const reach = Math.round(REACH * size);
    this.filter = Float64Array.from({ length: 2 * reach }, (_, at) => filter((at - reach) * this.binHz));
    this.fft = new FFT(size);
    [this.bins, this.wave, this.tail] = [
      new Float64Array(2 * size),
      new Float64Array(2 * size),
      new Float64Array(size),
    ];
    this.frame = new Float64Array(4 * size);
    // The squares of two halves sum to 1, so the power is steady.
    this.shape = Float64Array.from({ length: 2 * size }, (_, at) =>
      Math.sin((Math.PI / 2) * Math.sin((Math.PI * ((at >> 1) + 0.5)) / size) ** 2),
    );
    this.random = seededRandom(seed);
  }

  tune(passband: Passband): void {
    const centerBin = Math.round(passband.centerHz / this.binHz);
    this.mixed.millisecond = -1;
    const reach = this.filter.length / 2;
    this.views = this.emitters.flatMap((emitter) => {
      const offset = emitter.firstBin - centerBin;
      const [first, end] = [Math.max(0, -reach - offset), Math.min(emitter.bins, reach - offset)];
      if (first >= end) return [];
      const { powerDb } = emitter.model;
      const amplitude = fromDb((powerDb + passband.gainDb) / 2);
      const gains = emitter.path
        .slice(first, end)
        .map((path, k) => amplitude * path * this.filter[reach + offset + first + k]);
      return [
        {
          emitter,
          gains,
          first,
          target: offset + first,
          ownDistortion: emitter.distortionScale(passband.regrowthDbc(powerDb)),
          waves: new Map(),
        },
      ];
    });
  }

  /** Writes the next `size / 2` samples as I, Q, I, Q … */
  render(into: Float64Array, timeS: number): void {
    const { size, tail, shape, frame } = this;
    const millisecond = Math.floor(1000 * timeS);
    if (millisecond !== this.mixed.millisecond || this.mixed.uses++ >= USES_OF_A_MIX) {
      this.mix(timeS);
      this.mixed = { millisecond, uses: 1 };
    }
    // A random cyclic shift makes a new symbol of an old one, and lets the shaping fall on all its peaks alike.
    const from = 2 * Math.floor(this.random() * size);
    for (let at = 0; at < size; at++) {
      into[at] = tail[at] + frame[from + at] * shape[at];
      tail[at] = frame[from + size + at] * shape[size + at];
    }
  }

  /** Sums one symbol of each emitter, each in a random phase, and lays the sum out twice. */
  private mix(timeS: number): void {
    const { size, frame } = this;
    frame.fill(0, 0, 2 * size);
    for (const view of this.views) {
      const wave = this.waveOf(view, timeS);
      const phase = 2 * Math.PI * this.random();
      const cos = Math.cos(phase);
      const sin = Math.sin(phase);
      for (let at = 0; at < 2 * size; at += 2) {
        frame[at] += wave[at] * cos - wave[at + 1] * sin;
        frame[at + 1] += wave[at] * sin + wave[at + 1] * cos;
      }
    }
    frame.copyWithin(2 * size, 0);
  }

  private waveOf(view: View, timeS: number): Float32Array {
    const regrowthDbc = view.emitter.model.regrowthDbc?.(timeS);
    if (regrowthDbc !== view.regrowthDbc) view.waves.clear();
    view.regrowthDbc = regrowthDbc;
    const symbol = view.emitter.symbol(timeS, this.random());
    const wave = view.waves.get(symbol) ?? this.mixDown(view, symbol);
    view.waves.set(symbol, wave);
    return wave;
  }

  private mixDown(
    { emitter, gains, first, target, ownDistortion, regrowthDbc }: View,
    { clean, distortion }: OfdmSymbol,
  ): Float32Array {
    const { bins, wave, size } = this;
    // The receiver's regrowth is added in quadrature to the transmitter's, so that their powers add.
    const regrowth = emitter.distortionScale(regrowthDbc);
    bins.fill(0);
    for (let k = 0, from = 2 * first; k < gains.length; k++, from += 2) {
      const to = 2 * ((size - target - k) & (size - 1));
      bins[to] += gains[k] * (clean[from] + distortion[from] * regrowth - distortion[from + 1] * ownDistortion);
      bins[to + 1] += gains[k] * (clean[from + 1] + distortion[from] * ownDistortion + distortion[from + 1] * regrowth);
    }
    // A forward transform of mirrored bins is the inverse one, without its scaling.
    this.fft.transform(wave, bins);
    return new Float32Array(wave);
  }
}
