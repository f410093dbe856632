import { InputError, messageOf } from '../../errors.js';
import { LIMITS } from '../limits.js';
import { decodeText } from '../text/decode.js';

export interface Capture {
  sampleStart: number;
  headerBytes: number;
  centerHz?: number;
  sampleRateHz?: number;
}

/** The fields of a SigMF metadata file that bemwatch uses. */
export interface SigmfMeta {
  datatype?: string;
  sampleRateHz?: number;
  channels: number;
  dataset?: string;
  sha512?: string;
  trailingBytes: number;
  metadataOnly: boolean;
  fullScale?: number;
  rail?: number;
  simulated: boolean;
  startMs?: number;
  captures: Capture[];
}

type Fields = Record<string, unknown>;

const isObject = (value: unknown): value is Fields =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

function checkNesting(text: string): void {
  let depth = 0;
  for (let at = 0, quoted = false; at < text.length; at++) {
    const char = text[at];
    if (char === '"') quoted = !quoted;
    else if (quoted) at += +(char === '\\');
    else if (char === ']' || char === '}') depth--;
    else if ((char === '[' || char === '{') && ++depth > LIMITS.nesting)
      throw new Error(`it nests deeper than ${LIMITS.nesting} levels`);
  }
}

function number(fields: Fields, key: string): number | undefined {
  const value = fields[key] ?? undefined;
  if (value === undefined || (typeof value === 'number' && Number.isFinite(value))) return value;
  throw new Error(`${key} must be a number`);
}

function count(fields: Fields, key: string, fallback: number): number {
  const value = number(fields, key) ?? fallback;
  if (Number.isSafeInteger(value) && value >= 0) return value;
  throw new Error(`${key} must be a whole number, not ${value}`);
}

function text(fields: Fields, key: string): string | undefined {
  const value = fields[key] ?? undefined;
  if (value === undefined || typeof value === 'string') return value;
  throw new Error(`${key} must be text`);
}

function readCaptures(list: Fields[], offset: number): Capture[] {
  if (list.length > LIMITS.parts) throw new Error(`it has more than ${LIMITS.parts} captures`);
  // The specification counts from core:offset; many writers count from the file's first sample.
  const first = count(list[0], 'core:sample_start', 0) >= offset ? offset : 0;
  let previous = 0;
  return list.map((fields, index) => {
    if (index > 0 && fields['core:sample_start'] === undefined)
      throw new Error(`capture ${index + 1} has no core:sample_start`);
    const sampleStart = count(fields, 'core:sample_start', first) - first;
    if (sampleStart < previous) throw new Error('its captures are not in the order of core:sample_start');
    previous = sampleStart;
    return {
      sampleStart,
      headerBytes: count(fields, 'core:header_bytes', 0),
      centerHz: number(fields, 'core:frequency'),
      sampleRateHz: number(fields, 'sdrangel:sample_rate'),
    };
  });
}

function readFields(json: unknown): SigmfMeta {
  if (!isObject(json) || !isObject(json.global)) throw new Error('it has no "global" object');
  const { global } = json;
  const listed = json.captures ?? [];
  if (!Array.isArray(listed) || !listed.every(isObject)) throw new Error('"captures" must be a list of objects');
  const list: Fields[] = listed.length > 0 ? listed : [{}];
  const channels = count(global, 'core:num_channels', 1);
  if (channels < 1 || channels > LIMITS.channels)
    throw new Error(`core:num_channels must be from 1 to ${LIMITS.channels}, not ${channels}`);
  const datetime = list[0]['core:datetime'];
  const bits = global['core:datatype'] === 'ci32_le' ? number(global, 'sdrangel:rx_bits') : undefined;
  return {
    datatype: text(global, 'core:datatype'),
    sampleRateHz: number(global, 'core:sample_rate'),
    channels,
    dataset: text(global, 'core:dataset'),
    sha512: text(global, 'core:sha512'),
    trailingBytes: count(global, 'core:trailing_bytes', 0),
    metadataOnly: global['core:metadata_only'] === true,
    fullScale: number(global, 'bemwatch:full_scale') ?? (bits === 24 ? 2 ** 23 : undefined),
    rail: number(global, 'bemwatch:rail'),
    simulated: global['bemwatch:simulated'] === true,
    startMs: (typeof datetime === 'string' && /^\d{4}-\d\d-\d\dT/.test(datetime) && Date.parse(datetime)) || undefined,
    captures: readCaptures(list, count(global, 'core:offset', 0)),
  };
}

export function parseSigmfMeta(place: string, bytes: Buffer): SigmfMeta {
  try {
    if (bytes.length > LIMITS.metadataBytes) throw new Error(`it is larger than ${LIMITS.metadataBytes / 2 ** 20} MiB`);
    const json = decodeText(bytes);
    checkNesting(json);
    return readFields(JSON.parse(json));
  } catch (error) {
    throw new InputError(`${place}: not usable SigMF metadata: ${messageOf(error).replace(/\s+/g, ' ')}`);
  }
}
