import type { Look } from '../../dsp/look.js';
import type { Observation } from '../../verdict/observation.js';
import { stitch } from './stitch.js';
import { quietestOf, RECORDING_TRAITS, type Traits } from './view.js';

/** The observation that recorded looks give. They must share their gain, sample rate and FFT size. */
export function observeLooks(looks: readonly Look[], traits: Partial<Traits> = {}): Observation {
  const all = { ...RECORDING_TRAITS, ...traits };
  const noise = Math.min(...looks.map((look) => quietestOf(look, all.usableShare)));
  return stitch(
    looks.map((look) => ({ look, scale: 1, noise: () => noise })),
    { traits: all },
  ).observation;
}
