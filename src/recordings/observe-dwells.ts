import type { Dwell } from '../dsp/dwell.js';
import { splitSnapshot } from '../dsp/snapshot.js';
import type { Observation } from '../measurement/observation.js';
import { isOverloaded, quietestOf, RECORDING_TRAITS, type Traits } from '../measurement/stitching/passband.js';
import { stitch } from '../measurement/stitching/stitch.js';

/** The observation that recorded dwells give. They must share their gain, sample rate and FFT size. */
export function observeDwells(dwells: readonly Dwell[], traits: Partial<Traits> = {}): Observation {
  const all = { ...RECORDING_TRAITS, ...traits };
  const noise = Math.min(...dwells.map((dwell) => quietestOf(dwell, all.usableShare)));
  const { observation } = stitch(
    dwells.map((dwell) => ({ dwell, scale: 1, noise: () => noise })),
    { traits: all },
  );
  const snapshots = dwells.flatMap((dwell) =>
    (dwell.runs ?? [])
      .flatMap(splitSnapshot)
      .map((one) => ({ ...one, usableShare: all.usableShare, scale: 1, isClipped: isOverloaded(dwell) })),
  );
  return { ...observation, snapshots };
}
