// From received power to EIRP, and how sure that is.

import { binAt } from '../dsp/spectrum.js';
import { deviation, mean, quantile, smooth } from '../dsp/statistics.js';
import { SLOT_HZ } from '../mask/band.js';
import type { MaskWindow } from '../mask/mask.js';
import { FILL } from '../measurement/base-station.js';
import { antennaFactorDb, hasAntenna, type ReceiveChain } from '../measurement/chain.js';
import { meanOver } from '../measurement/observation.js';
import { COVERAGE_FACTOR } from '../measurement/uncertainty.js';
import { fromDb, MHZ, middleHz, type Range, toDb, widthHz } from '../units.js';
import { type Air, powerIn } from './air.js';
import type { Subject } from './evidence/evidence.js';

/** Derived: 1 mW in 50 ohms is 223.6 mV. */
const DBM_TO_DBUV = 106.99;

/** Derived from E = √(30 P) / d in free space: EIRP in dBm = E in dBµV/m + 20 log(d in m) - 104.77. */
const FIELD_TO_EIRP_DB = -104.77;

/** What to add to the air's power in a window for the EIRP of all of a sector's antennas together. NaN if unknown. */
export interface Scale {
  /** Full load may be known only within bounds. A pass uses the one against the station, and a violation the other. */
  passDb: number;
  bestDb: number;
  accuseDb: number;
}

export function scaleOf(
  air: Air,
  { station, load }: Pick<Subject, 'station' | 'load'>,
  chain: ReceiveChain,
  window: Range & Pick<MaskWindow, 'atPort'>,
): Scale {
  const { method, mask, antennas = 1, antennaGainDbi = Number.NaN } = station;
  const portDb = window.atPort ? -antennaGainDbi : 0;
  const fixed = (db: number): Scale => ({ passDb: db + portDb, bestDb: db + portDb, accuseDb: db + portDb });
  // A table must reach both ends.
  const factorDb = ({ lowHz, highHz }: Range): number =>
    (antennaFactorDb(chain, lowHz) + antennaFactorDb(chain, highHz)) / 2;
  switch (method.type) {
    case 'offset':
      return fixed(method.offsetDb);
    case 'couplingLoss':
      return fixed(toDbmDb(air, window) + method.lossDb);
    case 'distance':
      return fixed(
        toDbmDb(air, window) + DBM_TO_DBUV + factorDb(window) + 2 * toDb(method.distanceM) + FIELD_TO_EIRP_DB,
      );
    case 'relative': {
      const antennaDb = hasAntenna(chain) ? factorDb(window) - factorDb(mask.block) : 0;
      const from = (power: number): number => method.eirpDbm + toDb(antennas) - toDb(power) + antennaDb + portDb;
      return { passDb: from(load.low), bestDb: from(load.best), accuseDb: from(load.high) };
    }
  }
}

/** What to add to a level for dBm at the receiver's input. NaN without a calibration that reaches the range. */
export function toDbmDb(air: Air, range: Range): number {
  const { dbmOffsetDb } = air.sums;
  return dbmOffsetDb?.[Math.max(0, Math.min(dbmOffsetDb.length - 1, binAt(air, middleHz(range))))] ?? Number.NaN;
}

/**
 * The path to a window differs from that to the carrier, and the more so the more it varies across the carrier. On the
 * channels of TS 36.104, annex B, and on Rician ones, the difference in dB stays under these multiples of the root of
 * that variation's standard deviation in dB: 99 times in 100 for a violation, and 9 in 10 for a pass. `bench:paths`
 * derives them.
 */
const PATH_ERROR = { accuse: 3.4, pass: 2, farther: 1.3 };

/** Derived: an echo of 0.4 µs, the longest of EPA (TS 36.104, table B.2-2), has its crests and troughs so far apart. */
const NARROW_WINDOW_HZ = 2.5 * MHZ;

/** Chosen: a deeper trough in a carrier is an empty resource block, and no fade. */
const DEEPEST_FADE = fromDb(-20);

/** How much stronger, and how much weaker, the path to the window may be than that to the carrier. */
export function pathErrorDb(path: Float64Array, block: Range, window: Range): { stronger: number; weaker: number } {
  const steps = Math.max(2, Math.min(path.length, Math.round((FILL.lte * widthHz(block)) / MHZ)));
  const part = (from: number, to: number): number =>
    mean(path.subarray(Math.floor((from * path.length) / steps), Math.ceil((to * path.length) / steps))) / mean(path);
  const root = Math.sqrt(
    deviation(Array.from({ length: steps }, (_, step) => toDb(Math.max(DEEPEST_FADE, part(step, step + 1))))),
  );
  const isBelow = middleHz(window) < middleHz(block);
  const isNear = Math.abs(middleHz(window) - middleHz(block)) < widthHz(block) / 2 + SLOT_HZ;
  // Half of a slope at the carrier's edge goes on into the next window.
  const slopeDb = isNear ? toDb(Math.max(DEEPEST_FADE, isBelow ? part(0, 2) : part(steps - 2, steps))) / 2 : 0;
  const spread = root * (isNear ? 1 : PATH_ERROR.farther);
  const fine = smooth(path, 1).map((gain) => gain / mean(path));
  const [troughDb, crestDb] =
    widthHz(window) < NARROW_WINDOW_HZ
      ? [0, 1].map((share) => Math.abs(toDb(Math.max(DEEPEST_FADE, quantile(fine, share)))))
      : [0, 0];
  return {
    stronger: Math.max(crestDb, PATH_ERROR.accuse * spread + slopeDb) || 0,
    weaker: Math.max(troughDb, PATH_ERROR.pass * spread - slopeDb) || 0,
  };
}

/** The expanded uncertainty on one side of a limit, and its parts. They add as the root of their squares. */
export interface Uncertainty {
  setUpDb: number;
  pathDb: number;
  gainDb: number;
  totalDb: number;
}

export function uncertainties(
  air: Air,
  { station, load }: Pick<Subject, 'station' | 'load'>,
  window: MaskWindow,
  setUpDb: number,
): Record<'pass' | 'accuse', Uncertainty> {
  const { block, terminal } = station.mask;
  const { gainVariance, seconds } = air.sums;
  const varianceAt = (range: Range): number =>
    (gainVariance && meanOver(air, gainVariance, range) / meanOver(air, seconds, range)) || 0;
  const isRelative = station.method.type === 'relative';
  const stepVariance = Math.abs(varianceAt(window) - (isRelative ? varianceAt(block) : 0));
  const gainDb = COVERAGE_FACTOR * Math.sqrt(stepVariance + (isRelative ? load.scatterDb ** 2 : 0));
  // A cable has no multipath, and an absolute method is given its path.
  const hasPath =
    !station.conducted &&
    !terminal &&
    window.element !== 'in-block' &&
    (isRelative || widthHz(window) < NARROW_WINDOW_HZ);
  const { stronger = 0, weaker = 0 } = hasPath ? pathErrorDb(load.path, block, window) : {};
  // One amplifier may send it all, by the port that arrives weakest.
  const portDb = hasPath && window.per === 'antenna' ? toDb((1 + load.portSpread) / 2) : 0;
  // Noise does not fade.
  const signalShare = Math.max(0, powerIn(air, air.net, window) / powerIn(air, air.power, window)) || 0;
  const fadeDb = toDb(1 + signalShare * (fromDb(Math.hypot(weaker, portDb)) - 1));
  const withPath = (pathDb: number): Uncertainty => ({
    setUpDb,
    pathDb,
    gainDb,
    totalDb: Math.hypot(setUpDb, pathDb, gainDb),
  });
  return { pass: withPath(fadeDb), accuse: withPath(stronger) };
}
