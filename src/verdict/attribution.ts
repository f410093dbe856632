import { median } from '../dsp/statistics.js';
import type { MaskWindow } from '../mask/mask.js';
import { licensedRanges } from '../mask/plan.js';
import { fromDb, MHZ, middleHz, overlaps, type Range, widthHz } from '../units.js';
import { type Carrier, profile } from './carrier.js';
import { correlatedEmissions, type Following } from './correlation.js';
import type { Cause } from './doubts.js';
import { clearOfSpill, type Emission, emissionIn, excessPower } from './excess.js';
import type { FullObservation } from './observation.js';
import type { Path } from './path.js';
import { SHOULDER_DEPTH } from './shoulder/own-bounds.js';
import { findShoulder, type Shoulder } from './shoulder/shoulder.js';
import { beyondNeighbours, foreignSlots, type Slot, standsApart } from './strays.js';
import type { Station, Tie } from './types.js';

/** How far over the noise the spectrum must be: less where its shape or timing is evidence too. */
const SHAPED_OVER_NOISE = fromDb(3);
const BARE_OVER_NOISE = fromDb(6);

/** Where others are licensed, this much of a window that is no one's shoulder is a carrier, which fills all of it. */
const OCCUPIED_SHARE = 0.3;

/** Timing is read over at least this width. */
const TIMED_HZ = 1.6 * MHZ;

/** This much of what follows the load may be the carrier's image. */
const IMAGE_SHARE = 0.05;

export type Attribution =
  | {
      reason: Tie | 'unattributed';
      /** The least that the finding rests on, and that by bin where it is not all of the range. */
      emission: Emission;
      basis?: Float64Array;
      /** The best estimate, if that is not all of the window's power. */
      power?: number;
    }
  | { cause: Cause };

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
    path: Path | undefined,
  ) {
    this.shaped = excessPower(observation, SHAPED_OVER_NOISE);
    this.bare = excessPower(observation, BARE_OVER_NOISE);
    this.slots = foreignSlots(observation, station.mask.plan, station.mask.block);
    this.shoulder = carrier && path && findShoulder(observation, this.shaped, station.mask, carrier, path);
  }

  /** Nothing if the power that is surely in the air does not exceed `threshold`. */
  attribute(window: MaskWindow, threshold: number): Attribution | undefined {
    const { observation, station } = this;
    // Within a shoulder, what spills in from next door is that same shoulder.
    const around = { lowHz: window.lowHz - 2 * observation.blurHz, highHz: window.highHz + 2 * observation.blurHz };
    const range = this.shoulder?.isSmooth(around) ? window : clearOfSpill(observation, window);
    const within = (values: Float64Array): Emission => emissionIn(observation, values, range);
    if (within(this.shaped).power <= threshold) {
      return emissionIn(observation, this.shaped, window).power > 1.2 * threshold ? { cause: 'blurred' } : undefined;
    }
    const bare = within(this.bare);
    if (station.conducted || window.element === 'in-block') {
      if (bare.power <= threshold) return { cause: 'noise' };
      return { reason: station.conducted ? 'conducted' : 'in-block', emission: bare };
    }
    const licensed = licensedRanges(station.mask.plan).some((other) => overlaps(other, window));
    if (this.shoulder && !(licensed && this.shoulder.unexplainedShare(range) > OCCUPIED_SHARE)) {
      const [tied, { power }] = [within(this.shoulder.tied), emissionIn(observation, this.shoulder.whole, window)];
      // A small share of a skirt that is mostly another's is only its ripple.
      if (tied.power > Math.max(threshold, within(this.shoulder.whole).power / 4))
        return { reason: 'shoulder', emission: tied, basis: this.shoulder.tied, power };
    }

    const [correlated] = [...this.correlated(range, licensed, false), ...this.correlatedShoulder(range, licensed)].sort(
      (a, b) => b.power - a.power,
    );
    if (correlated?.power > threshold) return { reason: 'correlated', emission: correlated };
    if (bare.power <= threshold) return { cause: 'noise' };
    if (licensed) return { cause: 'licensed' };
    const basis = beyondNeighbours(observation, this.bare, window, this.slots, this.ripple());
    const stray = within(basis);
    return stray.power > threshold ? { reason: 'unattributed', emission: stray, basis } : { cause: 'neighbour' };
  }

  private correlated(range: Range, licensed: boolean, withAliases: boolean): Following[] {
    const { observation, carrier } = this;
    // Idle cells of different operators can send their sync bursts in step, so a carrier is never tied by timing.
    if (!carrier || (licensed && standsApart(observation, carrier, range))) return [];
    const level = median(profile(observation, range));
    const others = this.slots.filter((slot) => slot.level > level * SHOULDER_DEPTH && !overlaps(slot, range));
    return correlatedEmissions(observation, range, carrier, others, withAliases);
  }

  /** A smooth shoulder has one timing, so the cells that show it speak for a narrow window and for the rest. */
  private correlatedShoulder(range: Range, licensed: boolean): Emission[] {
    const { observation, carrier, shoulder } = this;
    if (!carrier || !shoulder) return [];
    const lowHz =
      range.lowHz >= carrier.highHz
        ? Math.max(carrier.highHz, middleHz(range) - TIMED_HZ / 2)
        : Math.min(carrier.lowHz - TIMED_HZ, middleHz(range) - TIMED_HZ / 2);
    const around = widthHz(range) < TIMED_HZ ? { lowHz, highHz: lowHz + TIMED_HZ } : range;
    if (!shoulder.isSmooth(around) || shoulder.unexplainedShare(around) > OCCUPIED_SHARE) return [];
    const whole = (part: Range): number => emissionIn(observation, shoulder.whole, part).power;
    const sure = emissionIn(observation, this.shaped, range);
    return this.correlated(around, licensed, true)
      .filter((found) => whole(found.range) > 0.6 * whole(around))
      .map(({ share }) => ({ ...sure, power: Math.min(sure.power, (share - IMAGE_SHARE) * whole(range)) }));
  }

  /** A neighbour's path may ripple more than ours. */
  private ripple(): number {
    return Math.max(this.carrier?.ripple ?? 1, fromDb(10));
  }
}
