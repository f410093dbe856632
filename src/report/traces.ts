import { STRIP_HZ } from '../dsp/framing.js';
import { extent, sumOver } from '../dsp/spectrum.js';
import { binsOf } from '../measurement/observation.js';
import { intersection, middleHz, overlaps, type Range, round, toDb, widthHz } from '../units.js';
import type { Account } from '../verdict/budget.js';
import { coherentIn } from '../verdict/evidence/coherence.js';
import { readFrom } from '../verdict/evidence/frames.js';
import { silentIn } from '../verdict/evidence/silences.js';
import type { Judgement } from '../verdict/judge.js';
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
function evidenceTraces({ site, subject }: Account): Record<'tied' | 'gated', (hz: number) => number> {
  const higher = site.looks.filter(({ step }) => step !== 'lower');
  const silent = subject.others.map((other) => ({ ...other, powers: silentIn(site, subject, higher, other) }));
  return {
    tied: byRaster(TIED_STEP_HZ, (part) => {
      const found = coherentIn(site.air, readFrom(site.looks, part), subject.carrier, part);
      return found?.isSure ? found.best : Number.NaN;
    }),
    gated: byRaster(STRIP_HZ, (part) => {
      const other = silent.find((one) => overlaps(one, part));
      return other?.powers[(part.lowHz - other.lowHz) / STRIP_HZ] ?? Number.NaN;
    }),
  };
}

export function plotOf({ account, eirpOffsetDb }: Judgement, within: Range, mostPoints: number): Plot {
  const { air: spectrum, station } = account;
  const isEirp = Number.isFinite(eirpOffsetDb(middleHz(station.mask.block)));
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
  const level = (perBin: number, step: Range): number | null => {
    const db = toDb((perBin * PLOT_BANDWIDTH_HZ) / binHz) + (isEirp ? eirpOffsetDb(middleHz(step)) : 0);
    return Number.isFinite(db) ? round(db, 1) : null;
  };
  const means = (values: Float64Array): (number | null)[] =>
    steps.map((step) => {
      const { sum, coverage } = sumOver(spectrum, values, step);
      return level((sum * binHz) / (coverage * stepHz), step);
    });
  const { peak } = spectrum;
  const traces = evidenceTraces(account);
  const trace = (kind: 'tied' | 'gated'): (number | null)[] | null => {
    const levels = steps.map((step) => level(traces[kind](middleHz(step)) * binHz, step));
    return levels.some((value) => value !== null) ? levels : null;
  };
  const [mean, tied, gated] = [means(power), trace('tied'), trace('gated')];
  // The frames come from other moments than the sweep. No peak is lower than a mean that was seen there.
  const held = (step: Range, at: number): number | null => {
    const own = peak ? level(Math.max(...peak.subarray(...binsOf(spectrum, step))), step) : null;
    return own === null ? null : Math.max(own, tied?.[at] ?? own, gated?.[at] ?? own);
  };
  return {
    lowHz: Math.round(range.lowHz),
    stepHz,
    isEirp,
    mean,
    peak: peak ? steps.map(held) : null,
    noise: means(spectrum.noise.map((value, bin) => (Number.isNaN(power[bin]) ? Number.NaN : value))),
    tied,
    gated,
  };
}
