import { resolve } from 'node:path';
import { InputError, quote } from '../errors.js';
import { isTouchstone, type Quantity, readCorrections } from '../formats/tables/corrections.js';
import type { Correction, ReceiveChain } from '../measurement/chain.js';
import { DECIBELS, readQuantity, splitQuantity } from '../quantities.js';
import { type BaseUnit, findUnit } from '../unit-names.js';
import { parseFrequencyHz } from '../units.js';
import type { ConfigDocument } from './document.js';
import type { ConfigFile } from './schema.js';

type Given = NonNullable<ConfigFile['chain']['antennaFactor']>;

/** What each part of the chain takes. A table of a two-port's gain serves as one of its loss, and the other way round. */
const TAKES = {
  antennaFactor: ['antennaFactor'],
  antennaGain: ['antennaGain', 'gain'],
  cable: ['loss', 'gain'],
  filter: ['loss', 'gain'],
  attenuator: ['loss', 'gain'],
  amplifier: ['gain', 'loss'],
} as const satisfies Record<string, Quantity[]>;

type PartName = keyof typeof TAKES;

export const QUANTITIES: Record<Quantity, { words: string; unit: BaseUnit; key: string }> = {
  antennaFactor: { words: 'an antenna factor', unit: 'dB/m', key: 'antennaFactor' },
  antennaGain: { words: "an antenna's gain", unit: 'dBi', key: 'antennaGain' },
  loss: { words: 'a loss', unit: 'dB', key: 'cable, filter or attenuator' },
  gain: { words: 'a gain', unit: 'dB', key: 'antennaGain or amplifier' },
};

/** One part of the chain, as it was understood. */
export interface ChainPart {
  name: PartName;
  quantity: Quantity;
  values: Correction;
  /** Its file, if it has one. */
  file?: string;
  notes: string[];
}

/** A measured cable can show a little gain, from the analyser's own error. */
const LEAST_LOSS_DB = -0.5;

const negated = (values: Correction): Correction =>
  typeof values === 'number' ? -values : values.map(({ hz, db }) => ({ hz, db: -db }));

const quantityIn = (text: unknown): Quantity | undefined => {
  const base = findUnit(splitQuantity(String(text))?.[1] ?? '', 'level')?.base;
  return base === 'dBi' ? 'antennaGain' : base === 'dB/m' ? 'antennaFactor' : undefined;
};

/** `raw` is what was typed, with the units that the schema has taken off a table's values. */
function readValues(
  name: PartName,
  given: Given,
  raw: unknown,
  folder: string,
): Omit<ChainPart, 'name' | 'quantity'> & { said?: Quantity; source: string } {
  if (typeof given === 'number') return { values: given, notes: [], source: String(given) };
  if (typeof given === 'string') {
    const suffix = splitQuantity(given)?.[1];
    if (suffix === '' || /^db[^.]*$/i.test(suffix ?? '')) {
      const { value } = readQuantity(given, { ...DECIBELS, bases: ['dB', 'dBi', 'dB/m'] });
      return { values: value, said: quantityIn(given), notes: [], source: quote(given) };
    }
    if (name.startsWith('antenna') && isTouchstone(given))
      throw new InputError("a Touchstone file describes a two-port, not an antenna. Give the antenna's table as CSV");
    const { table, quantity, heading, notes } = readCorrections(resolve(folder, given), TAKES[name]);
    return {
      values: table,
      said: quantity,
      file: given,
      notes,
      source: `${given}${heading && `, by its heading ${quote(heading)},`}`,
    };
  }
  const table = Object.entries(given).map(([frequency, db]) => ({ hz: parseFrequencyHz(frequency), db }));
  if (new Set(table.map(({ hz }) => hz)).size < Math.max(2, table.length))
    throw new InputError('a table needs at least two frequencies, each once. For a constant, give the number alone');
  const said = Object.values(Object(raw)).map(quantityIn).find(Boolean);
  return { values: table.sort((a, b) => a.hz - b.hz), said, notes: [], source: 'the table' };
}

function readPart(name: PartName, given: Given, raw: unknown, folder: string): ChainPart {
  const takes: readonly Quantity[] = TAKES[name];
  const [quantity] = takes;
  const { said = quantity, source, ...part } = readValues(name, given, raw, folder);
  const values = said === quantity || name === 'antennaGain' ? part.values : negated(part.values);
  const all = typeof values === 'number' ? [values] : values.map(({ db }) => db);
  const isMeasured = part.file !== undefined && isTouchstone(part.file);
  const isNegative = !isMeasured && all.some((db) => db < (typeof values === 'number' ? 0 : LEAST_LOSS_DB));
  // An amplifier that loses throughout is a loss under the wrong key, or a gain under the wrong heading.
  const isUpsideDown =
    !isMeasured &&
    said !== quantity &&
    !name.startsWith('antenna') &&
    (name === 'amplifier' ? all.every((db) => db < 0) : isNegative);
  if (!takes.includes(said) || isUpsideDown) {
    throw new InputError(
      `${source} is ${QUANTITIES[said].words}, and ${name} takes ${QUANTITIES[quantity].words}. Give it under chain.${QUANTITIES[said].key}`,
    );
  }
  if (quantity === 'loss' && isNegative)
    throw new InputError(`the ${name} has a negative loss. Give losses as positive decibels, and gain under amplifier`);
  return { ...part, name, quantity, values };
}

/** Reports each fault to the document, and leaves that part out. */
export function readChainParts(document: ConfigDocument, chain: ConfigFile['chain'], folder: string): ChainPart[] {
  const raw = Object(Object(document.value).chain);
  return (Object.keys(TAKES) as PartName[]).flatMap((name) =>
    [chain[name] ?? []].flat().flatMap((given, index) => {
      const read = (): ChainPart => readPart(name, given, [raw[name]].flat()[index], folder);
      return document.attempt(['chain', name, index], read) ?? [];
    }),
  );
}

export function resolveChain(document: ConfigDocument, chain: ConfigFile['chain'], folder: string): ReceiveChain {
  if (chain.antennaFactor !== undefined && chain.antennaGain !== undefined) {
    document.report(['chain', 'antennaGain'], 'antennaFactor and antennaGain say the same thing. Keep one');
  }
  const parts = readChainParts(document, chain, folder);
  const antenna = (name: PartName): Correction | undefined => parts.find((part) => part.name === name)?.values;
  return {
    antennaFactor: antenna('antennaFactor'),
    antennaGain: antenna('antennaGain'),
    losses: parts
      .filter(({ name }) => !name.startsWith('antenna'))
      .map(({ quantity, values }) => (quantity === 'gain' ? negated(values) : values)),
  };
}
