import { PIECE_HZ } from '../dsp/frames.js';
import { extent, sumOver } from '../dsp/spectrum.js';
import { binsOf } from '../measurement/observation.js';
import { intersection, middleHz, overlaps, type Range, round, toDb, widthHz } from '../units.js';
import { coherentIn, steadyReadings } from '../verdict/evidence/coherence.js';
import { gatedLevel } from '../verdict/evidence/silences.js';
import type { Judgement } from '../verdict/judge.js';
import type { StationScene } from '../verdict/scene.js';
import { PLOT_BANDWIDTH_HZ } from './plot-scale.js';

/** A station's spectrum for drawing. Levels are per PLOT_BANDWIDTH_HZ, and null where nothing was measured. */
export interface Plot {
  /** The lower edge of the first point. */
  lowHz: number;
  stepHz: number;
  /** True: dBm EIRP per antenna. False: the source's own unit, since there is nothing to scale it by. */
  isEirp: boolean;
  mean: (number | null)[];
  /** The strongest short stretch, where the source has one. */
  peak: (number | null)[] | null;
  noise: (number | null)[];
  /** The part that is coherent with the station's own distortion, and the spectrum in the neighbours' silences. */
  tied?: (number | null)[] | null;
  gated?: (number | null)[] | null;
}

const FINEST_STEP_HZ = 50_000;

/** A narrower part would seldom stand out from chance under a neighbour. */
const TIED_STEP_HZ = 1_000_000;

/** Reads a value for each part of a raster once. */
function byRaster(stepHz: number, read: (part: Range) => number): (hz: number) => number {
  const known = new Map<number, number>();
  return (hz) => {
    const lowHz = stepHz * Math.floor(hz / stepHz);
    if (!known.has(lowHz)) known.set(lowHz, read({ lowHz, highHz: lowHz + stepHz }) / stepHz);
    return known.get(lowHz) as number;
  };
}

/** The density of what is coherent with the station's distortion, and of what is there in a neighbour's silences. */
function evidenceTraces(scene: StationScene): Record<'tied' | 'gated', (hz: number) => number> {
  const { block } = scene.station.mask;
  // The readings that the verdicts rest on, so that a fault which has come or gone is not drawn as its mean.
  const [below, above] = [block.lowHz, block.highHz].map((edgeHz) => steadyReadings(scene, edgeHz));
  return {
    tied: byRaster(TIED_STEP_HZ, (part) => {
      const found = coherentIn(scene, part.lowHz < block.lowHz ? below : above, part);
      return found && found.least > 0 ? found.best : Number.NaN;
    }),
    gated: byRaster(PIECE_HZ, (part) =>
      scene.neighbours.some((other) => overlaps(other, part)) ? gatedLevel(scene, part.lowHz / PIECE_HZ) : Number.NaN,
    ),
  };
}

export function plotOf({ spectrum, eirpOffsetDb, scene }: Judgement, within: Range, mostPoints: number): Plot {
  const { power, binHz } = spectrum;
  const [first, last] = [
    power.findIndex((value) => !Number.isNaN(value)),
    power.findLastIndex((value) => !Number.isNaN(value)),
  ];
  const range = intersection(
    within,
    extent({ lowHz: spectrum.lowHz + first * binHz, binHz, power: power.subarray(first, last + 1) }),
  );
  const stepHz = Math.max(FINEST_STEP_HZ, binHz, widthHz(range) / mostPoints);
  const steps = Array.from({ length: Math.max(0, Math.floor(widthHz(range) / stepHz)) }, (_, step) => ({
    lowHz: range.lowHz + step * stepHz,
    highHz: range.lowHz + (step + 1) * stepHz,
  }));
  const level = (perBin: number): number | null =>
    perBin > 0 ? round(toDb((perBin * PLOT_BANDWIDTH_HZ) / binHz) + (eirpOffsetDb ?? 0), 1) : null;
  const means = (values: Float64Array): (number | null)[] =>
    steps.map((step) => {
      const { sum, coverage } = sumOver(spectrum, values, step);
      return level((sum * binHz) / (coverage * stepHz));
    });
  const { peak } = spectrum;
  const traces = evidenceTraces(scene);
  const trace = (kind: 'tied' | 'gated'): (number | null)[] | null => {
    const levels = steps.map((step) => level(traces[kind](middleHz(step)) * binHz));
    return levels.some((value) => value !== null) ? levels : null;
  };
  return {
    lowHz: Math.round(range.lowHz),
    stepHz,
    isEirp: eirpOffsetDb !== undefined,
    mean: means(power),
    peak: peak ? steps.map((step) => level(Math.max(...peak.subarray(...binsOf(spectrum, step))))) : null,
    noise: means(spectrum.noise.map((value, bin) => (Number.isNaN(power[bin]) ? Number.NaN : value))),
    tied: trace('tied'),
    gated: trace('gated'),
  };
}
