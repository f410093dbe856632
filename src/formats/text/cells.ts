import { isNumber } from '../../numbers.js';

/** A comma comes last, since beside any of the others it is a decimal mark. Spaces part the cells if there is none. */
export function separatorOf(line: string): string | undefined {
  const bare = line.includes('"') ? line.replace(/"[^"]*"/g, 'q') : line;
  const separator = [';', '\t', '|', ','].find((one) => (one === '\t' ? bare.trim() : bare).includes(one));
  const areDecimalCommas =
    separator === ',' &&
    /^\s*-?\d+(,\d+)? +-?\d/.test(bare) &&
    bare.split(',', 3).some((cell) => /\d +-?\d/.test(cell) && !isNumber(cell.replace(/ [^\d -].*/, '')));
  return areDecimalCommas ? undefined : separator;
}

/** Where the quotes about a cell close, or -1. Two in a row stand for one. */
function closingQuote(line: string, opening: number): number {
  let at = line.indexOf('"', opening + 1);
  while (at >= 0 && line[at + 1] === '"') at = line.indexOf('"', at + 2);
  return at;
}

/** As RFC 4180 has it. Nothing if a quoted cell is still open at the end of the line. */
export function splitQuoted(line: string, separator: string): string[] | undefined {
  if (!line.includes('"')) return line.split(separator);
  const cells: string[] = [];
  for (let from = 0; from <= line.length; ) {
    let start = from;
    while (line[start] === ' ') start++;
    const close = line[start] === '"' ? closingQuote(line, start) : start;
    if (close < 0) return undefined;
    const next = line.indexOf(separator, close);
    const end = next < 0 ? line.length : next;
    const isQuoted = close > start && line.slice(close + 1, end).trim() === '';
    cells.push(isQuoted ? line.slice(start + 1, close).replaceAll('""', '"') : line.slice(from, end));
    from = end + 1;
  }
  return cells;
}

export function withoutEmptyEnd(cells: string[]): string[] {
  while (cells.length > 0 && cells[cells.length - 1].trim() === '') cells.pop();
  return cells;
}

/** A line's cells, without the empty ones at its end. They may still have spaces about them. */
export function splitCells(line: string, separator = separatorOf(line)): string[] {
  const [text, mark] = separator ? [line, separator] : [line.trim().replace(/\s+/g, ' '), ' '];
  // An unclosed quote stays in its cell, where the reader will name it.
  return withoutEmptyEnd(splitQuoted(text, mark) ?? text.split(mark));
}

/** What tools print where they have no level: `nan`, `-inf`, and Windows' `-1.#J` and its kin. */
export const isNoLevel = (cell: string): boolean =>
  /^(?:[+-]?(?:nan(?:\(\w*\))?|inf(?:inity)?|1[.,]#\w*)|-+|#?n\/a)?$/i.test(cell.trim());

/** Whether the last of a run of numbers has lost digits, judging by those before it. */
export function endsMidNumber(cells: readonly string[]): boolean {
  const decimals = (cell: string): number => /[.,](\d*)\s*$/.exec(cell)?.[1].length ?? 0;
  const others = cells.slice(0, -1).filter((cell) => !isNoLevel(cell));
  const last = cells[cells.length - 1];
  return (
    others.length > 0 &&
    !isNoLevel(last) &&
    others.every((cell) => decimals(cell) === decimals(others[0]) && decimals(cell) > decimals(last))
  );
}
