import { basename, normalize } from 'node:path';
import { InputError } from '../../errors.js';
import { shellWord } from '../containers.js';
import { LIMITS } from '../limits.js';
import type { Format } from '../recording.js';
import { type ByteSource, readBytes } from '../source.js';
import { openIqTar } from './iq-tar.js';
import { datasetNames, openDataset } from './sigmf.js';
import { parseSigmfMeta } from './sigmf-meta.js';

const BLOCK_BYTES = 512;
const MOST_NAME_BYTES = 65_536;

/** Where each file lies in a tar archive. Nothing is unpacked. */
async function listFiles(source: ByteSource, size: number): Promise<Map<string, { offset: number; bytes: number }>> {
  const [{ Header }, { Pax }] = await Promise.all([import('tar/header'), import('tar/pax')]);
  const files = new Map<string, { offset: number; bytes: number }>();
  let extended: { path?: string; size?: number } = {};
  for (let at = 0, entries = 0; at + BLOCK_BYTES <= size; entries++) {
    const damaged = new InputError(`${source.name}: the archive is damaged or cut short at byte ${at}`);
    let header: InstanceType<typeof Header>;
    try {
      header = new Header(await readBytes(source, at, BLOCK_BYTES));
    } catch {
      throw damaged;
    }
    if (header.nullBlock) break;
    if (entries > LIMITS.parts)
      throw new InputError(`${source.name}: the archive has more than ${LIMITS.parts} entries`);
    const offset = at + BLOCK_BYTES;
    const bytes = Number(extended.size ?? header.size ?? 0);
    if (!header.cksumValid || !(Number.isInteger(bytes) && bytes >= 0 && offset + bytes <= size)) throw damaged;
    const body = async (): Promise<string> =>
      (await readBytes(source, offset, Math.min(bytes, MOST_NAME_BYTES))).toString();
    if (header.type === 'File') files.set(normalize(String(extended.path ?? header.path)), { offset, bytes });
    if (header.type === 'ExtendedHeader') extended = Pax.parse(await body());
    else extended = header.type === 'NextFileHasLongPath' ? { path: (await body()).replace(/\0.*/s, '') } : {};
    at = offset + BLOCK_BYTES * Math.ceil(bytes / BLOCK_BYTES);
  }
  return files;
}

/** A tar archive: of SigMF recordings, or Rohde & Schwarz's iq.tar. */
export const archive: Format = {
  recognises: (source) =>
    source.head.toString('latin1', 257, 262) === 'ustar' || source.name.toLowerCase().endsWith('.sigmf'),
  async open(source, options) {
    if (!source.file)
      throw new InputError(
        `${source.name}: a SigMF or iq.tar archive cannot be read from a pipe or a gzip file. Save or unpack it first`,
      );
    const files = await listFiles(source, source.file.size);
    const nameOf = (path: string): string => basename(path, '.sigmf-meta');
    // macOS adds a "._" twin to each file.
    const all = [...files].filter(([path]) => path.endsWith('.sigmf-meta') && !basename(path).startsWith('._'));
    const chosen = all.filter(([path]) => options.recording === undefined || nameOf(path) === options.recording);
    if (all.length === 0) {
      const recording = await openIqTar(source, files, options);
      if (recording) return recording;
      throw new InputError(
        `${source.name}: it is a tar archive with no .sigmf-meta file, and no iq.tar. Unpack it with: tar -xf ${shellWord(source.name)}`,
      );
    }
    if (chosen.length !== 1) {
      throw new InputError(
        `${source.name}: choose one of its recordings with --recording: ${all
          .slice(0, 20)
          .map(([path]) => nameOf(path))
          .join(', ')}`,
      );
    }
    const [path, { offset, bytes }] = chosen[0];
    const place = `${source.name}: ${path}`;
    const meta = parseSigmfMeta(place, await readBytes(source, offset, Math.min(bytes, LIMITS.metadataBytes + 1)));
    const data = datasetNames(path, meta)
      .map((name) => files.get(name))
      .find(Boolean);
    if (!data) throw new InputError(`${place}: its data file is missing from the archive`);
    return openDataset(place, meta, { source, ...data }, options);
  },
};
