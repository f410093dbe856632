import { verdictFftSize } from '../../dsp/look.js';
import { SAMPLE_BYTES, type SampleValues, viewSamples } from '../../dsp/samples.js';
import { hash32, seededRandom } from '../../dsp/statistics.js';
import { fromDb, rangeMHz } from '../../units.js';
import type { Receiver, ReceiverInfo } from '../receiver.js';
import { Air } from './air.js';
import type { EmitterModel } from './emitter.js';

/** A cheap receiver and its faults. Levels are in dB over full scale. */
export interface ReceiverModel {
  sampleRateHz: number;
  bits: 8 | 12;
  /** The noise at its input, in a hertz and at no gain. */
  noiseDbPerHz: number;
  imageDb: number;
  /** The filter's gain at 0.625 sample rates from the centre, the nearest that folds into the part in use. */
  aliasDb: number;
  aliasFallDbPerOctave: number;
  dcDb: number;
  /** A spur at a fixed share of the sample rate from the centre. */
  spur: { offset: number; levelDb: number };
  /** A carrier this strong after the gain gets regrowth of -40 dBc from the front end, and 2 dB more for each dB. */
  distortsAtDb: number;
  /** Each gain is off by up to this much. */
  gainErrorDb: number;
  seed: number;
}

const BLOCK_SAMPLES = 16_384;
const NOISE_VALUES = 1 << 17;

/** After a retune or gain change, this many samples still come from before it. */
const STALE_SAMPLES = 200_000;

/** The converter's own noise, in steps, on top of rounding. */
const CONVERTER_NOISE = 0.35;

/** The strongest carrier can drive the front end this far beyond `distortsAtDb`. More gain then changes nothing. */
const SATURATION_DB = 12;

let gaussian: Float32Array | undefined;

function gaussianTable(): Float32Array {
  const random = seededRandom(0);
  return Float32Array.from(
    { length: NOISE_VALUES },
    () => Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random()),
  );
}

/** The filter's gain at an offset from the centre, given in sample rates. */
function filterDb({ aliasDb, aliasFallDbPerOctave }: ReceiverModel, offset: number): number {
  if (offset >= 0.625) return aliasDb - aliasFallDbPerOctave * Math.log2(offset / 0.625);
  return offset < 0.37 ? 0 : aliasDb * ((offset - 0.37) / 0.255) ** 2;
}

/** Makes the IQ that a receiver would give at a site. Time passes only as samples are read or skipped. */
export class SimulatedReceiver implements Receiver {
  readonly info: ReceiverInfo;
  readonly air: Air;
  timeS = 0;
  private readonly random: () => number;
  private readonly wave: Float64Array;
  private readonly spur: Float64Array;
  private readonly wanted = { centerHz: 0, gainDb: 0 };
  private readonly gainI: number;
  private readonly gainQ: number;
  /** What each of the two noise values of a sample is multiplied by. */
  private noise: number;
  private staleSamples = 0;

  constructor(
    emitters: readonly EmitterModel[],
    private readonly model: ReceiverModel,
  ) {
    const { sampleRateHz, bits, seed } = model;
    this.air = new Air(emitters, sampleRateHz, verdictFftSize(sampleRateHz), seed, (offsetHz) =>
      fromDb(filterDb(model, Math.abs(offsetHz) / sampleRateHz) / 2),
    );
    // Unequal gains for I and Q make the image.
    this.gainI = 2 ** (bits - 1) * (1 + fromDb(model.imageDb / 2));
    this.gainQ = 2 ** (bits - 1) * (1 - fromDb(model.imageDb / 2));
    this.noise = this.noiseAt(0);
    this.random = seededRandom(seed + 1);
    this.wave = new Float64Array(this.air.size);
    // A whole number of turns in each stretch that is rendered, so that it runs on without a jump.
    const turns = Math.round((model.spur.offset * this.air.size) / 2);
    const phase = (at: number): number => (4 * Math.PI * turns * (at >> 1)) / this.air.size - (at & 1) * (Math.PI / 2);
    const tones = (at: number): number =>
      fromDb(model.spur.levelDb / 2) * Math.cos(phase(at)) + (at & 1 ? 0 : fromDb(model.dcDb / 2));
    // In the converter's steps, and lifted so that cutting off the fraction rounds.
    this.spur = this.wave.map((_, at) => (tones(at) + 1) * 2 ** (bits - 1) + 0.5);
    this.info = {
      name: 'simulator',
      sampleRateHz,
      format: bits === 8 ? 'ci8' : 'ci16_le',
      fullScale: 2 ** (bits - 1),
      blockSamples: Math.max(BLOCK_SAMPLES, this.air.size),
      tuning: rangeMHz(24, 1766),
      gain: { minDb: 0, maxDb: 60, stepDb: 1 },
      settleS: 0.005,
    };
  }

  tune(centerHz: number): boolean {
    this.wanted.centerHz = centerHz;
    this.staleSamples = STALE_SAMPLES;
    return true;
  }

  setGain(gainDb: number): void {
    this.wanted.gainDb = gainDb;
    this.staleSamples = STALE_SAMPLES;
  }

  skip(samples: number): void {
    this.timeS += samples / this.info.sampleRateHz;
    if (this.staleSamples > 0 && this.staleSamples <= samples) this.settle();
    this.staleSamples = Math.max(0, this.staleSamples - samples);
  }

  async read(into: Uint8Array, timeoutMs: number): Promise<number> {
    if (timeoutMs === 0) return 0;
    const { format, blockSamples } = this.info;
    const { values } = viewSamples(into, format);
    for (let done = 0; done < 2 * blockSamples; done += this.wave.length) {
      this.air.render(this.wave, this.timeS);
      this.convert(values, done);
      this.skip(this.wave.length / 2);
    }
    return blockSamples * SAMPLE_BYTES[format];
  }

  close(): void {}

  /** The gain that a setting really gives, in dB. */
  trueGainDb(gainDb: number): number {
    const { gainErrorDb, seed, distortsAtDb } = this.model;
    const strongestDb = Math.max(...this.air.emitters.map((emitter) => emitter.model.powerDb));
    return Math.min(
      gainDb + gainErrorDb * (hash32(seed + Math.round(gainDb)) / 2 ** 31 - 1),
      distortsAtDb + SATURATION_DB - strongestDb,
    );
  }

  /** The regrowth that the front end adds to a carrier that is this strong after the gain. */
  ownRegrowthDbc(levelDb: number): number {
    return -40 + 2 * (levelDb - this.model.distortsAtDb);
  }

  private noiseAt(gainDb: number): number {
    const { bits, noiseDbPerHz, sampleRateHz } = this.model;
    const inputNoise = 2 ** (bits - 1) * Math.sqrt((fromDb(noiseDbPerHz + gainDb) * sampleRateHz) / 2);
    return Math.hypot(inputNoise, CONVERTER_NOISE) * Math.SQRT1_2;
  }

  private settle(): void {
    const gainDb = this.trueGainDb(this.wanted.gainDb);
    this.noise = this.noiseAt(gainDb);
    this.air.tune({
      centerHz: this.wanted.centerHz,
      gainDb,
      regrowthDbc: (powerDb) => this.ownRegrowthDbc(powerDb + gainDb),
    });
  }

  private convert(values: SampleValues['values'], first: number): void {
    const { wave, spur, model, gainI, gainQ, noise } = this;
    const fullScale = 1 << (model.bits - 1);
    gaussian ??= gaussianTable();
    const table = gaussian;
    // Two stretches of the table added together never repeat.
    const a = Math.floor(this.random() * (NOISE_VALUES - wave.length));
    const b = Math.floor(this.random() * (NOISE_VALUES - wave.length));
    const top = 2 * fullScale - 1;
    for (let at = 0; at < wave.length; at += 2) {
      const i = (wave[at] * gainI + spur[at] + noise * (table[a + at] + table[b + at])) | 0;
      const q = (wave[at + 1] * gainQ + spur[at + 1] + noise * (table[a + at + 1] + table[b + at + 1])) | 0;
      values[first + at] = Math.max(0, Math.min(top, i)) - fullScale;
      values[first + at + 1] = Math.max(0, Math.min(top, q)) - fullScale;
    }
  }
}
