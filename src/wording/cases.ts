// Exhibits, repairs, holds and changed settings in words.
import type { ExhibitSummary } from '../incidents/evidence.js';
import type { Hold } from '../incidents/holds.js';
import type { Actor, Incident, Note, Phase, Resolution } from '../incidents/incident.js';
import type { Repair } from '../incidents/repair.js';
import type { SettingChange } from '../store/pending.js';
import { formatRange } from '../units.js';
import { spanWords, utc } from './times.js';
import { decimal, overWords } from './verdicts.js';

export const EXHIBIT_CAUSE_WORDS: Readonly<Record<ExhibitSummary['cause'], string>> = {
  opened: 'the incident opened',
  escalated: 'it escalated',
  repaired: 'it was repaired',
  request: 'staff asked for it',
  basis: 'a setting had changed',
};

type Told = Pick<ExhibitSummary, 'cause' | 'shows' | 'finding' | 'restsOn' | 'sampleS' | 'spanS' | 'isOfWatch'>;

/** What an exhibit shows, in a few words. */
export function outcomeWords({ cause, shows, finding, isOfWatch }: Told): string {
  if (isOfWatch) return `${shows ? 'shows' : 'does not show'} the interferer`;
  const found =
    finding &&
    `${finding.verdict === 'violation' ? 'a violation' : 'a suspect emission'} in ${formatRange(finding)} MHz, ${overWords(finding)}`;
  if (shows) return cause === 'repaired' ? 'shows the repair' : `shows ${found}`;
  return found
    ? `does not decide: it shows only ${found}`
    : `does not show the ${cause === 'repaired' ? 'repair' : 'emission'}`;
}

export function restsOnWords({ restsOn, sampleS, spanS }: Pick<Told, 'restsOn' | 'sampleS' | 'spanS'>): string {
  if (restsOn === 'samples')
    return `Its verdicts come from exactly the ${spanWords(sampleS)} of samples that it holds.`;
  const sums = `Its verdicts rest on the probe's sums${spanS > 0 ? ` over ${spanWords(spanS)}` : ''}`;
  return sampleS > 0
    ? `${sums}, since the ${spanWords(sampleS)} of samples that it holds are not enough.`
    : `${sums}. It holds no samples.`;
}

export const exhibitWords = (exhibit: Told): string => `It ${outcomeWords(exhibit)}. ${restsOnWords(exhibit)}`;

export const DROPPED_WORDS =
  'Its samples and sums are no longer kept, for lack of room. Its signed verdicts remain, but cannot be recomputed.';

export function repairWords({ followingDbm, limitDbm, spanS, ...range }: Repair): string {
  const where = `${formatRange(range)} MHz`;
  return followingDbm === undefined
    ? `${where} passes.`
    : `In ${where}, at most ${decimal(Math.ceil(10 * followingDbm) / 10)} dBm follows the station's traffic at a like load, over ${spanWords(spanS)}. The limit is ${limitDbm} dBm.`;
}

export const RESOLUTION_WORDS: Readonly<Record<Resolution, string>> = {
  clean: 'clean again',
  repaired: 'repaired',
  operator: 'closed by staff',
  unwatched: 'no longer watched',
  'basis-changed': 'ended by a changed setting',
};

const PHASE_WORDS: Readonly<Record<Exclude<Phase, 'resolved'>, string>> = {
  pending: 'not yet open',
  seen: 'open',
  clearing: 'open, and clearing',
  'no-longer-seen': 'open, no longer seen',
  inherited: 'open, from a backup',
};

/** How it stands, or how it has ended. A probe of an earlier release gives no phase. */
export const stateWords = ({ phase = 'seen', resolution }: Pick<Incident, 'phase' | 'resolution'>): string =>
  resolution || phase === 'resolved' ? RESOLUTION_WORDS[resolution ?? 'clean'] : PHASE_WORDS[phase];

export const actorWords = ({ by, stated, via }: Actor): string =>
  by && ` by ${by}${via ? ` (as stated by ${via})` : stated ? ' (as stated)' : ''}`;

export function noteWords(note: Note): string {
  const { action, time, assignee } = note;
  const assigned = assignee ? `Assigned to ${assignee}` : 'Assigned to no one';
  const what = {
    acknowledged: 'Acknowledged',
    closed: 'Closed',
    accepted: 'Accepted as the new normal',
    assigned,
    exhibit: 'An exhibit was asked for',
  }[action];
  return `${what} ${utc(time)}${actorWords(note)}.`;
}

export const holdWords = (hold: Omit<Hold, 'leftS'>): string =>
  `until ${utc(hold.until)}${hold.by && `, set${actorWords(hold)}`}: ${hold.reason}`;

export function changeWords({ setting, from, to }: SettingChange): string {
  if (setting === 'hold') return to === null ? `A hold was ${from}.` : `On hold ${to}.`;
  if (setting === 'station') return to === null ? 'It was taken out of the configuration.' : `It was added, in ${to}.`;
  return `The setting for ${setting} was changed from ${from} to ${to}.`;
}
