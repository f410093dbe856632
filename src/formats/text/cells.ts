import { createRequire } from 'node:module';
import { MHZ } from '../../units.js';

export function parseCsv(text: string, delimiter: string): { record: string[]; info: { lines: number } }[] {
  // Loaded late: most files have no quotes, and commands should start fast.
  const { parse }: typeof import('csv-parse/sync') = createRequire(import.meta.url)('csv-parse/sync');
  const options = {
    delimiter,
    info: true,
    trim: true,
    relax_quotes: true,
    relax_column_count: true,
    record_delimiter: ['\r\n', '\n', '\r'],
  };
  return parse(text, options) as never;
}

/** A comma comes last, since beside any of the others it is a decimal mark. */
export function delimiterOf(line: string): string | undefined {
  const bare = line.includes('"') ? line.replace(/"[^"]*"/g, '') : line;
  return [';', '\t', '|', ','].find((delimiter) => (delimiter === '\t' ? bare.trim() : bare).includes(delimiter));
}

/** A line's cells, without the empty ones at its end. They may still have spaces about them. */
export function splitCells(line: string): string[] {
  const delimiter = delimiterOf(line);
  let cells = delimiter ? line.split(delimiter) : line.trim().split(/\s+/);
  if (line.includes('"')) {
    try {
      cells = parseCsv(line.trim(), delimiter ?? ' ')[0]?.record ?? [];
    } catch {
      // An unclosed quote stays in its cell, where the reader will name it.
    }
  }
  while (cells.length > 0 && cells[cells.length - 1].trim() === '') cells.pop();
  return cells;
}

const PLAIN = /^\s*[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?\s*$/i;

/** Digits in threes, where that cannot be a decimal mark: the mark repeats, a different one follows, or it is a space. */
const GROUPED =
  /^[+-]?\d{1,3}(?:([.,])\d{3}(?:(?:\1\d{3})+(?:(?!\1)[.,]\d+)?|(?!\1)[.,]\d+)|(?:([ '’\u00a0\u202f])\d{3})+(?:[.,]\d+)?)$/;

/** Reads a number with a decimal point or comma. NaN if it is none. */
export function cellNumber(cell: string | undefined): number {
  if (cell === undefined || cell.length > 64) return Number.NaN;
  if (PLAIN.test(cell)) return Number(cell);
  const text = cell.trim().replace(/^[−–]/, '-');
  const grouped = GROUPED.exec(text);
  const plain = (grouped ? text.replaceAll(grouped[1] ?? grouped[2], '') : text).replace(',', '.');
  return PLAIN.test(plain) ? Number(plain) : Number.NaN;
}

/** What tools print where they have no level: `nan`, `-inf`, and Windows' `-1.#J` and its kin. */
export const isNoLevel = (cell: string): boolean =>
  /^\s*(?:[+-]?(?:nan(?:\(\w*\))?|inf(?:inity)?|1[.,]#\w*))?\s*$/i.test(cell);

/** A cell, shortened for a message. */
export const quote = (cell: string | undefined): string => JSON.stringify((cell ?? '').trim().slice(0, 40));

const UNIT_HZ: Record<string, number> = { hz: 1, khz: 1e3, mhz: MHZ, ghz: 1e9 };

/** The hertz in the frequency unit that a heading or a value names. */
export function frequencyUnitHz(text: string): number | undefined {
  return UNIT_HZ[/(?<![a-z/])[kmg]?hz(?![a-z])/i.exec(text)?.[0].toLowerCase() ?? ''];
}

/** Without a unit, small numbers are MHz and large ones Hz. Those between could as well be kHz. */
export function guessUnitHz(highest: number): number | undefined {
  if (highest < 10_000) return MHZ;
  return highest >= 10_000_000 ? 1 : undefined;
}
