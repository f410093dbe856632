// The budget of one window as plain figures, to be kept with its verdict.

import { SIGMAS } from '../measurement/uncertainty.js';
import { overlaps, round, toDb, widthHz } from '../units.js';
import { powerIn, receiverIn } from './air.js';
import type { Account, Entry, Named } from './budget.js';
import { limitOf } from './evidence/evidence.js';
import { mostFollowing } from './evidence/following.js';
import { type Interval, isTied } from './rule.js';
import type { Scale, Uncertainty } from './scale.js';
import type { Comparison, WorkedBound, Working } from './types.js';

/** Derived: enough digits that a sum of terms is right to 0.01 dB. */
const DIGITS = 5;

const figure = (power: number): number => Number((power || 0).toPrecision(DIGITS));

function worked(bound: Named): WorkedBound {
  const terms = Object.entries(bound.terms).flatMap(([name, power]) => (power ? [[name, figure(power)]] : []));
  return {
    evidence: bound.evidence,
    side: bound.side,
    ...(bound.side === 'least' && { tied: isTied(bound) }),
    measured: figure(bound.measured),
    terms: Object.fromEntries(terms),
    standardError: figure(bound.error),
    bound: figure(limitOf(bound)),
  };
}

/** The highest lower bound that is tied to the station of an entry. */
const tiedIn = ({ bounds }: Entry): number =>
  Math.max(0, ...bounds.map((bound) => (bound.side === 'least' && isTied(bound) ? limitOf(bound) : 0)));

function budgetIn(
  accounts: readonly Account[],
  account: Account,
  entry: Entry,
  { most, least }: Interval,
): Working['budget'] {
  const { air } = account;
  const { window } = entry;
  const received = powerIn(air, air.power, window);
  // Of another station's window, only what cannot lie outside this one.
  const theirs = accounts
    .filter((other) => other !== account && !overlaps(other.subject.carrier, account.subject.carrier))
    .flatMap(({ entries }) =>
      entries.filter((one) => one.window.lowHz >= window.lowHz && one.window.highHz <= window.highHz),
    )
    .reduce((total, one) => total + tiedIn(one), 0);
  const own = tiedIn(entry);
  // What no evidence of one kind could tie may be just what another kind has tied.
  const untied = Math.max(0, ...least.map((bound) => (isTied(bound) ? 0 : limitOf(bound))));
  const unexplained = Math.max(0, untied - own - theirs);
  const left = Math.max(0, received - own - theirs - unexplained);
  const noise = Math.min(left, air.sureNoiseShare * powerIn(air, air.measuredNoise, window));
  const rest = left - noise;
  const between = (low: number, high: number): [number, number] => [
    figure(low),
    figure(Math.max(low, Math.min(high, low + rest))),
  ];
  return {
    noise: between(noise, powerIn(air, air.noiseAtMost, window)),
    receiver: between(0, receiverIn(air, window)),
    station: between(own, most ? limitOf(most) : received),
    otherStations: between(theirs, accounts.length > 1 ? received : 0),
    unexplained: between(unexplained, received),
  };
}

export interface Terms {
  interval: Interval;
  /** The lower bound that the verdict rests on, if it is a finding. */
  finding?: Named;
  isInconclusive: boolean;
  scale: Scale;
  uncertainty: Record<'pass' | 'accuse', Uncertainty>;
}

export function workingOf(accounts: readonly Account[], account: Account, entry: Entry, terms: Terms): Working {
  const { air, station, subject } = account;
  const { window, bounds, declined } = entry;
  const { interval, finding = interval.least[0], scale, uncertainty } = terms;
  const { most } = interval;
  const compare = (
    bound: Named | undefined,
    scaleDb: number,
    load: number,
    shareDb: number,
    parts: Uncertainty,
  ): Comparison | undefined =>
    bound && limitOf(bound) > 0
      ? {
          evidence: bound.evidence,
          ...(station.method.type === 'relative' && { fullLoadDb: round(toDb(load), 2) }),
          scaleDb: round(scaleDb, 2),
          shareDb: round(shareDb, 2),
          eirpDbm: round(toDb(limitOf(bound)) + scaleDb + shareDb, 2),
          uncertainty: Object.fromEntries(Object.entries(parts).map(([name, db]) => [name, round(db, 2)])) as never,
        }
      : undefined;
  const sharedDb = window.per === 'antenna' ? -toDb(station.antennas ?? 1) : 0;
  const upper = compare(
    most,
    scale.passDb,
    subject.load.low,
    toDb(window.bandwidthHz / widthHz(window)),
    uncertainty.pass,
  );
  const lower = compare(finding, scale.accuseDb, subject.load.high, sharedDb, uncertainty.accuse);
  const { load, carrier } = subject;
  const loadDb = round(toDb(powerIn(air, air.power, carrier) / load.best), 1);
  const hasLoad = load.basis !== 'assumed' && Number.isFinite(loadDb);
  const following = hasLoad && terms.isInconclusive ? mostFollowing(account.site, subject, window) : undefined;
  const mostDbm =
    toDb(((following ?? Number.NaN) * window.bandwidthHz) / widthHz(window)) + scale.passDb + uncertainty.pass.totalDb;
  return {
    received: figure(powerIn(air, air.power, window)),
    budget: budgetIn(accounts, account, entry, interval),
    ...(air.linearityDb !== undefined && { linearityDb: air.linearityDb }),
    sigmas: SIGMAS.bound,
    bounds: bounds.map((bound) => worked(bound.evidence === most?.evidence ? most : bound)),
    declined,
    ...(upper && { most: upper }),
    ...(lower && { least: lower }),
    ...(hasLoad && { loadDb }),
    ...(Number.isFinite(mostDbm) && {
      following: [{ mostDbm: round(mostDbm, 2), spanS: round(account.site.spanS, 4), loadDb }],
    }),
  };
}
