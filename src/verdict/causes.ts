// Names what stands in the way of a verdict.

import type { MaskWindow } from '../mask/mask.js';
import { licensedRanges } from '../mask/plan.js';
import type { ReceiveChain } from '../measurement/chain.js';
import { binsOf } from '../measurement/observation.js';
import { SIGMAS } from '../measurement/uncertainty.js';
import { fromDb, overlaps, type Range, toDb } from '../units.js';
import { type Air, coverage, powerIn, receiverIn } from './air.js';
import type { Cause, NOTES } from './doubts.js';
import { type LowerBound, limitOf, type Site, type Subject } from './evidence/evidence.js';
import type { Interval, Thresholds } from './rule.js';
import { type Scale, scaleOf, toDbmDb, type Uncertainty } from './scale.js';
import { type Hearing, isOverloaded, measuredShare } from './subject.js';
import type { WindowResult } from './types.js';

export type { Cause };

/** Chosen: an allowance of less than this is usual, and is not named as the cause. A busy cell's load is known so well. */
const USUAL_ALLOWANCE_DB = { load: 2, path: 1 };

/** Whether a gain step of unknown size lies between these ranges, or without the block, before the reference gain. */
function crossesUnknownStep(air: Air, window: Range, block: Range | undefined): boolean {
  const within = (range: Range): number[] => {
    const [first, end] = binsOf(air, range);
    return [...(air.sums.unknownGainSteps?.subarray(first, end) ?? [])].filter(
      (_, at) => air.sums.seconds[first + at] > 0,
    );
  };
  const counts = [...within(window), ...(block ? within(block) : [0])].filter((count) => !Number.isNaN(count));
  return counts.some((count) => count !== counts[0] || !Number.isFinite(count));
}

/** Why the window has no level at all, if so. */
export function obstacle(hearing: Hearing, window: MaskWindow, chain: ReceiveChain): Cause | undefined {
  const { station, air, signal, subject, burstsUnseen, isFolded } = hearing;
  const { block } = station.mask;
  const { type } = station.method;
  const uncorrected = (range: Range): boolean => coverage(air, range) < measuredShare(air, range);
  const isSpoiled = (range: Range): boolean =>
    measuredShare(air, range) < 1 && !!air.sums.spoiled?.some((spoiled) => overlaps(spoiled, range));
  if (window.atPort && !(station.conducted && station.antennaGainDbi !== undefined)) return 'atPort';
  if (isSpoiled(window)) return 'damaged';
  if (measuredShare(air, window) === 0) return 'unseen';
  if (isOverloaded(air, window)) return 'clipped';
  if (signal.strays?.some(({ kind }) => kind === 'mirrored')) return 'mirrored';
  if ((type === 'couplingLoss' || type === 'distance') && !Number.isFinite(toDbmDb(air, window))) return 'receiver';
  if (uncorrected(window)) return 'chain';
  if (station.pci !== undefined && !signal.cell) return signal.searched ? 'cellMissing' : 'cellUnsought';
  if (signal.heard === false) return 'silent';
  if (isFolded) return 'folded';
  if (type === 'relative' && isOverloaded(air, block)) return 'blockClipped';
  if (crossesUnknownStep(air, window, type === 'relative' ? block : undefined)) return 'gainStep';
  if (type === 'relative') {
    if (measuredShare(air, block) < 1) return isSpoiled(block) ? 'damaged' : 'blockUnseen';
    if (uncorrected(block)) return 'chain';
    if (burstsUnseen) return 'burstsUnseen';
    if (!(subject.load.low > 0)) return 'silent';
  }
  if (Number.isNaN(scaleOf(air, subject, chain, window).bestDb)) return 'chain';
  // No power at all is a dead input, not a quiet band.
  return powerIn(air, air.power, window) > 0 ? undefined : 'unseen';
}

/** The largest term of the window's budget. */
function byPower(
  air: Air,
  { station, others }: Subject,
  window: MaskWindow,
  { passes, suspects }: Thresholds,
  { least }: Interval,
): Cause {
  const [total, noise, net] = [air.power, air.noise, air.net].map((values) => powerIn(air, values, window));
  const receiver = receiverIn(air, window);
  if (noise > passes && powerIn(air, air.sure, window) + receiver < 2 * noise) return 'noise';
  if (others.some((other) => overlaps(other, window))) return 'licensed';
  const rest = net - receiver;
  if (noise > Math.max(rest, receiver)) return 'noise';
  if (net <= suspects && powerIn(air, air.artifact, window) < net / 2)
    return total / (station.antennas ?? 1) <= passes ? 'oneAmplifier' : 'marginal';
  if (rest <= suspects) return receiver > noise ? 'artifact' : 'noise';
  if (station.conducted || least.some(({ tie, best }) => tie !== 'unattributed' && best > rest / 2)) return 'blurred';
  return licensedRanges(station.mask.plan).some((range) => overlaps(range, window)) ? 'licensed' : 'neighbour';
}

/**
 * Why a window neither passes nor holds a finding. A pass allows for the least full load, and for multipath and gain
 * steps. Where the window would pass but for such an allowance, that is the cause.
 */
export function undecided(
  air: Air,
  subject: Subject,
  window: MaskWindow,
  { limits, interval, scale, pass }: { limits: Thresholds; interval: Interval; scale: Scale; pass: Uncertainty },
): Cause {
  const { most } = interval;
  if (!most || coverage(air, window) < 1) return 'partlySeen';
  if (limitOf(most) - (most.terms.damaged ?? 0) <= limits.passes) return 'leftOut';
  const cause = byPower(air, subject, window, limits, interval);
  const overDb = toDb(limitOf(most) / limits.passes);
  const [loadDb, widenedDb] = [scale.passDb - scale.bestDb, pass.totalDb - pass.setUpDb];
  const isNearLimit = cause === 'marginal' || cause === 'oneAmplifier';
  if (overDb <= loadDb + widenedDb) {
    if (loadDb > Math.max(widenedDb, USUAL_ALLOWANCE_DB.load)) return isNearLimit ? 'loadMarginal' : 'load';
    if (isNearLimit && widenedDb > USUAL_ALLOWANCE_DB.path) return 'path';
  }
  const mayBeLoad =
    subject.load.basis === 'reference-signals' &&
    scale.bestDb - scale.accuseDb > USUAL_ALLOWANCE_DB.load &&
    overDb <= scale.passDb - scale.accuseDb;
  return cause === 'noise' && mayBeLoad ? 'noiseOrLoad' : cause;
}

/** Whether waiting may let an undecided window pass. A standard error falls with the root of the time. */
export function outlook(
  { air, looks, spanS }: Site,
  { others }: Subject,
  window: MaskWindow,
  cause: Cause,
  { limits, interval: { most }, pass }: { limits: Thresholds; interval: Interval; pass: Uncertainty },
): Pick<WindowResult, 'awaits' | 'awaitsS'> {
  if (!most) return {};
  const scatter = SIGMAS.bound * most.error;
  const room = limits.passes - (limitOf(most) - scatter);
  // A sum passes a window only while its latest cycle is under the limit.
  if (room > 0 && scatter > room && limitOf(most) <= limits.passes * fromDb(pass.totalDb))
    return { awaits: 'time', awaitsS: Math.ceil(spanS * (scatter / room) ** 2) };
  if (cause === 'load' || cause === 'loadMarginal' || cause === 'noiseOrLoad') return { awaits: 'busy-hour' };
  const noise = powerIn(air, air.noise, window) - air.sureNoiseShare * powerIn(air, air.measuredNoise, window);
  const mayRest = others.some((other) => overlaps(other, window)) && looks.some(({ band }) => overlaps(band, window));
  return cause === 'licensed' && mayRest && noise < limits.passes ? { awaits: 'quiet-hour' } : {};
}

/** What a suspect that is tied to its station lacks to be a violation. */
export function unproven(
  { load }: Subject,
  bound: LowerBound,
  { violates }: Thresholds,
  scale: Scale,
): keyof typeof NOTES {
  if (bound.lacks) return bound.lacks;
  const loadDb = scale.bestDb - scale.accuseDb;
  if (load.basis === 'assumed' && loadDb > 0) return 'load';
  return loadDb > USUAL_ALLOWANCE_DB.load && toDb(violates / limitOf(bound)) < loadDb ? 'idle' : 'unproven';
}
