// Reads tar files in place, and writes them as a stream. Nothing is ever unpacked.
import { InputError } from '../errors.js';
import { LIMITS } from './limits.js';
import { type ByteSource, readBytes } from './source.js';

const BLOCK_BYTES = 512;
const MOST_NAME_BYTES = 65_536;

interface TarEntry {
  /** As it stands in the archive. */
  path: string;
  /** `File`, `Directory`, `SymbolicLink` and so on. `End` is the mark after the last. */
  type: string;
  offset: number;
  bytes: number;
}

export async function* tarEntries(
  source: ByteSource,
  size: number,
  most: number = LIMITS.parts,
): AsyncGenerator<TarEntry> {
  const [{ Header }, { Pax }] = await Promise.all([import('tar/header'), import('tar/pax')]);
  let extended: { path?: string; size?: number } = {};
  for (let at = 0, entries = 0; at + BLOCK_BYTES <= size; entries++) {
    const damaged = new InputError(`${source.name}: the archive is damaged or cut short at byte ${at}`);
    let header: InstanceType<typeof Header>;
    try {
      header = new Header(await readBytes(source, at, BLOCK_BYTES));
    } catch {
      throw damaged;
    }
    if (header.nullBlock) return yield { path: '', type: 'End', offset: at, bytes: size - at };
    if (entries > most) throw new InputError(`${source.name}: the archive has more than ${most} entries`);
    const offset = at + BLOCK_BYTES;
    const bytes = Number(extended.size ?? header.size ?? 0);
    if (!header.cksumValid || !(Number.isInteger(bytes) && bytes >= 0 && offset + bytes <= size)) throw damaged;
    const body = async (): Promise<string> =>
      (await readBytes(source, offset, Math.min(bytes, MOST_NAME_BYTES))).toString();
    if (header.type === 'ExtendedHeader') extended = Pax.parse(await body());
    else if (header.type === 'NextFileHasLongPath') extended = { path: (await body()).replace(/\0.*/s, '') };
    else {
      yield { path: String(extended.path ?? header.path), type: header.type, offset, bytes };
      extended = {};
    }
    at = offset + BLOCK_BYTES * Math.ceil(bytes / BLOCK_BYTES);
  }
}

export interface TarFile {
  path: string;
  bytes: number;
  chunks(): AsyncIterable<Uint8Array> | Iterable<Uint8Array>;
}

const paddingOf = (bytes: number): number => -bytes & (BLOCK_BYTES - 1);

export const tarBytes = (files: readonly TarFile[]): number =>
  files.reduce((all, { bytes }) => all + BLOCK_BYTES + bytes + paddingOf(bytes), 2 * BLOCK_BYTES);

/** The same files and time always give the same bytes. */
export async function* tarChunks(files: readonly TarFile[], timeMs: number): AsyncGenerator<Uint8Array> {
  const { Header } = await import('tar/header');
  for (const { path, bytes, chunks } of files) {
    const header = Buffer.alloc(BLOCK_BYTES);
    new Header({ path, type: 'File', size: bytes, mode: 0o644, mtime: new Date(timeMs) }).encode(header);
    yield header;
    yield* chunks();
    yield Buffer.alloc(paddingOf(bytes));
  }
  yield Buffer.alloc(2 * BLOCK_BYTES);
}
