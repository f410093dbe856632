import { FULL_SCALE, type KernelFormat, SAMPLE_BYTES } from '../../dsp/samples.js';
import { InputError } from '../../errors.js';

/** How a complex sample is stored. */
export interface Datatype {
  /** As in SigMF. */
  name: string;
  sampleBytes: number;
  fullScale: number;
  /** What the kernel is given: the same, or floats on the same scale if it has to be converted. */
  kernelFormat: KernelFormat;
  /** Reads one of I and Q, less the value that stands for no signal. */
  value(view: DataView, offset: number): number;
}

type Read = (view: DataView, offset: number, littleEndian: boolean) => number;

const VALUES: Record<string, Read> = {
  u8: (view, at) => view.getUint8(at) - 127.5,
  i8: (view, at) => view.getInt8(at),
  u16: (view, at, le) => view.getUint16(at, le) - 32_767.5,
  i16: (view, at, le) => view.getInt16(at, le),
  i24: (view, at, le) =>
    le ? view.getInt8(at + 2) * 65_536 + view.getUint16(at, true) : view.getInt8(at) * 65_536 + view.getUint16(at + 1),
  u32: (view, at, le) => view.getUint32(at, le) - 2_147_483_647.5,
  i32: (view, at, le) => view.getInt32(at, le),
  f32: (view, at, le) => view.getFloat32(at, le),
  f64: (view, at, le) => view.getFloat64(at, le),
};

/** Other tools' names. */
const ALIASES: Record<string, string> = {
  cs8: 'ci8',
  sc8: 'ci8',
  cs16: 'ci16',
  sc16: 'ci16',
  cs32: 'ci32',
  fc32: 'cf32',
  cfile: 'cf32',
  // Universal Radio Hacker counts the bits of I and Q together.
  complex16u: 'cu8',
  complex16s: 'ci8',
  complex32u: 'cu16',
  complex32s: 'ci16',
};

/** Nothing if the name is no complex datatype. Without a byte order, it is little-endian. */
export function findDatatype(text: string): Datatype | undefined {
  const [, type = '', order = 'le'] = /^([a-z\d]+)(?:_([lb]e))?$/.exec(text.trim().toLowerCase()) ?? [];
  const value = (Object.hasOwn(ALIASES, type) ? ALIASES[type] : type).replace(/^c?/, (c) => (c ? '' : '?'));
  if (!Object.hasOwn(VALUES, value)) return undefined;
  const bits = Number(value.slice(1));
  const name = bits === 8 ? `c${value}` : `c${value}_${order}`;
  const read = VALUES[value];
  return {
    name,
    sampleBytes: bits / 4,
    fullScale: value[0] === 'f' ? FULL_SCALE.cf32_le : 2 ** (bits - 1),
    kernelFormat: name in SAMPLE_BYTES ? (name as KernelFormat) : 'cf32_le',
    value: (view, offset) => read(view, offset, order === 'le'),
  };
}

export function parseDatatype(text: string): Datatype {
  const datatype = findDatatype(text);
  if (datatype) return datatype;
  const real = /^r[fiu]\d/.test(text) ? ' Real samples are not IQ.' : '';
  throw new InputError(
    `"${text}" is not an IQ format.${real} Choose cu8, ci8, or ci16, cu16, ci24, ci32, cu32, cf32 or cf64 followed by _le or _be`,
  );
}
