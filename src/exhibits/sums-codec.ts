// A tally as gzipped JSON that any language can read. bemwatch.sigmf-ext.md describes it.
import { promisify } from 'node:util';
import { gunzip, gzip } from 'node:zlib';
import { z } from 'zod';
import type { Tally } from '../measurement/tally.js';
import { grid, parseAs, range } from './shapes.js';

const MOST_UNPACKED_BYTES = 120e6;

const ARRAYS = { $float64: Float64Array, $float32: Float32Array };

function tagged(_key: string, value: unknown): unknown {
  if (value instanceof Map) return { $map: [...value] };
  if (typeof value === 'number' && !Number.isFinite(value)) return { $number: String(value) };
  if (!ArrayBuffer.isView(value)) return value;
  const [tag] = Object.entries(ARRAYS).find(([, Type]) => value instanceof Type) ?? [];
  if (!tag) throw new TypeError(`a tally cannot hold a ${value.constructor.name}`);
  return { [tag]: Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString('base64') };
}

function untagged(_key: string, value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if ('$map' in value) return new Map(value.$map as [unknown, unknown][]);
  if ('$number' in value) return Number(value.$number);
  for (const [tag, Type] of Object.entries(ARRAYS))
    if (tag in value) return new Type(new Uint8Array(Buffer.from(String(Reflect.get(value, tag)), 'base64')).buffer);
  return value;
}

const spectrum = z.looseObject({ ...grid, seconds: z.instanceof(Float64Array), blurHz: z.number().min(0).max(1e9) });
const byName = <Value extends z.ZodType>(value: Value): z.ZodMap<z.ZodString, Value> => z.map(z.string(), value);

/** What the judge's loops run over. Anything else that is wrong makes it throw, or gives other verdicts. */
const outline = z.looseObject({
  spanS: z.number().min(0),
  spectrum,
  bursts: byName(spectrum),
  cells: byName(z.looseObject({ cells: z.array(z.unknown()).max(1000) })),
  looks: byName(z.looseObject({ band: range, lines: z.array(z.unknown()).max(10_000) })).max(2000),
  steps: byName(z.looseObject({ higher: spectrum, lower: spectrum })).max(2000),
});

export const encodeSums = (tally: Tally): Promise<Buffer> =>
  promisify(gzip)(JSON.stringify(tally, tagged), { level: 1 });

export async function decodeSums(bytes: Buffer): Promise<Tally> {
  const text = await promisify(gunzip)(bytes, { maxOutputLength: MOST_UNPACKED_BYTES });
  const tally: Tally = JSON.parse(text.toString(), untagged);
  parseAs(outline, tally, 'the sums');
  return tally;
}
