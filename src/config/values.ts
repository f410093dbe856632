import { z } from 'zod';
import { InputError } from '../errors.js';
import {
  FREQUENCY,
  type Kind,
  parseDecibels,
  parseLimitDbm,
  parseYesNo,
  RESOLUTION_BANDWIDTH,
  SAMPLE_RATE,
  within,
} from '../quantities.js';
import { parseDurationS, parseNumber, parseRange, readHz } from '../units.js';

/** Marks the message of an unknown key, and is followed by the keys that are known there. */
export const KNOWN_KEYS = 'known keys:';

/** An object that refuses unknown keys, and remembers its own so that the nearest can be suggested. */
export function section<Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject<Shape, z.core.$strict> {
  return z.strictObject(shape, {
    error: (issue) => (issue.code === 'unrecognized_keys' ? KNOWN_KEYS + Object.keys(shape) : undefined),
  });
}

/** A single value, read by a parser that throws an InputError. Text is taken too, since `${NAME}` always gives text. */
export function parsed<Value>(example: string, parse: (text: string) => Value): z.ZodType<Value, string | number> {
  const error = (issue: { input?: unknown }): string | undefined =>
    issue.input === undefined ? undefined : `must be a single value, such as ${example}`;
  return z.union([z.string(), z.number()], { error }).transform((input, context) => {
    try {
      return parse(String(input));
    } catch (fault) {
      if (!(fault instanceof InputError)) throw fault;
      context.addIssue({ code: 'custom', message: fault.message });
      return z.NEVER;
    }
  });
}

export const number = (low: number, high: number): z.ZodType<number, string | number> =>
  parsed(String(Math.max(low, Math.min(high, 3))), (text) => within(parseNumber(text), low, high));

export const decibels = (low: number, high: number): z.ZodType<number, string | number> =>
  parsed('3', (text) => within(parseDecibels(text), low, high));

export const dbm = (low: number, high: number, bandwidthHz?: number): z.ZodType<number, string | number> =>
  parsed('25', (text) => within(parseLimitDbm(text, bandwidthHz), low, high, ' dBm'));

export const whole = (low: number, high: number): z.ZodType<number, string | number> =>
  number(low, high).refine(Number.isInteger, 'must be a whole number');

export const duration = (lowS: number, highS: number): z.ZodType<number, string | number> =>
  parsed('10s', (text) => within(parseDurationS(text), lowS, highS, ' s'));

const hertz = (kind: Kind): z.ZodType<number, string | number> =>
  parsed('20M', (text) => within(readHz(text, kind), 1, 1e11, ' Hz'));

export const frequency = hertz(FREQUENCY);
export const sampleRate = hertz(SAMPLE_RATE);
export const resolutionBandwidth = hertz(RESOLUTION_BANDWIDTH);
export const range = parsed('768-778', parseRange);

export const text = parsed('a name', (value) => {
  if (value.trim() === '' || value.length > 4096) throw new InputError('must be from 1 to 4096 characters');
  return value;
});

/** It becomes a tag, a topic and part of an address. */
export const name = text.refine(
  (value) => value.length <= 200 && !value.includes('\0'),
  'must be at most 200 characters, none of them NUL',
);

export const flag = z.union([z.boolean(), parsed('true', parseYesNo)], { error: 'must be true or false' });

/** One of some words, in any case. */
export const word = <const Words extends readonly [string, ...string[]]>(
  words: Words,
): z.ZodType<Words[number], unknown> =>
  z.preprocess(
    (given) => words.find((one) => one.toLowerCase() === String(given).toLowerCase()) ?? given,
    z.enum(words),
  );

export const bytes = parsed('2GB', (value) => {
  const match = /^([\d.]+)\s*([kmgt])i?b?$/i.exec(value.trim());
  if (!match) throw new InputError(`"${value}" is not a size. Write it like 500MB or 2GB`);
  return within(parseNumber(match[1]) * 1000 ** ('kmgt'.indexOf(match[2].toLowerCase()) + 1), 1e6, 1e14, ' bytes');
});

/** The message never repeats the address, which may hold a password or be a secret itself. */
export const url = (...schemes: string[]): z.ZodType<string, string | number> =>
  parsed(`${schemes[0]}://host`, (value) => {
    const address = URL.canParse(value) ? new URL(value) : undefined;
    if (address?.hostname && schemes.includes(address.protocol.slice(0, -1))) return value;
    throw new InputError(`must be an address that begins with ${schemes.map((scheme) => `${scheme}://`).join(' or ')}`);
  });

export const oneOrMore = <Item extends z.ZodType>(
  item: Item,
): z.ZodType<z.output<Item>[], z.input<Item> | z.input<Item>[]> =>
  z.union([z.array(item), item.transform((one) => [one])]) as never;

export interface Address {
  host: string;
  port: number;
}

/** Reads `127.0.0.1:8687`, `[::1]:8687`, or a port alone for loopback. */
export function parseAddress(value: string): Address {
  const match = /^(?:(?:\[([\da-f:.]+)\]|([\w.-]+)):)?(\d{1,5})$/i.exec(value.trim());
  if (!match || Number(match[3]) > 65_535)
    throw new InputError(`"${value}" is not a host and a port. Write it like 127.0.0.1:8687`);
  return { host: match[1] ?? match[2] ?? '127.0.0.1', port: Number(match[3]) };
}

export const address = parsed('127.0.0.1:8687', parseAddress);
