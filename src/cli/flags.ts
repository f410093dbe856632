import { type Command, InvalidArgumentError, Option } from 'commander';
import { InputError } from '../errors.js';
import type { InputOptions } from '../formats/recording.js';
import type { LimitOverride } from '../mask/mask.js';
import { parseDecibels, parseLimitDbm, RESOLUTION_BANDWIDTH, SAMPLE_RATE, splitQuantity } from '../quantities.js';
import { parseDurationS, parseFrequencyHz, parseNumber, parseRange, type Range, readHz } from '../units.js';
import { repeatable } from './repeated-flags.js';

/** Lets commander name the flag in front of a parser's own message. */
export function parser<Value>(
  parse: (text: string, previous: Value) => Value,
): (text: string, previous: Value) => Value {
  return (text, previous) => {
    try {
      return parse(text, previous);
    } catch (error) {
      throw error instanceof InputError ? new InvalidArgumentError(error.message) : error;
    }
  };
}

function bounded(value: number, low: number, high: number): number {
  if (value < low || value > high) throw new InputError(`It must be from ${low} to ${high}`);
  return value;
}

/** A plain number, or one of decibels. */
export const number = (low: number, high: number): ((text: string) => number) =>
  parser((text: string) => bounded(splitQuantity(text)?.[1] ? parseDecibels(text) : parseNumber(text), low, high)) as (
    text: string,
  ) => number;

export const dbm = (low: number, high: number, bandwidthHz?: number): ((text: string) => number) =>
  parser((text: string) => bounded(parseLimitDbm(text, bandwidthHz), low, high)) as (text: string) => number;

export const whole =
  (low: number, high: number): ((text: string) => number) =>
  (text) => {
    const value = number(low, high)(text);
    if (!Number.isInteger(value)) throw new InvalidArgumentError('It must be a whole number');
    return value;
  };

export const frequency = parser(parseFrequencyHz);
const sampleRate = parser((text) => readHz(text, SAMPLE_RATE));
const bandwidth = parser((text) => readHz(text, RESOLUTION_BANDWIDTH));
export const duration = parser(parseDurationS);
export const range = parser(parseRange);
export const ranges = repeatable(
  parser((text, previous: Range[] | undefined) => [...(previous ?? []), ...text.split(',').map(parseRange)]),
);

const limit = repeatable(
  parser((text, previous: LimitOverride[] | undefined) => {
    const [span, level] = text.split('=');
    if (level === undefined) throw new InputError('Write it like 763-768=25');
    return [...(previous ?? []), { ...parseRange(span), limitDbm: parseLimitDbm(level) }];
  }),
);

/** One of some words, in any case. */
export const choice = (flags: string, description: string, choices: readonly string[]): Option =>
  new Option(flags, description).choices(choices).argParser((text: string) => {
    const found = choices.find((one) => one.toLowerCase() === text.toLowerCase());
    if (found === undefined) throw new InvalidArgumentError(`Allowed choices are ${choices.join(', ')}.`);
    return found;
  });

export interface MaskFlags {
  block: Range;
  mask?: string;
  band1500?: Range;
  country?: string;
  sdl?: Range;
  ppdr?: Range[];
  m2m?: boolean;
  narrowband?: boolean;
  pmse?: boolean;
  dtt: boolean;
  inBlockLimit?: number;
  terminal?: boolean;
  duplexGap?: boolean;
  tolerance?: number;
  limit?: LimitOverride[];
}

export function addMaskFlags(command: Command, needsBlock = true): Command {
  return command
    .addOption(
      new Option('--block <LO-HI>', 'the licensed block, such as 768-778')
        .argParser(range)
        .makeOptionMandatory(needsBlock),
    )
    .optionsGroup('Plan:')
    .option('--mask <NAME|FILE>', "eu-700, eu-1500 or a licence's file; by default the block chooses")
    .option('--band1500 <LO-HI>', 'the part of 1427-1517 MHz that is in use (default: 1452-1492)', range)
    .option('--country <CODE>', "a country's national options: BE, DE, DK, FI, FR, IT or NL")
    .option('--sdl <LO-HI>', 'the downlink-only range', range)
    .option('--ppdr <LO-HI,...>', 'PPDR uplinks: 698-703, 733-736 or both', ranges)
    .option('--m2m', 'M2M in 733-736 and 788-791 MHz')
    .option('--narrowband', 'use the 200 kHz rows there')
    .option('--pmse', 'wireless audio in 694-703 and 733-758 MHz')
    .option('--no-dtt', 'television below 694 MHz is not protected')
    .option('--in-block-limit <DBM>', 'the optional limit in the block', dbm(-100, 1000, 5e6))
    .option('--terminal', "a terminal's mask (part C)")
    .option('--duplex-gap', 'apply the optional table 11 to a terminal')
    .option('--tolerance <DB>', "added to a terminal's in-block limit, up to 2", number(-1000, 1000))
    .option('--limit <LO-HI=DBM>', 'a limit that a licence has agreed; may be repeated', limit)
    .optionsGroup('Options:');
}

export interface InputFlags extends Omit<InputOptions, 'sampleRateHz' | 'centerHz' | 'rbwHz'> {
  rate?: number;
  center?: number;
  rbw?: number;
  engine?: 'native' | 'wasm' | 'js';
  threads?: number;
}

export const engineOption = (): Option =>
  choice('--engine <NAME>', 'the FFT engine; by default the fastest that loads', ['native', 'wasm', 'js']);

export function addInputFlags(command: Command): Command {
  return command
    .optionsGroup('Input, where the file does not say:')
    .option('--format <FORMAT>', 'cu8, ci8, ci16_le, cf32_le or another SigMF datatype')
    .option('--rate <RATE>', 'samples a second, such as 19.2M', sampleRate)
    .option('--center <FREQUENCY>', 'the centre frequency, such as 796M', frequency)
    .option('--full-scale <VALUE>', 'the sample value that is 0 dBFS', number(1e-30, 1e30))
    .option('--swap-iq', 'the file holds Q before I, so that its spectrum is mirrored')
    .option('--channel <N>', 'one channel of a SigMF or iq.tar recording, from 0', whole(0, 4095))
    .option('--recording <NAME>', 'one recording of a SigMF archive')
    .option('--no-checksum', "do not verify a SigMF recording's SHA-512")
    .option('--rbw <BANDWIDTH>', "a trace's resolution bandwidth, such as 100k", bandwidth)
    .option('--trace <N>', 'one trace of several, from 1', whole(1, 1000))
    .addOption(choice('--detector <KIND>', "what a trace's levels are", ['rms', 'peak']))
    .option('--level-unit <UNIT>', 'dBm, dBuV, dBuV/m, dBm/Hz, W or V')
    .addOption(choice('--frequency-unit <UNIT>', "of a trace's frequencies", ['Hz', 'kHz', 'MHz', 'GHz']))
    .addOption(choice('--date-order <ORDER>', 'how to read a date like 01/02/2026', ['dmy', 'mdy']))
    .optionsGroup('Options:')
    .addOption(engineOption())
    .option('--threads <N>', 'for long IQ files; by default one a core, up to four', whole(1, 256));
}

export const inputOptions = ({ rate, center, rbw, ...rest }: InputFlags): InputOptions => ({
  ...rest,
  sampleRateHz: rate,
  centerHz: center,
  rbwHz: rbw,
});

export interface JournalFlags {
  config?: string;
  dataDir?: string;
  from?: string;
  to?: string;
  last?: number;
  output?: string;
}

export function addJournalFlags(command: Command): Command {
  return command
    .option('--config <FILE>', "the probe's configuration, to find its journal")
    .option('--data-dir <DIR>', "or its data folder; by default ./data if that has a journal, or else the service's")
    .option('--from <TIME>', 'such as 2026-01-31 or 2026-01-31T12:00; UTC unless it says otherwise')
    .option('--to <TIME>', 'the end, which is not included')
    .addOption(new Option('--last <DURATION>', 'instead of --from: 24h, 7d …').argParser(duration).conflicts('from'))
    .option('-o, --output <FILE>', 'where to write; by default standard output');
}
