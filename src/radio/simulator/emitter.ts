import FFT from 'fft.js';
import { dot, hash32, seededRandom, sum } from '../../dsp/statistics.js';
import { fromDb, type Range } from '../../units.js';

export interface EmitterModel {
  centerHz: number;
  /** The width that its subcarriers fill. */
  widthHz: number;
  /** Its power at the receiver's input at full load, in dB over full scale at no gain. */
  powerDb: number;
  /** The share of its resource blocks that is in use, from 0 to 1. It is asked once a millisecond. */
  load(timeS: number): number;
  /** Whether idle resource blocks carry reference signals, as a base station's do. */
  pilots?: boolean;
  /** At full load, the power in the 5 MHz next to the carrier on each side, relative to the carrier's. */
  regrowthDbc?(timeS: number): number;
  /** A second ray, whose amplitude is relative to the first. */
  echo?: { amplitude: number; delayS: number; phase: number };
  seed: number;
}

/** One OFDM symbol as re, im, re, im … by rising frequency: as it was meant, and what a driven amplifier adds. */
export interface OfdmSymbol {
  clean: Float32Array;
  distortion: Float32Array;
}

const LOAD_STEPS = 10;
const VARIANTS = 4;
const PILOT_SPACING = 6;

/** The amplifier saturates this far over the mean amplitude at full load. */
const SATURATION = 2;

/** An OFDM transmitter, as a bank of symbols for each load that are sent in random order and phase. */
export class Emitter {
  /** The number of the symbols' first bin, counted from 0 Hz. */
  readonly firstBin: number;
  readonly bins: number;
  /** The path's amplitude gain in each bin. Its mean power over frequency is 1. */
  readonly path: Float32Array;
  private readonly bank: OfdmSymbol[][];
  /** The power that `distortion` has next to the carrier at full load. */
  private readonly adjacentPower: number;

  constructor(
    readonly model: EmitterModel,
    private readonly binHz: number,
  ) {
    const subcarriers = Math.max(1, Math.round(model.widthHz / binHz));
    // Regrowth is three times as wide as the carrier, some of it five, and a little seven.
    this.bins = 2 ** Math.ceil(Math.log2(Math.max(4, (model.regrowthDbc ? 7 : 1) * subcarriers + 2)));
    this.firstBin = Math.round(model.centerHz / binHz) - this.bins / 2;
    const { amplitude = 0, delayS = 0, phase = 0 } = model.echo ?? {};
    const wave = (bin: number): number => Math.cos(2 * Math.PI * (this.firstBin + bin) * binHz * delayS + phase);
    this.path = new Float32Array(this.bins).map((_, bin) =>
      Math.sqrt(1 + (2 * amplitude * wave(bin)) / (1 + amplitude ** 2)),
    );
    const random = seededRandom(model.seed);
    const fft = new FFT(this.bins);
    this.bank = Array.from({ length: LOAD_STEPS + 1 }, (_, step) => {
      const used = Math.round((subcarriers * step) / LOAD_STEPS);
      const start = Math.floor(random() * subcarriers);
      const isOn = (k: number): boolean =>
        (k + start) % subcarriers < used || (model.pilots === true && k % PILOT_SPACING === 0);
      return Array.from({ length: VARIANTS }, () => this.makeSymbol(fft, subcarriers, isOn, random));
    });
    const edgeHz = model.centerHz + model.widthHz / 1.8;
    this.adjacentPower = this.bankPower(LOAD_STEPS, 'distortion', { lowHz: edgeHz, highHz: edgeHz + 5e6 });
  }

  symbol(timeS: number, chance: number): OfdmSymbol {
    return this.bank[this.loadStep(timeS)][Math.floor(chance * VARIANTS)];
  }

  /** What to multiply `distortion` by for regrowth of this level. */
  distortionScale(regrowthDbc = Number.NEGATIVE_INFINITY): number {
    return this.adjacentPower > 0 ? Math.sqrt(fromDb(regrowthDbc) / this.adjacentPower) : 0;
  }

  /**
   * The mean power that it sends into a range over a time, relative to its carrier at full load: the clean signal's,
   * and that of `distortion` before it is scaled.
   */
  meanPower(range: Range, untilS: number): Record<keyof OfdmSymbol, number> {
    const shares = new Float64Array(LOAD_STEPS + 1);
    const milliseconds = Math.ceil(1000 * untilS);
    for (let ms = 0; ms < milliseconds; ms++) shares[this.loadStep((ms + 0.5) / 1000)] += 1 / milliseconds;
    const mean = (part: keyof OfdmSymbol): number =>
      sum(shares.map((share, step) => share * this.bankPower(step, part, range)));
    return { clean: mean('clean'), distortion: mean('distortion') };
  }

  private loadStep(timeS: number): number {
    return Math.round(LOAD_STEPS * Math.max(0, Math.min(1, this.model.load(Math.floor(timeS * 1000) / 1000))));
  }

  private bankPower(step: number, part: keyof OfdmSymbol, range: Range): number {
    const index = (hz: number): number =>
      2 * Math.max(0, Math.min(this.bins, Math.ceil(hz / this.binHz) - this.firstBin));
    const within = this.bank[step].map((symbol) => symbol[part].subarray(index(range.lowHz), index(range.highHz)));
    return sum(within.map((values) => dot(values, values))) / VARIANTS;
  }

  private makeSymbol(fft: FFT, subcarriers: number, isOn: (k: number) => boolean, random: () => number): OfdmSymbol {
    const clean = new Float32Array(2 * this.bins);
    const distortion = new Float32Array(2 * this.bins);
    // QPSK, with unit power at full load. With unequal points, so small a bank would not average out.
    const level = (): number => (random() < 0.5 ? -1 : 1) / Math.sqrt(2 * subcarriers);
    for (let k = 0, at = this.bins - 2 * (subcarriers >> 1); k < subcarriers; k++, at += 2) {
      if (isOn(k)) [clean[at], clean[at + 1]] = [level(), level()];
    }
    if (!this.model.regrowthDbc) return { clean, distortion };

    const wave = new Float64Array(2 * this.bins);
    fft.inverseTransform(wave, clean);
    for (let at = 0; at < wave.length; at += 2) {
      // Rapp's amplifier, less the signal that went in.
      const drive = ((wave[at] ** 2 + wave[at + 1] ** 2) * this.bins ** 2) / SATURATION ** 2;
      const error = 1 / Math.sqrt(1 + drive) - 1;
      wave[at] *= error;
      wave[at + 1] *= error;
    }
    const bins = new Float64Array(2 * this.bins);
    fft.transform(bins, wave);
    // The part that is only a loss of gain is no distortion.
    const loss = dot(bins, clean) / (dot(clean, clean) || 1);
    for (let at = 0; at < bins.length; at++) distortion[at] = bins[at] - loss * clean[at];
    return { clean, distortion };
  }
}

/** A load that wanders about a mean, and is drawn anew each millisecond by `jitter`. */
export function wanderingLoad(
  seed: number,
  mean: number,
  swing: number,
  periodS: number,
  jitter: number,
): (timeS: number) => number {
  const noise = (stream: number, index: number): number => hash32(hash32(seed + stream) + index) / 2 ** 31 - 1;
  return (timeS) => {
    const index = Math.floor(timeS / periodS);
    const part = timeS / periodS - index;
    const slow = noise(0, index) * (1 - part) + noise(0, index + 1) * part;
    return mean + swing * slow + jitter * noise(0x10000, Math.round(timeS * 1000));
  };
}
