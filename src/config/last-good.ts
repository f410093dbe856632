// The last configuration that worked, kept in the data folder so that a bad edit cannot keep the probe from starting.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { readTextFile } from '../formats/text/decode.js';
import { type Config, configuredDataDir, type Overrides, parseConfig } from './load.js';

/** The text is as it was written, so that what came from the environment is not in it. */
interface Saved {
  path: string;
  text: string;
  /** Each file that it names, and the name of its copy. */
  copies: [path: string, name: string][];
}

const INDEX = 'config.json';

export const lastGoodFolder = (dataDir: string): string => join(dataDir, 'last-good');

/** They may hold passwords and keys. A power cut leaves the old file or the new. */
function writePrivately(path: string, contents: string | Buffer): void {
  writeFileSync(`${path}.new`, contents, { mode: 0o600, flush: true });
  renameSync(`${path}.new`, path);
}

/** Reads the files now, while they are still what was loaded. Returns how to save them once they have proved good. */
export function prepareSaving({ origin: { path, text, files }, dataDir }: Config): () => void {
  const folder = lastGoodFolder(dataDir);
  const contents = files.map((file) => {
    const bytes = readFileSync(file);
    // Some tables are told apart by how their names end.
    return { file, bytes, name: `${createHash('sha256').update(bytes).digest('hex').slice(0, 12)}-${basename(file)}` };
  });
  const index = JSON.stringify({ path, text, copies: contents.map(({ file, name }) => [file, name]) } satisfies Saved);
  return () => {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    const present = readdirSync(folder);
    for (const { name, bytes } of contents) if (!present.includes(name)) writePrivately(join(folder, name), bytes);
    if (present.includes(INDEX) && readFileSync(join(folder, INDEX), 'utf8') === index) return;
    writePrivately(join(folder, INDEX), index);
    for (const name of present.filter((one) => one !== INDEX && contents.every((kept) => kept.name !== one)))
      rmSync(join(folder, name), { force: true });
  };
}

export const hasLastGood = (dataDir: string): boolean => existsSync(join(lastGoodFolder(dataDir), INDEX));

/** A file that is not even YAML usually still has its line for the data folder. */
export function dataDirOf(path: string, text = existsSync(path) ? readTextFile(path) : ''): string {
  try {
    return configuredDataDir(path, text);
  } catch {
    return configuredDataDir(path, /^dataDir:.*/m.exec(text)?.[0] ?? '');
  }
}

/** The configuration that last worked from this path, if there is one and it still loads. */
export function loadLastGood(path: string, overrides: Overrides): Config | undefined {
  try {
    const dataDir = overrides.dataDir ?? dataDirOf(path);
    const folder = resolve(lastGoodFolder(dataDir));
    const saved: Saved = JSON.parse(readFileSync(join(folder, INDEX), 'utf8'));
    const copies = new Map(saved.copies.map(([file, name]) => [file, join(folder, name)]));
    return saved.path === resolve(path) ? parseConfig(path, saved.text, { ...overrides, dataDir, copies }) : undefined;
  } catch {
    return undefined;
  }
}
