import { InputError } from '../../errors.js';
import { LIMITS } from '../limits.js';
import type { Format } from '../recording.js';
import { type ByteSource, readBytes } from '../source.js';
import { findDatatype } from './datatypes.js';
import { iqRecording, settleFacts } from './facts.js';
import { type Named, readName } from './names.js';

const PCM = 1;
const FLOAT = 3;
const EXTENSIBLE = 0xfffe;
const MOST_CHUNK_BYTES = 65_536;

/** More than any recording, and still a position that can be read at. */
const ENDLESS_BYTES = 2 ** 52;

function readFormat(place: string, body: Buffer): Named {
  if (body.length < 16) throw new InputError(`${place}: its WAV format chunk is cut short`);
  const tag = body.readUInt16LE(0) === EXTENSIBLE && body.length >= 26 ? body.readUInt16LE(24) : body.readUInt16LE(0);
  const [channels, bits] = [body.readUInt16LE(2), body.readUInt16LE(14)];
  if (channels !== 2)
    throw new InputError(`${place}: it has ${channels} channel(s), and IQ has two. Record the baseband, not the audio`);
  const datatype =
    tag === PCM
      ? findDatatype(bits === 8 ? 'cu8' : `ci${bits}`)
      : tag === FLOAT
        ? findDatatype(`cf${bits}`)
        : undefined;
  if (!datatype)
    throw new InputError(`${place}: WAV encoding ${tag} with ${bits} bits is not plain integers or floats`);
  return { datatype, sampleRateHz: body.readUInt32LE(4) };
}

/** Two Windows SYSTEMTIMEs and then the frequency; or, from SDR Console, XML in UTF-16. */
function readAuxi(body: Buffer): Named {
  const xml = /RadioCenterFreq="(\d+)"/.exec(body.toString('utf16le'));
  if (xml) return { centerHz: Number(xml[1]) };
  const isBinary = body.length >= 36 && body[0] !== '<'.charCodeAt(0) && body[1] !== 0xfe;
  return { centerHz: (isBinary && body.readUInt32LE(32)) || undefined };
}

interface Chunk {
  id: string;
  offset: number;
  bytes: number;
}

/** Nothing if these bytes are no chunk's header. Samples pass for one less than once in a million times. */
function chunkIn(header: Buffer, at: number): Chunk | undefined {
  const id = header.toString('latin1', 0, 4);
  const bytes = header.length < 8 ? -1 : header.readUInt32LE(4);
  return /^\w[\w ]{3}$/.test(id) && bytes >= 0 && (id === 'data' || bytes < 2 ** 20)
    ? { id, offset: at + 8, bytes }
    : undefined;
}

const endOf = ({ offset, bytes }: Chunk): number => offset + bytes + (bytes % 2);

/**
 * The samples alone, read forwards: of a stream, or of a file with many data chunks, as KiwiSDR writes. Where no
 * chunk follows the stated length, that length was wrong and the rest is samples.
 */
function samplesOf(source: ByteSource, first: Chunk): ByteSource {
  let [chunk, startAt, held] = [first, 0, Buffer.alloc(0) as Buffer];
  const read = async (into: Uint8Array, position: number): Promise<number> => {
    if (position < startAt) [chunk, startAt, held] = [first, 0, Buffer.alloc(0)];
    for (let others = 0; position >= startAt + (chunk.id === 'data' ? chunk.bytes : 0); others++) {
      const header = await readBytes(source, endOf(chunk), 8);
      const next = chunkIn(header, endOf(chunk));
      if (header.length < 8 || others > LIMITS.parts || (!next && chunk.id !== 'data')) return 0;
      startAt += chunk.id === 'data' ? chunk.bytes : 0;
      held = next ? held.subarray(0, 0) : header;
      chunk = next ?? { id: 'data', offset: endOf(chunk), bytes: Number.POSITIVE_INFINITY };
    }
    const at = position - startAt;
    if (at < held.length) return held.copy(into, 0, at);
    return source.read(into.subarray(0, Math.min(into.length, chunk.bytes - at)), chunk.offset + at);
  };
  const head = source.head.subarray(first.offset, first.offset + (first.bytes || source.head.length));
  return { name: source.name, head, read, close: source.close };
}

/** WAV and RF64, with I on the left and Q on the right. */
export const wav: Format = {
  recognises: ({ head }) => /^(RIFF|RF64|BW64).{4}WAVE/s.test(head.toString('latin1', 0, 12)),
  async open(source, options) {
    const notes: string[] = [];
    const size = source.file?.size;
    let stated: Named = {};
    let longBytes: number | undefined;
    let data: Chunk | undefined;
    let isSplit = size === undefined;
    let at = 12;
    for (let chunks = 0; !(data && isSplit) && at < (size ?? ENDLESS_BYTES); chunks++) {
      if (chunks > LIMITS.parts)
        throw new InputError(`${source.name}: it has more than ${LIMITS.parts} chunks beside its samples`);
      const header = await readBytes(source, at, 8);
      if (header.length < 8 || (data && !/^[ -~]{4}/.test(header.toString('latin1')))) break;
      const chunk = { id: header.toString('latin1', 0, 4), offset: at + 8, bytes: header.readUInt32LE(4) };
      const body = (): Promise<Buffer> => readBytes(source, chunk.offset, Math.min(chunk.bytes, MOST_CHUNK_BYTES));
      if (chunk.id === 'fmt ') stated = { ...stated, ...readFormat(source.name, await body()) };
      if (chunk.id === 'auxi') stated = { ...stated, ...readAuxi(await body()) };
      if (chunk.id === 'ds64')
        longBytes = await body().then((sizes) => (sizes.length >= 16 ? Number(sizes.readBigUInt64LE(8)) : undefined));
      if (chunk.id === 'data') {
        // A recorder that writes to a pipe gives the most that it can, and goes on past that.
        if (chunk.bytes === 0xffffffff)
          chunk.bytes = Math.min(longBytes ?? (size === undefined ? ENDLESS_BYTES : chunk.bytes), ENDLESS_BYTES);
        isSplit ||= data !== undefined;
        data ??= chunk;
      }
      at = endOf(chunk);
    }
    if (!data || !stated.datatype)
      throw new InputError(`${source.name}: the WAV file has no ${data ? 'format' : 'data'} chunk`);
    // A recorder writes the length last, so an interrupted recording has 0 there, or whatever it last put.
    if (size !== undefined && !isSplit && (at < size || at > size + 1)) {
      const held = size - data.offset;
      notes.push(
        `its header says ${data.bytes} bytes of samples and the file holds ${held}, as after an interrupted recording; using the ${held}`,
      );
      data.bytes = held;
    }
    const { centerHz, startMs } = readName(source.name);
    const facts = settleFacts(source.name, options, stated, { centerHz }, notes);
    const { offset, bytes } = isSplit ? { offset: 0, bytes: Number.POSITIVE_INFINITY } : data;
    return iqRecording(isSplit ? samplesOf(source, data) : source, options, {
      formatName: 'WAV',
      notes,
      facts,
      segments: [{ centerHz: facts.centerHz, offset, bytes }],
      startMs,
    });
  },
};
