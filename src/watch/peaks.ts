// Peaks as narrow as a tone: in the mean spectrum, and in the moments in which no handset covers them.
import { signalOf } from '../dsp/channel.js';
import { SUBBAND_BINS } from '../dsp/dwell.js';
import { iqKernel } from '../dsp/iq-kernel.js';
import { sliceSpectra } from '../dsp/slices.js';
import { usableBand } from '../dsp/snapshot.js';
import { binAt, binCenterHz, type Spectrum } from '../dsp/spectrum.js';
import { mean, median, sum } from '../dsp/statistics.js';
import { WINDOW_REACH_BINS } from '../dsp/windows.js';
import type { FullObservation, ScaledSnapshot } from '../measurement/observation.js';
import { contains, fromDb } from '../units.js';

interface Peak {
  hz: number;
  widthHz: number;
  power: number;
  /** Its top over the spectrum beside it. */
  contrast: number;
}

/** A peak is noted from here on, so that one which is learnt just under the threshold does not cross it later. */
const LEAST_CONTRAST = fromDb(3);

/** A tone is two bins wide. A handset's control channel, which keeps to one frequency, is nine or more. */
const WIDEST_BINS = 3.5;

/** In the mean of so many slices, noise stands out by 3 dB once in 10^9 bins. */
const FEWEST_SLICES = 4;

function peaksIn(spectrum: Spectrum, artifactAt: (hz: number) => number): Peak[] {
  const { power, binHz } = spectrum;
  const reach = WINDOW_REACH_BINS.kaiser;
  const peaks: Peak[] = [];
  for (let bin = 2 * reach; bin < power.length - 2 * reach; bin++) {
    const beside = Math.max(
      mean(power.subarray(bin - 2 * reach, bin - reach + 1)),
      mean(power.subarray(bin + reach, bin + 2 * reach + 1)),
    );
    if (!(power[bin] - artifactAt(binCenterHz(spectrum, bin)) > LEAST_CONTRAST * beside)) continue;
    const excess = power.slice(bin - reach + 1, bin + reach).map((value) => Math.max(0, value - beside));
    const [top, total] = [excess[reach - 1], sum(excess)];
    if (excess.some((value, at) => value > top || (value === top && at < reach - 1))) continue;
    if (total > WIDEST_BINS * top) continue;
    const hz = binCenterHz(spectrum, bin + sum(excess.map((value, at) => value * (at - reach + 1))) / total);
    peaks.push({ hz, widthHz: (binHz * total) / top, power: total, contrast: power[bin] / beside });
  }
  return peaks;
}

/** About each subband, the mean of the slices in which it and its neighbours are near their quietest. */
function* calmSpectra(snapshot: ScaledSnapshot, binHz: number): Generator<Spectrum> {
  const [kernel, size] = [iqKernel(), Math.round(snapshot.sampleRateHz / binHz)];
  const slices = kernel.scoped(() => sliceSpectra(signalOf(kernel, snapshot), size));
  // A tone leaves a subband's median as it is, and a handset does not.
  const medians = slices.map((slice) =>
    Array.from({ length: size / SUBBAND_BINS }, (_, at) =>
      median(slice.subarray(at * SUBBAND_BINS, (at + 1) * SUBBAND_BINS)),
    ),
  );
  const margin = 2 * WINDOW_REACH_BINS.kaiser;
  for (let subband = 1; subband + 1 < size / SUBBAND_BINS && slices.length >= FEWEST_SLICES; subband++) {
    const levels = medians.map((all) => Math.max(...all.slice(subband - 1, subband + 2)));
    const most = LEAST_CONTRAST * levels.toSorted((a, b) => a - b)[FEWEST_SLICES - 1];
    const calm = slices.filter((_, at) => levels[at] <= most);
    const first = subband * SUBBAND_BINS - margin;
    const power = new Float64Array(SUBBAND_BINS + 2 * margin).map(
      (_, bin) => (snapshot.scale * sum(calm.map((slice) => slice[first + bin]))) / calm.length,
    );
    yield { lowHz: snapshot.centerHz + (first - size / 2 - 0.5) * binHz, binHz, power };
  }
}

const isSame = (a: Peak, b: Peak): boolean => Math.abs(a.hz - b.hz) <= a.widthHz;

/** The clearest first. What the receiver makes moves with the tuning, so every other tuning must show them too. */
function calmPeaks({ snapshots = [], binHz }: FullObservation, artifactAt: (hz: number) => number): Peak[] {
  const views = snapshots
    .filter(({ isClipped }) => !isClipped)
    .map((snapshot) => {
      const { centerHz } = snapshot;
      const sees = ({ hz }: Peak): boolean =>
        contains(usableBand(snapshot), { lowHz: hz, highHz: hz }) &&
        Math.abs(hz - centerHz) > WINDOW_REACH_BINS.kaiser * binHz;
      const peaks = [...calmSpectra(snapshot, binHz)].flatMap((spectrum) => peaksIn(spectrum, artifactAt));
      return { centerHz, sees, peaks: peaks.filter(sees) };
    });
  return views
    .flatMap(({ centerHz, peaks }) =>
      peaks.filter((peak) =>
        views.every(
          (view) => view.centerHz === centerHz || !view.sees(peak) || view.peaks.some((other) => isSame(peak, other)),
        ),
      ),
    )
    .sort((a, b) => b.contrast - a.contrast);
}

/** Each once. The mean spectrum rests on all of the time, so its figures are used where it shows the peak. */
export function peaksOf(seen: FullObservation): Peak[] {
  const artifactAt = (hz: number): number => {
    const bin = binAt(seen, hz);
    return seen.power[bin] > 0 ? seen.artifact[bin] : Number.NaN;
  };
  const peaks = peaksIn(seen, artifactAt);
  for (const peak of calmPeaks(seen, artifactAt)) {
    const known = peaks.find((other) => isSame(peak, other));
    if (known) known.contrast = Math.max(known.contrast, peak.contrast);
    else peaks.push(peak);
  }
  return peaks;
}
