import { InputError } from './errors.js';

/** A stretch of frequencies. */
export interface Range {
  lowHz: number;
  highHz: number;
}

export const MHZ = 1e6;

export const toDb = (ratio: number): number => 10 * Math.log10(ratio);
export const fromDb = (db: number): number => 10 ** (db / 10);
export const rangeMHz = (low: number, high: number): Range => ({ lowHz: low * MHZ, highHz: high * MHZ });
export const widthHz = (range: Range): number => range.highHz - range.lowHz;
export const middleHz = (range: Range): number => (range.lowHz + range.highHz) / 2;
export const overlaps = (a: Range, b: Range): boolean => a.lowHz < b.highHz && b.lowHz < a.highHz;
export const sameRange = (a: Range, b: Range): boolean => a.lowHz === b.lowHz && a.highHz === b.highHz;
export const contains = (outer: Range, inner: Range): boolean =>
  outer.lowHz <= inner.lowHz && inner.highHz <= outer.highHz;

/** The common part; its width is zero or less if there is none. */
export function intersection(a: Range, b: Range): Range {
  return { lowHz: Math.max(a.lowHz, b.lowHz), highHz: Math.min(a.highHz, b.highHz) };
}

export function span(ranges: readonly Range[]): Range {
  return { lowHz: Math.min(...ranges.map((r) => r.lowHz)), highHz: Math.max(...ranges.map((r) => r.highHz)) };
}

export function round(value: number, decimals: number): number {
  // Adding 0 turns -0 into 0.
  return Math.round(value * 10 ** decimals) / 10 ** decimals + 0;
}

export const formatMHz = (hz: number): string => String(round(hz / MHZ, 6));

/** `763-768`, in MHz. */
export const formatRange = (range: Range): string => `${formatMHz(range.lowHz)}-${formatMHz(range.highHz)}`;

const NUMBER = String.raw`(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?`;
const FREQUENCY = String.raw`(${NUMBER})\s*([kmg]?(?:hz|s/s|sps)?)`;
const PREFIXES: Record<string, number> = { k: 1e3, m: 1e6, g: 1e9 };
const BARE_MHZ_BELOW = 10_000;

function toHz(digits: string, unit: string): number {
  const value = Number(digits);
  const bare = value < BARE_MHZ_BELOW ? MHZ : 1;
  return round(value * (unit ? (PREFIXES[unit[0].toLowerCase()] ?? 1) : bare), 3);
}

/** Reads `796M`, `796 MHz`, `2400k` or `7.96e8`. A bare number below 10,000 is MHz, otherwise Hz. */
export function parseFrequencyHz(text: string | number): number {
  const match = new RegExp(`^${FREQUENCY}$`, 'i').exec(String(text).trim());
  const hz = match ? toHz(match[1], match[2]) : Number.NaN;
  if (!Number.isFinite(hz)) throw new InputError(`"${text}" is not a frequency. Write it like 796M, 2400k or 7.96e8`);
  return hz;
}

/** Reads `768-778`, `768M-778M` or `768 – 778 MHz`. A unit after the second number serves both. */
export function parseRange(text: string): Range {
  const match = new RegExp(String.raw`^${FREQUENCY}\s*[-‐-―−]\s*${FREQUENCY}$`, 'i').exec(text.trim());
  if (!match) throw new InputError(`"${text}" is not a frequency range. Write it like 768-778`);
  const highHz = toHz(match[3], match[4]);
  const sharedHz = toHz(match[1], match[2] || match[4]);
  const lowHz = sharedHz < highHz ? sharedHz : toHz(match[1], match[2]);
  if (!(lowHz < highHz && Number.isFinite(highHz))) {
    throw new InputError(`range "${text}" must run from a lower frequency to a higher one`);
  }
  return { lowHz, highHz };
}

/** Reads a decimal number, and refuses what `Number` would quietly take: blanks, hexadecimal, infinity. */
export function parseNumber(text: string): number {
  const plain = text.trim().replace('−', '-');
  if (!new RegExp(`^[+-]?${NUMBER}$`, 'i').test(plain) || !Number.isFinite(Number(plain))) {
    throw new InputError(`"${text}" is not a number`);
  }
  return Number(plain);
}

const SECONDS: Record<string, number> = { ms: 1e-3, s: 1, m: 60, min: 60, h: 3600, d: 86_400 };

/** Reads `500ms`, `10s`, `5m`, `2h` or `30d`. A bare number is seconds. */
export function parseDurationS(text: string | number): number {
  const match = new RegExp(String.raw`^(${NUMBER})\s*(ms|s|min|m|h|d)?$`).exec(String(text).trim());
  const seconds = match ? Number(match[1]) * SECONDS[match[2] ?? 's'] : Number.NaN;
  if (!Number.isFinite(seconds))
    throw new InputError(`"${text}" is not a duration. Write it like 500ms, 10s, 5m or 30d`);
  return seconds;
}
