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

/** Whether well-formed chunks run from here to the end of the file, as they would after a right length. */
async function endsInChunks(source: ByteSource, from: number, size: number): Promise<boolean> {
  let at = from;
  for (let chunks = 0; at < size && chunks < 100; chunks++) {
    const header = await readBytes(source, at, 8);
    if (header.length < 8 || !/^[ -~]{4}$/.test(header.toString('latin1', 0, 4))) return false;
    at += 8 + 2 * Math.ceil(header.readUInt32LE(4) / 2);
  }
  return at >= size && at <= size + 1;
}

/** A recorder writes the length last, so an interrupted recording has 0 there, or whatever it last put. */
async function dataBytes(source: ByteSource, offset: number, stated: number, notes: string[]): Promise<number> {
  if (!source.file) return Number.POSITIVE_INFINITY;
  const held = source.file.size - offset;
  if (stated <= held && (await endsInChunks(source, offset + stated + (stated % 2), source.file.size))) return stated;
  notes.push(
    `its header says ${stated} bytes of samples and the file holds ${held}, as after an interrupted recording; using the ${held}`,
  );
  return held;
}

/** WAV and RF64, with I on the left and Q on the right. */
export const wav: Format = {
  recognises: ({ head }) => /^(RIFF|RF64|BW64).{4}WAVE/s.test(head.toString('latin1', 0, 12)),
  async open(source, options) {
    const notes: string[] = [];
    let stated: Named = {};
    let longBytes: number | undefined;
    let data: { offset: number; bytes: number } | undefined;
    for (
      let at = 12, chunks = 0;
      chunks < LIMITS.parts && at < (source.file?.size ?? Number.POSITIVE_INFINITY);
      chunks++
    ) {
      const header = await readBytes(source, at, 8);
      if (header.length < 8) break;
      const id = header.toString('latin1', 0, 4);
      let bytes = header.readUInt32LE(4);
      const body = (): Promise<Buffer> => readBytes(source, at + 8, Math.min(bytes, MOST_CHUNK_BYTES));
      if (id === 'fmt ') stated = { ...stated, ...readFormat(source.name, await body()) };
      if (id === 'auxi') stated = { ...stated, ...readAuxi(await body()) };
      if (id === 'ds64')
        longBytes = await body().then((sizes) => (sizes.length >= 16 ? Number(sizes.readBigUInt64LE(8)) : undefined));
      if (id === 'data' && !data) {
        bytes = await dataBytes(source, at + 8, bytes === 0xffffffff ? (longBytes ?? bytes) : bytes, notes);
        data = { offset: at + 8, bytes };
      }
      at += 8 + 2 * Math.ceil(bytes / 2);
    }
    if (!data || !stated.datatype)
      throw new InputError(`${source.name}: the WAV file has no ${data ? 'format' : 'data'} chunk`);
    const { centerHz, startMs } = readName(source.name);
    const facts = settleFacts(source.name, options, stated, { centerHz }, notes);
    return iqRecording(source, options, {
      formatName: 'WAV',
      notes,
      facts,
      segments: [{ centerHz: facts.centerHz, ...data }],
      startMs,
    });
  },
};
