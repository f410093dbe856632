import { binCenterHz, sumOver } from '../dsp/spectrum.js';
import type { MaskWindow } from '../mask/mask.js';
import { fromDb, middleHz, type Range, toDb, widthHz } from '../units.js';
import type { Carrier } from './carrier.js';
import { antennaFactorDb, chainLossDb, hasAntenna, type ReceiveChain } from './chain.js';
import { findEcho, type PathGain } from './echo.js';
import { type FullLoad, fullLoad } from './full-load.js';
import { binsOf, type FullObservation, meanOver, type Observation } from './observation.js';
import type { Method, Station } from './types.js';

const DBM_TO_DBUV = 106.99;
const NARROW_WINDOW_HZ = 2.5e6;

/** Ripple is read from quantiles, which miss the very bottom of a trough. */
const RIPPLE_UNSEEN = fromDb(1);

/** What to add to a level at each frequency to take out the receiver's and the chain's response. NaN if unknown. */
export function responseDb(observation: Observation, method: Method, chain: ReceiveChain): (hz: number) => number {
  const toDbm = observation.dbmOffsetDb ?? ((): number => Number.NaN);
  switch (method.type) {
    case 'relative':
      return (hz) => chainLossDb(chain, hz) + (hasAntenna(chain) ? antennaFactorDb(chain, hz) : 0);
    case 'offset':
      return (hz) => chainLossDb(chain, hz);
    case 'couplingLoss':
      return (hz) => toDbm(hz) + chainLossDb(chain, hz);
    case 'distance':
      return (hz) => toDbm(hz) + chainLossDb(chain, hz) + DBM_TO_DBUV + antennaFactorDb(chain, hz);
  }
}

/** From corrected power to the EIRP of all of a sector's antennas together. */
export interface Scale {
  /** Two values, since full load may be known only within bounds: a pass uses the higher, an accusation the lower. */
  highDb: number;
  lowDb: number;
  tiltDb: FullLoad['tiltDb'];
  gainVariance: number;
  /** From the troughs to the crests of the carrier's ripple. */
  rippleDb: number;
  /** The path's gain relative to that over the carrier, where an echo is known to ripple it. */
  pathGain?: PathGain;
}

function gainVariance(observation: FullObservation, range: Range): number {
  return (observation.gainVariance && meanOver(observation, observation.gainVariance, range)) || 0;
}

/** Nothing if the method needs a carrier and there is none. */
export function findScale(
  observation: FullObservation,
  station: Station,
  carrier?: Carrier,
  shoulder?: Float64Array,
): Scale | undefined {
  const { method, mask } = station;
  const rippleDb = carrier && !station.conducted && !mask.terminal ? toDb(carrier.ripple) : 0;
  const fixed = (db: number): Scale => ({
    highDb: db,
    lowDb: db,
    tiltDb: { below: 0, above: 0 },
    gainVariance: 0,
    rippleDb,
  });
  if (method.type === 'offset') return fixed(method.offsetDb);
  if (method.type === 'couplingLoss') return fixed(method.lossDb);
  if (method.type === 'distance') return fixed(2 * toDb(method.distanceM) - 104.77);
  if (!carrier) return undefined;

  const cellDbm = method.eirpDbm + toDb(station.antennas ?? 1);
  const reference = { gainVariance: gainVariance(observation, carrier) };
  if (mask.terminal) {
    const part = (values: Float64Array): number => sumOver(observation, values, mask.block).sum;
    return { ...fixed(cellDbm - toDb(part(observation.power) - part(observation.noise))), ...reference };
  }
  const { seen, possible, tiltDb, cells } = fullLoad(observation, mask.block, carrier);
  if (!(seen > 0)) return undefined;
  const scale = { ...fixed(cellDbm - toDb(seen)), lowDb: cellDbm - toDb(possible), ...reference };
  // A cable has no multipath.
  return station.conducted
    ? scale
    : { ...scale, tiltDb, pathGain: shoulder && findEcho(observation, carrier, cells, shoulder) };
}

/** How a window's power becomes EIRP, and how sure that is, for a pass and for an accusation. */
export interface WindowScale {
  pass: { addDb: number; uncertaintyDb: number };
  accuse: { addDb: number; uncertaintyDb: number };
  /** What an echo took from the window's emission. It corrects the level, but may only make a verdict harder to reach. */
  echoDb: number;
}

function echoLossDb(observation: FullObservation, window: Range, pathGain: PathGain): number {
  const [first, end] = binsOf(observation, window);
  let [received, sent] = [0, 0];
  for (let bin = first; bin < end; bin++) {
    const net = observation.power[bin] - observation.noise[bin] || 0;
    received += net;
    sent += net / pathGain(binCenterHz(observation, bin));
  }
  // Where the window holds only noise, there is nothing to correct.
  return received > sumOver(observation, observation.noise, window).sum && sent > 0 ? toDb(sent / received) : 0;
}

export function scaleWindow(
  observation: FullObservation,
  station: Station,
  scale: Scale,
  window: MaskWindow,
  uncertaintyDb: number,
): WindowScale {
  const perDb = window.per === 'antenna' ? -toDb(station.antennas ?? 1) : 0;
  const gainDb = 2 * Math.sqrt(Math.abs(gainVariance(observation, window) - scale.gainVariance));
  // A path that slopes across the carrier goes on sloping beyond its edge.
  const pathDb = 2 * (middleHz(window) < middleHz(station.mask.block) ? scale.tiltDb.below : scale.tiltDb.above);
  // A narrow window can lie wholly in a trough or on a crest, and troughs are the deeper. Its noise does neither.
  const signalShare =
    Math.max(
      0,
      1 - sumOver(observation, observation.noise, window).sum / sumOver(observation, observation.power, window).sum,
    ) || 0;
  // The scale rests on the carrier's mean, which lies halfway between crest and trough.
  const troughLoss = (fromDb(scale.rippleDb) + 1) / 2;
  const crestGain = fromDb(scale.rippleDb) / troughLoss;
  const rippleDb = (ratio: number): number =>
    widthHz(window) < NARROW_WINDOW_HZ ? toDb(1 + signalShare * (ratio - 1)) : 0;
  const widened = (byDb: number, ratio: number): number =>
    Math.max(Math.hypot(uncertaintyDb, gainDb, Math.max(0, byDb)), rippleDb(ratio * RIPPLE_UNSEEN));
  return {
    echoDb: scale.pathGain ? echoLossDb(observation, window, scale.pathGain) : 0,
    pass: { addDb: scale.highDb + perDb, uncertaintyDb: widened(-pathDb, troughLoss) },
    accuse: { addDb: scale.lowDb + perDb, uncertaintyDb: widened(pathDb, crestGain) },
  };
}
