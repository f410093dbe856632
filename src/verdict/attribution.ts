import { median } from '../dsp/statistics.js';
import type { MaskWindow } from '../mask/mask.js';
import { licensedRanges } from '../mask/plan.js';
import { fromDb, overlaps, type Range } from '../units.js';
import { type Carrier, profile } from './carrier.js';
import { correlatedEmission } from './correlation.js';
import type { Cause } from './doubts.js';
import { clearOfSpill, type Emission, emissionIn, excessPower } from './excess.js';
import type { FullObservation } from './observation.js';
import {
  beyondNeighbours,
  findShoulder,
  foreignSlots,
  SHOULDER_DEPTH,
  type Shoulder,
  type Slot,
  standsApart,
} from './shoulder.js';
import type { Station, Tie } from './types.js';

/** How far over the noise the spectrum must be: less where its shape or timing is evidence too. */
const SHAPED_OVER_NOISE = fromDb(3);
const BARE_OVER_NOISE = fromDb(6);

/** `emission` is the least that the finding rests on; `power`, the best estimate if that is not all of the window's. */
export type Attribution = { reason: Tie | 'unattributed'; emission: Emission; power?: number } | { cause: Cause };

/** Answers whose the power in a window is, for one station and one observation. */
export class Attributor {
  private readonly shaped: Float64Array;
  private readonly bare: Float64Array;
  private readonly slots: Slot[];
  readonly shoulder: Shoulder | undefined;

  constructor(
    private readonly observation: FullObservation,
    private readonly station: Station,
    private readonly carrier: Carrier | undefined,
  ) {
    this.shaped = excessPower(observation, SHAPED_OVER_NOISE);
    this.bare = excessPower(observation, BARE_OVER_NOISE);
    this.slots = foreignSlots(observation, station.mask.plan, station.mask.block);
    this.shoulder = carrier && findShoulder(observation, this.shaped, carrier, this.slots);
  }

  /** Nothing if the power that is surely in the air does not exceed `threshold`. */
  attribute(window: MaskWindow, threshold: number): Attribution | undefined {
    const { observation, station } = this;
    const range = clearOfSpill(observation, window);
    const within = (values: Float64Array): Emission => emissionIn(observation, values, range);
    if (within(this.shaped).power <= threshold) {
      return emissionIn(observation, this.shaped, window).power > 1.2 * threshold ? { cause: 'blurred' } : undefined;
    }
    const bare = within(this.bare);
    if (station.conducted || window.element === 'in-block') {
      if (bare.power <= threshold) return { cause: 'noise' };
      return { reason: station.conducted ? 'conducted' : 'in-block', emission: bare };
    }
    if (this.shoulder) {
      const [tied, { power }] = [within(this.shoulder.tied), emissionIn(observation, this.shoulder.whole, window)];
      // A small share of a skirt that is mostly another's is only its ripple.
      if (tied.power > Math.max(threshold, within(this.shoulder.whole).power / 4))
        return { reason: 'shoulder', emission: tied, power };
    }

    const licensed = licensedRanges(station.mask.plan).some((other) => overlaps(other, window));
    const correlated = this.correlated(range, licensed);
    if (correlated && correlated.power > threshold) return { reason: 'correlated', emission: correlated };
    if (bare.power <= threshold) return { cause: 'noise' };
    if (licensed) return { cause: 'licensed' };
    const stray = within(beyondNeighbours(observation, this.bare, window, this.slots, this.ripple()));
    return stray.power > threshold ? { reason: 'unattributed', emission: stray } : { cause: 'neighbour' };
  }

  private correlated(range: Range, licensed: boolean): Emission | undefined {
    const { observation, carrier } = this;
    // Idle cells of different operators can send their sync bursts in step, so a carrier is never tied by timing.
    if (!carrier || (licensed && standsApart(observation, carrier, range))) return undefined;
    const level = median(profile(observation, range));
    const others = this.slots.filter((slot) => slot.level > level * SHOULDER_DEPTH && !overlaps(slot, range));
    return correlatedEmission(observation, range, carrier, others);
  }

  /** A neighbour's path may ripple more than ours. */
  private ripple(): number {
    return Math.max(this.carrier?.ripple ?? 1, fromDb(10));
  }
}
