import { basename } from 'node:path';
import { InputError } from '../../errors.js';
import { FREQUENCY, type Kind, SAMPLE_RATE } from '../../quantities.js';
import { readHz } from '../../units.js';
import { type Datatype, findDatatype } from './datatypes.js';

/** What a file's name says about its samples. */
export interface Named {
  datatype?: Datatype;
  sampleRateHz?: number;
  centerHz?: number;
  startMs?: number;
}

const NUMBER = String.raw`\d+(?:[.,]\d+)?(?:e\d+)?`;

/** The value of the name's one token of this form. Two that disagree say nothing, and nor does one in doubt. */
function token(name: string, form: string, kind: Kind, flags = 'i'): number | undefined {
  const matches = [...name.matchAll(new RegExp(`(?<=^|[_ -])${form}(?=$|[_ -]|\\.(?!\\d))`, `g${flags}`))];
  // In 2_4MSps and 433_92MHz the underscore may be a decimal mark.
  const wholePart = kind === SAMPLE_RATE ? /(^|[_ -])\d\d?_$/ : /(^|[_ -])[1-9]\d{2,3}_$/;
  if (matches.some((match) => /^\d{1,3}[mg]/i.test(match[0]) && wholePart.test(name.slice(0, match.index))))
    return undefined;
  try {
    const values = new Set(matches.map((match) => Math.round(readHz(match[1], kind))));
    return values.size === 1 ? [...values][0] : undefined;
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}

function datatypeOf(name: string): Datatype | undefined {
  const words = name.toLowerCase().split(/[_. -](?![lb]e\b)/);
  const stated = words.reverse().map(findDatatype).find(Boolean);
  if (stated) return stated;
  if (words.includes('hackrf')) return findDatatype('ci8');
  return words.includes('rtlsdr') ? findDatatype('cu8') : undefined;
}

/** Knows the habits of gqrx, rtl_433, SDR#, SDR++, HDSDR, SDRuno, URH and KiwiSDR, and `f796_s19.2_…_hackrf`. */
export function readName(path: string): Named {
  const name = basename(path).replace(/\.gz$/i, '');
  const stamp = /(?:^|_)(\d{4})(\d\d)(\d\d)[_T](\d\d)(\d\d)(\d\d)(Z?)_/.exec(name);
  const gqrx = /^gqrx_\d{8}_\d{6}_(\d+)_(\d+)_fc\b/i.exec(name);
  const kiwi = /^\d{8}T\d{6}Z_(\d+)_/.exec(name);
  const urh = /-(\d+(?:_\d+)?[kmg]?hz)-(\d+(?:_\d+)?[kmg]?sps)(?:-\d+(?:_\d+)?[kmg]?hz)?\./i.exec(name);
  const utcMs =
    stamp && (stamp[7] || gqrx)
      ? Date.parse(`${stamp.slice(1, 4).join('-')}T${stamp.slice(4, 7).join(':')}Z`)
      : Number.NaN;
  const startMs = Number.isNaN(utcMs) ? undefined : utcMs;
  if (gqrx)
    return { datatype: findDatatype('cf32'), centerHz: Number(gqrx[1]), sampleRateHz: Number(gqrx[2]), startMs };
  // URH writes an underscore for the decimal mark, and may add its bandwidth.
  const tokens = urh ? `${urh[1]} ${urh[2]}`.replaceAll('_', '.') : kiwi ? `${kiwi[1]}Hz` : name;
  return {
    datatype: /\.complex$/i.test(name) ? findDatatype('cf32') : datatypeOf(name),
    // In rtl_433's names a bare M is the frequency and a bare k the rate.
    centerHz:
      token(tokens, `f(${NUMBER})`, FREQUENCY) ??
      token(tokens, `(${NUMBER}[kmg]?hz)`, FREQUENCY) ??
      token(tokens, `(${NUMBER}m)`, FREQUENCY),
    sampleRateHz:
      token(tokens, `s(${NUMBER})`, SAMPLE_RATE, '') ??
      token(tokens, `(${NUMBER}[kmg]?sps)`, SAMPLE_RATE) ??
      token(tokens, `(${NUMBER}k)`, SAMPLE_RATE),
    startMs,
  };
}
