import { z } from 'zod';
import { ENGINE_NAMES } from '../dsp/engines.js';
import { InputError } from '../errors.js';
import { parseDatatype } from '../formats/iq/datatypes.js';
import { DATE_ORDERS } from '../formats/text/dates.js';
import { parseDecibels, within } from '../quantities.js';
import {
  address,
  decibels,
  duration,
  flag,
  frequency,
  number,
  oneOrMore,
  parsed,
  resolutionBandwidth,
  sampleRate,
  section,
  text,
  whole,
  word,
} from './values.js';

const oneGain = parsed('30 or auto', (value): number | 'auto' => {
  if (value.toLowerCase() === 'auto') return 'auto';
  if (!/\d/.test(value)) throw new InputError(`"${value}" is not a gain. Give decibels, or auto`);
  return within(parseDecibels(value), -100, 150, ' dB');
});

const stageGains = z
  .record(z.string(), oneGain)
  .refine((stages) => Object.keys(stages).length > 0, 'must name a stage')
  .refine(
    (stages) => Object.values(stages).filter((gain) => gain === 'auto').length <= 1,
    'only one stage can be auto',
  );

const engine = z.enum(ENGINE_NAMES).optional().describe('The FFT engine. By default the fastest that loads.');

const live = {
  center: frequency.optional().describe('Stay on this one tuning and analyse every sample, instead of sweeping.'),
  referenceGain: number(-100, 150)
    .optional()
    .describe('Under gain: auto, the gain that levels are referred to, and so the one that an offset holds for.'),
  settle: duration(0, 60).optional().describe('Samples are dropped for this long after a retune, on top of the queue.'),
  stallAfter: duration(0.1, 600)
    .optional()
    .describe('The receiver is reopened after this long without a sample. 3s by default.'),
  aliasRejection: decibels(10, 150)
    .optional()
    .describe("The receiver's worst alias rejection in dB. By default its driver's, or 30."),
  spurs: oneOrMore(frequency).optional().describe('Frequencies at which the receiver makes a spur at every tuning.'),
  engine,
};

const tuner = {
  ppm: number(-500, 500).optional().describe("How many parts per million the receiver's clock is fast."),
  biasTee: flag.optional().describe('Feed power up the antenna cable.'),
};

const device = text.refine(
  (value) => /(^|,)\s*driver\s*=\s*[^,\s]/.test(value),
  'must name its driver, as in driver=rtlsdr: without that, SoapySDR searches the network and may open a sound card',
);

export const sourceSchema = z.discriminatedUnion('type', [
  section({
    type: z.literal('soapy'),
    device: device.describe("SoapySDR's device arguments. bemwatch devices lists them."),
    sampleRate: sampleRate
      .optional()
      .describe('By default 2.4M for an RTL-SDR, 20M for a HackRF, 4M for a Pluto and 10M for others.'),
    gain: z
      .union([oneGain, stageGains])
      .default('auto')
      .describe('Decibels, auto, or a value for each named stage with the front end first.'),
    antenna: text.optional().describe("The driver's name for the input."),
    bandwidth: frequency.optional().describe("The receiver's filter. By default the one that suits the driver."),
    ...tuner,
    ...live,
  }),
  section({
    type: z.literal('rtl_tcp'),
    host: text.default('127.0.0.1').describe("The server's address."),
    port: whole(1, 65_535).default(1234).describe("The server's port."),
    device: address.optional().describe('The host and the port in one.'),
    sampleRate: sampleRate.default(2_400_000).describe('Samples a second.'),
    gain: oneGain.default('auto').describe('Decibels, or auto.'),
    ...tuner,
    ...live,
  }),
  section({
    type: z.literal('file'),
    path: text.describe('A recording, a sweep file or a trace; - is standard input.'),
    loop: flag.default(false).describe('Repeat it once a period, stamped with the present time.'),
    format: parsed('cu8', (value) => parseDatatype(value).name)
      .optional()
      .describe('The samples of a raw file, such as cu8 or ci16_le.'),
    sampleRate: sampleRate.optional().describe('Samples a second.'),
    center: frequency.optional().describe('The tuning of a recording that does not state it.'),
    fullScale: number(1e-30, 1e30).optional().describe('The sample value that is 0 dBFS.'),
    swapIq: flag.optional().describe('The file holds Q before I, so that its spectrum is mirrored.'),
    channel: whole(0, 4095).optional().describe('Which channel of a recording with several.'),
    recording: text.optional().describe('Which recording of an archive with several.'),
    checksum: flag.optional().describe('false reads a recording that does not match its checksum.'),
    rbw: resolutionBandwidth.optional().describe('The resolution bandwidth of a trace that does not state it.'),
    trace: whole(1, 1000).optional().describe('Which trace of a file with several.'),
    detector: word(['rms', 'peak']).optional().describe('rms or peak.'),
    levelUnit: text.optional().describe("The unit of a trace's levels."),
    frequencyUnit: word(['Hz', 'kHz', 'MHz', 'GHz']).optional().describe('Hz, kHz, MHz or GHz.'),
    dateOrder: word(DATE_ORDERS).optional().describe('How to read a date like 01/02/2026 in a sweep log.'),
    engine,
  }),
  section({
    type: z.literal('simulator'),
    sampleRate: sampleRate
      .refine((hz) => hz >= 1e6 && hz <= 1e8, 'must be from 1M to 100M')
      .default(20_000_000)
      .describe('Samples a second.'),
    gain: oneGain.default('auto').describe('Decibels, or auto.'),
    seed: whole(0, 2 ** 31)
      .default(1)
      .describe('Another seed gives other data and noise.'),
    ...live,
  }),
]);

type SourceConfig = z.output<typeof sourceSchema>;
export type FileSourceConfig = Extract<SourceConfig, { type: 'file' }>;
export type LiveSourceConfig = Exclude<SourceConfig, FileSourceConfig>;
