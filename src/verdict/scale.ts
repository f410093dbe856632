import { binCenterHz, sumOver } from '../dsp/spectrum.js';
import type { MaskWindow } from '../mask/mask.js';
import { fromDb, middleHz, type Range, toDb, widthHz } from '../units.js';
import type { Carrier } from './carrier.js';
import { antennaFactorDb, chainLossDb, hasAntenna, type ReceiveChain } from './chain.js';
import type { FullLoad } from './full-load.js';
import { binsOf, type FullObservation, meanOver, type Observation } from './observation.js';
import { crestGain, type PathGain, troughLoss } from './path.js';
import type { ShownEcho } from './shown-echo.js';
import type { Method, Station } from './types.js';

const DBM_TO_DBUV = 106.99;
const NARROW_WINDOW_HZ = 2.5e6;

/** Ripple is read from quantiles, which miss the very bottom of a trough. */
const RIPPLE_UNSEEN = fromDb(1);

/** Of a ripple that is seen on the shoulder itself, this share may still be wrong. */
const ECHO_ERROR = 0.25;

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
  echo?: ShownEcho;
}

function gainVariance(observation: FullObservation, range: Range): number {
  return (observation.gainVariance && meanOver(observation, observation.gainVariance, range)) || 0;
}

/** Nothing if the method needs a carrier and there is none. */
export function findScale(
  observation: FullObservation,
  station: Station,
  carrier: Carrier | undefined,
  load: FullLoad | undefined,
  path: { depth: number; echo?: ShownEcho },
): Scale | undefined {
  const { method, mask } = station;
  const rippleDb = station.conducted || mask.terminal ? 0 : toDb(path.depth);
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
  if (!load) {
    const part = (values: Float64Array): number => sumOver(observation, values, mask.block).sum;
    return { ...fixed(cellDbm - toDb(part(observation.power) - part(observation.noise))), ...reference };
  }
  const { seen, possible, tiltDb } = load;
  if (!(seen > 0)) return undefined;
  const scale = { ...fixed(cellDbm - toDb(seen)), lowDb: cellDbm - toDb(possible), ...reference };
  // A cable has no multipath.
  return station.conducted ? scale : { ...scale, tiltDb, echo: path.echo };
}

/** How a window's power becomes EIRP, and how sure that is, for a pass and for an accusation. */
export interface WindowScale {
  pass: Conversion;
  accuse: Conversion;
  /** What an echo took from the window's emission. */
  echoDb: number;
}

interface Conversion {
  addDb: number;
  uncertaintyDb: number;
  /** As much of the correction for an echo as this verdict must allow for, or may count on. */
  echoDb: number;
}

/** What the path took from the power over the noise in a window, and from all of its power, in dB. */
function echoLoss(observation: FullObservation, window: Range, pathGain: PathGain): { netDb: number; totalDb: number } {
  const [first, end] = binsOf(observation, window);
  let [received, sent, noise] = [0, 0, 0];
  for (let bin = first; bin < end; bin++) {
    const net = observation.power[bin] - observation.noise[bin] || 0;
    received += net;
    sent += net / pathGain(binCenterHz(observation, bin));
    noise += observation.noise[bin] || 0;
  }
  if (!(received > 0 && sent > 0)) return { netDb: 0, totalDb: 0 };
  return {
    netDb: received > noise / 2 ? toDb(sent / received) : 0,
    totalDb: toDb((sent + noise) / (received + noise)),
  };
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
  const isNarrow = widthHz(window) < NARROW_WINDOW_HZ;
  const isEchoSeen = isNarrow && scale.echo?.isSeenAt(window);
  const depth = fromDb(isEchoSeen ? scale.rippleDb * ECHO_ERROR : scale.rippleDb);
  const { netDb = 0, totalDb = 0 } = scale.echo ? echoLoss(observation, window, scale.echo.gain) : {};
  const rippleDb = (ratio: number): number => (isNarrow ? toDb(1 + signalShare * (ratio - 1)) : 0);
  const widened = (byDb: number, ratio: number): number =>
    Math.max(Math.hypot(uncertaintyDb, gainDb, Math.max(0, byDb)), rippleDb(ratio * RIPPLE_UNSEEN));
  return {
    echoDb: netDb,
    pass: {
      addDb: scale.highDb + perDb,
      uncertaintyDb: widened(-pathDb, troughLoss(depth)),
      echoDb: Math.max(0, totalDb),
    },
    accuse: {
      addDb: scale.lowDb + perDb,
      uncertaintyDb: widened(pathDb, crestGain(depth)),
      echoDb: Math.min(netDb, isEchoSeen ? netDb * (1 - ECHO_ERROR) : 0),
    },
  };
}
