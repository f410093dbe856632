// The judge's sums, so that a restart does not cost a day's evidence. They are working state, and no part of the record.
import { createHash } from 'node:crypto';
import { readFileSync, rmSync } from 'node:fs';
import { rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { deserialize, serialize } from 'node:v8';
import type { Sums } from '../pipeline/spans.js';

/** Raise it when a tally changes its form or its meaning. The sums then start again. */
const FORMAT = 1;

const HASH_BYTES = 32;

export interface StoredSums {
  sums: Sums;
  /** When the last cycle was added. */
  timeMs: number;
}

const pathIn = (dataDir: string, band: number): string => join(dataDir, band > 0 ? `sums-${band + 1}.bin` : 'sums.bin');
const hashOf = (bytes: Uint8Array): Buffer => createHash('sha256').update(`${FORMAT} `).update(bytes).digest();

/** Nothing if there are none. Throws if they are damaged or of another format. */
export function readSums(dataDir: string, band = 0): StoredSums | undefined {
  let bytes: Buffer;
  try {
    bytes = readFileSync(pathIn(dataDir, band));
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
    throw error;
  }
  const body = bytes.subarray(HASH_BYTES);
  if (!hashOf(body).equals(bytes.subarray(0, HASH_BYTES))) throw new Error('they are damaged, or of another version');
  return deserialize(body);
}

/** A power cut leaves the old file or the new. Without sums, the file is removed. */
export async function writeSums(dataDir: string, stored: StoredSums | undefined, band = 0): Promise<void> {
  const path = pathIn(dataDir, band);
  if (!stored) return rmSync(path, { force: true });
  const body = serialize(stored);
  try {
    await writeFile(`${path}.new`, [hashOf(body), body], { flush: true });
    await rename(`${path}.new`, path);
  } finally {
    rmSync(`${path}.new`, { force: true });
  }
}
