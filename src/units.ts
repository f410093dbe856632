import { InputError, quote } from './errors.js';
import { POINT_IS_DECIMAL, readNumber } from './numbers.js';
import { type Context, DURATION, FREQUENCY, type Kind, readQuantity, splitQuantity } from './quantities.js';
import { findUnit } from './unit-names.js';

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
  return {
    lowHz: ranges.reduce((least, range) => Math.min(least, range.lowHz), Number.POSITIVE_INFINITY),
    highHz: ranges.reduce((most, range) => Math.max(most, range.highHz), Number.NEGATIVE_INFINITY),
  };
}

export function round(value: number, decimals: number): number {
  // Adding 0 turns -0 into 0.
  return Math.round(value * 10 ** decimals) / 10 ** decimals + 0;
}

export const formatMHz = (hz: number): string => String(round(hz / MHZ, 6));

/** `763-768`, in MHz. */
export const formatRange = (range: Range): string => `${formatMHz(range.lowHz)}-${formatMHz(range.highHz)}`;

export const readHz = (text: string, kind: Kind, context?: Context): number =>
  round(readQuantity(text, kind, context).value, 3);

/** Reads `796M`, `796 MHz`, `2400k` or `7.96e8`. A bare number below 10,000 is MHz, otherwise Hz. */
export const parseFrequencyHz = (text: string | number): number => readHz(String(text), FREQUENCY);

export function readRange(text: string, kind: Kind, context: Context = {}): Range {
  const ends = text.slice(0, 200).split(/(?<!\de)[-‐-―−]|\.{2,3}|…|\sto\s/i);
  const suffix = ends.length === 2 && ends.every(splitQuantity) ? splitQuantity(ends[1])?.[1] : undefined;
  if (suffix === undefined) throw new InputError(`${quote(text)} is not a frequency range. Write it like 768-778`);
  const highHz = readHz(ends[1], kind, context);
  const sharedHz = readHz(ends[0], kind, { ...context, unit: findUnit(suffix, 'frequency') ?? context.unit });
  const lowHz = sharedHz < highHz ? sharedHz : readHz(ends[0], kind, context);
  if (!(lowHz < highHz)) throw new InputError(`range ${quote(text)} must run from a lower frequency to a higher one`);
  return { lowHz, highHz };
}

/** Reads `768-778`, `768M-778M` or `768 – 778 MHz`. A unit after the second number serves both. */
export const parseRange = (text: string): Range => readRange(text, FREQUENCY);

/** Reads a decimal number, and refuses what `Number` would quietly take: blanks, hexadecimal, infinity. */
export function parseNumber(text: string): number {
  const value = readNumber(text, POINT_IS_DECIMAL);
  if (Number.isNaN(value)) throw new InputError(`${quote(text)} is not a number`);
  return value;
}

/** Reads `500ms`, `10s`, `5m`, `2h` or `30d`. A bare number is seconds. */
export const parseDurationS = (text: string | number): number => readQuantity(String(text), DURATION).value;
