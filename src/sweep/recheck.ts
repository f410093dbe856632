import type { Dwell } from '../dsp/dwell.js';
import type { Observation } from '../measurement/observation.js';
import { spectrumSums } from '../measurement/spectrum-sums.js';
import type { GainStep } from '../measurement/tally.js';
import type { DwellAtGain } from './hop.js';

/** So many pairs of dwells leave little of a changing load in the difference between the two gains. */
const MOST_PAIRS = 24;

export interface StepTuning {
  centerHz: number;
  gainIndices: [lower: number, higher: number];
}

interface Means {
  dwell(centerHz: number, gainIndex: number, isFirst: boolean): Promise<Dwell | undefined>;
  observe(dwells: DwellAtGain[]): Promise<Observation>;
  /** What a power at a gain is multiplied by to be on the observation's scale. */
  scaleOf(gainIndex: number): number;
}

/** Dwells on each tuning at its two gains in turn, round after round. */
export async function* recheckRounds(tunings: readonly StepTuning[], means: Means): AsyncGenerator<GainStep> {
  const ratio = Math.min(
    ...tunings.map(({ gainIndices: [lower, higher] }) => means.scaleOf(lower) / means.scaleOf(higher)),
  );
  const images = new Map<string, Dwell['imageRatio']>();
  for (let round = 0; tunings.length > 0 && round < Math.max(2, MOST_PAIRS / tunings.length); round++) {
    const sides: DwellAtGain[][] = [[], []];
    for (const { centerHz, gainIndices } of tunings) {
      for (const side of [1, 0]) {
        const [gainIndex, key] = [gainIndices[side], `${centerHz} ${side}`];
        const dwell = await means.dwell(centerHz, gainIndex, round === 0);
        if (dwell?.imageRatio) images.set(key, dwell.imageRatio);
        if (dwell) sides[side].push({ dwell: { ...dwell, imageRatio: images.get(key) }, gainIndex });
      }
    }
    const higher = spectrumSums(await means.observe(sides[1]));
    yield { higher, lower: spectrumSums(await means.observe(sides[0])), ratio };
  }
}
