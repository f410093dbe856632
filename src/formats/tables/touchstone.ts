import { InputError, quote } from '../../errors.js';
import type { CorrectionTable } from '../../measurement/chain.js';
import { isNumber, plainNumber } from '../../numbers.js';
import { readHeading } from '../../unit-names.js';
import { toDb } from '../../units.js';

/** A frequency and four complex parameters. */
const ROW_NUMBERS = 9;
const NOISE_ROW_NUMBERS = 5;

const GAIN_DB: Record<string, (a: number, b: number) => number> = {
  db: (db) => db,
  ma: (magnitude) => 2 * toDb(Math.abs(magnitude)),
  ri: (re, im) => toDb(re * re + im * im),
};

/** The loss, -|S21| in dB, of a two-port in Touchstone 1 or 2. */
export function parseTouchstone(path: string, lines: readonly string[]): CorrectionTable {
  const table: { hz: number; db: number }[] = [];
  let options: { unitHz: number; form: string } | undefined;
  let s21 = 3;
  let row: number[] = [];
  for (const [index, raw] of lines.entries()) {
    const refuse = (fault: string): never => {
      throw new InputError(`${path}:${index + 1}: ${fault}`);
    };
    const line = raw.replace(/!.*/, '').trim().toLowerCase();
    const words = line.split(/\s+/);
    if (/^\[(noise data|end)\]/.test(line)) break;
    if (/^\[two-port data order\]\s*12_21/.test(line)) s21 = 5;
    if (/^\[(number of ports\]\s*(?![\s2])|matrix format\]\s*(lower|upper))/.test(line))
      refuse('only the full matrix of a two-port can be read');
    if (line.startsWith('#')) {
      if (words.some((word) => /^#?[yzhg]$/.test(word)))
        refuse('it holds other parameters than S. Export S-parameters');
      const unknown = words.find((word) => !/^#?([kmg]?hz|s|db|ma|ri|r?[\d.,e+]*)$/.test(word));
      if (unknown && !options) refuse(`${quote(unknown)} is no option of Touchstone`);
      options ??= {
        unitHz: readHeading(line, 'frequency').unit?.toBase(1) ?? 1e9,
        form: words.find((word) => Object.hasOwn(GAIN_DB, word)) ?? 'ma',
      };
    }
    if (line === '' || line.startsWith('#') || line.startsWith('[')) continue;
    if (!options) return refuse('the option line, such as "# HZ S DB R 50", must come before the data');
    const numbers = words.map((word) =>
      isNumber(word) ? plainNumber(word) : refuse(`${quote(word)} is not a number`),
    );
    if (row.length === 0 && numbers[0] * options.unitHz <= (table.at(-1)?.hz ?? -1)) {
      // An amplifier's noise figures follow, from the lowest frequency again.
      if (numbers.length === NOISE_ROW_NUMBERS) break;
      refuse('the frequency does not rise from the line before');
    }
    row = [...row, ...numbers];
    if (row.length > ROW_NUMBERS) refuse(`a two-port's row has ${ROW_NUMBERS} numbers`);
    if (row.length < ROW_NUMBERS) continue;
    const db = -GAIN_DB[options.form](row[s21], row[s21 + 1]);
    if (!(Math.abs(db) < 1000)) refuse('S21 is zero or absurd: it was not measured');
    table.push({ hz: row[0] * options.unitHz, db });
    row = [];
  }
  if (row.length > 0 || table.length < 2)
    throw new InputError(`${path}: it is cut short: a table needs two or more rows of ${ROW_NUMBERS} numbers`);
  return table;
}
