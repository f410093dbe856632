// The receiver's own noise, where it was measured with nothing at the input. Only that may be taken off for a pass.
import { excessNoisePerHz } from '../dsp/dither.js';
import { STRIP_HZ } from '../dsp/framing.js';
import { binAt, binCenterHz, type Spectrum } from '../dsp/spectrum.js';
import { median } from '../dsp/statistics.js';
import { fromDb } from '../units.js';
import type { FrameSums } from './frame-sums.js';
import { type Observation, quietestLevel } from './observation.js';
import { meanOf, type SpectrumSums } from './spectrum-sums.js';
import type { Look, Tally } from './tally.js';

/** Chosen: a receiver's noise is taken to move by no more than this, as the box warms and cools. */
export const NOISE_DRIFT = fromDb(0.5);

/** Chosen: what stands so far over the noise is a signal. Noise changes slowly with time and frequency. */
export const CARRIER_OVER_NOISE = fromDb(10);

/** The noise of a recording with its input terminated. A spur may change when a signal comes, and is left out. */
export function terminatedNoise({ lowHz, binHz, power, snapshots }: Observation): Spectrum {
  const excess = snapshots?.length ? binHz * excessNoisePerHz(snapshots[0]) : 0;
  const reach = Math.ceil(STRIP_HZ / binHz);
  const about = (bin: number): number => median(power.subarray(Math.max(0, bin - reach), bin + reach + 1));
  return { lowHz, binHz, power: power.map((own, bin) => Math.max(0, Number.isNaN(own) ? own : about(bin) - excess)) };
}

/** The noise of a look's frames. `perHz` is 0 where none was measured. */
export function noiseInFrames(
  { band, frames }: Pick<Look, 'band' | 'frames'>,
  perHz: (hz: number) => number,
): FrameSums {
  const noise = new Map<number, number>();
  for (let strip = Math.floor(band.lowHz / STRIP_HZ); strip * STRIP_HZ < band.highHz; strip++)
    noise.set(strip, perHz((strip + 0.5) * STRIP_HZ) * STRIP_HZ * frames.seconds);
  return { ...frames, noise };
}

/** The tally of a recording, with the noise that the same receiver showed at the same settings. */
export function withNoise(tally: Tally, noise: Spectrum): Tally {
  const perHz = (hz: number): number => noise.power[binAt(noise, hz)] / noise.binHz || 0;
  const inSpectrum = (sums: SpectrumSums): SpectrumSums => ({
    ...sums,
    measuredNoise: sums.seconds.map((seconds, bin) => seconds * sums.binHz * perHz(binCenterHz(sums, bin))),
  });
  return {
    ...tally,
    spectrum: inSpectrum(tally.spectrum),
    bursts: new Map([...tally.bursts].map(([key, sums]) => [key, inSpectrum(sums)])),
    looks: new Map([...tally.looks].map(([key, look]) => [key, { ...look, frames: noiseInFrames(look, perHz) }])),
  };
}

/** What was received over the measured noise, where that is least. Under 1, the noise has fallen since. NaN without any. */
export function overNoise(sums: SpectrumSums): number {
  const [power, noise] = [meanOf(sums, 'power'), meanOf(sums, 'measuredNoise')];
  return quietestLevel(
    power.map((value, bin) => (noise[bin] > 0 ? value / noise[bin] : Number.NaN)),
    sums.binHz,
  );
}

/** The share of the measured noise that was surely there. None if it has moved by twice as much as it may. */
export function sureNoiseShare(sums: SpectrumSums): number {
  const ratio = overNoise(sums);
  return ratio * NOISE_DRIFT ** 2 >= 1 ? Math.min(1, ratio) / NOISE_DRIFT : 0;
}
