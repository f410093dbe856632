// Tables of numbers by frequency, as traces and corrections are.
import { at, InputError, quote } from '../../errors.js';
import { isNumber, isTwoWay, type Marks, marksIn, POINT_IS_DECIMAL, plainNumber } from '../../numbers.js';
import { FREQUENCY, type Kind, readQuantity, splitQuantity } from '../../quantities.js';
import { findUnit, readHeading, type Unit } from '../../unit-names.js';
import { HIGHEST_HZ, LIMITS } from '../limits.js';
import { isNoLevel, separatorOf } from './cells.js';
import type { Layout, Line, Row, Section } from './table.js';

/** The rows of one section, by column. */
export interface Block extends Section {
  lines: number[];
  columns: string[][];
  /** Semicolons come with decimal commas, so a point may there be a thousands mark. */
  hasSemicolons: boolean;
  isUnended: boolean;
}

const FREQUENCY_WORD = /^(x|f|fre[qck]\p{L}*|taajuus|czestotliwosc|частота)( (axis|abs|values?|\d+))?$/u;

export function isFrequencyHeading(text: string): boolean {
  if (!/[fxz]|taaj|част/i.test(text)) return false;
  const { words, unit } = readHeading(text, 'frequency');
  if (!unit) return FREQUENCY_WORD.test(words.replace(/ \w+$/, (last) => (/\W\w+\W+$/.test(text) ? '' : last)));
  return !readHeading(text, 'level').unit && !/\b(rbw|vbw|bw|bandwidth|width|span|step|psd|density)\b/.test(words);
}

const looksLikeUnit = (text: string): boolean =>
  text.length < 20 &&
  (/^\s*[([]?db|^\s*[a-zµ]+\/[a-z]+\d?\s*$/i.test(text) || /^\s*([kmg]?hz|[fpnuµmk]?[wv])\s*$/i.test(text));

function isValue(cell: string | undefined): boolean {
  const suffix = splitQuantity(cell ?? '')?.[1];
  return suffix === '' || (suffix !== undefined && looksLikeUnit(suffix));
}

/** Rigol gives each number's unit in the cell after it. */
function withUnitsJoined(cells: string[], separator: string | undefined): string[] {
  const joined: string[] = [];
  for (const cell of cells) {
    if (!isNumber(cell) && looksLikeUnit(cell) && !isNoLevel(cell) && isNumber(joined.at(-1))) {
      joined[joined.length - 1] += ` ${cell.trim()}`;
      if (separator) joined.push('');
    } else joined.push(cell);
  }
  return joined;
}

/** Where spaces part the cells, they also lie within headings. */
function spacedHeadings(text: string): string[] {
  const wide = text.split(/\s{2,}(?![\s([])/);
  if (wide.length > 1) return wide;
  return /[)\]]\s+\w/.test(text)
    ? text.split(/(?<=[)\]])\s+(?=\w)/)
    : text.split(/\s+(?![\s([]|(?:[kmg]?hz|db\S*)(?:\s|$))/i);
}

/** A line's cells as headings, without the mark of a comment or FieldFox's keyword. */
export function asHeadings({ text, cells }: Line): string[] {
  const bare = (first: string): string => first.replace(/^\s*[!#%]+\s*(data\s+(?!unit))?/i, '').trim();
  const isSpaced = !separatorOf(text) && !text.includes('"');
  return isSpaced ? spacedHeadings(bare(text)) : cells.map((cell, column) => (column ? cell.trim() : bare(cell)));
}

export const NUMBERS: Layout = {
  isData({ text, cells }, headings, before) {
    if (isNumber(cells[0]) && isNumber(cells[1])) return true;
    const [first, second] = withUnitsJoined(cells, ',').filter((cell) => cell.trim());
    if (isValue(first) && (second === undefined ? isNumber(first) : isValue(second) || isNoLevel(second))) return true;
    const hzColumn = headings.findIndex(isFrequencyHeading);
    if (hzColumn > 0 && isValue(cells[hzColumn]) && cells.filter(isValue).length > 1) return true;
    // A spoilt row is data too, so that it is refused and not taken for a title.
    const isSpoilt =
      isValue(cells[0]) || (isValue(cells[1]) && /^\s*([\d?-]|#[A-Z/0]+[!?]?\s*$|nan\b|$)/.test(cells[0]));
    return isSpoilt && before !== undefined && separatorOf(text) === separatorOf(before.text);
  },
  headingsIn(line) {
    const cells = asHeadings(line);
    const filled = cells.filter(Boolean);
    if (
      filled.length < 2 ||
      filled.some(isValue) ||
      /^[xy]\W*(axis\W*)?\w|units?\W*$/i.test(cells[0].replace(/[([].*|_.*/, ''))
    )
      return undefined;
    const named = filled.filter(isFrequencyHeading).length;
    return named > 0 &&
      named < filled.length &&
      !filled.some((cell) => /\d\s*[kmg]?hz/i.test(cell) && isFrequencyHeading(cell))
      ? cells
      : undefined;
  },
};

/** Gathers rows into blocks. */
export class BlockList {
  readonly blocks: Block[] = [];
  private section: Section | undefined;
  private separator: string | undefined;
  private cells = 0;

  constructor(private readonly place: string) {}

  add({ line, text, cells, section, isUnended }: Row): void {
    if (section !== this.section) {
      this.separator = separatorOf(text);
      this.blocks.push({ ...section, lines: [], columns: [], hasSemicolons: this.separator === ';', isUnended });
    }
    this.section = section;
    const block = this.blocks[this.blocks.length - 1];
    if (cells.length > LIMITS.parts)
      throw new InputError(`${this.place}:${line}: the row has more than ${LIMITS.parts} cells`);
    const joined = withUnitsJoined(cells, this.separator);
    for (let column = 0; column < Math.max(joined.length, block.columns.length); column++) {
      if (column === block.columns.length) this.cells += block.lines.length;
      block.columns[column] ??= block.lines.map(() => '');
      block.columns[column].push(joined[column] ?? '');
      if (++this.cells > LIMITS.cells || this.blocks.length > LIMITS.parts)
        throw new InputError(
          `${this.place}:${line}: it has more than ${LIMITS.cells} cells or ${LIMITS.parts} sections`,
        );
    }
    block.lines.push(line);
    block.isUnended = isUnended;
  }
}

/** Adds the rows of a block that continues another. */
export function append(place: string, to: Block, more: Block): void {
  const width = Math.max(to.columns.length, more.columns.length);
  if (width * (to.lines.length + more.lines.length) > LIMITS.cells)
    throw new InputError(`${place}:${more.lines[0]}: it has more than ${LIMITS.cells} cells`);
  for (let column = 0; column < width; column++) {
    to.columns[column] ??= to.lines.map(() => '');
    for (let row = 0; row < more.lines.length; row++) to.columns[column].push(more.columns[column]?.[row] ?? '');
  }
  for (const line of more.lines) to.lines.push(line);
}

/** The columns that hold numbers. A row with more of them than there are headings has been cut at its decimal commas. */
export function numberColumns(place: string, { columns, headings, lines }: Block): number[] {
  const found = columns.flatMap((cells, column) =>
    cells.some(isValue) || cells.every((cell) => cell.trim() && isNoLevel(cell)) ? column : [],
  );
  const spare = headings.length > 0 ? (found.find((column) => column >= headings.length) ?? -1) : -1;
  // Tools that write one heading for all traces write decimal points too.
  if (spare >= 0 && !found.slice(1, -1).some((column) => columns[column].some((cell) => cell.includes('.'))))
    throw new InputError(
      `${place}:${lines[Math.max(0, columns[spare].findIndex(isValue))]}: the row has more numbers than there are headings. With decimal commas or thousands marks, part the cells with semicolons`,
    );
  return found;
}

/** Enough to see the marks by. */
const SAMPLE_ROWS = 2000;

const digitsOf = (cells: string[]): string[] =>
  cells.slice(0, SAMPLE_ROWS).map((cell) => splitQuantity(cell)?.[0] ?? '');

/** What a block's numbers show about its marks. A column of decibels never reaches a thousand. */
export function marksOf({ columns, hasSemicolons }: Block, decibels?: string[]): Marks {
  return (
    marksIn(columns.slice(0, 10).flatMap(digitsOf)) ??
    marksIn(digitsOf(decibels ?? []), (value) => Math.abs(value) < 1000) ??
    (hasSemicolons ? {} : POINT_IS_DECIMAL)
  );
}

/** Reads a column into its base unit. What the column itself shows about its marks comes before the block's. */
export function readColumn(
  place: string,
  block: Block,
  column: number,
  kind: Kind,
  unit: Unit,
  marks: Marks,
): Float64Array {
  const cells = block.columns[column];
  const suffix = suffixOf(cells);
  const [low, high] = kind.possible;
  const isPossible = (value: number): boolean => unit.toBase(value) >= low && unit.toBase(value) <= high;
  const context = { unit, marks: marksIn(digitsOf(cells), isPossible) ?? marks };
  const isLevel = kind.dimension === 'level';
  let row = 0;
  return at(
    () => `${place}:${block.lines[row]}`,
    () =>
      new Float64Array(cells.length).map((_, index) => {
        const cell = cells[index];
        row = index;
        const plain = plainNumber(cell);
        const isPlain = (plain > 0 || (plain < 0 && isLevel && !unit.isLinear)) && !isTwoWay(cell);
        if (isPlain) return unit.toBase(plain);
        // The unit given is the first cell's, or the user's in its place. Other cells may have their own.
        const [digits, own] = splitQuantity(cell) ?? [cell];
        if (isLevel && (isNoLevel(cell) || (unit.isLinear && plainNumber(digits) === 0))) return Number.NaN;
        return readQuantity(own === suffix ? digits : cell, kind, context).value;
      }),
  );
}

/** The unit written in a column's own cells. */
export const suffixOf = (cells: string[]): string | undefined =>
  splitQuantity(cells.find(isValue) ?? '')?.[1] || undefined;

/** Without a unit, small numbers are MHz and large ones Hz. Those between could as well be kHz. */
function guessedUnit(cells: string[]): 'MHz' | 'Hz' | undefined {
  const highest = cells.reduce((most, cell) => Math.max(most, plainNumber(cell) || 0), 0);
  return highest < 10_000 ? 'MHz' : highest >= 10_000_000 ? 'Hz' : undefined;
}

interface AxisOptions {
  /** From the user or a header line; a column's own cells and heading come between the two. */
  given?: string;
  stated?: string;
  marks: Marks;
  /** Finishes the sentence "… is assumed. Otherwise …". */
  remedy: string;
  notes: string[];
}

/** Reads a column of frequencies, in hertz. */
export function readAxis(place: string, block: Block, column: number, options: AxisOptions): Float64Array {
  const { given, stated, marks, remedy, notes } = options;
  const cells = block.columns[column];
  const heading = readHeading(block.headings[column] ?? '', 'frequency');
  const name = given ?? suffixOf(cells) ?? (heading.unit ? undefined : (stated ?? heading.unknown));
  let unit = name === undefined ? heading.unit : findUnit(name, 'frequency');
  if (name !== undefined && !unit)
    throw new InputError(
      `${place}: ${quote(name)} is not a unit of frequency. ${remedy.replace(/^./, (first) => first.toUpperCase())}`,
    );
  if (!unit) {
    const guess = guessedUnit(cells);
    unit = guess && findUnit(guess, 'frequency');
    if (!unit) throw new InputError(`${place}: its frequencies could be Hz or kHz. To say which, ${remedy}`);
    addNote(notes, `the file names no frequency unit, so ${guess} is assumed. Otherwise ${remedy}`);
  }
  const hz = readColumn(place, block, column, { ...FREQUENCY, what: 'a frequency' }, unit, marks);
  const wrong = hz.findIndex((value) => value >= HIGHEST_HZ);
  if (wrong < 0) return hz;
  throw new InputError(
    `${place}:${block.lines[wrong]}: ${hz[wrong] / 1e9} GHz is no radio frequency. If the unit is wrong, ${remedy}`,
  );
}

export function addNote(notes: string[], note: string): void {
  if (!notes.includes(note)) notes.push(note);
}
