// The one parser of a number with its unit, for flags, YAML, table cells and file headers.
import { InputError, quote } from './errors.js';
import { isNumber, type Marks, POINT_IS_DECIMAL, readNumber } from './numbers.js';
import { type BaseUnit, DIPOLE_DBI, type Dimension, findUnit, simplified, type Unit } from './unit-names.js';

/** What a value is meant to be. */
export interface Kind {
  /** Finishes the sentence `"x" is not …`. */
  what: string;
  dimension: Dimension;
  /** The units that it may come in. Any of its dimension if left out. */
  bases?: readonly BaseUnit[];
  /** The unit of a bare number. */
  bare(value: number): string;
  /** Why this bare number cannot do without its unit. */
  needsUnit?(value: number): string | false;
  /** The values that there can be, in the base unit. They settle a number like 1,250, and are not enforced. */
  possible: readonly [low: number, high: number];
}

/** What is known from around a value: its column's heading, and the other numbers in its file. */
export interface Context {
  unit?: Unit;
  marks?: Marks;
}

/** Parts `757 MHz` into its number and whatever follows that. Nothing if it does not begin with a number. */
export function splitQuantity(text: string): [digits: string, suffix: string] | undefined {
  if (isNumber(text)) return [text, ''];
  const [, digits, suffix] = /^([+−–-]?[\d.,'’\s]*\d\.?(?:e[+-]?\d+)?)\s*(.*)$/is.exec(text.trim().slice(0, 200)) ?? [];
  return isNumber(digits) ? [digits, suffix] : undefined;
}

/** Reads a value into its base unit. A unit that is not known is an error, and is never passed over. */
export function readQuantity(text: string, kind: Kind, context: Context = {}): { value: number; unit: Unit } {
  const refuse = (): never => {
    throw new InputError(`${quote(text)} is not ${kind.what}`);
  };
  const [digits, suffix] = splitQuantity(text) ?? refuse();
  const stated = suffix ? (findUnit(suffix, kind.dimension) ?? refuse()) : context.unit;
  const unitOf = (value: number): Unit => stated ?? findUnit(kind.bare(value), kind.dimension) ?? refuse();
  const [low, high] = kind.possible;
  const isPossible = (value: number): boolean => {
    const inBase = unitOf(value).toBase(value);
    return inBase >= low && inBase <= high;
  };
  const number = readNumber(digits, context.marks ?? POINT_IS_DECIMAL, isPossible);
  const doubt = !stated && kind.needsUnit?.(number);
  if (doubt) throw new InputError(doubt);
  const unit = unitOf(number);
  const value = unit.toBase(number);
  const isSigned = kind.dimension === 'level';
  if (!Number.isFinite(value) || (value < 0 && !isSigned) || kind.bases?.includes(unit.base) === false) refuse();
  return { value, unit };
}

const BARE_MHZ_BELOW = 10_000;

export const FREQUENCY: Kind = {
  what: 'a frequency. Write it like 796M, 2400k or 7.96e8',
  dimension: 'frequency',
  bare: (value) => (value < BARE_MHZ_BELOW ? 'MHz' : 'Hz'),
  possible: [0, 1e11],
};

/** Few receivers pass 200 MS/s, and an RTL-SDR starts at 225 kS/s. LTE's 245.76 and 491.52 are not whole numbers. */
const isRateInDoubt = (bare: number): boolean => bare > (Number.isInteger(bare) ? 200 : 500) && bare < BARE_MHZ_BELOW;

export const SAMPLE_RATE: Kind = {
  ...FREQUENCY,
  needsUnit: (bare) =>
    isRateInDoubt(bare) && `a rate of ${bare} could be kS/s or MS/s. Give it a unit: ${bare}k or ${bare}M`,
};

/** The widest resolution filter of a common analyser, in MHz. */
const WIDEST_RBW_MHZ = 20;

export const RESOLUTION_BANDWIDTH: Kind = {
  ...FREQUENCY,
  what: 'a resolution bandwidth. Write it like 100k or 300 Hz',
  needsUnit: (bare) =>
    bare > WIDEST_RBW_MHZ &&
    bare < BARE_MHZ_BELOW &&
    `${bare} MHz is wider than any resolution bandwidth. Give it a unit, as in ${bare}k or ${bare}Hz`,
  possible: [1, 5 * WIDEST_RBW_MHZ * 1e6],
};

export const DURATION: Kind = {
  what: 'a duration. Write it like 500ms, 10s, 5m or 30d',
  dimension: 'time',
  bare: () => 's',
  possible: [0, Number.POSITIVE_INFINITY],
};

const DISTANCE: Kind = {
  what: 'a distance. Write it like 850 m or 1.2 km',
  dimension: 'distance',
  bare: () => 'm',
  // From a test range to the radio horizon.
  possible: [0.1, 5e4],
};

/** Even where a point is otherwise decimal, 2.400 m is likelier to be 2400 m than 2.4 m. */
export const parseDistanceM = (text: string, context?: Context): number =>
  Math.round(1e6 * readQuantity(text, DISTANCE, { marks: {}, ...context }).value) / 1e6;

export const DECIBELS: Kind = {
  what: 'a number of decibels',
  dimension: 'level',
  bases: ['dB', 'dBm', 'dBi', 'dB/m'],
  bare: () => 'dB',
  possible: [-999, 999],
};

/** Reads a gain, a loss or an offset. A unit that would have to be converted, such as dBW, has no meaning here. */
export function parseDecibels(text: string, context?: Context): number {
  const { value, unit } = readQuantity(text, DECIBELS, context);
  if (unit.toBase(1) === 1 && !unit.perHz) return value;
  throw new InputError(`${quote(text)} is not ${DECIBELS.what}. Give it in dB`);
}

const POWER: Kind = {
  what: 'a number of dBm, or a power like 28 dBW ERP or 1 kW',
  dimension: 'level',
  bases: ['dBm'],
  bare: () => 'dBm',
  // Up to the strongest television transmitters' 300 kW.
  possible: [-200, 85],
};

export type Reference = 'eirp' | 'erp';

/** PIRE is EIRP in French, Spanish and Portuguese. */
const REFERENCE = /(?<![a-z])(?:e\.?i\.?r\.?p|p\.?i\.?r\.?e|(e\.?r\.?p))(?![a-z])\.?/i;

export function referenceIn(text: string): Reference | undefined {
  const match = REFERENCE.exec(simplified(text));
  return match ? (match[1] ? 'erp' : 'eirp') : undefined;
}

export const withoutReference = (text: string): string =>
  text.replace(REFERENCE, ' ').replace(/[([]\s*[)\]]|,\s*$/, '');

/** EIRP in dBm: in all, or in each `perHz`. */
export interface Power {
  dbm: number;
  perHz?: number;
}

/** Reads a radiated power such as `60`, `27.85 dBW ERP`, `1 kW` or `57 dBm/5 MHz`. */
export function parsePower(text: string, context: Context & { reference?: Reference } = {}): Power {
  const bare = withoutReference(text).trim();
  // As with metres, 1.000 W is as likely to be a kilowatt as a watt.
  const { value, unit } = readQuantity(bare, POWER, { marks: {}, ...context });
  if (/\dMW|\sMW/.test(bare) && value + 90 <= POWER.possible[1])
    throw new InputError(`${quote(text)} could be milliwatts or megawatts. Write it in mW or kW`);
  const isErp = (referenceIn(text) ?? context.reference) === 'erp';
  const dbm = Math.round(1e4 * (value + (isErp ? DIPOLE_DBI : 0))) / 1e4;
  return { dbm, perHz: unit.perHz ?? context.unit?.perHz };
}

/** A density is taken to fill the bandwidth evenly. */
export const dbmOver = ({ dbm, perHz }: Power, bandwidthHz: number): number =>
  perHz ? Math.round(1e4 * (dbm + 10 * Math.log10(bandwidthHz / perHz))) / 1e4 : dbm;

/** Reads a limit, which applies in its window's own bandwidth and so cannot name another. */
export function parseLimitDbm(text: string, bandwidthHz?: number): number {
  const { dbm, perHz } = parsePower(text);
  if (perHz && perHz !== bandwidthHz)
    throw new InputError(`${quote(text)} names a bandwidth. Give the limit alone, for the mask's own bandwidth`);
  return dbm;
}

/** Reads yes or no, in the words of YAML and of spreadsheets. */
export function parseYesNo(text: string): boolean {
  const word = simplified(text);
  if (/^(y|yes|true|on|1|x|ja|oui|si|wahr|waar|vrai)$/.test(word)) return true;
  if (/^(n|no|false|off|0|nee|nein|non|falsch|onwaar|faux)$/.test(word)) return false;
  throw new InputError(`${quote(text)} is not yes or no`);
}

export function within(value: number, low: number, high: number, unit = ''): number {
  if (value >= low && value <= high) return value;
  throw new InputError(`${value}${unit} is not from ${low} to ${high}${unit}`);
}
