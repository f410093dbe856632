import type { Period } from '../store/history.js';
import { query } from './api.js';

const iso = (timeMs: number): string => new Date(timeMs).toISOString();

export const periodQuery = ({ fromMs, toMs }: Period): string => query({ from: iso(fromMs), to: iso(toMs) });

/** As much of the time as the period calls for. */
export function shortTime(timeMs: number, { fromMs, toMs }: Period): string {
  const hours = (toMs - fromMs) / 3_600_000;
  return hours > 24 ? iso(timeMs).slice(5, 16).replace('T', ' ') : iso(timeMs).slice(11, hours < 0.2 ? 19 : 16);
}
