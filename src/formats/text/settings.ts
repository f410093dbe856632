// What the lines about a table's numbers say about them.
import { isNumber } from '../../numbers.js';
import { findUnit } from '../../unit-names.js';
import { separatorOf } from './cells.js';
import type { Line, Section } from './table.js';

/** The names that analysers give to each setting, in lower case and without spaces. */
const KEYS = {
  rbw: /^(actual)?(rbw|res(olution)?(bw|bandwidth))(in)?([km]?hz)?$/,
  filter: /^(rbwfilter(bw)?|filter(type|shape))$/,
  detector: /^(trace)?(det|detect(or|ion|eur)|detektor)(type|method|mode)?$/,
  mode: /^(trace(type|mode|(processing)?function)|function)$/,
  averaging: /^(averag(e|ing)|avg)(type|mode)$/,
  unit: /^((y(axis)?|data|level|power|ampl?|amplitude|trace|vertical)?units?|einheit|unites?|unidad)$/,
  frequencyUnit: /^(x(axis)?|freq(uency)?|horizontal)units?$/,
  points: /^(num(ber)?(of)?points|values)$/,
  start: /^(x?start|startfreq(uency)?)$/,
  stop: /^(x?stop|stopfreq(uency)?)$/,
  referenceLevel: /^ref(erence)?level$/,
} as const;

/** The last two are said in passing, as in a title, and count only where no setting says otherwise. */
export type Key = keyof typeof KEYS | 'unitInPassing' | 'modeInPassing';

export interface Statement {
  key: Key;
  line: number;
  /** As the file has it, since it may hold the unit. */
  name: string;
  /** The cells that follow: one for each trace, or a number and its unit. */
  values: string[];
}

export type Settings = ReadonlyMap<Key, readonly Statement[]>;

function keyOf(name: string): Key | undefined {
  const letters =
    name.length < 50
      ? name
          .normalize('NFKD')
          .toLowerCase()
          .replace(/[^a-z/]|\/(?=.?hz)/g, '')
      : '';
  return (Object.keys(KEYS) as (keyof typeof KEYS)[]).find((key) => KEYS[key].test(letters));
}

/** Names and values in `RBW,300,kHz`, `VBW,1,AUTO,RBW,3,MAN`, `Data:(Unit:dBm)`, `RBW=3k VBW=1k` and `! DATA UNIT dBm`. */
function pairsIn({ text, cells }: Line): [name: string, values: string[]][] {
  const tokens = (separatorOf(text) ? cells : [text.replaceAll('"', '')])
    .slice(0, 100)
    .flatMap((cell) => cell.slice(0, 500).split(/(?<=[:=])\s*\(?|(?<=[:=][^:=]*\w)\s+(?=[a-z]+\s*[:=])/i))
    .map((token) => token.replace(/^[\s!#%*]+/, '').trim())
    .filter(Boolean);
  const keys = tokens.map(keyOf);
  const pairs = tokens.flatMap((token, index): [string, string[]][] => {
    if (!keys[index]) return [];
    const next = tokens.findIndex((other, after) => after > index && (keys[after] || /[a-z]\s*[:=]$/i.test(other)));
    return [[token, tokens.slice(index + 1, next < 0 ? undefined : next)]];
  });
  if (pairs.length > 0 || (tokens.length > 1 && !/^\W*[!#%]|\d/.test(text.split(/[,;\t]/)[0]))) return pairs;
  const words = (tokens[0] ?? '').split(/\s+/);
  const length = [3, 2, 1].find((count) => count < words.length && keyOf(words.slice(0, count).join(' ')));
  return length ? [[words.slice(0, length).join(' '), [words.slice(length).join(' '), ...tokens.slice(1)]]] : [];
}

const RBW_IN_PASSING =
  /(?<![/:\w]|to )rbw\s*(?:[:=]|of)?\s*(\d[\d.,]*\s*(?:[km]?hz|k|m))\b|(\d[\d.,]*\s*[km]?hz) rbw\b/i;
const UNIT_IN_PASSING = /(?<![\d.]\s*|\w)db\(?(?:m|w|[^\s,;]{1,2}v|fs)\)?(?:\s*\/\s*\w+)?(?!\w)/i;

function statementsIn(line: Line): Statement[] {
  const found: Statement[] = [];
  const add = (key: Key, name: string, values: string[]): unknown => found.push({ key, line: line.line, name, values });
  for (const [name, all] of line.isHeadings ? [] : pairsIn(line)) {
    const key = keyOf(name) as Key;
    const values = all.map((value) => (value.includes('(') ? value : value.replace(/\)$/, '')));
    // A plain "Units" may give the frequency's unit, the level's, or both.
    const hertz = key === 'unit' ? values.filter((value) => findUnit(value, 'frequency') && /hz/i.test(value)) : [];
    if (hertz.length > 0) add('frequencyUnit', name, hertz);
    const rest = values.filter((value) => !hertz.includes(value));
    // "RBW,Auto" states no bandwidth.
    if (rest.length > 0 && (key !== 'rbw' || /\d/.test(rest.slice(0, 2).join()))) add(key, name, rest);
  }
  if (found.length > 0) return found;
  const text = line.text.slice(0, 1000);
  const rbw = RBW_IN_PASSING.exec(text);
  if (rbw) add('rbw', 'RBW', [rbw[1] ?? rbw[2]]);
  if (line.isHeadings) return found;
  const filled = line.cells.slice(0, 100).filter((cell) => cell.trim());
  const unit =
    filled.find((cell, index) => findUnit(cell, 'level') && !isNumber(filled[index - 1])) ??
    (filled.some(isNumber) && separatorOf(text) ? undefined : UNIT_IN_PASSING.exec(text)?.[0]);
  if (unit && !/^\W*(db|.)\W*$/i.test(unit)) add('unitInPassing', '', [unit.trim()]);
  const hold = /\b(max|min|peak)(imum)?[ _-]?hold\b(?!\W*(off|false|no|0)\b)/i.exec(text);
  if (hold) add('modeInPassing', '', [hold[0]]);
  return found;
}

/** `Trace 1:`, `Trace;1;`, `# Begin TRACE A Data`, or with Tektronix's unit and times after it. */
const TITLE =
  /^\W*(?:begin )?(?:trace|scan)[\s;,"]*(\d{1,3}|(?<= )[a-f])(?: setup| data)?(?:\W*$|[\s"]*[,;\t]["\s]*[,;\t])/i;
const END_OF_TITLE = /^\W*(\[trace\]|window\W+\d|(setup|data) done)/i;

function titleOf({ text }: Line): number | undefined {
  const name = TITLE.exec(text.slice(0, 200))?.[1].toLowerCase();
  if (!name || /trace.*trace/i.test(text.slice(0, 200))) return undefined;
  return Number(name) || name.charCodeAt(0) - 96;
}

/** Follows a file's settings from section to section. Those under a trace's title hold for that trace alone. */
export class SettingsTracker {
  /** The trace that the latest section belongs to, if it is named. */
  title: number | undefined;
  /** Counts an analyser's windows, each of which has its own trace 1. */
  window = 0;
  private readonly scopes = new Map<number | undefined, Map<Key, Statement[]>>();

  /** The settings of the data under these lines. */
  read({ above }: Pick<Section, 'above'>): Settings {
    const fresh = new Set<Statement[]>();
    for (const line of above) {
      if (END_OF_TITLE.test(line.text)) this.title = undefined;
      if (/^\W*window\W+\d/i.test(line.text)) this.window++;
      this.title = titleOf(line) ?? this.title;
      const scope = this.scopes.get(this.title) ?? new Map<Key, Statement[]>();
      this.scopes.set(this.title, scope);
      for (const statement of statementsIn(line)) {
        const before = scope.get(statement.key);
        const list = before && fresh.has(before) ? before : [];
        list.push(statement);
        scope.set(statement.key, list);
        fresh.add(list);
      }
    }
    return new Map([...(this.scopes.get(undefined) ?? []), ...(this.scopes.get(this.title) ?? [])]);
  }
}

/** Whether a line among or after the data is part of the layout, and not something that is left out. */
export const isStructure = (line: Line): boolean =>
  line.isHeadings === true ||
  !/\d/.test(line.text) ||
  titleOf(line) !== undefined ||
  /^\W*(timestamp|frame|window)/i.test(line.text) ||
  statementsIn(line).length > 0;
