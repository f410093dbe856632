// What every kind of evidence is given, and what it gives back.

import type { Detection } from '../../cells/detection.js';
import { binCenterHz, sumOver } from '../../dsp/spectrum.js';
import { sum } from '../../dsp/statistics.js';
import type { MaskWindow } from '../../mask/mask.js';
import type { Plan } from '../../mask/plan.js';
import { binsOf, meanOver } from '../../measurement/observation.js';
import type { Look, Request } from '../../measurement/tally.js';
import { SIGMAS } from '../../measurement/uncertainty.js';
import { type Range, widthHz } from '../../units.js';
import { type Air, densityIn, powerIn } from '../air.js';
import { about, type Carrier } from '../carriers.js';
import type { FullLoad } from '../full-load.js';
import type { Declined, Station, TermName, Tie } from '../types.js';

/** What all stations share. */
export interface Site {
  air: Air;
  plan: Plan;
  looks: readonly Look[];
  /** Of the stations that are heard, and of everyone else. */
  carriers: readonly Carrier[];
  /** The blocks that are known to be licensed: the stations', and those of the plan. */
  blocks: readonly Range[];
  spanS: number;
  clockErrorPpm: number;
}

/** A station that is heard. */
export interface Subject {
  station: Station;
  carrier: Carrier;
  /** All the other carriers. */
  others: readonly Carrier[];
  cell: Detection | undefined;
  load: FullLoad;
}

/**
 * A measured power, with terms added to it or taken off. Its bound lies SIGMAS.bound standard errors beyond that. Powers
 * are in the air's unit, from all antennas together.
 */
interface Estimate {
  measured: number;
  terms: Partial<Record<TermName, number>>;
  error: number;
}

/** No more than this came from the station into the window. */
export interface UpperBound extends Estimate {
  side: 'most';
  /** It was read in a part of the time only. */
  isGated?: boolean;
}

/** At least this is in the air. It is the station's if it is tied. */
export interface LowerBound extends Estimate {
  side: 'least';
  tie: Tie | 'unattributed';
  /** The likeliest level of the emission, and where it lies. */
  best: number;
  range: Range;
  /** Whether its term for the receiver's distortion comes from a step of the gain. */
  isStepped: boolean;
  /** What such a step must measure. */
  needs: Request['needs'];
  /** How much of `best` the receiver may have made, if that is not its term. */
  made?: number;
  /** An estimate of the emission while the station is at full load. */
  atFullLoad?: number;
  /** It comes from one amplifier, as a spur or an oscillation does. */
  isSingle?: boolean;
  /** Why it can be no more than a suspect, whatever its level. */
  lacks?: 'coarse' | 'shared';
}

export type Bound = UpperBound | LowerBound;
export type Evidence = (site: Site, subject: Subject, window: MaskWindow) => Bound | Declined;

export function limitOf({ side, measured, terms, error }: Bound): number {
  const centre = measured + sum(Object.values(terms));
  return Math.max(0, centre + (side === 'most' ? 1 : -1) * SIGMAS.bound * error);
}

/** The standard error of the mean power of noise over a range, as a share of it: 1/√(bandwidth × time). */
export const samplingError = (air: Air, range: Range): number =>
  1 / Math.sqrt(widthHz(range) * meanOver(air, air.sums.seconds, range));

/** Takes the measured noise off a power, and puts back what its drift leaves in doubt. */
export function lessNoise({ sureNoiseShare }: Air, power: number, noise: number): Estimate['terms'] {
  const sure = Math.min(power, sureNoiseShare * noise);
  return sure > 0 ? { noise: -noise, drift: noise - sure } : {};
}

/** Derived: an occupied bandwidth leaves out this share of the power at each end (Radio Regulations, 1.153). */
const TAIL_SHARE = 0.005;

function extentOf(air: Air, values: Float64Array, window: Range): Range {
  const tail = TAIL_SHARE * powerIn(air, values, window);
  let [first, end] = binsOf(air, window);
  for (let dropped = 0; first < end - 1 && dropped + values[first] < tail; ) dropped += values[first++];
  for (let dropped = 0; first < end - 1 && dropped + values[end - 1] < tail; ) dropped += values[--end];
  const edgeHz = (bin: number): number => Math.round(binCenterHz(air, bin - 0.5));
  return { lowHz: Math.max(window.lowHz, edgeHz(first)), highHz: Math.min(window.highHz, edgeHz(end)) };
}

/** What a term takes from the density that is left at a frequency. */
export type Taking = (hz: number, left: number) => number;

/** A stronger signal just outside the window can be blurred into its end, by as much as it is stronger. */
function spillInto(air: Air, window: Range): Taking {
  const { blurHz } = air.sums;
  const [below, above] = [-1, 1].map((side) => {
    const edgeHz = side < 0 ? window.lowHz : window.highHz;
    const [outside, inside] = [side, -side].map((way) =>
      densityIn(air, air.power, about(edgeHz + way * blurHz, blurHz)),
    );
    return outside - inside || 0;
  });
  return (hz) => Math.max(0, +(hz < window.lowHz + blurHz) * below, +(hz > window.highHz - blurHz) * above);
}

/** Starts from all that the window received. Takes off the receiver's part and the given terms, bin by bin. */
export function remainder(
  air: Air,
  window: Range,
  takings: Partial<Record<TermName, Taking>>,
): Pick<LowerBound, 'side' | 'measured' | 'terms' | 'error' | 'range' | 'isStepped' | 'needs'> & { left: number } {
  const [first, end] = binsOf(air, window);
  const part = { lowHz: air.lowHz + Math.max(0, first - 1) * air.binHz, binHz: air.binHz };
  const cut = (values: Float64Array): Float64Array => values.slice(Math.max(0, first - 1), end + 1);
  const left = cut(air.power).map((power) => power || 0);
  const terms: LowerBound['terms'] = {};
  const take = (name: TermName, most: (bin: number) => number): void => {
    const taken = left.map((power, bin) => Math.max(0, Math.min(power, most(bin) || 0)));
    for (const [bin, power] of taken.entries()) left[bin] -= power;
    terms[name] = -powerIn(part, taken, window);
  };
  const [noise, artifact, distortion, isStepped] = [air.noiseAtMost, air.artifact, air.distortion, air.isStepped].map(
    cut,
  );
  take('noise', (bin) => noise[bin]);
  take('artifacts', (bin) => artifact[bin]);
  for (const [name, taking] of Object.entries({ spill: spillInto(air, window), ...takings }))
    take(name as TermName, (bin) => air.binHz * taking(binCenterHz(part, bin), left[bin] / air.binHz));
  const range = extentOf({ ...air, ...part, power: left }, left, window);
  const inAir = powerIn(part, left, window);
  const stepped = sumOver(
    part,
    left.map((power, bin) => power * isStepped[bin]),
    window,
  ).sum;
  take('distortion', (bin) => distortion[bin]);
  const measured = powerIn(air, air.power, window);
  const error = inAir * samplingError(air, window);
  return {
    side: 'least',
    measured,
    terms,
    error,
    range,
    left: inAir,
    isStepped: stepped > inAir / 2,
    needs: 'spectrum',
  };
}
