// Units and their spellings, alone or within a heading.
import { plainNumber } from './numbers.js';

/** `m` is mega, metres or minutes, so a unit is always looked up as one of these. Gains count as levels. */
export type Dimension = 'frequency' | 'level' | 'distance' | 'time';

export type BaseUnit =
  ('Hz' | 'm' | 's') | ('dBm' | 'dBuV' | 'dBmV' | 'dBuA' | 'dBuV/m' | 'dBFS') | ('dB' | 'dBi' | 'dB/m');

export interface Unit {
  base: BaseUnit;
  toBase(value: number): number;
  /** Watts or volts, where the base is in decibels. */
  isLinear?: boolean;
  /** The bandwidth of a density, as in dBm/Hz or dBm/5 MHz. */
  perHz?: number;
}

/** A half-wave dipole's gain, to which dBd and ERP refer. */
export const DIPOLE_DBI = 2.15;

/** In lower case, without accents, and with one spelling of micro, of "per" and of powers. */
export function simplified(text: string): string {
  return text
    .slice(0, 200)
    .replace(/([a-z]{2})([kMG]?Hz|dB|D[Bb])/g, '$1 $2')
    .replace(/([a-z]{2})([A-Z][a-z])/g, '$1 $2')
    .replace(/(?<=db\W?)(?:[^ -~]{1,3}|\?)(?=[va]\b)|[µμ]/gi, 'u')
    .normalize('NFKD')
    .replace(/\p{M}/gu, '')
    .toLowerCase()
    .replace(/(?<=[a-z]{3})(?=(?:[kmg]hz|db(?:m|w|uv|uvm|fs))\b)/g, ' ')
    .replace(/(?<=[a-z])\.(?!\d)/g, '')
    .replace(/[_\s]+/g, ' ')
    .replace(/micro ?/g, 'u')
    .replace(/milli ?/g, 'm')
    .replace(/kilo ?/g, 'k')
    .replace(/[ ·*]*(?<=[ ·*])(hz|m) ?\^?[-−]1/g, '/$1')
    .replace(/ ?(?:\bper\b|\/) ?(?:√|sqrt|rt(?=hz))? ?/g, '/')
    .trim();
}

const scaled = (base: BaseUnit, factor: number): Unit => ({ base, toBase: (value) => value * factor });
const shifted = (base: BaseUnit, addDb = 0): Unit => ({ base, toBase: (value) => value + addDb });

const HERTZ: Record<string, number> = { '': 1, k: 1e3, m: 1e6, mega: 1e6, g: 1e9, giga: 1e9 };
const PREFIX_POWERS: Record<string, number> = { f: -15, p: -12, n: -9, u: -6, m: -3, '': 0, k: 3 };

const SCALES: Record<'distance' | 'time', [RegExp, Unit][]> = {
  distance: [
    [/^(m|met(er|re|ro)[sn]?)$/, scaled('m', 1)],
    [/^k(ms?|met(er|re|ro)[sn]?)$/, scaled('m', 1000)],
    [/^(cm|centimet(er|re)s?)$/, scaled('m', 0.01)],
    [/^(ft|feet|foot)$/, scaled('m', 0.3048)],
    [/^(yd|yards?)$/, scaled('m', 0.9144)],
    [/^(mi|miles?)$/, scaled('m', 1609.344)],
  ],
  time: [
    [/^u(s|sec(ond)?s?)$/, scaled('s', 1e-6)],
    [/^m(s|sec(ond)?s?)$/, scaled('s', 1e-3)],
    [/^(s|sec(ond)?s?)$/, scaled('s', 1)],
    [/^(m|min(ute)?s?)$/, scaled('s', 60)],
    [/^(h|hrs?|hours?)$/, scaled('s', 3600)],
    [/^(d|days?)$/, scaled('s', 86_400)],
  ],
};

const DECIBELS: [RegExp, Unit][] = [
  [/^db$/, shifted('dB')],
  [/^dbm$/, shifted('dBm')],
  [/^dbfs$/, shifted('dBFS')],
  [/^dbi$/, shifted('dBi')],
  [/^dbd$/, shifted('dBi', DIPOLE_DBI)],
  [/^db(1?\/m|m[-−]1)$/, shifted('dB/m')],
  [/^dbmv$/, shifted('dBmV')],
];

function levelUnit(key: string): Unit | undefined {
  const named = DECIBELS.find(([pattern]) => pattern.test(key));
  if (named) return named[1];
  const [, db, prefix = '', name, perMetre] =
    /^(db(?:re1?)?)?([fpnumk]?)(w(?:atts?)?|v(?:olts?|rms)?|a)(\/?m)?$/.exec(key) ?? [];
  if (!name || (name === 'a' && !(db && prefix)) || (perMetre && name[0] !== 'v')) return undefined;
  const [base, dbPerDecade, basePower]: [BaseUnit, number, number] =
    name[0] === 'w' ? ['dBm', 10, -3] : [name === 'a' ? 'dBuA' : perMetre ? 'dBuV/m' : 'dBuV', 20, -6];
  const addDb = dbPerDecade * (PREFIX_POWERS[prefix] - basePower);
  return db
    ? shifted(base, addDb)
    : { base, isLinear: true, toBase: (value) => dbPerDecade * Math.log10(value) + addDb };
}

/** `/Hz`, `/5 MHz` or `in 100 kHz`; and as a program names it, `dbm_hz` or `dbm_5mhz`. */
const PER_BANDWIDTH = /(?:\/[([]?|\bin |(?<=\bdb[a-z]*|\b[mk]?w) ?)(?:(\d+(?:[.,]\d+)?) ?)?([kmg]?)hz\b/;

function withoutBandwidth(text: string): [rest: string, perHz?: number] {
  const per = PER_BANDWIDTH.exec(text);
  // "EIRP dBm 700 MHz" names the band, and "1,000" could be two numbers.
  const perHz = per && plainNumber(per[1] ?? '1') * HERTZ[per[2]];
  return perHz && perHz <= 100e6 && !/,\d{3}/.test(per[0]) ? [text.replace(per[0], ' '), perHz] : [text];
}

function lookUp(text: string, dimension: Dimension): Unit | undefined {
  const [rest, perHz] = dimension === 'level' ? withoutBandwidth(simplified(text)) : [simplified(text)];
  const key = rest.replace(/[ ()[\]{}]/g, '');
  if (dimension === 'level') {
    const unit = levelUnit(key);
    return unit && { ...unit, perHz };
  }
  if (dimension !== 'frequency') return SCALES[dimension].find(([pattern]) => pattern.test(key))?.[1];
  const [all, prefix = ''] = /^(mega|giga|[kmg])?(?:hz|hertz|sps|s(?:a|amples?)?\/s(?:ec)?)?$/.exec(key) ?? [];
  return all ? scaled('Hz', HERTZ[prefix]) : undefined;
}

/** A long table asks for the same few units in every row. */
const lookedUp = new Map<string, Unit | undefined>();
const MOST_LOOKED_UP = 1000;

/** The unit that all of the text names. */
export function findUnit(text: string, dimension: Dimension): Unit | undefined {
  const key = `${dimension} ${text.slice(0, 200)}`;
  if (lookedUp.size > MOST_LOOKED_UP) lookedUp.clear();
  if (!lookedUp.has(key)) lookedUp.set(key, lookUp(text, dimension));
  return lookedUp.get(key);
}

export interface Heading {
  /** What is left without the unit, simplified. */
  words: string;
  unit?: Unit;
  /** What stands where a unit would, and is none that is known. */
  unknown?: string;
}

/** Where a unit may stand. A lone letter is one only in brackets, after a slash or "in", or at the end. */
const placesOf = (units: string, letters: string): RegExp[] => [
  new RegExp(`(?<![a-z]|\\d ?)(?:${units})(?![a-z\\d])`, 'g'),
  new RegExp(`(?<=[([/,] ?|\\bin )(?:${letters})(?![a-z\\d])|(?<=^| )(?:${letters})$`, 'g'),
];

/** A unit's tail counts, so that dBm/m2 is not taken for dBm. */
const TAIL = String.raw`(?:\^?\d|(?:/[a-z\d^]+| m\b| ?\(1?/m\))*)`;
const PLACES: Record<Dimension, RegExp[]> = {
  frequency: placesOf('(?:mega|giga|[kmg])?(?:hz|hertz)', 'hz'),
  level: [
    new RegExp(
      String.raw`(?<![a-z])db(?:[([][^()[\]]{1,12}[)\]]| [([](?:re ?)?1? ?[fpnumk]?[vwa](?:/m)? ?[)\]]| (?:re )?1? ?(?:[um]v|m?w)\b|[a-z]*)${TAIL}`,
      'g',
    ),
    ...placesOf(`(?:[fpnumk][wv]|[mku]?(?:watts?|volts?|vrms)|v(?=/m))${TAIL}`, `[wv]${TAIL}`),
  ],
  distance: placesOf('k?met(?:er|re|ro)[sn]?|[kc]m|ft|feet|yd|yards?|mi|miles?', 'm'),
  time: placesOf('[um]s|sec(?:ond)?s?', 's'),
};

/** Finds the unit in a heading such as `Level [dBµV/m]`, `EIRP per 5 MHz (dBm)` or `freq_hz`. */
export function readHeading(text: string, dimension: Dimension): Heading {
  const [rest, perHz] = dimension === 'level' ? withoutBandwidth(simplified(text)) : [simplified(text)];
  const wordsOf = (some: string): string =>
    (some.match(/[\p{L}\d]+/gu) ?? []).filter((word) => word !== 'in').join(' ');
  for (const place of PLACES[dimension]) {
    for (const { 0: found, index } of rest.matchAll(place)) {
      // These say what any power or level is for anyway.
      const name = found.replace(/\/(antenna|port|rbw|bin)$/, '');
      const unit = findUnit(name, dimension);
      const words = wordsOf(`${rest.slice(0, index)} ${rest.slice(index + name.length)}`);
      return unit ? { words, unit: { ...unit, perHz } } : { words, unknown: name };
    }
  }
  const unknown = /[([]([^()[\]]*[^\s()[\]][^()[\]]*)[)\]]\W*$/.exec(text.slice(0, 200))?.[1].trim();
  return { words: wordsOf(rest), unknown: perHz ? text.trim() : unknown };
}
