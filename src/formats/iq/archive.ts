import { basename, normalize } from 'node:path';
import { InputError } from '../../errors.js';
import { shellWord } from '../containers.js';
import { LIMITS } from '../limits.js';
import type { Format } from '../recording.js';
import { type ByteSource, readBytes } from '../source.js';
import { tarEntries } from '../tar.js';
import { openIqTar } from './iq-tar.js';
import { datasetNames, openDataset } from './sigmf.js';
import { parseSigmfMeta } from './sigmf-meta.js';

/** Where each file lies in a tar archive. */
async function listFiles(source: ByteSource, size: number): Promise<Map<string, { offset: number; bytes: number }>> {
  const files = new Map<string, { offset: number; bytes: number }>();
  for await (const { path, type, offset, bytes } of tarEntries(source, size))
    if (type === 'File') files.set(normalize(path), { offset, bytes });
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
