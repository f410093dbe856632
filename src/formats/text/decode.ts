import { isUtf8 } from 'node:buffer';
import { readFileSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileError, InputError } from '../../errors.js';
import { LIMITS } from '../limits.js';

type Encoding = 'utf-16le' | 'utf-16be' | 'bytes';

/** UTF-16 is told by its mark or its zero bytes. `bytes` is UTF-8 or Windows-1252, told line by line. */
export function detectEncoding(head: Buffer): Encoding {
  if (head[0] === 0xff && head[1] === 0xfe) return 'utf-16le';
  if (head[0] === 0xfe && head[1] === 0xff) return 'utf-16be';
  const pairs = Math.min(64, head.length >> 1);
  const zeros = (part: number): number =>
    Array.from({ length: pairs }, (_, pair) => head[2 * pair + part]).filter((byte) => byte === 0).length;
  if (zeros(1) > pairs / 2 && zeros(0) === 0) return 'utf-16le';
  return zeros(0) > pairs / 2 && zeros(1) === 0 ? 'utf-16be' : 'bytes';
}

/** Decodes whole lines. What is not valid UTF-8 is taken as Windows-1252, which some Node versions decode wrongly. */
export function decodeBytes(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  const iconv: typeof import('iconv-lite') = createRequire(import.meta.url)('iconv-lite');
  return iconv.decode(bytes, 'windows-1252');
}

export function decodeText(bytes: Buffer): string {
  const encoding = detectEncoding(bytes);
  return encoding === 'bytes' ? decodeBytes(bytes).replace(/^\uFEFF/, '') : new TextDecoder(encoding).decode(bytes);
}

/** The lines at the start of a file, or none if it is not text. */
export function headLines(head: Buffer): string[] {
  const text = decodeText(head);
  // A NUL that ends a cell is the N9340's habit.
  const start = text.slice(0, 4096).replace(/\0(?=[,\r\n])/g, ' ');
  const odd = [...start].filter((char) => char < '\t' || (char > '\r' && char < ' ') || char > '~').length;
  const lines = text.split(/\r\n|\r|\n/);
  // A quiet receiver's bytes can all be printable, but they hold no numbers.
  return odd > 0.2 * Math.min(text.length, 4096) || !/\d[.,:;\s\d]/.test(text) ? [] : lines;
}

export function checkSize(path: string, mostBytes: number): void {
  const stats = statSync(path);
  if (stats.size > mostBytes) throw new InputError(`${path}: it is larger than ${mostBytes / 2 ** 20} MiB`);
  if (stats.isCharacterDevice()) throw new InputError(`${path}: this is a device, not a file`);
}

/** Reads a small text file whole. */
export function readTextFile(path: string): string {
  try {
    checkSize(path, LIMITS.metadataBytes);
    return decodeText(readFileSync(path));
  } catch (error) {
    throw fileError(path, error);
  }
}
