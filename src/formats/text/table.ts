// The one model of a text table: rows of data in sections, each under its preamble and headings, and then a footer.
import { closeSync, openSync, readSync } from 'node:fs';
import { fileError, InputError, quote } from '../../errors.js';
import { findUnit } from '../../unit-names.js';
import { refuseContainer } from '../containers.js';
import { LIMITS } from '../limits.js';
import { type ByteSource, CHUNK_BYTES, chunksOf } from '../source.js';
import { separatorOf, splitCells, splitQuoted, withoutEmptyEnd } from './cells.js';
import { checkSize } from './decode.js';
import { LineSplitter } from './lines.js';

export interface Line {
  /** Counted from 1. */
  line: number;
  text: string;
  cells: string[];
  /** Headings, or the units under them. */
  isHeadings?: boolean;
}

export interface Section {
  /** The lines between the data before it and its own. */
  above: Line[];
  /** The latest ones, each with its unit if a row of units followed. */
  headings: string[];
}

export interface Row extends Line {
  section: Section;
  /** The file ends within it, so it may have been cut short. */
  isUnended: boolean;
}

/** How one kind of table tells its rows apart. */
export interface Layout {
  /** `before` is the line before it, if that held data or headings. */
  isData(line: Line, headings: readonly string[], before: Line | undefined): boolean;
  /** The headings in a line that holds no data, if that is what it is. */
  headingsIn?(line: Line): string[] | undefined;
  /** Takes a vendor's own marks out of a line. */
  clean?(text: string): string;
  /** Plain CSV: the headings' separator holds for every row, and a quoted cell may span lines. */
  isCsv?: boolean;
}

/** No more of a line of text is kept: a spectrogram's headings are the longest. */
const MOST_TEXT_CHARS = 65_536;

const isUnit = (cell: string): boolean =>
  (['frequency', 'level', 'distance'] as const).some((dimension) => findUnit(cell, dimension));

/** The lines between a section's own headings and its data, where a title is not expected. */
export function underHeadings({ above }: Section): Line[] {
  const last = above.findLastIndex((line) => line.isHeadings);
  return last < 0 ? [] : above.slice(last + 1);
}

export class Table {
  private readonly lines: LineSplitter;
  private section: Section = { above: [], headings: [] };
  private hasRows = false;
  private before: Line | undefined;
  private separator: string | undefined;
  private open: string[] = [];
  private count = 0;
  private idle = 0;

  constructor(
    private readonly place: string,
    head: Buffer,
    private readonly layout: Layout,
  ) {
    this.lines = new LineSplitter(place, head);
  }

  /** The lines since the last row of data. */
  get footer(): Line[] {
    return this.hasRows ? [] : this.section.above;
  }

  /** The rows that end in this chunk; without one, at the end of the file. */
  add(chunk: Buffer | undefined): Row[] {
    const rows: Row[] = [];
    for (const text of chunk ? this.lines.add(chunk) : this.lines.end()) {
      this.count++;
      const line = this.split(this.layout.clean?.(text) ?? text);
      if (line && this.layout.isData(line, this.section.headings, this.before)) {
        rows.push({ line: line.line, text: line.text, cells: line.cells, section: this.section, isUnended: !chunk });
        this.hasRows = true;
        this.before = line;
        this.idle = 0;
      } else if (++this.idle > LIMITS.idleLines) {
        throw new InputError(`${this.place}:${this.count}: more than ${LIMITS.idleLines} lines in a row hold no data`);
      } else if (line) this.addText(line);
    }
    if (this.open.length > (chunk ? LIMITS.linesInCell : 0))
      throw new InputError(
        `${this.place}:${this.count - this.open.length + 1}: a cell opens a quote and never closes it`,
      );
    return rows;
  }

  private split(physical: string): Line | undefined {
    const text = this.open.length > 0 ? [...this.open, physical].join(' ') : physical;
    const line = this.count - this.open.length;
    const isComment = this.open.length === 0 && text.startsWith('# ');
    const cells = this.separator && !isComment ? splitQuoted(text, this.separator) : splitCells(text);
    if (!cells) this.open.push(physical);
    else if (this.open.length > 0) this.open = [];
    return cells && withoutEmptyEnd(cells).length > 0 ? { line, text, cells } : undefined;
  }

  private addText(whole: Line): void {
    if (this.hasRows) this.section = { above: [], headings: this.section.headings };
    const { section, before } = this;
    const text = whole.text.slice(0, MOST_TEXT_CHARS);
    const line = text === whole.text ? whole : { line: whole.line, text, cells: splitCells(text) };
    const filled = line.cells.filter((cell) => cell.trim());
    const isUnits = before?.isHeadings && 2 * filled.filter(isUnit).length > filled.length && !/\d$/.test(text);
    const headings = isUnits
      ? section.headings.map((heading, column) => withUnit(heading, line.cells[column]))
      : this.layout.headingsIn?.(line);
    if (headings) section.headings = headings;
    if (headings && this.layout.isCsv) this.separator = separatorOf(text);
    line.isHeadings = headings !== undefined;
    section.above.push(line);
    this.hasRows = false;
    this.before = headings && line;
  }
}

function withUnit(heading: string, cell = ''): string {
  const unit = cell.trim().replace(/^[([](.*)[)\]]$/, '$1');
  return /\p{L}/u.test(unit) ? `${heading} (${unit})` : heading;
}

/** Streams the rows of a file or a pipe. */
export class RowReader {
  readonly table: Table;
  onProgress: ((bytes: number) => void) | undefined;
  private readonly chunks: AsyncGenerator<Buffer>;
  private rows: Row[] = [];
  private index = 0;
  private hasEnded = false;

  constructor(source: ByteSource, layout: Layout) {
    this.table = new Table(source.name, source.head, layout);
    this.chunks = chunksOf(source);
  }

  /** The next row if one is at hand. Saves a promise a row: `rows.ready() ?? (await rows.next())`. */
  ready(): Row | undefined {
    return this.index < this.rows.length ? this.rows[this.index++] : undefined;
  }

  async next(): Promise<Row | undefined> {
    while (this.index >= this.rows.length && !this.hasEnded) {
      const { value, done } = await this.chunks.next();
      if (!done) this.onProgress?.(value.length);
      this.hasEnded = done === true;
      this.rows = this.table.add(value);
      this.index = 0;
    }
    return this.ready();
  }
}

/** Streams the rows of a file that a configuration names, and returns its footer. */
export function readRows(path: string, layout: Layout, mostBytes: number, onRow: (row: Row) => void): Line[] {
  let file: number | undefined;
  try {
    checkSize(path, mostBytes);
    file = openSync(path, 'r');
    for (let table: Table | undefined; ; ) {
      const buffer = Buffer.allocUnsafe(CHUNK_BYTES);
      const chunk = buffer.subarray(0, readSync(file, buffer));
      if (!table) refuseContainer(path, chunk);
      table ??= new Table(path, chunk, layout);
      for (const row of table.add(chunk.length > 0 ? chunk : undefined)) onRow(row);
      if (chunk.length === 0) return table.footer;
    }
  } catch (error) {
    throw fileError(path, error);
  } finally {
    if (file !== undefined) closeSync(file);
  }
}

/** Counts what is left out for one reason, and keeps one note about it. */
export class LeftOut {
  count = 0;
  private first = '';
  private index: number | undefined;

  /** `what` is the plural, such as "damaged rows". */
  constructor(
    private readonly notes: string[],
    private readonly what: string,
  ) {}

  add({ line, text }: Pick<Line, 'line' | 'text'>, why = quote(text)): void {
    if (this.count++ > 0) return;
    this.first = `line ${line}: ${why}`;
    this.index = this.notes.push(`${this.what} are left out, the first at ${this.first}`) - 1;
  }

  /** The count goes in at the end only, so that a daemon on a pipe does not log the note anew in each cycle. */
  finish(): void {
    if (this.index !== undefined)
      this.notes[this.index] =
        `${this.what} are left out: ${this.count === 1 ? '' : `${this.count}, the first at `}${this.first}`;
  }
}
