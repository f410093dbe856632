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
