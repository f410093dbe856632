// Numbers as people and tools write them: with a decimal point or comma, and with thousands marks.
import { InputError } from './errors.js';

/** What a point and a comma are known to mean in a number like 1,250, which could be read either way. */
export type Marks = Readonly<Partial<Record<'.' | ',', 'decimal' | 'thousands'>>>;

/** In a flag, in YAML and from an instrument, a point is decimal. A comma may still be either. */
export const POINT_IS_DECIMAL: Marks = { '.': 'decimal' };

const PLAIN = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;

/** Digits in threes, where that cannot be a decimal mark: the mark repeats, a different one follows, or it is a space. */
const GROUPED =
  /^[+-]?\d{1,3}(?:([.,])\d{3}(?:(?:\1\d{3})+(?:(?!\1)[.,]\d+)?|(?!\1)[.,]\d+)|(?:([ '’\u00a0\u2009\u202f])\d{3})+(?:[.,]\d+)?)$/;

const TWO_WAY = /^\s*[+−–-]?[1-9]\d{0,2}([.,])\d{3}\s*$/;

const MOST_CHARS = 64;

/** A double holds this many digits exactly, so dividing by a power of ten rounds only once. */
const EXACT_DIGITS = 15;

/** Reads ` -84.99` without a regular expression, since a sweep file holds millions. NaN for any other form. */
function quickNumber(text: string): number {
  let at = 0;
  while (text.charCodeAt(at) === 32) at++;
  const sign = text.charCodeAt(at) === 45 ? -1 : 1;
  let [whole, digits, divisor] = [0, 0, 0];
  for (at += sign < 0 ? 1 : 0; at < text.length; at++) {
    const digit = text.charCodeAt(at) - 48;
    if (digit >= 0 && digit <= 9) {
      whole = 10 * whole + digit;
      divisor *= 10;
      digits++;
    } else if (digit === -2 && divisor === 0) divisor = 1;
    else return Number.NaN;
  }
  return digits > 0 && digits <= EXACT_DIGITS ? (sign * whole) / (divisor || 1) : Number.NaN;
}

/** Reads a number in which a lone point or comma is decimal. NaN if it is none, as are blanks and hexadecimal. */
export function plainNumber(text: string | undefined): number {
  if (text === undefined) return Number.NaN;
  const quick = quickNumber(text);
  if (!Number.isNaN(quick)) return quick;
  const bare = text.trim().replace(/^[−–]/, '-');
  if (bare.length > MOST_CHARS) return Number.NaN;
  const grouped = GROUPED.exec(bare);
  const plain = (grouped ? bare.replaceAll(grouped[1] ?? grouped[2], '') : bare).replace(',', '.');
  return PLAIN.test(plain) && Number.isFinite(Number(plain)) ? Number(plain) : Number.NaN;
}

export const isNumber = (text: string | undefined): boolean => !Number.isNaN(plainNumber(text));

/** Whether it is written like 1,250 or 1.250. */
export const isTwoWay = (text: string): boolean => TWO_WAY.test(text);

type IsPossible = (value: number) => boolean;

/** The number's mark if it could be decimal or not, and what that is if only one of the readings is possible. */
function doubtIn(text: string, isPossible: IsPossible): { mark: '.' | ','; role?: Marks['.'] } | undefined {
  const mark = TWO_WAY.exec(text)?.[1] as '.' | ',' | undefined;
  if (!mark) return undefined;
  const [small, large] = [isPossible(plainNumber(text)), isPossible(1000 * plainNumber(text))];
  return { mark, role: small && large ? undefined : large ? 'thousands' : 'decimal' };
}

/**
 * Reads a number. One like 1,250 is settled by what is possible, or else by what its mark is known to mean; failing
 * that it is refused. NaN if it is no number.
 */
export function readNumber(text: string, marks: Marks, isPossible: IsPossible = () => true): number {
  const value = plainNumber(text);
  const doubt = doubtIn(text, isPossible);
  const role = doubt ? (doubt.role ?? marks[doubt.mark]) : 'decimal';
  if (role === 'decimal') return value;
  const large = Math.round(1000 * value);
  if (role) return large;
  throw new InputError(
    `"${text.trim()}" could be ${large}, with a thousands mark, or ${value}, with a decimal mark. Write ${large} or ${value.toFixed(4)}`,
  );
}

/** What some numbers show about their marks, as 1.5 shows that 1,250 has a thousands mark. Nothing if they disagree. */
export function marksIn(numbers: Iterable<string>, isPossible: IsPossible = () => true): Marks | undefined {
  const decimal = new Set<string>();
  for (const text of numbers) {
    const last = Math.max(text.lastIndexOf('.'), text.lastIndexOf(','));
    if (last < 0 || !isNumber(text)) continue;
    const doubt = doubtIn(text, isPossible);
    const isThousands = doubt ? doubt.role === 'thousands' : text.indexOf(text[last]) < last;
    if (!doubt || doubt.role) decimal.add(isThousands === (text[last] === '.') ? ',' : '.');
  }
  if (decimal.size !== 1) return undefined;
  return decimal.has('.') ? { '.': 'decimal', ',': 'thousands' } : { '.': 'thousands', ',': 'decimal' };
}
