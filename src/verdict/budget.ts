// One budget for the site. In each window: what was received = noise + the receiver + each station + what is unexplained.

import { clockErrorPpm } from '../cells/search.js';
import { median } from '../dsp/statistics.js';
import { downlinkSlots } from '../mask/band.js';
import type { MaskWindow } from '../mask/mask.js';
import { keyOf } from '../measurement/sums.js';
import type { Tally } from '../measurement/tally.js';
import { sameRange } from '../units.js';
import { airOf } from './air.js';
import { findCarriers } from './carriers.js';
import { type Cause, obstacle } from './causes.js';
import { coherence } from './evidence/coherence.js';
import type { Bound, Evidence, Site, Subject } from './evidence/evidence.js';
import { oscillation, spur } from './evidence/lines.js';
import { residue } from './evidence/residue.js';
import { shoulder } from './evidence/shoulder.js';
import { corrected, silences } from './evidence/silences.js';
import { stray } from './evidence/stray.js';
import { place, total, width } from './evidence/total.js';
import { traffic } from './evidence/traffic.js';
import { type Hearing, hear } from './subject.js';
import type { Declined, EvidenceName, JudgeOptions, Station } from './types.js';

/** None of them sees what another has found, so their order cannot matter. */
export const EVIDENCE: Readonly<Record<EvidenceName, Evidence>> = {
  ...{ total, corrected, silences },
  ...{ place, width, shoulder, traffic, coherence },
  ...{ spur, oscillation, stray, residue },
};

export type Named<Kind extends Bound = Bound> = Kind & { evidence: EvidenceName };

/** What is known of one station in one window. */
export interface Entry {
  window: MaskWindow;
  /** Why it has no level at all, if so. */
  obstacle?: Cause;
  /** By the names of their evidence. */
  bounds: Named[];
  declined: Partial<Record<EvidenceName, Declined>>;
}

export interface Account extends Hearing {
  site: Site;
  subject: Subject;
  entries: Entry[];
}

/** How fast the receiver's clock runs, by the cells of all blocks. */
export function clockErrorOf({ cells }: Tally): number | undefined {
  const ppm = median([...cells.values()].flatMap((found) => clockErrorPpm(found.cells) ?? []));
  return Number.isNaN(ppm) ? undefined : ppm;
}

function entryOf(
  account: Omit<Account, 'entries'>,
  window: MaskWindow,
  options: JudgeOptions,
  kinds: typeof EVIDENCE,
): Entry {
  const entry: Entry = { window, obstacle: obstacle(account, window, options.chain ?? {}), bounds: [], declined: {} };
  if (entry.obstacle || window.limitDbm === null) return entry;
  const found = Object.entries(kinds).map(
    ([name, kind]) => [name, kind(account.site, account.subject, window)] as const,
  );
  for (const [name, result] of found.sort(([a], [b]) => (a < b ? -1 : 1))) {
    if (typeof result === 'string') entry.declined[name as EvidenceName] = result;
    else entry.bounds.push({ ...result, evidence: name as EvidenceName });
  }
  return entry;
}

/** An account for each station. */
export function budgetOf(
  tally: Tally,
  stations: readonly Station[],
  options: JudgeOptions,
  kinds = EVIDENCE,
): Account[] {
  const { chain = {}, linearityDb = tally.linearityDb } = options;
  // A premise stands in only for a step of the gain that cannot be made.
  const settings = {
    chain,
    linearityDb: tally.linearityDb === undefined ? undefined : linearityDb,
    clockErrorPpm: clockErrorOf(tally) ?? 0,
  };
  const air = airOf(tally.spectrum, tally, settings);
  const hearings = stations.map((station) => {
    const bursts = station.mask.terminal ? tally.bursts.get(keyOf(station.mask.block)) : undefined;
    return hear(tally, bursts ? airOf(bursts, tally, settings) : air, station, station.mask.terminal && !bursts);
  });
  const heard = hearings.flatMap(({ signal, subject }) => (signal.heard ? subject.carrier : []));
  const own = heard.filter((carrier, at) => heard.findIndex((other) => sameRange(other, carrier)) === at);
  const plans = [
    ...new Map(stations.map(({ mask: { plan } }) => [downlinkSlots(plan).map(keyOf).join(), plan])).values(),
  ];
  const carriers = [...own];
  for (const plan of plans) carriers.push(...findCarriers(air, plan, carriers));
  return hearings.map((hearing) => {
    const { plan, block, terminal, windows } = hearing.station.mask;
    const blocks = [...stations.map(({ mask }) => mask.block), ...plan.operators];
    // Frames hold all the time, and a terminal is judged during its bursts.
    const looks = terminal ? [] : [...tally.looks.values()];
    const site = {
      air: hearing.air,
      plan,
      looks,
      carriers,
      blocks,
      spanS: tally.spanS,
      clockErrorPpm: settings.clockErrorPpm,
    };
    const others = hearing.station.conducted ? [] : carriers.filter((carrier) => !sameRange(carrier, block));
    const account = { ...hearing, site, subject: { ...hearing.subject, others } };
    return { ...account, entries: windows.map((window) => entryOf(account, window, options, kinds)) };
  });
}
