// The files of an exhibit, wherever they lie: in memory, in a folder or inside a tar file.
import { createHash } from 'node:crypto';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileError, InputError, quote } from '../errors.js';
import { chunksOf, openFile } from '../formats/source.js';
import { type TarFile, tarEntries } from '../formats/tar.js';

export const FILES = {
  finding: 'finding.json',
  manifest: 'manifest.sha512',
  signature: 'manifest.sig',
  publicKey: 'probe.pem',
  sums: 'sums.json.gz',
  /** Stands in for samples that the probe no longer has. It is not signed. */
  dropped: 'SAMPLES-DROPPED.txt',
} as const;

export const MOST_BUNDLE_BYTES = 200e6;

/** That leaves room for the sums and the metadata. */
export const MOST_SAMPLE_BYTES = 170e6;

/** Two files for each gain that a receiver has, and the rest. */
const MOST_FILES = 300;

/** All but the samples is read into memory. */
const MOST_TEXT_BYTES = 30e6;

export const PLAIN_NAME = /^\w[\w.-]{0,99}$/;

export type BundleFile = Buffer | { path: string; offset: number; bytes: number };
export type Bundle = Map<string, BundleFile>;

export const sizeOf = (file: BundleFile): number => (Buffer.isBuffer(file) ? file.length : file.bytes);
export const sha512Of = (bytes: Uint8Array | string): string => createHash('sha512').update(bytes).digest('hex');

export async function* chunksIn(file: BundleFile): AsyncGenerator<Buffer> {
  if (Buffer.isBuffer(file)) return yield file;
  const source = openFile(file.path);
  try {
    yield* chunksOf(source, file.offset, file.bytes);
  } finally {
    source.close();
  }
}

export async function contentOf(bundle: Bundle, name: string): Promise<Buffer> {
  const file = bundle.get(name);
  if (!file) throw new InputError(`${name} is missing`);
  if (sizeOf(file) > MOST_TEXT_BYTES) throw new InputError(`${name} is larger than ${MOST_TEXT_BYTES / 1e6} MB`);
  const chunks: Buffer[] = [];
  for await (const chunk of chunksIn(file)) chunks.push(chunk);
  return Buffer.concat(chunks);
}

export const filesIn = (folder: string): Bundle =>
  new Map(
    readdirSync(folder).map((name) => {
      const path = join(folder, name);
      return [name, { path, offset: 0, bytes: statSync(path).size }];
    }),
  );

/** The small files come first, so that a download that breaks off has them. */
export const tarFilesOf = (bundle: Bundle): TarFile[] =>
  [...bundle]
    .map(([path, file]) => ({ path, bytes: sizeOf(file), chunks: () => chunksIn(file) }))
    .sort((a, b) => +a.path.endsWith('-data') - +b.path.endsWith('-data') || (a.path < b.path ? -1 : 1));

/** Lists a bundle from a stranger. Throws an InputError unless it is a plain tar file that unpacks in only one way. */
export async function readBundle(path: string): Promise<Bundle> {
  const refuse = (cause: string): never => {
    throw new InputError(`${path}: this is not a bundle: ${cause}`);
  };
  try {
    // Opening a pipe would wait for a writer.
    if (!statSync(path).isFile()) refuse('it is not a plain file. Name the tar file itself');
  } catch (error) {
    throw fileError(path, error);
  }
  const source = openFile(path);
  try {
    const size = source.file?.size ?? 0;
    if (size > MOST_BUNDLE_BYTES) refuse(`it is larger than ${MOST_BUNDLE_BYTES / 1e6} MB`);
    if (source.head.toString('latin1', 257, 262) !== 'ustar') refuse('it is not a plain tar file');
    const bundle: Bundle = new Map();
    for await (const { path: given, type, offset, bytes } of tarEntries(source, size, 2 * MOST_FILES)) {
      // As `tar -C folder .` writes them.
      const name = given.replace(/^\.\//, '');
      if (type === 'End') {
        for await (const chunk of chunksOf(source, offset, bytes))
          if (chunk.some(Boolean)) refuse('more follows after the end of the archive');
      } else if (type === 'Directory' && name === '') continue;
      else if (type !== 'File')
        refuse(
          `${quote(given)} is ${/Link/.test(type) ? 'a link' : type === 'Directory' ? 'a folder' : 'no plain file'}`,
        );
      else if (!PLAIN_NAME.test(name)) refuse(`${quote(given)} is a path or an odd name, and a bundle has no folders`);
      // On some file systems these would be one file.
      else if ([...bundle.keys()].some((other) => other.toLowerCase() === name.toLowerCase()))
        refuse(`it holds ${quote(name)} twice`);
      else if (bundle.set(name, { path, offset, bytes }).size > MOST_FILES)
        refuse(`it has more than ${MOST_FILES} files`);
    }
    return bundle.has(FILES.manifest) ? bundle : refuse(`it has no ${FILES.manifest}`);
  } finally {
    source.close();
  }
}
