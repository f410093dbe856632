// From a tally, the stations and their masks to verdicts. It is a pure function: no clock, no state and no receiver.
import { HIGHEST_PCI } from '../cells/cell.js';
import { quantile } from '../dsp/statistics.js';
import { InputError } from '../errors.js';
import type { MaskWindow } from '../mask/mask.js';
import { binsOf, meanOver } from '../measurement/observation.js';
import type { Tally } from '../measurement/tally.js';
import { DEFAULT_UNCERTAINTY_DB } from '../measurement/uncertainty.js';
import { middleHz, overlaps, type Range, round, toDb } from '../units.js';
import { type Air, coverage, movedWithGain, powerIn } from './air.js';
import { type Account, budgetOf, clockErrorOf, type Entry, EVIDENCE } from './budget.js';
import { type Cause, outlook, undecided, unproven } from './causes.js';
import { doubt, NOTES, withDamageNote } from './doubts.js';
import { limitOf } from './evidence/evidence.js';
import { distanceHz, strongestAt } from './leakage.js';
import { ifLinear, intervalOf, isTied, likely, type Ruling, rule, thresholds } from './rule.js';
import { scaleOf, uncertainties } from './scale.js';
import type { JudgeOptions, Request, Station, StationSignal, WindowResult } from './types.js';
import { workingOf } from './working.js';

/** A station's verdicts, and all that they were drawn from. */
export interface Judgement {
  windows: WindowResult[];
  signal: StationSignal;
  account: Account;
  /** What to add to the air's power at a frequency for the EIRP per antenna. NaN where that is not known. */
  eirpOffsetDb(hz: number): number;
}

export interface Verdicts {
  /** One for each station. */
  judgements: Judgement[];
  /** What would let a finding stand that the receiver may have made. */
  requests: Request[];
  clockErrorPpm: number | undefined;
}

function checkArguments(
  { method, antennas = 1, pci = 0 }: Station,
  { uncertaintyDb = 0, linearityDb = 0 }: JudgeOptions,
): void {
  if (!(Number.isInteger(antennas) && antennas >= 1))
    throw new InputError(`${antennas} antennas is not a whole number from 1 up`);
  if (!(Number.isInteger(pci) && pci >= 0 && pci <= HIGHEST_PCI))
    throw new InputError(`the cell identity ${pci} is not a whole number from 0 to ${HIGHEST_PCI}`);
  for (const [name, db] of [
    ['an uncertainty', uncertaintyDb],
    ['a linearity', linearityDb],
  ] as const)
    if (!(db >= 0 && Number.isFinite(db))) throw new InputError(`${name} of ${db} dB is not 0 or more`);
  const { type, ...figures } = method;
  if (!Object.values(figures).every(Number.isFinite) || (method.type === 'distance' && method.distanceM <= 0))
    throw new InputError(`the ${type} method needs a finite figure, and a distance must be over 0`);
}

function level(window: MaskWindow, power: number, addDb: number): Pick<WindowResult, 'eirpDbm' | 'marginDb'> {
  const eirpDbm = round(toDb(power) + addDb, 2);
  if (!Number.isFinite(eirpDbm)) return { eirpDbm: null, marginDb: null };
  return { eirpDbm, marginDb: window.limitDbm === null ? null : round(window.limitDbm - eirpDbm, 2) };
}

function revisits(air: Air, window: Range, spanS: number): Pick<WindowResult, 'revisitS' | 'observedShare'> {
  const { revisitS, seconds } = air.sums;
  if (!revisitS || !(spanS > 0) || coverage(air, window) < 1) return {};
  return {
    revisitS: round(quantile(revisitS.subarray(...binsOf(air, window)), 1), 2),
    observedShare: round(Math.min(1, meanOver(air, seconds, window) / spanS), 4),
  };
}

/** An entry against its limit. */
function weigh({ air, station, subject }: Account, { window, bounds }: Entry, options: JudgeOptions) {
  const { uncertaintyDb = DEFAULT_UNCERTAINTY_DB, chain = {} } = options;
  const scale = scaleOf(air, subject, chain, window);
  const uncertainty = uncertainties(air, subject, window, uncertaintyDb);
  const limits = thresholds(
    window,
    window.limitDbm ?? Number.NaN,
    station.antennas ?? 1,
    scale,
    uncertainty,
    strongestAt(subject, window),
  );
  const { doubtful, seconds } = air.sums;
  const damaged = doubtful
    ? (powerIn(air, doubtful, window) / meanOver(air, seconds, window)) * air.gainAt(middleHz(window))
    : 0;
  const interval = intervalOf(bounds, damaged);
  return {
    scale,
    uncertainty,
    limits,
    interval,
    ruling: rule(interval, limits),
    linear: rule(ifLinear(interval), limits),
  };
}

type Weighed = ReturnType<typeof weigh>;
type Finding = Extract<Ruling, { bound: unknown }>;

/**
 * An emission is reported once. One that is tied to no station goes to the nearest of those whose limit it is over, unless
 * one of them is shown to send there.
 */
function isReportedElsewhere(
  weighed: Map<Entry, Weighed>,
  accounts: readonly Account[],
  account: Account,
  { bound }: Finding,
): boolean {
  const apartHz = ({ station }: Account): number => distanceHz(station.mask.block, middleHz(bound.range));
  return (
    !isTied(bound) &&
    accounts.some((other, at) =>
      other.entries.some((entry) => {
        const { ruling } = weighed.get(entry) ?? {};
        if (other === account || !ruling || !('bound' in ruling) || !overlaps(ruling.bound.range, bound.range))
          return false;
        if (isTied(ruling.bound)) return !bound.isSingle && ruling.bound.best > bound.best / 2;
        return (apartHz(other) - apartHz(account) || at - accounts.indexOf(account)) < 0;
      }),
    )
  );
}

function findingOf(
  { station, subject, air }: Account,
  { window }: Entry,
  weighed: Weighed,
  { verdict, bound }: Finding,
): Partial<WindowResult> {
  const { scale, limits, interval, uncertainty } = weighed;
  const sharedDb = window.per === 'antenna' ? -toDb(station.antennas ?? 1) : 0;
  // A bound on the receiver's distortion is no estimate of it, unless a step of the gain has measured it.
  const bests = interval.least
    .filter((one) => one === bound || (isTied(one) && isTied(bound)))
    .map((one) => (one.isStepped || air.linearityDb === undefined ? likely(one) : one.best));
  const note = verdict === 'suspect' && isTied(bound) && NOTES[unproven(subject, bound, limits, scale)];
  const best = Math.max(limitOf(bound), ...bests);
  const atFullLoad = isTied(bound) && interval.least.find((one) => one.atFullLoad)?.atFullLoad;
  return {
    ...level(window, best, scale.bestDb + (bound.isSingle ? 0 : sharedDb)),
    ...(atFullLoad && { fullLoadDbm: round(toDb(Math.max(best, atFullLoad)) + scale.bestDb + sharedDb, 1) }),
    ...(limitOf(bound) > 0 && !bound.lacks && { leastDbm: round(toDb(limitOf(bound)) + scale.accuseDb + sharedDb, 1) }),
    ...(note && { note }),
    uncertaintyDb: round(uncertainty.accuse.totalDb, 1),
    verdict,
    reason: bound.tie,
    emission: { lowHz: bound.range.lowHz, highHz: bound.range.highHz },
    confirmed: bound.isStepped,
    ...(!bound.isStepped && { linearityDb: air.linearityDb }),
  };
}

function decide(account: Account, entry: Entry, weighed: Weighed, isReported: boolean): Partial<WindowResult> {
  const { air, station, subject, burstsUnseen } = account;
  const { window } = entry;
  const { scale, uncertainty, limits, interval, ruling, linear } = weighed;
  const addDb = scale.bestDb - (window.per === 'antenna' ? toDb(station.antennas ?? 1) : 0);
  const [total, floorDbm] = [powerIn(air, air.power, window), toDb(powerIn(air, air.noise, window)) + addDb];
  const measured = coverage(air, window) === 1 && {
    ...level(window, total, addDb),
    ...(Number.isFinite(floorDbm) && { floorDbm: round(floorDbm, 1) }),
  };
  if (window.limitDbm === null) return { ...measured };
  const { totalDb } = toDb(total) + addDb < window.limitDbm ? uncertainty.pass : uncertainty.accuse;
  const doubted = (cause: Cause): Partial<WindowResult> => ({
    ...measured,
    uncertaintyDb: round(totalDb, 1),
    ...doubt(cause),
  });
  if (window.element === 'in-block' && station.method.type === 'relative') return doubted('assumed');
  if ('bound' in ruling) {
    if (air.sums.peakDetector) return doubted('peak');
    return isReported ? doubted('reported') : { ...measured, ...findingOf(account, entry, weighed, ruling) };
  }
  if (ruling.verdict === 'pass' && interval.most) {
    if (burstsUnseen) return doubted('burstsUnseen');
    const { most } = interval;
    return {
      ...measured,
      ...(most.evidence !== 'total' && level(window, most.measured, addDb)),
      ...(most.isGated && { gated: true, note: NOTES.gated }),
      mostDbm: round(toDb(limitOf(most)) + scale.passDb, 1),
      uncertaintyDb: round(uncertainty.pass.totalDb, 1),
      verdict: 'pass',
    };
  }
  if ('bound' in linear)
    return doubted(linear.bound.isStepped ? 'distortion' : air.linearityDb === undefined ? 'gainFixed' : 'linearity');
  const terms = { limits, interval, scale, pass: uncertainty.pass };
  const cause = undecided(air, subject, window, terms);
  return { ...doubted(cause), ...outlook(account.site, subject, window, cause, terms) };
}

/** The range of a finding that would be graver if the receiver were shown not to distort. */
function requestFor({ air, station }: Account, { ruling, linear, interval }: Weighed): Request[] {
  if (air.linearityDb !== undefined || !('bound' in linear) || linear.verdict === ruling.verdict) return [];
  const { range, isStepped, needs, best, evidence } = linear.bound;
  // A lower gain costs sensitivity for an hour, so the receiver must have made most of it.
  const isMade =
    needs === 'spectrum'
      ? movedWithGain(air, range) > best / 2
      : interval.least.some((one) => one.evidence === evidence && likely(one) < best / 2);
  return [{ range, needs, block: station.mask.block, isDistorted: isStepped && isMade && !('bound' in ruling) }];
}

/** `kinds` are the kinds of evidence to use. */
export function judgeSite(
  tally: Tally,
  stations: readonly Station[],
  options: JudgeOptions = {},
  kinds = EVIDENCE,
): Verdicts {
  for (const station of stations) checkArguments(station, options);
  const accounts = budgetOf(tally, stations, options, kinds);
  const weighed = new Map(
    accounts.flatMap((account) =>
      account.entries.flatMap((entry) => (entry.obstacle ? [] : [[entry, weigh(account, entry, options)] as const])),
    ),
  );
  const resultOf = (account: Account, entry: Entry): WindowResult => {
    const { window, obstacle } = entry;
    const blank = {
      ...window,
      eirpDbm: null,
      marginDb: null,
      verdict: null,
      reason: null,
      ...revisits(account.air, window, tally.spanS),
    };
    const terms = weighed.get(entry);
    if (!terms) return window.limitDbm === null || !obstacle ? blank : { ...blank, ...doubt(obstacle) };
    const finding = 'bound' in terms.ruling ? terms.ruling : undefined;
    const isReported = !!finding && isReportedElsewhere(weighed, accounts, account, finding);
    const result = { ...blank, ...decide(account, entry, terms, isReported) };
    if (window.limitDbm === null) return result;
    const isInconclusive = result.verdict === 'inconclusive';
    const working = workingOf(accounts, account, entry, { ...terms, finding: finding?.bound, isInconclusive });
    const { least } = working;
    // From the working's own figures, so that a reader with a calculator gets the same.
    const proven = least && round(Math.max(0, least.eirpDbm - least.uncertainty.totalDb - window.limitDbm), 2);
    return {
      ...result,
      ...(result.verdict === 'violation' && { provenOverDb: proven }),
      spanS: round(tally.spanS, 4),
      working,
    };
  };
  const judgements = accounts.map((account) => {
    const { air, station, subject, signal, entries } = account;
    const hasScale = station.method.type !== 'relative' || (signal.heard && coverage(air, station.mask.block) === 1);
    return {
      windows: entries.map((entry) => withDamageNote(resultOf(account, entry), air.sums.damage)),
      signal,
      account,
      eirpOffsetDb: (hz: number) =>
        hasScale
          ? scaleOf(air, subject, options.chain ?? {}, { lowHz: hz, highHz: hz }).bestDb - toDb(station.antennas ?? 1)
          : Number.NaN,
    };
  });
  const requests = accounts.flatMap((account) =>
    account.entries.flatMap((entry) => (weighed.has(entry) ? requestFor(account, weighed.get(entry) as Weighed) : [])),
  );
  return { judgements, requests, clockErrorPpm: clockErrorOf(tally) };
}
