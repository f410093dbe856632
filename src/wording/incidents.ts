import type { Status } from '../api/probe.js';
import type { Cell } from '../cells/cell.js';
import type { CalibrationState, ClockState } from '../incidents/evidence.js';
import type { Alert, Cause, Incident, ProbeFault } from '../incidents/incident.js';
import { formatRange, round } from '../units.js';
import type { StationSignal, Verdict, WindowResult } from '../verdict/types.js';
import { exhibitWords, repairWords, restsOnWords } from './cases.js';
import { straysWords } from './cells.js';
import { citedExhibit, isTied, lastNews, leadFinding, namesStation } from './lead.js';
import { lasting, utc } from './times.js';
import {
  bandwidthWords,
  cellName,
  confirmationWords,
  counted,
  decimal,
  LOAD_WORDS,
  listRanges,
  maskName,
  overallVerdict,
  overWords,
  provenOverDb,
  TIE_WORDS,
  tableWords,
  unjudgedBesideBlock,
} from './verdicts.js';
import { interferenceTitle } from './watches.js';

/** `%` stands for the subject. */
const FAULT_TITLES: Readonly<Record<ProbeFault, string>> = {
  'no-samples': 'no samples from the receiver',
  overload: 'the receiver is overloaded',
  calibration: 'no valid calibration',
  disk: 'the disk is full or cannot be written',
  output: 'output % is down',
  'data-lost': 'data was lost',
  'no-signal': 'no signal at all is heard',
  'station-lost': 'station % cannot be heard or judged',
  'cell-lost': 'the cell of station % has vanished',
  'cell-changed': 'station % has another cell',
  config: 'the configuration was refused',
  undelivered: 'messages for output % are not delivered',
  clock: "its clock and a server's disagree",
  heartbeat: 'the heartbeat does not get through',
  judge: 'samples arrive, but judging them fails',
  'held-up': 'it was held up, and judged nothing meanwhile',
  'not-running': 'it was not running, and judged nothing meanwhile',
  'clock-step': 'its clock has stepped',
  retention: 'storage.% is about to delete much of its history',
  copied: "its journal is a copy of another probe's",
  stdio: 'its % takes nothing',
  exhibit: 'a stored exhibit no longer matches its signature',
  key: 'its signing key cannot be used',
  'watch-lost': 'watch % cannot hear its range',
};

const CAUSE_LEADS: Readonly<Record<Cause, string>> = {
  violation: 'Escalated: ',
  returned: 'Seen again: ',
  suspect: 'A suspect emission in the windows of an open incident: ',
  worse: 'Worse: ',
  spread: 'Spreading: ',
  changed: 'Changed: ',
};

export const stationLabel = (id: string, name?: string | null): string =>
  name && name !== id ? `${id} (${name})` : id;

export function calibrationWords({ state, noiseMeasuredAt, levelMeasuredAt, expiresAt }: CalibrationState): string {
  const dates = [
    noiseMeasuredAt && `noise measured ${utc(noiseMeasuredAt)}`,
    levelMeasuredAt && `level measured ${utc(levelMeasuredAt)}`,
    expiresAt && `expiry ${utc(expiresAt)}`,
  ];
  return [state === 'other' ? 'none for this device and these settings' : state, ...dates].filter(Boolean).join(', ');
}

export const offsetWords = (aheadS: number): string =>
  `${lasting(Math.abs(aheadS))} ${aheadS > 0 ? 'ahead of' : 'behind'}`;

export const clockWords = ({ sync, jumps, lastJumpS, offsetS }: ClockState): string =>
  [
    sync,
    jumps > 0 && `stepped ${counted(jumps, 'time')} since the start, last by ${lastJumpS} s`,
    offsetS !== undefined && (offsetS === 0 ? "agrees with the servers'" : `${offsetWords(offsetS)} a server's`),
  ]
    .filter(Boolean)
    .join(', ');

export const judgedWords = ({ share, overS }: NonNullable<Status['judgedShare']>): string =>
  `${Math.floor(round(100 * share, 1))} % of the last ${lasting(overS)}`;

export const deletionWords = ({ words, dueInS }: Status['storage']['deletions'][number]): string =>
  `${words}, and waits for another ${lasting(dueInS)}`;

export const streamWords = ({ name, fault, droppedLines }: Status['streams'][number]): string =>
  `${name} has dropped ${counted(droppedLines, 'line')}${fault ? `: ${fault}` : ''}`;

/** `unit` is that of the source, where it is known. */
function cellWords(cell: Cell, unit = 'dB'): string {
  const power = cell.elementPower === null ? '' : `, ${decimal(cell.elementPower)} ${unit} a reference element`;
  return cellName(cell) + power;
}

/** The station's own signal, as rows of a list. Those without a value are to be left out. */
export function signalFacts(signal: StationSignal | undefined, unit?: string): [string, string][] {
  if (!signal) return [];
  const { heard, searched, cell, otherPcis, strays, load } = signal;
  return [
    ['Signal', heard === false ? 'The station is not heard.' : ''],
    ['Cell', cell ? cellWords(cell, unit) : searched ? 'None was found.' : ''],
    ['Other cells', otherPcis.join(', ')],
    ['Doubtful cells', straysWords(strays).join(' ')],
    ['Load', load ? LOAD_WORDS[load.basis] : ''],
  ];
}

/** How a station stands. It does not pass while a window beside its block is open, since a fault shows there first. */
export function standing(windows: readonly WindowResult[]): { verdict: Verdict; partly?: string } {
  const verdict = overallVerdict(windows);
  const open = unjudgedBesideBlock(windows);
  return verdict === 'pass' && open.length > 0
    ? { verdict: 'inconclusive', partly: `Partly judged: ${listRanges(open)}, beside the block, could not be judged.` }
    : { verdict };
}

/** Who, where and how far over, in one line. */
export function headline(incident: Incident): string {
  const { station, fault, subject, cell, verdict } = incident;
  if (incident.interference) return interferenceTitle(incident.interference);
  const lead = leadFinding(incident);
  // A newer probe may know of more faults than its desk.
  if (fault || !lead || station === null)
    return `Probe ${incident.probe}: ${(FAULT_TITLES[fault ?? 'data-lost'] ?? String(fault)).replace('%', () => subject ?? '')}`;
  const named = `${stationLabel(station, incident.stationName)}${cell ? `, ${cellName(cell)}` : ''}`;
  const who =
    verdict === 'violation'
      ? `Violation by ${named}`
      : `Suspect emission ${isTied(lead) ? `near ${named}` : 'of unknown origin'}`;
  return `${who}: ${overWords({ ...lead, verdict: verdict === 'violation' ? lead.verdict : 'suspect' })} in ${formatRange(lead)} MHz`;
}

/** What a finding has to do with the station. A suspect may be tied to it, and still fall short of a violation. */
export function tieWords(finding: Pick<WindowResult, 'verdict' | 'reason' | 'confirmed' | 'linearityDb'>): string {
  const { verdict, reason } = finding;
  const doubt = verdict === 'suspect' && reason !== 'unattributed' && 'That is not sure enough for a violation.';
  return [reason && TIE_WORDS[reason], doubt, confirmationWords(finding)].filter(Boolean).join(' ');
}

const ENDINGS: Readonly<Record<NonNullable<Incident['resolution']>, string>> = {
  clean: '',
  repaired: ', since it is shown to be repaired',
  operator: ', closed by staff',
  unwatched: ', since it is no longer watched',
  'basis-changed': ', since it has not been seen after a setting was changed. That shows no repair',
};

export const endingWords = ({ resolution }: Incident): string => ENDINGS[resolution ?? 'clean'];

/** The figures of an emission, and how sure they are: the proven one first. `lead` stands in for those that it cites. */
export function findingWords(incident: Incident, lead = leadFinding(incident)): string[] {
  const { verdict, cell, loadBasis } = incident;
  if (!lead) return [];
  const { eirpDbm, marginDb, uncertaintyDb, limitDbm, leastDbm } = lead;
  const isEarly = verdict === 'suspect' && lead.verdict === 'violation';
  const limit = `The limit is ${limitDbm} dBm per ${bandwidthWords(lead.bandwidthHz)} (${maskName(incident.mask)}, table ${tableWords(lead)}).`;
  const isProven = !isEarly && provenOverDb(lead) !== undefined;
  return [
    isProven
      ? `The emission is ${overWords(lead)}, after every allowance: ${decimal(leastDbm)} dBm is shown to be the station's, less an uncertainty of ${uncertaintyDb} dB. ${limit}`
      : limit,
    `The best estimate is ${decimal(eirpDbm)} dBm ± ${uncertaintyDb} dB, which is ${decimal(-marginDb)} dB over the limit.`,
    `${tieWords(lead)}${isEarly ? ' It has been a violation in too few cycles to be sure.' : ''}`,
    isTied(lead) &&
      [cell && `The station has ${cellName(cell)}.`, loadBasis && LOAD_WORDS[loadBasis]].filter(Boolean).join(' '),
  ].flatMap((line) => line || []);
}

/** What the last change of a setting was, where that has ended the incident or brought a new exhibit. */
const basisWords = ({ developments }: Incident): string | undefined =>
  developments.findLast(({ cause }) => cause === 'basis')?.text;

/** The exhibit that the figures come from, and any that this alert is the first to tell of. An older alert has none. */
function exhibitLines({ event, incident }: Omit<Alert, 'id'>): string[] {
  const { exhibits = [], resolution } = incident;
  const cited = citedExhibit(incident);
  const isNew = event === 'resolved' ? resolution === 'repaired' : event !== 'reminder';
  const fresh = isNew ? exhibits.slice(-(exhibits.at(-1)?.attempt ?? 1)) : [];
  return exhibits
    .filter((one) => one === cited || fresh.includes(one))
    .flatMap((one) => [
      `${one === cited ? `The figures are those of exhibit ${one.number}, of ${utc(one.time)}. ${restsOnWords(one)}` : `Exhibit ${one.number}: ${exhibitWords(one)}`} SHA-512 of its manifest: ${one.sha512}`,
      ...(one.repair ?? []).map(repairWords),
    ]);
}

const END_LEADS: Partial<Record<NonNullable<Incident['resolution']>, string>> = {
  repaired: 'Repaired: ',
  unwatched: 'No longer watched: ',
  'basis-changed': 'Ended by a changed setting: ',
};

function leadOf({ event, cause = 'violation', incident }: Omit<Alert, 'id'>): string {
  if (event === 'resolved') return END_LEADS[incident.resolution ?? 'clean'] ?? 'Resolved: ';
  if (incident.state === 'resolved') return 'Delayed, and ended since: ';
  const reminder = incident.phase === 'no-longer-seen' ? 'No longer seen, and still open: ' : 'Still open: ';
  return { opened: '', escalated: CAUSE_LEADS[cause], reminder, exhibit: 'New exhibit: ' }[event];
}

/** An alert for people: a title, and lines short enough for a phone. None holds a line break. */
export function alertText(alert: Omit<Alert, 'id'>): { title: string; lines: string[]; url?: string } {
  const { event, incident, test } = alert;
  const { resolvedAt, since, probeName, probe, developments, fault, resolution, assignee } = incident;
  const marks = `${test ? '[TEST] ' : ''}${incident.simulated ? '[SIMULATED] ' : ''}`;
  const lead = leadOf(alert);
  const isRebased = event === 'exhibit' ? incident.exhibits.at(-1)?.cause === 'basis' : resolution === 'basis-changed';
  const renames = fault || namesStation(incident) ? developments.filter(({ cause }) => cause === 'renamed') : [];
  const lines = [
    event === 'escalated' && !fault && lastNews(incident),
    event === 'reminder' && !incident.acknowledged && 'No one has acknowledged this incident.',
    isRebased && basisWords(incident),
    incident.detail && `${resolvedAt ? 'What was wrong: ' : ''}${incident.detail}`,
    ...findingWords(incident),
    ...exhibitLines(alert),
    ...renames.map(({ text }) => text),
    `Since ${utc(since)}${incident.recurs ? `, and not for the first time: it follows incident ${incident.recurs}` : ''}.`,
    resolvedAt &&
      `Ended ${utc(resolvedAt)}${endingWords(incident)}. It was seen for ${lasting((Date.parse(incident.lastSeenAt) - Date.parse(since)) / 1000)}.`,
    assignee && `It is assigned to ${assignee}.`,
    `Probe ${stationLabel(probe, probeName)}, incident ${incident.id}.`,
  ];
  const oneLine = (text: string): string => text.replace(/[\p{Cc}\u2028\u2029]+/gu, ' ');
  return {
    title: oneLine(marks + lead + headline(incident)),
    lines: lines.flatMap((line) => (line ? [oneLine(line)] : [])),
    url: incident.url,
  };
}
