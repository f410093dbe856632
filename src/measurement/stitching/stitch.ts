import { binAt, binCenterHz, centeredGrid, type Grid } from '../../dsp/spectrum.js';
import { mean, quantile, sum } from '../../dsp/statistics.js';
import { WINDOW_REACH_BINS } from '../../dsp/windows.js';
import { fromDb, type Range } from '../../units.js';
import type { Observation } from '../observation.js';
import { AGREEMENT_RATIO, type AliasSources, aliasSources } from './aliases.js';
import type { Traits } from './passband.js';
import { type ScaledDwell, SweepSegment } from './segment.js';
import { seriesOf } from './series.js';
import { SpurFinder } from './spurs.js';

interface StitchOptions {
  traits: Traits;
  /** Bins outside this are left unmeasured. */
  range?: Range;
  /** How long the dwells took together. */
  elapsedS?: number;
  /** Remembers spurs from one cycle to the next. */
  spurs?: SpurFinder;
  /** What an earlier sweep on the same scale found, which shows what may alias in from beyond these dwells. */
  aliases?: AliasSources;
}

/** Chosen: a clipped dwell's bins this near to its strongest are the cause of the clipping, not its splatter. */
const CLIPPING_CAUSE = fromDb(10);

/** Chosen: a clipped dwell that shows this much more than the others caught a burst that they missed. */
const HIDDEN_BURST = fromDb(20);

/** Chosen: a tuning is as clean as the best if its error is larger by less than either of these shares. */
const AS_CLEAN = { ofError: 0.3, ofLevel: 0.05 };

/** What one tuning gives to one stitched bin. */
type Contribution = { segment: SweepSegment; bin: number };

const AVERAGED = ['power', 'noise', 'measuredNoise', 'artifact', 'gainVariance'] as const;
type Estimate = Record<(typeof AVERAGED)[number] | 'peak', number>;

/** The highest level that two different tunings reach. Nothing if there is only one. */
function repeatedLevel(contributions: Contribution[]): number | undefined {
  const seen = contributions.map(({ segment, bin }) => ({
    hz: segment.scaled.dwell.centerHz,
    level: segment.level[bin],
  }));
  seen.sort((a, b) => b.level - a.level);
  return seen.find(({ hz }) => hz !== seen[0].hz)?.level;
}

/**
 * Tunings are chosen by what may spoil them, never by what they read: taking the lowest would reject artifacts too,
 * but would under-read every signal that comes and goes. An accusation may rest only on what two of them show.
 */
function estimate(contributions: Contribution[], planned: boolean): Estimate {
  let leastError = Number.POSITIVE_INFINITY;
  let leastLevel = Number.POSITIVE_INFINITY;
  for (const { segment, bin } of contributions) {
    leastError = Math.min(leastError, segment.fixedError(bin));
    leastLevel = Math.min(leastLevel, segment.level[bin]);
  }
  const result = { power: 0, noise: 0, measuredNoise: 0, artifact: 0, peak: 0, gainVariance: 0 };
  let trustedS = 0;
  let level = 0;
  for (const { segment, bin } of contributions) {
    if (segment.fixedError(bin) > leastError + Math.max(AS_CLEAN.ofError * leastError, AS_CLEAN.ofLevel * leastLevel))
      continue;
    const { seconds, scaled } = segment;
    segment.trusted[bin] = 1;
    trustedS += seconds;
    level += seconds * segment.level[bin];
    result.power += seconds * segment.power[bin];
    result.noise += seconds * segment.noise[bin];
    result.measuredNoise += seconds * segment.measuredNoise(bin);
    result.artifact += seconds * segment.artifact[bin];
    result.gainVariance += seconds * (scaled.gainVariance ?? 0);
    result.peak = Math.max(result.peak, scaled.dwell.peak[bin] * segment.scales[bin]);
  }
  for (const key of AVERAGED) result[key] /= trustedS;
  level /= trustedS;

  // What a spoiled tuning shows beyond all that could spoil it is real, or at least must stop a pass.
  const allS = sum(contributions.map(({ segment }) => segment.seconds));
  let unexplained = 0;
  for (const { segment, bin } of contributions) {
    const beyond = segment.level[bin] - AGREEMENT_RATIO * (segment.error(bin) + level);
    if (!segment.trusted[bin] && beyond > 0) unexplained += ((beyond + level) * segment.seconds) / allS;
  }
  const repeated = repeatedLevel(contributions) ?? (planned ? 0 : level);
  const confirmedShare = Math.min(1, (AGREEMENT_RATIO * repeated) / level || 0);
  const doubtful = Math.max(result.artifact, result.power * (1 - confirmedShare)) + unexplained;
  result.power += unexplained;
  result.artifact = Math.max(0, Math.min(doubtful, result.power - result.noise));
  return result;
}

/** For each stitched bin, the lowest or highest level of any of the segments; NaN if none covers it. */
function extreme(
  segments: readonly SweepSegment[],
  length: number,
  pick: (a: number, b: number) => number,
): Float64Array {
  const result = new Float64Array(length).fill(Number.NaN);
  for (const { bins, offset, level } of segments) {
    for (const bin of bins)
      result[offset + bin] = Number.isNaN(result[offset + bin]) ? level[bin] : pick(result[offset + bin], level[bin]);
  }
  return result;
}

/** An observation, and what a recheck at a part of it can use. */
export interface Stitched {
  observation: Observation;
  aliases?: AliasSources;
  /** The tuning that saw all of a range with the least noise and artifacts, if any saw it all. */
  clearestTuningHz(range: Range): number | undefined;
}

function clearestTuningHz(segments: readonly SweepSegment[], grid: Grid, range: Range): number | undefined {
  const rated = segments.flatMap((segment) => {
    const [from, to] = [range.lowHz, range.highHz].map((hz) => binAt(grid, hz) - segment.offset);
    if (from < segment.bins[0] || to > segment.bins[segment.bins.length - 1]) return [];
    const errors = segment.bins.filter((bin) => bin >= from && bin <= to).map((bin) => segment.error(bin));
    return [{ hz: segment.scaled.dwell.centerHz, error: mean(errors) }];
  });
  return rated.filter(({ error }) => error >= 0).sort((a, b) => a.error - b.error)[0]?.hz;
}

/** Joins dwells of the same sample rate and FFT size into one observation. */
export function stitch(scaledDwells: readonly ScaledDwell[], options: StitchOptions): Stitched {
  const { traits, range, aliases, elapsedS } = options;
  if (scaledDwells.length === 0)
    return { observation: { lowHz: 0, binHz: 1, power: new Float64Array(0) }, clearestTuningHz: () => undefined };
  const { sampleRateHz, power: firstPower } = scaledDwells[0].dwell;
  const centersHz = scaledDwells.map((scaled) => scaled.dwell.centerHz);
  const grid = centeredGrid(Math.min(...centersHz), sampleRateHz, firstPower.length);
  const segments = scaledDwells.map((scaled) => new SweepSegment(scaled, grid, traits));
  const length = Math.max(...segments.map((segment) => segment.offset + segment.size));
  const clear = segments.filter((segment) => !segment.overloaded);

  const sources = aliasSources(segments, grid, extreme(segments, length, Math.max), aliases);
  for (const segment of segments) segment.boundArtifacts(sources);
  (options.spurs ?? new SpurFinder()).mark(clear, extreme(clear, length, Math.min));

  const contributions = Array.from({ length }, (): Contribution[] => []);
  for (const segment of segments)
    for (const bin of segment.bins) contributions[segment.offset + bin].push({ segment, bin });
  const tops = new Map(
    segments
      .filter((segment) => segment.overloaded)
      .map((segment) => [
        segment,
        quantile(
          segment.bins.map((bin) => segment.level[bin]),
          1,
        ),
      ]),
  );
  const blank = (): Float64Array => new Float64Array(length).fill(Number.NaN);
  const out = {
    power: blank(),
    noise: blank(),
    measuredNoise: blank(),
    artifact: blank(),
    peak: blank(),
    gainVariance: blank(),
  };
  const [revisitS, observedS, unknownGainSteps] = [blank(), blank(), blank()];
  const overloaded = new Uint8Array(length);
  const doubtfulShare = segments.some(({ doubtful }) => doubtful) ? new Float64Array(length) : undefined;
  contributions.forEach((all, at) => {
    const hz = binCenterHz(grid, at);
    if (all.length === 0 || (range && (hz < range.lowHz - grid.binHz || hz > range.highHz + grid.binHz))) return;
    const unclipped = all.filter(({ segment }) => !segment.overloaded);
    const found = estimate(unclipped.length > 0 ? unclipped : all, traits.planned);
    for (const key of [...AVERAGED, 'peak'] as const) out[key][at] = found[key];
    // A burst that clipped the only dwell that caught it must not be lost.
    const hidden = ({ segment, bin }: Contribution): boolean =>
      segment.level[bin] > Math.max(HIDDEN_BURST * found.power, (tops.get(segment) ?? Number.NaN) / CLIPPING_CAUSE);
    overloaded[at] = +(unclipped.length === 0 || all.some(hidden));
    if (doubtfulShare) {
      const doubtful = sum(all.map(({ segment, bin }) => segment.seconds * (segment.doubtful?.[bin] ?? 0)));
      doubtfulShare[at] = doubtful / sum(all.map(({ segment }) => segment.seconds)) / found.power;
    }
    const steps = new Set(
      all.flatMap(({ segment, bin }) => (segment.trusted[bin] ? (segment.scaled.unknownSteps ?? 0) : [])),
    );
    unknownGainSteps[at] = steps.size === 1 ? [...steps][0] : Number.POSITIVE_INFINITY;
    revisitS[at] = Math.min(...all.map(({ segment }) => segment.scaled.revisitS ?? elapsedS ?? 0));
    observedS[at] = sum(unclipped.map(({ segment }) => segment.seconds));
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
  const series = segments.flatMap((segment) => seriesOf(segment, grid, out.power));
  const observation = {
    ...grid,
    ...out,
    observedS,
    unknownGainSteps,
    ...(elapsedS !== undefined && { revisitS, elapsedS }),
    overloaded,
    ...(doubtfulShare && { doubtfulShare }),
    series,
    blurHz,
  };
  return { observation, aliases: sources, clearestTuningHz: clearestTuningHz.bind(undefined, clear, grid) };
}
