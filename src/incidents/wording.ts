import { formatRange } from '../units.js';
import { bandwidthWords, counted, TIE_WORDS } from '../verdict/wording.js';
import type { CalibrationState, ClockState } from './evidence.js';
import type { Alert, Incident, ProbeFault } from './incident.js';

const FAULT_TITLES: Readonly<Record<ProbeFault, string>> = {
  'no-samples': 'no samples from the receiver',
  overload: 'the receiver is overloaded',
  calibration: 'no valid calibration',
  disk: 'the disk is nearly full',
  output: 'an output is down',
  'data-lost': 'data was lost or set aside',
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

export const clockWords = ({ sync, jumps, lastJumpS }: ClockState): string =>
  `${sync}${jumps > 0 ? `, stepped ${counted(jumps, 'time')} since the start, last by ${lastJumpS} s` : ''}`;

/** Who, where and how far over, in one line. */
export function headline(incident: Incident): string {
  const { station, worst, fault } = incident;
  if (fault || !worst || station === null) return `Probe ${incident.probe}: ${FAULT_TITLES[fault ?? 'data-lost']}`;
  const who = `${incident.verdict === 'violation' ? 'Violation by' : 'Suspect emission near'} ${stationLabel(station, incident.stationName)}`;
  return `${who}: ${(-worst.marginDb).toFixed(1)} dB over the limit in ${formatRange(worst)} MHz`;
}

const ENDINGS = {
  clean: '',
  operator: ', closed by an operator',
  unwatched: ', since it is no longer watched',
} as const;

export const endingWords = ({ resolution }: Incident): string => ENDINGS[resolution ?? 'clean'];

/** The figures of an emission at its worst, and how sure they are. */
export function findingWords({ worst, verdict }: Incident): string[] {
  if (!worst) return [];
  const tie =
    verdict === 'suspect' && worst.reason !== 'unattributed'
      ? 'It has been tied to this station in too few cycles to be sure.'
      : TIE_WORDS[worst.reason];
  return [
    `${worst.eirpDbm.toFixed(1)} dBm ± ${worst.uncertaintyDb} dB against a limit of ${worst.limitDbm} dBm per ${bandwidthWords(worst.bandwidthHz)} (table ${worst.table}).`,
    `${tie} ${worst.confirmed ? 'Confirmed' : 'Not confirmed'} at another tuning and gain.`,
  ];
}

/** An alert for people: a title, and lines short enough for a phone. None holds a line break. */
export function alertText({ event, incident, test }: Alert): { title: string; lines: string[]; url?: string } {
  const { resolvedAt, since, probeName, probe } = incident;
  const marks = `${test ? '[TEST] ' : ''}${incident.simulated ? '[SIMULATED] ' : ''}`;
  const lead = { opened: '', escalated: 'Escalated: ', resolved: 'Resolved: ' }[event];
  const lines = [
    incident.detail,
    ...findingWords(incident),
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
