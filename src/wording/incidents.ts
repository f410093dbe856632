import type { Status } from '../api/probe.js';
import type { Cell } from '../cells/cell.js';
import type { CalibrationState, ClockState } from '../incidents/evidence.js';
import type { Alert, Cause, Incident, ProbeFault } from '../incidents/incident.js';
import { formatRange, round } from '../units.js';
import type { StationSignal, Verdict, WindowResult } from '../verdict/types.js';
import { straysWords } from './cells.js';
import {
  bandwidthWords,
  cellName,
  confirmationWords,
  counted,
  decimal,
  LOAD_WORDS,
  listRanges,
  overallVerdict,
  TIE_WORDS,
  unjudgedBesideBlock,
} from './verdicts.js';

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
};

const CAUSE_LEADS: Readonly<Record<Cause, string>> = {
  violation: 'Escalated: ',
  returned: 'Seen again: ',
  suspect: 'A suspect emission in the windows of an open incident: ',
  worse: 'Worse: ',
  spread: 'Spreading: ',
  changed: 'Changed: ',
};

export const utc = (time: string): string => `${time.slice(0, 10)} ${time.slice(11, 19)} UTC`;

export function lasting(seconds: number): string {
  if (seconds < 100) return `${Math.max(0, Math.round(seconds))} s`;
  if (seconds < 6000) return `${Math.round(seconds / 60)} min`;
  return seconds < 172_800 ? `${(seconds / 3600).toFixed(1)} h` : `${Math.round(seconds / 86_400)} days`;
}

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
  const { station, worst, fault, subject, cell } = incident;
  if (fault || !worst || station === null)
    return `Probe ${incident.probe}: ${FAULT_TITLES[fault ?? 'data-lost'].replace('%', () => subject ?? '')}`;
  const who = `${incident.verdict === 'violation' ? 'Violation by' : 'Suspect emission near'} ${stationLabel(station, incident.stationName)}`;
  return `${who}${cell ? `, ${cellName(cell)}` : ''}: ${(-worst.marginDb).toFixed(1)} dB over the limit in ${formatRange(worst)} MHz`;
}

/** What a finding has to do with the station. A suspect may be tied to it, and still fall short of a violation. */
export function tieWords(finding: Pick<WindowResult, 'verdict' | 'reason' | 'confirmed' | 'linearityDb'>): string {
  const { verdict, reason } = finding;
  const doubt = verdict === 'suspect' && reason !== 'unattributed' && 'That is not sure enough for a violation.';
  return [reason && TIE_WORDS[reason], doubt, confirmationWords(finding)].filter(Boolean).join(' ');
}

const ENDINGS = {
  clean: '',
  operator: ', closed by an operator',
  unwatched: ', since it is no longer watched',
} as const;

export const endingWords = ({ resolution }: Incident): string => ENDINGS[resolution ?? 'clean'];

/** The figures of an emission at its worst, and how sure they are. */
export function findingWords({ worst, verdict, cell, loadBasis }: Incident): string[] {
  if (!worst) return [];
  const isEarly = verdict === 'suspect' && worst.verdict === 'violation';
  return [
    `${worst.eirpDbm.toFixed(1)} dBm ± ${worst.uncertaintyDb} dB against a limit of ${worst.limitDbm} dBm per ${bandwidthWords(worst.bandwidthHz)} (Decision 2016/687, table ${worst.table}).`,
    worst.leastDbm === undefined
      ? ''
      : `Of that, ${decimal(worst.leastDbm)} dBm is shown to be the station's. The violation rests on this figure.`,
    `${tieWords(worst)}${isEarly ? ' It has been a violation in too few cycles to be sure.' : ''}`,
    [cell && `The station has ${cellWords(cell)}.`, loadBasis && LOAD_WORDS[loadBasis]].filter(Boolean).join(' '),
  ].filter(Boolean);
}

export const noteWords = ({ action, time, by }: Incident['notes'][number]): string =>
  `${action === 'closed' ? 'Closed' : 'Acknowledged'} ${utc(time)}${by && ` by ${by}`}.`;

function leadOf({ event, cause = 'violation', incident }: Omit<Alert, 'id'>): string {
  // Only clean cycles show that it is over.
  if (event === 'resolved') return incident.resolution === 'unwatched' ? 'No longer watched: ' : 'Resolved: ';
  if (incident.state === 'resolved') return 'Delayed, and ended since: ';
  return { opened: '', escalated: CAUSE_LEADS[cause], reminder: 'Still open: ' }[event];
}

/** An alert for people: a title, and lines short enough for a phone. None holds a line break. */
export function alertText(alert: Omit<Alert, 'id'>): { title: string; lines: string[]; url?: string } {
  const { event, incident, test } = alert;
  const { resolvedAt, since, probeName, probe, developments, fault } = incident;
  const marks = `${test ? '[TEST] ' : ''}${incident.simulated ? '[SIMULATED] ' : ''}`;
  const lead = leadOf(alert);
  const lines = [
    event === 'escalated' && !fault && developments.findLast(({ cause }) => cause !== 'renamed')?.text,
    event === 'reminder' && !incident.acknowledged && 'No one has acknowledged this incident.',
    incident.detail && `${resolvedAt ? 'What was wrong: ' : ''}${incident.detail}`,
    ...findingWords(incident),
    ...developments.filter(({ cause }) => cause === 'renamed').map(({ text }) => text),
    `Since ${utc(since)}${incident.recurs ? ', and not for the first time' : ''}.`,
    resolvedAt &&
      `Ended ${utc(resolvedAt)}${endingWords(incident)}. It was seen for ${lasting((Date.parse(incident.lastSeenAt) - Date.parse(since)) / 1000)}.`,
    `Probe ${stationLabel(probe, probeName)}, incident ${incident.id}.`,
  ];
  const oneLine = (text: string): string => text.replace(/[\p{Cc}\u2028\u2029]+/gu, ' ');
  return {
    title: oneLine(marks + lead + headline(incident)),
    lines: lines.flatMap((line) => (line ? [oneLine(line)] : [])),
    url: incident.url,
  };
}
