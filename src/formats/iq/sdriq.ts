import { InputError } from '../../errors.js';
import type { Format } from '../recording.js';
import { parseDatatype } from './datatypes.js';
import { iqRecording, refuseOtherFormat, settleFacts } from './facts.js';

/** Packed and little-endian: the rate (4 bytes), the centre (8), the start (8), the bits (4), a filler (4), a CRC-32. */
const HEADER_BYTES = 32;
const NAME = 'an SDRangel recording';

/** Older versions count the start in seconds. As milliseconds, these would all lie in 1970. */
const MOST_SECONDS = 1e10;
const MOST_MILLISECONDS = 1000 * MOST_SECONDS;

const hasFields = (head: Buffer): boolean => head.length >= HEADER_BYTES && [16, 24].includes(head.readUInt32LE(20));

const isIntact = (head: Buffer): boolean =>
  process.getBuiltinModule('node:zlib').crc32(head.subarray(0, 28)) === head.readUInt32LE(28);

/** SDRangel's own format. Samples of 24 bits take 32. */
export const sdriq: Format = {
  recognises: ({ name, head }) => /\.sdriq(\.gz)?$/i.test(name) || (hasFields(head) && isIntact(head)),
  async open(source, options) {
    const { name, head, file } = source;
    if (!hasFields(head) || !isIntact(head))
      throw new InputError(
        `${name}: its SDRangel header is damaged, or older than version 4.2.1. SDRangel's rescuesdriq writes a new one`,
      );
    const bits = head.readUInt32LE(20);
    const datatype = parseDatatype(bits === 16 ? 'ci16_le' : 'ci32_le');
    refuseOtherFormat(name, NAME, options, datatype);
    const notes: string[] = [];
    const stated = { datatype, sampleRateHz: head.readUInt32LE(0), centerHz: Number(head.readBigUInt64LE(4)) };
    const facts = settleFacts(name, options, stated, {}, notes);
    const start = Number(head.readBigUInt64LE(12));
    const bytes = (file?.size ?? Number.POSITIVE_INFINITY) - HEADER_BYTES;
    return iqRecording(source, options, {
      formatName: 'SDRangel IQ',
      notes,
      facts,
      segments: [{ centerHz: facts.centerHz, offset: HEADER_BYTES, bytes }],
      fullScale: 2 ** (bits - 1),
      startMs: start > 0 && start < MOST_MILLISECONDS ? start * (start < MOST_SECONDS ? 1000 : 1) : undefined,
    });
  },
};
