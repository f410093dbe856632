import type { Look } from '../dsp/dwell.js';
import { splitSnapshot } from '../dsp/snapshot.js';
import type { Observation } from '../measurement/observation.js';
import { stitch } from '../measurement/stitching/stitch.js';
import { isOverloaded, quietestOf, RECORDING_TRAITS, type Traits } from '../measurement/stitching/passband.js';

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
