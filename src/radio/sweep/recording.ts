import type { Look } from '../../dsp/look.js';
import { splitSnapshot } from '../../dsp/snapshot.js';
import type { Observation } from '../../verdict/observation.js';
import { stitch } from './stitch.js';
import { isOverloaded, quietestOf, RECORDING_TRAITS, type Traits } from './view.js';

/** The observation that recorded looks give. They must share their gain, sample rate and FFT size. */
export function observeLooks(looks: readonly Look[], traits: Partial<Traits> = {}): Observation {
  const all = { ...RECORDING_TRAITS, ...traits };
  const noise = Math.min(...looks.map((look) => quietestOf(look, all.usableShare)));
  const { observation } = stitch(
    looks.map((look) => ({ look, scale: 1, noise: () => noise })),
    { traits: all },
  );
  const snapshots = looks.flatMap((look) =>
    (look.runs ?? [])
      .flatMap(splitSnapshot)
      .map((one) => ({ ...one, usableShare: all.usableShare, scale: 1, isClipped: isOverloaded(look) })),
  );
  return { ...observation, snapshots };
}
