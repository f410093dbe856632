import { basename } from 'node:path';
import { MHZ } from '../../units.js';
import { type Datatype, findDatatype } from './datatypes.js';

/** What a file's name says about its samples. */
export interface Named {
  datatype?: Datatype;
  sampleRateHz?: number;
  centerHz?: number;
  startMs?: number;
}

const NUMBER = String.raw`(\d+(?:\.\d+)?(?:e\d+)?)`;
const PREFIXES: Record<string, number> = { '': 1, k: 1e3, m: 1e6, g: 1e9 };

/** The value of the name's one token of this form. Two that disagree say nothing. */
function token(
  name: string,
  form: string,
  toHz: (value: number, prefix: string) => number,
  flags = 'i',
): number | undefined {
  const matches = name.matchAll(new RegExp(`(?<=^|[_ -])${form}(?=$|[_ -]|\\.(?!\\d))`, `g${flags}`));
  const values = new Set([...matches].map((match) => toHz(Number(match[1]), (match[2] ?? '').toLowerCase())));
  return values.size === 1 ? [...values][0] : undefined;
}

const prefixed = (value: number, prefix: string): number => Math.round(value * PREFIXES[prefix]);
const bare = (value: number): number => Math.round(value < 10_000 ? value * MHZ : value);

function datatypeOf(name: string): Datatype | undefined {
  const words = name.toLowerCase().split(/[_. -](?![lb]e\b)/);
  const stated = words.reverse().map(findDatatype).find(Boolean);
  if (stated) return stated;
  if (words.includes('hackrf')) return findDatatype('ci8');
  return words.includes('rtlsdr') ? findDatatype('cu8') : undefined;
}

/** Knows the habits of gqrx, rtl_433, SDR#, SDR++, HDSDR and SDRuno, and `f796_s19.2_…_hackrf`. */
export function readName(path: string): Named {
  const name = basename(path).replace(/\.gz$/i, '');
  const stamp = /_(\d{4})(\d\d)(\d\d)_(\d\d)(\d\d)(\d\d)(Z?)_/.exec(name);
  const gqrx = /^gqrx_\d{8}_\d{6}_(\d+)_(\d+)_fc\b/i.exec(name);
  const utcMs =
    stamp && (stamp[7] || gqrx)
      ? Date.parse(`${stamp.slice(1, 4).join('-')}T${stamp.slice(4, 7).join(':')}Z`)
      : Number.NaN;
  const startMs = Number.isNaN(utcMs) ? undefined : utcMs;
  if (gqrx)
    return { datatype: findDatatype('cf32'), centerHz: Number(gqrx[1]), sampleRateHz: Number(gqrx[2]), startMs };
  return {
    datatype: datatypeOf(name),
    // In rtl_433's names a bare M is the frequency and a bare k the rate.
    centerHz:
      token(name, `f${NUMBER}`, bare) ??
      token(name, `${NUMBER}([kmg]?)hz`, prefixed) ??
      token(name, `${NUMBER}(m)`, prefixed),
    sampleRateHz:
      token(name, `s${NUMBER}`, bare, '') ??
      token(name, `${NUMBER}([kmg]?)sps`, prefixed) ??
      token(name, `${NUMBER}(k)`, prefixed),
    startMs,
  };
}
