import { InputError } from '../../errors.js';
import { round, toDb } from '../../units.js';
import { cellNumber, quote } from '../text/cells.js';

/** A half-wave dipole's gain, which ERP refers to. */
const DIPOLE_DBI = 2.15;

const TO_DBM: Record<string, (value: number) => number> = {
  dbm: (dbm) => dbm,
  dbw: (dbw) => dbw + 30,
  mw: toDb,
  w: (watts) => toDb(watts) + 30,
  watt: (watts) => toDb(watts) + 30,
  kw: (kilowatts) => toDb(kilowatts) + 60,
};

const words = (text: string): string[] =>
  text
    .toLowerCase()
    .replaceAll('.', '')
    .split(/[^a-z]+/);
const unitIn = (text: string): string | undefined => words(text).find((word) => Object.hasOwn(TO_DBM, word));
const referenceIn = (text: string): string | undefined => words(text).find((word) => word === 'eirp' || word === 'erp');

/**
 * Reads a power such as `60`, `27.85 dBW ERP` or `1 kW` as EIRP in dBm. What the text leaves out is taken from
 * `context`, such as a column's heading.
 */
export function parseEirpDbm(text: string, context: string): number {
  const [, digits, suffix] = /^(.*?)((?:db|[mk]?w|e\.?i?\.?r).*)?$/is.exec(text.trim().slice(0, 80)) ?? [];
  const unit = unitIn(suffix ?? '') ?? unitIn(context);
  const reference = referenceIn(suffix ?? '') ?? referenceIn(context);
  const value = cellNumber(digits);
  const isKnown = (word: string): boolean => word === '' || Boolean(unitIn(word) ?? referenceIn(word));
  if (Number.isNaN(value) || !words(suffix ?? '').every(isKnown))
    throw new InputError(`${quote(text)} is not a power. Write it like 60 dBm, 28 dBW ERP or 1000 W`);
  if (!unit)
    throw new InputError(
      `nothing says whether the power ${quote(text)} is in dBm, dBW or W. Put the unit in the heading`,
    );
  if (!reference)
    throw new InputError(`nothing says whether the power ${quote(text)} is EIRP or ERP. Put that in the heading`);
  if (unit.startsWith('w') && /^[1-9]\d{0,2}[.,]\d{3}$/.test(digits.trim())) {
    throw new InputError(
      `the power ${quote(text)} could have a decimal mark or a thousands mark. Write it without the thousands mark, or with fewer decimals`,
    );
  }
  const dbm = TO_DBM[unit](value) + (reference === 'erp' ? DIPOLE_DBI : 0);
  if (!Number.isFinite(dbm)) throw new InputError(`${quote(text)} is no power that a station can have`);
  return round(dbm, 4);
}
