// How each probe stands, and what needs someone.

import { CONCERNS, type Concern, type ProbeRow, type ProbeState } from '../api/desk-shapes.js';
import { isHeld } from '../incidents/holds.js';
import { BLINDING_FAULTS, OUTPUT_FAULTS } from '../incidents/incident.js';
import { offsetWords, stationLabel } from '../wording/incidents.js';
import { counted } from '../wording/verdicts.js';
import type { Brief } from './briefs.js';
import type { Watcher } from './watcher.js';

const LACKS = [
  'signed exhibits',
  'assigning',
  'holds',
  'repairs',
  'coverage and standings for the report',
  'small polls',
];

/** Its times would be misread in a handover. An answer may take a quarter of this. */
const MOST_CLOCK_ERROR_S = 60;

/** Of each kind that a probe may list at any length. */
const MOST_OF_A_KIND = 5;
const MOST_CHARS = 400;

const isFinding = (tone: string): boolean => !['pass', 'inconclusive', 'blind'].includes(tone);

export function stateOf({ fault, heard: { digest, unreadable }, open }: Watcher): ProbeState {
  if (fault || !digest) return 'unreachable';
  if (digest.blind) return 'blind';
  const tones = digest.stations.map(({ tone }) => tone);
  if (tones.some(isFinding) || open.briefs.some(({ verdict }) => isFinding(verdict))) return 'finding';
  const isUnsure = digest.watches?.some(({ state }) => state !== 'watching');
  return unreadable || isUnsure || tones.some((tone) => tone !== 'pass') ? 'partly-judged' : 'ok';
}

export function rowOf(watcher: Watcher): ProbeRow {
  const { key, url, fault, open, heard } = watcher;
  const { id = null, name = null, latitude = null, longitude = null } = heard.digest?.probe ?? {};
  const { version = null, simulated = false, blind = null } = heard.digest ?? {};
  const short = (text: string | null): string | null => text?.slice(0, MOST_CHARS) ?? null;
  return {
    id: short(id),
    key,
    url,
    state: stateOf(watcher),
    lastSeenAt: heard.lastSeenAt,
    reason: short(fault ?? blind),
    name: short(name),
    latitude,
    longitude,
    version: short(version),
    simulated,
    openIncidents: open.count,
    lacks: heard.isBasic ? LACKS : [],
    keyChanged: heard.keyChange !== undefined,
  };
}

type Draft = Pick<Concern, 'kind' | 'title' | 'text'> & Partial<Concern> & { weight?: number };

function kindOf({ verdict, fault }: Brief): Concern['kind'] {
  if (verdict !== 'blind') return verdict;
  if (OUTPUT_FAULTS.includes(fault)) return 'output';
  return BLINDING_FAULTS.includes(fault) ? 'blind' : 'other';
}

/** What is still seen comes before what is not, however far over. */
const SEEN_WEIGHT = 1000;

function* concernsOf({ key, url, fault, heard, open, aheadS }: Watcher): Generator<Draft> {
  const { digest, keyChange, lastSeenAt, unreadable } = heard;
  const probe = `Probe ${key}`;
  if (keyChange)
    yield {
      kind: 'key',
      title: `${probe} signs with another key`,
      text: 'Rely on no new exhibit of it until you know why. A new card or a lost data folder gives a new key.',
      since: keyChange.time,
    };
  if (fault)
    yield {
      kind: 'unreachable',
      title: lastSeenAt ? `${probe} cannot be reached` : `The probe at ${url} has never been heard`,
      text: fault,
      since: lastSeenAt,
      staleSince: null,
    };
  for (const brief of open.briefs) {
    const { title, hands, id, since, isSeen, overDb } = brief;
    yield { kind: kindOf(brief), title, text: hands, incident: id, since, weight: SEEN_WEIGHT * +isSeen + overDb };
  }
  if (open.count > open.briefs.length)
    yield {
      kind: 'other',
      title: `${probe} has ${counted(open.count - open.briefs.length, 'more open incident')}`,
      text: '',
    };
  if (!digest || fault) return;
  if (digest.blind && !open.briefs.some((brief) => kindOf(brief) === 'blind'))
    yield { kind: 'blind', title: `${probe} is blind`, text: digest.blind };
  const untold = digest.stations.filter(({ tone, incident }) => isFinding(tone) && incident === null);
  for (const { id, name, tone } of untold.slice(0, MOST_OF_A_KIND))
    yield {
      kind: tone === 'violation' ? tone : 'suspect',
      title: `Now: ${tone === 'violation' ? 'a violation by' : 'a suspect emission near'} ${stationLabel(id, name)}`,
      text: isHeld({ station: id, fault: null, subject: null }, digest.holds) ? 'on hold' : 'no incident yet',
    };
  for (const { name, since } of digest.outputsDown.slice(0, MOST_OF_A_KIND))
    if (!open.briefs.some(({ fault, subject }) => fault === 'output' && subject === name))
      yield { kind: 'output', title: `${probe}: output ${name} is down`, text: 'no incident yet', since };
  if (key !== digest.probe.id)
    yield {
      kind: 'other',
      title: `The probe at ${url} has another's id`,
      text: `it is called ${key} here. Give it its own probe.id`,
    };
  if (unreadable)
    yield { kind: 'other', title: `${probe} has incidents that this desk cannot read`, text: 'upgrade the desk' };
  if (Math.abs(aheadS) > MOST_CLOCK_ERROR_S)
    yield { kind: 'other', title: `${probe}: its clock is ${offsetWords(aheadS)} the desk's`, text: '' };
}

/** The worst first. */
export function attentionOf(watchers: readonly Watcher[]): Concern[] {
  const rank = ({ kind }: Draft): number => CONCERNS.indexOf(kind);
  return watchers
    .flatMap((watcher) =>
      [...concernsOf(watcher)].map((draft) => ({
        probeKey: watcher.key,
        since: null,
        staleSince: watcher.fault ? watcher.heard.lastSeenAt : null,
        ...draft,
        title: draft.title.slice(0, MOST_CHARS),
        text: draft.text.slice(0, MOST_CHARS),
      })),
    )
    .sort((a, b) => rank(a) - rank(b) || (b.weight ?? 0) - (a.weight ?? 0));
}
