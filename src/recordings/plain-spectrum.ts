import type { EngineName } from '../dsp/engines.js';
import { bandPower, centeredGrid, type Spectrum } from '../dsp/spectrum.js';
import { MIN_FFT_SIZE } from '../dsp/welch.js';
import { InputError } from '../errors.js';
import { frameBytes } from '../formats/iq/feed.js';
import type { IqRecording, Recording } from '../formats/recording.js';
import { mosaic } from '../formats/traces/mosaic.js';
import { isOverloaded } from '../measurement/stitching/passband.js';
import type { Range } from '../units.js';
import { type AnalyseOptions, analyseSegments } from './analyse.js';

/** A recording's mean spectrum, with nothing removed or cropped. */
export interface PlainSpectrum extends Spectrum {
  unit: string;
  /** Null for a sweep file or a trace. */
  engine: EngineName | null;
  /** The strongest short stretch of each bin, for IQ. */
  peak?: Float64Array;
  /** The bandwidth that the file states its levels in, or that of a bin. */
  levelWidthHz: number;
  peakDetector: boolean;
  startMs?: number;
  durationS?: number;
  /** Linear power in a band; NaN unless all of it was measured. */
  powerIn(band: Range): number;
}

const DEFAULT_FFT_SIZE = 1024;

async function ofSamples(recording: IqRecording, options: Partial<AnalyseOptions>): Promise<PlainSpectrum> {
  const { source, segments, sampleRateHz, startMs } = recording;
  const longest = segments.reduce((most, segment) => Math.max(most, segment.bytes), 0) / frameBytes(recording);
  const fftSize =
    options.fftSize ?? Math.max(MIN_FFT_SIZE, Math.min(DEFAULT_FFT_SIZE, 2 ** Math.floor(Math.log2(longest))));
  const { dwells, engine, samples } = await analyseSegments(recording, segments, {
    ...options,
    fftSize,
    window: options.window ?? 'hann',
  });
  if (dwells.length === 0)
    throw new InputError(`${source.name}: it has no unbroken run of ${fftSize} samples, as one FFT of that size needs`);
  if (dwells.some(isOverloaded))
    recording.notes.push('warning: the samples are clipped, so part of this spectrum is made by the receiver');
  const join = (pick: 'power' | 'peak', wrap: boolean): Spectrum => {
    // The lowest bin is also the highest: half of it lies at each end of the band.
    const tiles = dwells.map((dwell) => ({
      ...centeredGrid(dwell.centerHz, sampleRateHz, fftSize),
      power: wrap ? Float64Array.from({ length: fftSize + 1 }, (_, bin) => dwell[pick][bin % fftSize]) : dwell[pick],
      weight: dwell.frames,
    }));
    return tiles.length === 1 ? tiles[0] : mosaic(source.name, tiles);
  };
  const { lowHz, binHz, power } = join('power', false);
  const wrapped = join('power', true);
  const about = {
    unit: 'dBFS',
    engine,
    levelWidthHz: binHz,
    peakDetector: false,
    startMs,
    durationS: samples / sampleRateHz,
  };
  return {
    lowHz,
    binHz,
    power,
    peak: join('peak', false).power,
    ...about,
    powerIn: (band) => bandPower(wrapped, band),
  };
}

/** Welch's estimate of IQ (Hann and 1024 unless given), or the linear mean of all of a file's sweeps. */
export async function plainSpectrum(
  recording: Recording,
  options: Partial<AnalyseOptions> = {},
): Promise<PlainSpectrum> {
  if (recording.kind === 'iq') return ofSamples(recording, options);
  const trace = await recording.next(Number.POSITIVE_INFINITY, options.onProgress);
  if (!trace) throw new InputError(`${recording.source.name}: it has been read already`);
  const { lowHz, binHz, power, unit, peakDetector, startMs } = trace;
  return {
    lowHz,
    binHz,
    power,
    unit,
    engine: null,
    levelWidthHz: trace.noiseWidthHz ?? binHz,
    peakDetector,
    startMs,
    powerIn: (band) => bandPower(trace, band),
  };
}
