import { InputError } from '../errors.js';
import { addDamage } from './damage/damage.js';
import { addFrames, Screen, type Screened } from './damage/screen.js';
import type { EngineName } from './engines.js';
import { ImageMeter } from './image-meter.js';
import { FULL_SCALE, type KernelFormat, SAMPLE_BYTES } from './samples.js';
import { RunKeeper, SNAPSHOT_S, type Snapshot } from './snapshot.js';
import { seededRandom, sum } from './statistics.js';
import { MAX_FFT_SIZE, MIN_FFT_SIZE, SLICE_FRAMES, Welch, type WelchResult } from './welch.js';

/** Short-time power is kept for subbands of this many bins. */
export const SUBBAND_BINS = 16;

/** Bins of 10 to 20 kHz resolve the gap between two carriers, and make a slice shorter than an LTE subframe. */
const WIDEST_BIN_HZ = 20_000;

/** What one tuning showed, with the low-leakage window. Levels are linear, and 1 is full scale. Damaged slices are left out. */
export interface Dwell extends Screened {
  centerHz: number;
  sampleRateHz: number;
  /** A random choice of slices, in time order. Each holds the power of every subband. */
  slices: Float32Array[];
  /** How much a subband's power varies from slice to slice on steady noise: standard deviation over mean. */
  sliceSpread: number;
  /** For each subband, the most of its mirror subband's power that the receiver can have reflected into it. */
  imageRatio?: Float64Array;
  /** Unbroken runs of its raw samples, for cells and evidence. */
  runs?: Snapshot[];
}

export interface DwellOptions {
  format: KernelFormat;
  sampleRateHz: number;
  fftSize: number;
  maxSlices: number;
  fullScale?: number;
  rail?: number;
  engine?: EngineName;
  blockSamples?: number;
  /** Called with each stretch of the samples in turn, and whether it is undamaged. They last for the call. */
  onScreened?: (bytes: Uint8Array, isSound: boolean) => void;
}

/** The FFT size for verdicts. A short recording gets a smaller one, so that it still fills two slices. */
export function verdictFftSize(sampleRateHz: number, samples = Number.POSITIVE_INFINITY): number {
  const byRate = Math.ceil(Math.log2(sampleRateHz / WIDEST_BIN_HZ));
  const byLength = Math.floor(Math.log2(samples / (SLICE_FRAMES + 1)));
  return Math.min(MAX_FFT_SIZE, Math.max(4 * MIN_FFT_SIZE, 2 ** Math.min(byRate, byLength)));
}

/** Turns the samples of one tuning after another into dwells. Feed it through `welch`. */
export class DwellAnalyzer {
  readonly welch: Welch;
  /** Needed where no second tuning can show what is an image. */
  measureImages = false;
  /** The length of the run of raw samples that a dwell keeps. */
  keepS = 2 * SNAPSHOT_S;
  /** When the next dwell begins, for saying where its damage lies. */
  startS = 0;
  readonly keeper = new RunKeeper();
  private readonly screen: Screen;
  private readonly sliceSpread: number;
  private readonly images: ImageMeter;
  private random = seededRandom(1);
  private kept: { index: number; subbands: Float32Array }[] = [];
  private seen = 0;

  constructor(private readonly options: DwellOptions) {
    const { fftSize, format } = options;
    this.welch = new Welch({
      ...options,
      window: 'kaiser',
      screen: (bytes, frames, laterBytes) => {
        const aside = this.screen.offer(this.welch, bytes, frames);
        if (aside) this.keeper.breakBefore(bytes.length + laterBytes);
        options.onScreened?.(bytes.subarray(0, (frames * fftSize * SAMPLE_BYTES[format]) / 2), !aside);
        return aside;
      },
      onSamples: (bytes) =>
        this.keeper.offer(bytes, Math.round(this.keepS * options.sampleRateHz) * SAMPLE_BYTES[format]),
      onSlice: (bytes, offsetBytes) => {
        if (this.measureImages) this.images.offer(bytes, offsetBytes / SAMPLE_BYTES[format], this.seen);
        this.keepSlice();
      },
    });
    this.screen = new Screen(options);
    const squares = this.welch.window.map((w) => w * w);
    const binsPerIndependentValue = (fftSize * sum(squares.map((w) => w * w))) / sum(squares) ** 2;
    this.sliceSpread = Math.sqrt(binsPerIndependentValue / (SLICE_FRAMES * SUBBAND_BINS));
    this.images = new ImageMeter(this.welch.window, format, SUBBAND_BINS);
  }

  /** Ends the dwell and starts a new one. With `runsOn`, the next dwell takes up the stream where this one leaves it. */
  finish(centerHz: number, runsOn = false): Dwell {
    const result = this.screen.finish(runsOn ? this.welch.take() : this.welch.finish(), centerHz, this.startS);
    const slices = this.kept.sort((a, b) => a.index - b.index).map((slice) => slice.subbands);
    this.kept = [];
    this.seen = 0;
    this.random = seededRandom(1);
    const { sampleRateHz, format, fullScale = FULL_SCALE[format] } = this.options;
    const bytes = this.keeper.take();
    return {
      ...result,
      centerHz,
      sampleRateHz,
      slices,
      sliceSpread: this.sliceSpread,
      imageRatio: this.images.finish(),
      runs: bytes.length > 0 ? [{ bytes, format, fullScale, sampleRateHz, centerHz }] : [],
    };
  }

  /** Reservoir sampling: memory stays bounded, and no frame structure can beat against the choice. */
  private keepSlice(): void {
    const index = this.seen++;
    const place = index < this.options.maxSlices ? index : Math.floor(this.random() * this.seen);
    if (place >= this.options.maxSlices) return;
    this.kept[place] ??= { index, subbands: new Float32Array(this.options.fftSize / SUBBAND_BINS) };
    this.kept[place].index = index;
    this.screen.sumSubbands(this.kept[place].subbands);
  }
}

/** Keeps `count` of the items, evenly spread. */
function thin<T>(items: T[], count: number): T[] {
  if (items.length <= count) return items;
  return Array.from({ length: count }, (_, index) => items[Math.floor(((index + 0.5) * items.length) / count)]);
}

/** An estimate of nothing but damage gives way to any other. */
const framesBeside = (own: Dwell, other: Dwell): number =>
  own.holdsOnly === 'damage' && other.holdsOnly !== 'damage' ? 0 : own.frames;

/** Averages two dwells of the same tuning. */
export function mergeDwells(a: Dwell, b: Dwell, maxSlices: number): Dwell {
  const [aFrames, bFrames] = [framesBeside(a, b), framesBeside(b, a)];
  const frames = aFrames + bFrames;
  const fromB = Math.min(
    b.slices.length,
    Math.max(maxSlices - a.slices.length, Math.round((maxSlices * bFrames) / frames)),
  );
  return {
    ...a,
    frames,
    samples: a.samples + b.samples,
    clippedSamples: a.clippedSamples + b.clippedSamples,
    power: a.power.map((power, bin) => (power * aFrames + b.power[bin] * bFrames) / frames),
    peak: a.peak.map((power, bin) => Math.max(power, b.peak[bin])),
    slices: [...thin(a.slices, maxSlices - fromB), ...thin(b.slices, fromB)],
    runs: [...(a.runs ?? []), ...(b.runs ?? [])],
    damage: addDamage(a.damage, b.damage),
    doubtful: addFrames(a.doubtful, b.doubtful),
    ends: a.ends && b.ends ? { first: a.ends.first, last: b.ends.last } : (a.ends ?? b.ends),
    holdsOnly: a.holdsOnly && b.holdsOnly && (aFrames > 0 ? a : b).holdsOnly,
    imageRatio:
      a.imageRatio?.map((ratio, subband) => Math.max(ratio, b.imageRatio?.[subband] ?? ratio)) ?? b.imageRatio,
  };
}

/** Refuses an estimate that is no measurement. `place` names the input in the message. */
export function checkFinite(result: WelchResult, place: string): void {
  if (!Number.isFinite(sum(result.power))) {
    throw new InputError(`${place}: some samples are NaN, infinite or absurdly large. Check that the format is right`);
  }
}
