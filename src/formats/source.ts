/// <reference types="node" preserve="true" />
import { closeSync, createReadStream, fstatSync, openSync, readSync, statSync } from 'node:fs';
import { pipeline, Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileError, InputError, messageOf } from '../errors.js';
import { LIMITS } from './limits.js';

/** The bytes of a file, a pipe or a gzip stream. */
export interface ByteSource {
  /** For messages. */
  readonly name: string;
  /** The first bytes, for telling the format. */
  readonly head: Buffer;
  /** Set for a plain file, which can be read at any place. Anything else is read forwards only. */
  readonly file?: { path: string; size: number };
  /** Returns how many bytes were read, which is 0 only at the end. */
  read(into: Uint8Array, position: number): Promise<number>;
  close(): void;
}

export const CHUNK_BYTES = 65_536;

/** A live pipe may give a row and then nothing for a while. */
const PIPE_PAUSE_MS = 300;

export function openFile(path: string): ByteSource {
  try {
    const fd = openSync(path, 'r');
    const start = Buffer.alloc(CHUNK_BYTES);
    let open = true;
    return {
      name: path,
      head: start.subarray(0, readSync(fd, start, 0, CHUNK_BYTES, 0)),
      file: { path, size: fstatSync(fd).size },
      // Blocking on purpose: the block is then still in this core's cache when the kernel takes it.
      read: async (into, position) => readSync(fd, into, 0, into.length, position),
      close() {
        if (open) closeSync(fd);
        open = false;
      },
    };
  } catch (error) {
    throw fileError(path, error);
  }
}

async function openStream(name: string, stream: AsyncIterable<Buffer>, close: () => void): Promise<ByteSource> {
  const chunks = stream[Symbol.asyncIterator]();
  let next: Promise<IteratorResult<Buffer>> | undefined;
  const pull = (): Promise<IteratorResult<Buffer>> => {
    next ??= chunks.next();
    next.catch(() => {});
    return next;
  };
  let head = Buffer.alloc(0);
  while (head.length < CHUNK_BYTES) {
    const pause = head.length > 64 ? [sleep(PIPE_PAUSE_MS, undefined, { ref: false })] : [];
    const result = await Promise.race([pull(), ...pause]);
    if (!result || result.done) break;
    head = Buffer.concat([head, result.value]);
    next = undefined;
  }
  let held: Buffer = head;
  let heldAt = 0;
  return {
    name,
    head,
    async read(into, position) {
      if (position < heldAt)
        throw new InputError(`${name}: this format cannot be read from a pipe or a gzip file. Save or unpack it first`);
      while (position >= heldAt + held.length) {
        const result = await pull();
        if (result.done) return 0;
        next = undefined;
        heldAt += held.length;
        held = result.value;
      }
      return held.copy(into, 0, position - heldAt);
    },
    close,
  };
}

export async function* chunksOf(
  source: ByteSource,
  from = 0,
  length = Number.POSITIVE_INFINITY,
): AsyncGenerator<Buffer> {
  for (let done = 0; done < length; ) {
    const chunk = Buffer.allocUnsafe(Math.min(CHUNK_BYTES, length - done));
    const bytes = await source.read(chunk, from + done);
    if (bytes === 0) return;
    done += bytes;
    yield chunk.subarray(0, bytes);
  }
}

/** Fewer bytes than asked for only at the end. */
export async function readBytes(source: ByteSource, from: number, length: number): Promise<Buffer> {
  const chunks: Buffer[] = [];
  for await (const chunk of chunksOf(source, from, length)) chunks.push(chunk);
  return Buffer.concat(chunks);
}

async function* gunzip(source: ByteSource): AsyncGenerator<Buffer> {
  const inflater = (await import('node:zlib')).createGunzip({ chunkSize: CHUNK_BYTES });
  let bytes = 0;
  try {
    for await (const chunk of pipeline(Readable.from(chunksOf(source)), inflater, () => {})) {
      bytes += chunk.length;
      if (bytes > LIMITS.decompressedBytes)
        throw new Error(`it unpacks to more than ${LIMITS.decompressedBytes / 2 ** 30} GiB`);
      if (bytes > LIMITS.freelyDecompressedBytes && bytes > LIMITS.compressionRatio * inflater.bytesWritten) {
        throw new Error(`it unpacks to more than ${LIMITS.compressionRatio} times its size, which no measurement does`);
      }
      yield chunk;
    }
  } catch (error) {
    throw new InputError(`${source.name}: the gzip data cannot be used: ${messageOf(error)}`);
  }
}

/** Opens a file, or standard input for `-`, and unpacks it if it is gzipped. */
export async function openSource(path: string): Promise<ByteSource> {
  let source: ByteSource;
  try {
    if (path === '-') {
      source = await openStream('standard input', process.stdin, () => process.stdin.destroy());
    } else if (statSync(path).isFile()) {
      source = openFile(path);
    } else {
      const stream = createReadStream(path);
      source = await openStream(path, stream, () => stream.destroy());
    }
  } catch (error) {
    throw fileError(path, error);
  }
  // Raw samples begin with these bytes, and flags that gzip allows, once in a hundred million files.
  const gzipped = source.head.length > 3 && source.head.readUIntBE(0, 3) === 0x1f8b08 && source.head[3] < 32;
  return gzipped ? openStream(source.name, gunzip(source), source.close) : source;
}
