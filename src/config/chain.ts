import { resolve } from 'node:path';
import { InputError } from '../errors.js';
import { isTouchstone, readCorrectionTable } from '../formats/tables/corrections.js';
import { parseFrequencyHz } from '../units.js';
import type { Correction, ReceiveChain } from '../verdict/chain.js';
import type { ConfigDocument } from './document.js';
import type { ConfigFile } from './schema.js';

type Given = NonNullable<ConfigFile['chain']['antennaFactor']>;

/** A measured cable can show a little gain, from the analyser's own error. */
const LEAST_LOSS_DB = -0.5;

function readCorrection(given: Given, folder: string): Correction {
  if (typeof given === 'number') return given;
  if (typeof given === 'string') {
    const constant = /^\s*(-?\d+(?:\.\d+)?)\s*(?:db(?:i|\/m)?)?\s*$/i.exec(given);
    return constant ? Number(constant[1]) : readCorrectionTable(resolve(folder, given));
  }
  const table = Object.entries(given).map(([frequency, db]) => ({ hz: parseFrequencyHz(frequency), db }));
  if (table.length < 2)
    throw new InputError('a table needs at least two frequencies. For a constant, give the number alone');
  return table.sort((a, b) => a.hz - b.hz);
}

function readLoss(part: string, given: Given, folder: string): Correction {
  const values = readCorrection(given, folder);
  // Touchstone tables are read as losses already.
  if (typeof given === 'string' && isTouchstone(given)) return values;
  if (part === 'amplifier') return typeof values === 'number' ? -values : values.map(({ hz, db }) => ({ hz, db: -db }));
  if (typeof values === 'number' ? values < 0 : values.some(({ db }) => db < LEAST_LOSS_DB)) {
    throw new InputError(`the ${part} has a negative loss. Give losses as positive decibels, and gain under amplifier`);
  }
  return values;
}

function readAntenna(given: Given, folder: string): Correction {
  if (typeof given === 'string' && isTouchstone(given))
    throw new InputError("a Touchstone file describes a two-port, not an antenna. Give the antenna's table as CSV");
  return readCorrection(given, folder);
}

export function resolveChain(document: ConfigDocument, chain: ConfigFile['chain'], folder: string): ReceiveChain {
  if (chain.antennaFactor !== undefined && chain.antennaGain !== undefined) {
    document.report(['chain', 'antennaGain'], 'antennaFactor and antennaGain say the same thing. Keep one');
  }
  const [antennaFactor, antennaGain] = (['antennaFactor', 'antennaGain'] as const).map((key) => {
    const given = chain[key];
    return given === undefined ? undefined : document.attempt(['chain', key], () => readAntenna(given, folder));
  });
  const losses = (['cable', 'filter', 'attenuator', 'amplifier'] as const).flatMap((part) =>
    (chain[part] ?? []).map(
      (given, index) => document.attempt(['chain', part, index], () => readLoss(part, given, folder)) ?? 0,
    ),
  );
  return { antennaFactor, antennaGain, losses };
}
