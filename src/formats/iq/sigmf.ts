import { existsSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { InputError } from '../../errors.js';
import { LIMITS } from '../limits.js';
import type { Format, InputOptions, IqRecording, Segment } from '../recording.js';
import { type ByteSource, chunksOf, openFile, readBytes } from '../source.js';
import { parseDatatype } from './datatypes.js';
import { type Facts, iqRecording, settleFacts } from './facts.js';
import { readName } from './names.js';
import { parseSigmfMeta, type SigmfMeta } from './sigmf-meta.js';

const META = '.sigmf-meta';

/** The specification's ending first; tools use the others too. */
const DATA_ENDINGS = ['.sigmf-data', '.iq', '.bin', '.dat', '.raw', '.cu8', '.cs8', '.cs16', '.cf32'];

/** Where a dataset lies in its source. */
interface Dataset {
  source: ByteSource;
  offset: number;
  bytes: number;
}

/** The metadata file that belongs to a data file or a bare name, if there is one. */
export function sigmfMetaFor(path: string): string | undefined {
  const ending = DATA_ENDINGS.find((one) => path.endsWith(one));
  if (ending === undefined) return !existsSync(path) && existsSync(path + META) ? path + META : undefined;
  const stem = path.slice(0, -ending.length);
  // Beside a proper data file, another of the same name is something else.
  const isDataset = ending === DATA_ENDINGS[0] || (existsSync(path) && !existsSync(stem + DATA_ENDINGS[0]));
  return isDataset && existsSync(stem + META) ? stem + META : undefined;
}

async function verify(
  { source, offset, bytes }: Dataset,
  sha512: string,
  onProgress?: (bytes: number) => void,
): Promise<void> {
  const hash = (await import('node:crypto')).createHash('sha512');
  for await (const chunk of chunksOf(source, offset, bytes)) {
    hash.update(chunk);
    onProgress?.(chunk.length);
  }
  if (hash.digest('hex') !== sha512.toLowerCase()) {
    throw new InputError(
      `${source.name}: the samples do not match their SHA-512 checksum: they were changed or cut short. To read them anyway, add --no-checksum`,
    );
  }
}

function segmentsOf(meta: SigmfMeta, facts: Facts, dataset: Dataset, notes: string[]): Segment[] {
  const { captures } = meta;
  const size = facts.datatype.sampleBytes * meta.channels;
  const end = dataset.offset + dataset.bytes - meta.trailingBytes;
  // A centre given by the user moves the whole sweep.
  const shiftHz = facts.centerHz - (captures[0].centerHz ?? facts.centerHz);
  let centerHz = facts.centerHz;
  let headerBytes = 0;
  const segments = captures.map((capture, index) => {
    headerBytes += capture.headerBytes;
    if (capture.centerHz !== undefined) centerHz = capture.centerHz + shiftHz;
    const offset = dataset.offset + headerBytes + capture.sampleStart * size;
    const stated = ((captures[index + 1]?.sampleStart ?? Number.POSITIVE_INFINITY) - capture.sampleStart) * size;
    return { centerHz, offset, bytes: Math.min(stated, end - offset) };
  });
  const beyond = segments.filter((segment) => segment.bytes < 0).length;
  if (beyond > 0) notes.push(`warning: ${beyond} of its captures lie beyond the end of the data`);
  return segments.filter((segment) => segment.bytes > 0);
}

export async function openDataset(
  place: string,
  meta: SigmfMeta,
  dataset: Dataset,
  options: InputOptions,
): Promise<IqRecording> {
  const notes: string[] = [];
  const { captures, channels, startMs, simulated } = meta;
  if (new Set(captures.map((capture) => capture.sampleRateHz)).size > 1) {
    throw new InputError(`${place}: its captures have different sample rates. Split it into one recording a rate`);
  }
  if (captures[0].centerHz === undefined && captures.some((capture) => capture.centerHz !== undefined)) {
    throw new InputError(`${place}: its first capture has no core:frequency, though later ones do. Add it`);
  }
  let datatype: Facts['datatype'] | undefined;
  try {
    datatype = meta.datatype === undefined ? undefined : parseDatatype(meta.datatype);
  } catch (error) {
    if (options.format === undefined) throw new InputError(`${place}: ${(error as Error).message}`);
  }
  const stated = {
    datatype,
    sampleRateHz: meta.sampleRateHz ?? captures[0].sampleRateHz,
    centerHz: captures[0].centerHz,
  };
  const facts = settleFacts(place, options, stated, { ...readName(place), datatype: undefined }, notes);
  if (meta.sha512 !== undefined && options.checksum !== false)
    await verify(dataset, meta.sha512, options.onChecksumProgress);
  const segments = segmentsOf(meta, facts, dataset, notes);
  const fullScale = facts.datatype.name === datatype?.name ? meta.fullScale : undefined;
  return iqRecording(dataset.source, options, {
    formatName: 'SigMF',
    notes,
    facts,
    segments,
    channels,
    startMs,
    simulated,
    fullScale,
    rail: facts.datatype.name === datatype?.name ? meta.rail : undefined,
  });
}

/** The names that a recording's data file may have, the likeliest first. */
export function datasetNames(metaPath: string, meta: SigmfMeta): string[] {
  if (meta.metadataOnly) throw new InputError(`${metaPath}: it is marked as metadata only, and has no samples`);
  if (meta.dataset === undefined) return DATA_ENDINGS.map((ending) => metaPath.slice(0, -META.length) + ending);
  if (basename(meta.dataset) !== meta.dataset || meta.dataset.includes('\0')) {
    throw new InputError(`${metaPath}: core:dataset must name a file in the same folder`);
  }
  return [join(dirname(metaPath), meta.dataset)];
}

export const sigmf: Format = {
  recognises: (source) => source.name.toLowerCase().endsWith(META),
  async open(source, options) {
    const meta = parseSigmfMeta(source.name, await readBytes(source, 0, LIMITS.metadataBytes + 1));
    source.close();
    const names = datasetNames(source.name, meta);
    const path = names.find((name) => existsSync(name) && statSync(name).isFile());
    if (!path)
      throw new InputError(
        `${source.name}: its data file is missing. It should lie beside it as ${basename(names[0])}`,
      );
    const data = openFile(path);
    try {
      return await openDataset(source.name, meta, { source: data, offset: 0, bytes: data.file?.size ?? 0 }, options);
    } catch (error) {
      data.close();
      throw error;
    }
  },
};
