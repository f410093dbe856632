import { InputError } from '../../errors.js';
import type { CorrectionTable } from '../../verdict/chain.js';
import { cellNumber, frequencyUnitHz, guessUnitHz, quote, splitCells } from '../text/cells.js';
import { readTextFile } from '../text/decode.js';
import { parseTouchstone } from './touchstone.js';

/** Which of the first two cells is the frequency's heading, if they are headings. */
function frequencyColumn(cells: string[]): number | undefined {
  const isFrequency = (cell: string): boolean => /freq|hz/i.test(cell);
  if (cells.length < 2 || cells.slice(0, 2).some((cell) => /\d/.test(cell))) return undefined;
  if (isFrequency(cells[0])) return isFrequency(cells[1]) ? undefined : 0;
  return isFrequency(cells[1]) && /db|loss|gain|factor/i.test(cells[0]) ? 1 : undefined;
}

function parseTable(path: string, lines: string[]): CorrectionTable {
  const rows: { hz: number; db: number; line: number }[] = [];
  let unitHz: number | undefined;
  /** Known once a row of headings has been met. */
  let hzColumn: number | undefined;
  lines.forEach((line, index) => {
    const cells = splitCells(line);
    const [hz, db] = [cellNumber(cells[hzColumn ?? 0]), cellNumber(cells[1 - (hzColumn ?? 0)])];
    if (cells.length === 0 || (rows.length > 0 && /^\s*[#!]/.test(line))) return;
    // Under the headings, a value without its frequency is a spoilt row and not a title.
    if (Number.isNaN(hz) && rows.length === 0 && (hzColumn === undefined || Number.isNaN(db))) {
      hzColumn = frequencyColumn(cells) ?? hzColumn;
      // The line just over the numbers has the last word, and a title with a range in it has none.
      if (!/\d\s*[kmg]?hz/i.test(line)) unitHz = frequencyUnitHz(line) ?? unitHz;
    } else if (!(hz >= 0 && Number.isFinite(hz) && Math.abs(db) < 1000)) {
      throw new InputError(`${path}:${index + 1}: ${quote(line)} is not a frequency and a value in dB`);
    } else if (cells.length > 2 && !Number.isNaN(cellNumber(cells[2]))) {
      throw new InputError(
        `${path}:${index + 1}: the row has more than two numbers. Keep the frequency and the value; with decimal commas, part them with a semicolon`,
      );
    } else {
      rows.push({ hz, db, line: index + 1 });
    }
  });
  if (rows.length < 2)
    throw new InputError(`${path}: a table needs at least two rows of a frequency and a value in dB`);
  rows.sort((a, b) => a.hz - b.hz);
  const clash = rows.find((row, index) => index > 0 && row.hz === rows[index - 1].hz && row.db !== rows[index - 1].db);
  if (clash)
    throw new InputError(`${path}:${clash.line}: the frequency ${clash.hz} is given twice, with different values`);
  const scale = unitHz ?? guessUnitHz(rows[rows.length - 1].hz);
  if (!scale)
    throw new InputError(
      `${path}: its frequencies could be Hz or kHz. Name the unit in a heading, such as "Frequency (kHz)"`,
    );
  return rows.filter((row, index) => row.hz !== rows[index - 1]?.hz).map(({ hz, db }) => ({ hz: hz * scale, db }));
}

export const isTouchstone = (path: string): boolean => /\.s2p$/i.test(path);

/** Reads a table of decibels by frequency: CSV as it stands, or from Touchstone the loss from port 1 to port 2. */
export function readCorrectionTable(path: string): CorrectionTable {
  const lines = readTextFile(path).split(/\r\n|\r|\n/);
  return isTouchstone(path) ? parseTouchstone(path, lines) : parseTable(path, lines);
}
