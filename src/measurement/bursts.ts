import { sumOver } from '../dsp/spectrum.js';
import { mean, median, quantile, sum } from '../dsp/statistics.js';
import { fromDb, type Range, widthHz } from '../units.js';
import { binsOf, type FullObservation, subbandRange, subbandsWithin, sumSubbands } from './observation.js';

/** Chosen: a slice belongs to a burst if the block's power is within this ratio of its strongest. */
const BURST_DEPTH = fromDb(6);

/** Chosen: the level of bursts is read at this quantile of the slices, so that one stray slice cannot set it. */
const TOP_QUANTILE = 0.998;

/** Chosen: a slice that a burst fills only in part has less than this share of the usual one. */
const FILLED_SHARE = 0.75;

/** Chosen: a tuning whose top stays under this many times the noise caught no burst, and says nothing about them. */
const BURST_OVER_NOISE_RATIO = 3;

/**
 * The observation as it is while a terminal transmits. Nothing if no tuning saw the whole block at once, since the
 * bursts cannot then be found.
 */
export function duringBursts(observation: FullObservation, block: Range): FullObservation | undefined {
  const { power, noise, artifact, series } = observation;
  if (observation.swept) return undefined;
  // A recording too short for slices lies within one burst.
  if (series.length === 0) return observation;

  const gated = new Float64Array(power.length);
  const weight = new Float64Array(power.length);
  let activeSlices = 0;
  let allSlices = 0;
  for (const one of series) {
    const inBlock = subbandsWithin(one, block);
    const seesBlock =
      one.lowHz <= block.lowHz + one.cellHz && one.lowHz + (one.cells.length + 1) * one.cellHz >= block.highHz;
    if (!seesBlock || inBlock.length * one.cellHz < widthHz(block) / 2) continue;
    const blockPower = sumSubbands(inBlock);
    const top = quantile(blockPower, TOP_QUANTILE);
    const usual = median(blockPower.filter((value) => value * BURST_DEPTH >= top));
    const threshold = Math.max(top / BURST_DEPTH, FILLED_SHARE * usual);
    const isActive = (_: number, moment: number): boolean => blockPower[moment] >= threshold;
    const quiet =
      top < BURST_OVER_NOISE_RATIO * sum(inBlock.map((subband) => sumOver(observation, noise, subband).sum));
    const active = quiet ? 0 : blockPower.filter(isActive).length;
    activeSlices += active;
    allSlices += blockPower.length;
    one.cells.forEach((subband, index) => {
      if (!subband || one.aliased?.cells[index] || active === 0) return;
      const range = subbandRange(one, index);
      const rise = mean(subband.filter(isActive)) / sumOver(observation, power, range).sum;
      const [first, end] = binsOf(observation, range);
      for (let bin = first; bin < end; bin++) {
        gated[bin] += active * power[bin] * rise;
        weight[bin] += active;
      }
    });
  }
  if (allSlices === 0) return undefined;
  if (activeSlices === 0) return observation;

  // Where the bursts were not watched, the power may all have come during them, or evenly.
  const duty = activeSlices / allSlices;
  const most = (bin: number): number => power[bin] + Math.max(0, power[bin] - noise[bin]) * (1 / duty - 1);
  const during = power.map((_, bin) => (weight[bin] > 0 ? gated[bin] / weight[bin] : most(bin)));
  const doubtful = artifact.map((value, bin) => (weight[bin] > 0 ? value / duty : value + most(bin) - power[bin]));
  return { ...observation, power: during, artifact: doubtful };
}
