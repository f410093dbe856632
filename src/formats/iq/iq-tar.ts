// Rohde & Schwarz's iq.tar: an XML file of flat fields, and the samples.
import { basename } from 'node:path';
import { at, InputError, quote } from '../../errors.js';
import { plainNumber } from '../../numbers.js';
import { FREQUENCY } from '../../quantities.js';
import { readHz } from '../../units.js';
import { LIMITS } from '../limits.js';
import type { InputOptions, IqRecording } from '../recording.js';
import { type ByteSource, readBytes } from '../source.js';
import { decodeText } from '../text/decode.js';
import { findDatatype } from './datatypes.js';
import { iqRecording, refuseOtherFormat, settleFacts } from './facts.js';

const NAME = 'a Rohde & Schwarz iq.tar';

type Files = ReadonlyMap<string, { offset: number; bytes: number }>;

/** An element's text, followed by its unit if it has one. */
function field(xml: string, element: string): string | undefined {
  const [, attributes, text] = new RegExp(`<${element}(\\s[^<>]{0,200})?>([^<]{0,1000})<`).exec(xml) ?? [];
  return text && `${text.trim()} ${/unit=["']([^"']*)/.exec(attributes ?? '')?.[1] ?? ''}`.trim();
}

/** Nothing if the archive is no iq.tar. */
export async function openIqTar(
  source: ByteSource,
  files: Files,
  options: InputOptions,
): Promise<IqRecording | undefined> {
  const { name } = source;
  const meta = [...files].find(([path]) => /\.xml$/i.test(path) && !basename(path).startsWith('._'))?.[1];
  if (meta && meta.bytes > LIMITS.metadataBytes)
    throw new InputError(`${name}: its XML is larger than ${LIMITS.metadataBytes / 2 ** 20} MiB`);
  const xml = meta ? decodeText(await readBytes(source, meta.offset, meta.bytes)) : '';
  if (!xml.includes('<RS_IQ_TAR_FileFormat')) return undefined;
  const refuse = (fault: string): never => {
    throw new InputError(`${name}: it is ${NAME}, but ${fault}`);
  };
  const [form, type = ''] = [field(xml, 'Format'), field(xml, 'DataType')];
  if (form !== 'complex') refuse(`its samples are ${quote(form)}. Save them as complex`);
  const datatype =
    findDatatype(type.replace(/^(i|f)(?:nt|loat)/, 'c$1')) ?? refuse(`its DataType ${quote(type)} is not known`);
  refuseOtherFormat(name, NAME, options, datatype);
  const volts = plainNumber((field(xml, 'ScalingFactor') ?? '1').replace(/ V$/, ''));
  if (!(volts > 1e-30 && volts < 1e30)) refuse('its ScalingFactor is not a number of volts');
  const channels = plainNumber(field(xml, 'NumberOfChannels') ?? '1');
  if (!(Number.isInteger(channels) && channels >= 1 && channels <= LIMITS.channels))
    refuse(`its NumberOfChannels is not from 1 to ${LIMITS.channels}`);
  const dataName = field(xml, 'DataFilename')?.replaceAll('&amp;', '&');
  const data =
    [...files].find(([path]) => basename(path) === dataName)?.[1] ??
    refuse(`its data file ${quote(dataName)} is missing`);

  const hz = (text: string | undefined): number | undefined =>
    text ? at(name, () => readHz(text, { ...FREQUENCY, bare: () => 'Hz' })) : undefined;
  const centerKey = `Key(?= name="Ch${(options.channel ?? 0) + 1}_CenterFrequency\\[Hz\\]")`;
  const centers = [...xml.matchAll(/<CenterFrequency[\s>]/g)].map(({ index }) =>
    field(xml.slice(index), 'CenterFrequency'),
  );
  const centerHz = hz(centers[options.channel ?? 0] ?? centers[0] ?? field(xml, centerKey));
  const notes = options.fullScale === undefined ? ['0 dBFS stands for 1 V, which is 13.01 dBm in 50 ohms'] : [];
  const facts = settleFacts(name, options, { datatype, sampleRateHz: hz(field(xml, 'Clock')), centerHz }, {}, notes);
  const statedBytes = plainNumber(field(xml, 'Samples')) * channels * datatype.sampleBytes;
  if (statedBytes > 0 && statedBytes !== data.bytes)
    notes.push(
      `warning: its XML calls for ${statedBytes} bytes of samples and it holds ${data.bytes}; using the fewer`,
    );
  const bytes = Math.min(data.bytes, statedBytes >= 1 ? Math.floor(statedBytes) : data.bytes);
  return iqRecording(source, options, {
    formatName: 'Rohde & Schwarz iq.tar',
    notes,
    facts,
    segments: [{ centerHz: facts.centerHz, offset: data.offset, bytes }],
    channels,
    fullScale: 1 / volts,
    rail: type.startsWith('int') ? datatype.fullScale : undefined,
  });
}
