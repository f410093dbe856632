import { round } from '../units.js';

export const utc = (time: string): string => `${time.slice(0, 10)} ${time.slice(11, 19)} UTC`;

export function lasting(seconds: number): string {
  if (seconds < 100) return `${Math.max(0, Math.round(seconds))} s`;
  if (seconds < 6000) return `${Math.round(seconds / 60)} min`;
  return seconds < 172_800 ? `${(seconds / 3600).toFixed(1)} h` : `${Math.round(seconds / 86_400)} days`;
}

export const secondsWords = (seconds: number): string =>
  seconds < 1 ? `${round(1000 * seconds, 2)} ms` : `${round(seconds, 3)} s`;

/** To two digits. */
export const spanWords = (spanS: number): string =>
  spanS < 10 ? secondsWords(Number(spanS.toPrecision(2))) : lasting(spanS);

type Period = { fromMs: number; toMs: number };

/** Seconds only where an end has any. */
function endsOf({ fromMs, toMs }: Period): string[] {
  const ends = [fromMs, toMs].map((timeMs) => new Date(timeMs).toISOString().slice(0, 19));
  return ends.every((end) => end.endsWith(':00')) ? ends.map((end) => end.slice(0, 16)) : ends;
}

export const periodWords = (period: Period): string => `${endsOf(period).join(' to ').replaceAll('T', ' ')} UTC`;

/** For the name of a file. */
export const periodStamp = (period: Period): string =>
  endsOf(period)
    .map((end) => end.replace(/[-:]/g, ''))
    .join('-');

export const coverageWords = (share: number | null): string =>
  share === null ? 'the period has not begun' : `${(100 * share).toFixed(1)} % of the period`;
