import { binAt, binCenterHz, centeredGrid, type Grid } from '../../dsp/spectrum.js';
import { mean, quantile, sum } from '../../dsp/statistics.js';
import { WINDOW_REACH_BINS } from '../../dsp/windows.js';
import { fromDb, type Range } from '../../units.js';
import type { Observation } from '../observation.js';
import { AGREEMENT, type AliasSources, aliasSources } from './aliases.js';
import { Layer } from './segment.js';
import { seriesOf } from './series.js';
import { SpurFinder } from './spurs.js';
import type { Traits, View } from './passband.js';

export interface StitchOptions {
  traits: Traits;
  /** Bins outside this are left unmeasured. */
  range?: Range;
  /** How long the looks took together. */
  elapsedS?: number;
  /** Remembers spurs from one cycle to the next. */
  spurs?: SpurFinder;
  /** What an earlier sweep on the same scale found, which shows what may alias in from beyond these looks. */
  aliases?: AliasSources;
}

/** A clipped look's bins this near to its strongest are the cause of the clipping, not its splatter. */
const CLIPPING_CAUSE = fromDb(10);

/** One tuning's word on one bin. */
type Witness = { layer: Layer; bin: number };

interface Estimate {
  power: number;
  noise: number;
  artifact: number;
  peak: number;
  gainVariance: number;
}

/** The highest level that two different tunings reach. Nothing if there is only one. */
function repeatedLevel(witnesses: Witness[]): number | undefined {
  const seen = witnesses.map(({ layer, bin }) => ({ hz: layer.view.look.centerHz, level: layer.level[bin] }));
  seen.sort((a, b) => b.level - a.level);
  return seen.find(({ hz }) => hz !== seen[0].hz)?.level;
}

/**
 * Tunings are chosen by what may spoil them, never by what they read: taking the lowest would reject artifacts too,
 * but would under-read every signal that comes and goes. An accusation may rest only on what two of them show.
 */
function estimate(witnesses: Witness[], planned: boolean): Estimate {
  let leastCost = Number.POSITIVE_INFINITY;
  let leastLevel = Number.POSITIVE_INFINITY;
  for (const { layer, bin } of witnesses) {
    leastCost = Math.min(leastCost, layer.handicap(bin));
    leastLevel = Math.min(leastLevel, layer.level[bin]);
  }
  const result = { power: 0, noise: 0, artifact: 0, peak: 0, gainVariance: 0 };
  let trustedS = 0;
  let level = 0;
  for (const { layer, bin } of witnesses) {
    if (layer.handicap(bin) > leastCost + Math.max(0.3 * leastCost, 0.05 * leastLevel)) continue;
    const { seconds, view } = layer;
    layer.trusted[bin] = 1;
    trustedS += seconds;
    level += seconds * layer.level[bin];
    result.power += seconds * layer.power[bin];
    result.noise += seconds * layer.noise[bin];
    result.artifact += seconds * layer.ceiling[bin];
    result.gainVariance += seconds * (view.gainVariance ?? 0);
    result.peak = Math.max(result.peak, view.look.peak[bin] * layer.scales[bin]);
  }
  for (const key of ['power', 'noise', 'artifact', 'gainVariance'] as const) result[key] /= trustedS;
  level /= trustedS;

  // What a spoiled tuning shows beyond all that could spoil it is real, or at least must stop a pass.
  const allS = sum(witnesses.map(({ layer }) => layer.seconds));
  let unexplained = 0;
  for (const { layer, bin } of witnesses) {
    const beyond = layer.level[bin] - 2 * layer.cost(bin) - 2 * level;
    if (!layer.trusted[bin] && beyond > 0) unexplained += ((beyond + level) * layer.seconds) / allS;
  }
  const repeated = repeatedLevel(witnesses) ?? (planned ? 0 : level);
  const confirmedShare = Math.min(1, (AGREEMENT * repeated) / level || 0);
  const doubtful = Math.max(result.artifact, result.power * (1 - confirmedShare)) + unexplained;
  result.power += unexplained;
  result.artifact = Math.max(0, Math.min(doubtful, result.power - result.noise));
  return result;
}

/** For each stitched bin, the lowest or highest level of any of the layers; NaN if none covers it. */
function extreme(layers: readonly Layer[], length: number, pick: (a: number, b: number) => number): Float64Array {
  const result = new Float64Array(length).fill(Number.NaN);
  for (const { bins, offset, level } of layers) {
    for (const bin of bins)
      result[offset + bin] = Number.isNaN(result[offset + bin]) ? level[bin] : pick(result[offset + bin], level[bin]);
  }
  return result;
}

/** An observation, and what a second look at a part of it can use. */
export interface Stitched {
  observation: Observation;
  aliases?: AliasSources;
  /** The tuning that saw all of a range with the least noise and artifacts, if any saw it all. */
  clearestTuningHz(range: Range): number | undefined;
}

function clearestTuningHz(layers: readonly Layer[], grid: Grid, range: Range): number | undefined {
  const rated = layers.flatMap((layer) => {
    const [from, to] = [range.lowHz, range.highHz].map((hz) => binAt(grid, hz) - layer.offset);
    if (from < layer.bins[0] || to > layer.bins[layer.bins.length - 1]) return [];
    const costs = layer.bins.filter((bin) => bin >= from && bin <= to).map((bin) => layer.cost(bin));
    return [{ hz: layer.view.look.centerHz, cost: mean(costs) }];
  });
  return rated.filter(({ cost }) => cost >= 0).sort((a, b) => a.cost - b.cost)[0]?.hz;
}

/** Joins looks of the same sample rate and FFT size into one observation. */
export function stitch(views: readonly View[], options: StitchOptions): Stitched {
  const { traits, range, aliases, elapsedS } = options;
  if (views.length === 0)
    return { observation: { lowHz: 0, binHz: 1, power: new Float64Array(0) }, clearestTuningHz: () => undefined };
  const { sampleRateHz, power: firstPower } = views[0].look;
  const centersHz = views.map((view) => view.look.centerHz);
  const grid = centeredGrid(Math.min(...centersHz), sampleRateHz, firstPower.length);
  const layers = views.map((view) => new Layer(view, grid, traits));
  const length = Math.max(...layers.map((layer) => layer.offset + layer.size));
  const clear = layers.filter((layer) => !layer.overloaded);

  const sources = aliasSources(layers, grid, extreme(layers, length, Math.max), aliases);
  for (const layer of layers) layer.boundArtifacts(sources);
  (options.spurs ?? new SpurFinder()).mark(clear, extreme(clear, length, Math.min));

  const witnesses = Array.from({ length }, (): Witness[] => []);
  for (const layer of layers) for (const bin of layer.bins) witnesses[layer.offset + bin].push({ layer, bin });
  const tops = new Map(layers.filter((layer) => layer.overloaded).map((layer) => [layer, quantile(layer.level, 0.99)]));
  const blank = (): Float64Array => new Float64Array(length).fill(Number.NaN);
  const out = { power: blank(), noise: blank(), artifact: blank(), peak: blank(), gainVariance: blank() };
  const [revisitS, observedS, unknownGainSteps] = [blank(), blank(), blank()];
  const overloaded = new Uint8Array(length);
  witnesses.forEach((all, at) => {
    const hz = binCenterHz(grid, at);
    if (all.length === 0 || (range && (hz < range.lowHz - grid.binHz || hz > range.highHz + grid.binHz))) return;
    const unclipped = all.filter(({ layer }) => !layer.overloaded);
    const found = estimate(unclipped.length > 0 ? unclipped : all, traits.planned);
    for (const key of ['power', 'noise', 'artifact', 'peak', 'gainVariance'] as const) out[key][at] = found[key];
    // A burst that clipped the only look that caught it must not be lost.
    const hidden = ({ layer, bin }: Witness): boolean =>
      layer.level[bin] > Math.max(100 * found.power, (tops.get(layer) ?? Number.NaN) / CLIPPING_CAUSE);
    overloaded[at] = +(unclipped.length === 0 || all.some(hidden));
    const steps = new Set(all.flatMap(({ layer, bin }) => (layer.trusted[bin] ? (layer.view.unknownSteps ?? 0) : [])));
    unknownGainSteps[at] = steps.size === 1 ? [...steps][0] : Number.POSITIVE_INFINITY;
    revisitS[at] = Math.min(...all.map(({ layer }) => layer.view.revisitS ?? elapsedS ?? 0));
    observedS[at] = sum(unclipped.map(({ layer }) => layer.seconds));
  });

  const blurHz = WINDOW_REACH_BINS.kaiser * grid.binHz + (traits.tolerancePpm * Math.max(...centersHz)) / 1e6;
  for (const spurHz of traits.spursHz) {
    for (
      let at = Math.max(0, binAt(grid, spurHz - blurHz));
      at <= Math.min(length - 1, binAt(grid, spurHz + blurHz));
      at++
    ) {
      out.artifact[at] = Math.max(0, out.power[at] - out.noise[at]);
    }
  }
  const series = layers.flatMap((layer) => seriesOf(layer, grid, out.power));
  const observation = {
    ...grid,
    ...out,
    observedS,
    unknownGainSteps,
    ...(elapsedS !== undefined && { revisitS, elapsedS }),
    overloaded,
    series,
    blurHz,
  };
  return { observation, aliases: sources, clearestTuningHz: clearestTuningHz.bind(undefined, clear, grid) };
}
