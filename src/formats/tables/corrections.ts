import { InputError, quote } from '../../errors.js';
import type { CorrectionTable } from '../../measurement/chain.js';
import { isNumber } from '../../numbers.js';
import { DECIBELS } from '../../quantities.js';
import { findUnit, readHeading, type Unit } from '../../unit-names.js';
import { LIMITS } from '../limits.js';
import {
  append,
  type Block,
  BlockList,
  isFrequencyHeading,
  marksOf,
  NUMBERS,
  numberColumns,
  readAxis,
  readColumn,
  suffixOf,
} from '../text/columns.js';
import { readTextFile } from '../text/decode.js';
import { isStructure, SettingsTracker } from '../text/settings.js';
import { LeftOut, type Line, readRows, underHeadings } from '../text/table.js';
import { parseTouchstone } from './touchstone.js';

/** `gain` is a two-port's, and the negative of its loss. */
export type Quantity = 'antennaFactor' | 'antennaGain' | 'loss' | 'gain';

interface Corrections {
  table: CorrectionTable;
  /** What the file says that it holds, if it does. */
  quantity?: Quantity;
  heading: string;
  notes: string[];
}

const WORDS: [Quantity | 'other', RegExp][] = [
  ['other', /\b(v?swr|uncert\w*|toler\w*|phase|deg\w*|return|s ?(11|22|12)|noise|nf|beam\w*|delay|temp\w*|index|no)\b/],
  ['antennaFactor', /\b(a?f|acf|afe|ant\w* ?fa[ck]t\w*|facteur|k ?fa[ck]tor|transducer|wandlungsmass)\b/],
  ['loss', /loss|atten|dampf|demping|verlies|perte|perdida|\bil\b/],
  ['gain', /gain|gewinn|verstark|ganancia|winst|\bs ?21\b|transmission/],
];

interface ValueColumn {
  column: number;
  heading: string;
  quantity?: Quantity | 'other';
  /** Its name, if it is not known. */
  unit: Unit | string;
}

/** What is in a column, by its unit and then by its words. `around` is the unit that the lines above name. */
function describeColumn(block: Block, column: number, around: Unit | string | undefined): ValueColumn {
  const heading = block.headings[column] ?? '';
  const { words, unit: known, unknown } = readHeading(heading, 'level');
  const isRemark =
    unknown !== undefined && /^([hv]|hor\w*|ver\w*|typ\w*|meas\w*|s21|free space|\d+ ?m)\W*$/i.test(unknown);
  const named =
    suffixOf(block.columns[column]) ??
    known ??
    (isRemark ? undefined : unknown) ??
    /\b(lin(ear)?|num(eric)?|ratio)\b/.exec(words)?.[0] ??
    around ??
    'dB';
  const unit = typeof named === 'string' ? (findUnit(named, 'level') ?? named) : named;
  const base = typeof unit === 'string' ? undefined : unit.base;
  const said = WORDS.find(([, pattern]) => pattern.test(words))?.[0];
  if (said === 'other') return { column, heading, unit, quantity: said };
  // A cable's loss for each metre has the unit of an antenna factor.
  if (base === 'dB/m')
    return said === 'loss'
      ? { column, heading, unit: 'dB/m', quantity: said }
      : { column, heading, unit, quantity: 'antennaFactor' };
  const isAntenna = base === 'dBi' || (said === 'gain' && /\bant/.test(words));
  return { column, heading, unit, quantity: isAntenna ? 'antennaGain' : said };
}

function chooseColumn(path: string, block: Block, columns: ValueColumn[], wanted: readonly Quantity[]): ValueColumn {
  const usable = columns.filter(({ quantity }) => quantity !== 'other');
  const fitting = wanted
    .map((one) => usable.filter(({ quantity }) => quantity === one))
    .find((some) => some.length > 0);
  const [chosen, second] = fitting ?? usable;
  if (chosen && !second) return chosen;
  const place = `${path}:${block.lines[0]}`;
  if (columns.length === 0)
    throw new InputError(
      `${place}: ${quote(block.columns.map((cells) => cells[0]).join(' '))} is not a frequency and a value in dB`,
    );
  if (!chosen) throw new InputError(`${place}: ${quote(columns[0].heading)} is no loss, gain or antenna factor`);
  throw new InputError(
    chosen.heading && second.heading
      ? `${place}: both ${quote(chosen.heading)} and ${quote(second.heading)} could be meant. Keep one`
      : `${place}: the row has more than two numbers. Keep the frequency and the value; with decimal commas, part them with a semicolon`,
  );
}

interface Point {
  line: number;
  hz: number;
  db: number;
}

function readBlock(
  path: string,
  block: Block,
  wanted: readonly Quantity[],
  notes: string[],
): Pick<Corrections, 'heading' | 'quantity'> & { rows: Point[] } {
  const settings = new SettingsTracker().read(block);
  const titles = block.above
    .filter((line) => !line.isHeadings)
    .map(({ text }) => text)
    .reverse();
  const columns = numberColumns(path, block);
  const hzColumn = columns.find((column) => isFrequencyHeading(block.headings[column] ?? '')) ?? columns[0] ?? 0;
  const around =
    settings.get('unit')?.at(-1)?.values[0] ??
    titles.map((text) => readHeading(text, 'level').unit).find((unit) => unit?.base === 'dBi' || unit?.base === 'dB/m');
  const others = columns
    .filter((column) => column !== hzColumn)
    .map((column) =>
      describeColumn(block, column, block.headings[column] ? settings.get('unit')?.at(-1)?.values[0] : around),
    );
  const { column, heading, quantity, unit } = chooseColumn(path, block, others, wanted);
  if (typeof unit === 'string' || unit.perHz || unit.isLinear || !['dB', 'dBi', 'dB/m'].includes(unit.base)) {
    const name = typeof unit === 'string' ? unit : heading || unit.base;
    throw new InputError(
      `${path}: ${quote(name)} is not a unit of a correction. Give all of the loss or gain in dB, or an antenna's in dBi or dB/m`,
    );
  }
  if (unit.toBase(0) !== 0) notes.push(`its gain is in dBd, so ${unit.toBase(0)} dB is added for dBi`);
  const marks = marksOf(block, block.columns[column]);
  // A title with a range in it does not name the unit.
  const stated =
    settings.get('frequencyUnit')?.at(-1)?.values[0] ??
    titles.map((text) => !/\d\s*[kmg]?hz/i.test(text) && /(?<![a-z/])[kmg]?hz\b/i.exec(text)?.[0]).find(Boolean);
  const remedy = 'name the unit in a heading, such as "Frequency (kHz)"';
  const hz = readAxis(path, block, hzColumn, { stated: stated || undefined, marks, remedy, notes });
  const db = readColumn(path, block, column, { ...DECIBELS, what: 'a value in dB', bases: [unit.base] }, unit, marks);
  return {
    heading,
    quantity: quantity as Quantity | undefined,
    rows: block.lines.map((line, row) => ({ line, hz: hz[row], db: db[row] })),
  };
}

/** No part of a receive chain has more loss or gain, and no analyser could measure it. */
const MOST_DB = 200;

function readCsv(path: string, wanted: readonly Quantity[]): Corrections {
  const list = new BlockList(path);
  const footer = readRows(path, NUMBERS, LIMITS.metadataBytes, (row) => list.add(row));
  const notes: string[] = [];
  // Numbers above the headings are part of the title.
  const blocks = list.blocks.slice(
    Math.max(
      0,
      list.blocks.findIndex(({ headings }) => headings.length > 0),
    ),
  );
  const leftOut = new LeftOut(notes, 'lines without a frequency and a value');
  const among = blocks.flatMap((block, index) => (index > 0 ? block.above : underHeadings(block)));
  const isUnexplained = (line: Line): boolean => !/^\s*[#!]/.test(line.text) && !isStructure(line);
  // The value between its neighbours would be interpolated in its place.
  const spoilt = among.find((line) => isUnexplained(line) && line.cells.length > 1 && line.cells.some(isNumber));
  if (spoilt)
    throw new InputError(`${path}:${spoilt.line}: ${quote(spoilt.text)} is not a frequency and a value in dB`);
  for (const line of [...among, ...footer].filter(isUnexplained)) leftOut.add(line);
  leftOut.finish();
  const [whole, ...more] = blocks;
  for (const block of more) {
    if (String(block.headings) !== String(whole.headings))
      throw new InputError(`${path}:${block.lines[0]}: a second table begins here. Keep one in a file`);
    append(path, whole, block);
  }
  if (!(whole?.lines.length >= 2))
    throw new InputError(`${path}: a table needs at least two rows of a frequency and a value in dB`);
  const { rows, ...about } = readBlock(path, whole, wanted, notes);
  const wrong = rows.find(({ db }) => !(Math.abs(db) <= MOST_DB));
  if (wrong) throw new InputError(`${path}:${wrong.line}: the row has no value from -${MOST_DB} to ${MOST_DB} dB`);
  rows.sort((a, b) => a.hz - b.hz);
  const clash = rows.find((row, index) => row.hz === rows[index - 1]?.hz && row.db !== rows[index - 1].db);
  if (clash)
    throw new InputError(`${path}:${clash.line}: the frequency ${clash.hz} Hz is given twice, with different values`);
  const table = rows.filter((row, index) => row.hz !== rows[index - 1]?.hz).map(({ hz, db }) => ({ hz, db }));
  return { table, ...about, notes };
}

export const isTouchstone = (path: string): boolean => /\.s2p$/i.test(path);

/** Reads a table with what it says of itself. Among several columns, the first of `wanted` that is there is taken. */
export function readCorrections(path: string, wanted: readonly Quantity[] = []): Corrections {
  if (!isTouchstone(path)) return readCsv(path, wanted);
  const table = parseTouchstone(path, readTextFile(path).split(/\r\n|\r|\n/));
  return { table, quantity: 'loss', heading: 'S21', notes: [] };
}

/** Reads a table of decibels by frequency: CSV as it stands, or from Touchstone the loss from port 1 to port 2. */
export const readCorrectionTable = (path: string): CorrectionTable => readCorrections(path).table;
