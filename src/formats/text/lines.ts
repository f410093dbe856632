import { InputError } from '../../errors.js';
import { LIMITS } from '../limits.js';
import { type ByteSource, chunksOf } from '../source.js';
import { decodeBytes, detectEncoding } from './decode.js';

/** Streams a text file line by line, whatever its encoding and line ends. */
export class LineReader {
  /** The number of the line that was last given, from 1. */
  number = 0;
  /** The last line had no line end, so it may have been cut short. */
  unterminated = false;
  onProgress: ((bytes: number) => void) | undefined;
  private readonly chunks: AsyncGenerator<Buffer>;
  private readonly utf16: TextDecoder | undefined;
  private lines: string[] = [];
  private index = 0;
  /** The start of a line whose end has not come yet. */
  private rest: Buffer[] = [];
  private restBytes = 0;
  private afterReturn = false;
  private idle = 0;

  constructor(private readonly source: ByteSource) {
    const encoding = detectEncoding(source.head);
    this.utf16 = encoding === 'bytes' ? undefined : new TextDecoder(encoding);
    this.chunks = chunksOf(source);
  }

  /** The next line if one is at hand. Saves a promise a line: `lines.ready() ?? (await lines.next())`. */
  ready(): string | undefined {
    if (this.index >= this.lines.length) return undefined;
    this.number++;
    if (++this.idle > LIMITS.idleLines) throw this.error(`more than ${LIMITS.idleLines} lines in a row hold no data`);
    return this.lines[this.index++];
  }

  async next(): Promise<string | undefined> {
    while (this.index >= this.lines.length) {
      const { value, done } = await this.chunks.next();
      if (done && this.restBytes === 0) return undefined;
      if (done) {
        this.split(Buffer.from('\n'));
        this.unterminated = true;
      } else {
        this.onProgress?.(value.length);
        this.split(this.utf16 ? Buffer.from(this.utf16.decode(value, { stream: true })) : value);
      }
    }
    return this.ready();
  }

  /** Says that the last line held data. */
  used(): void {
    this.idle = 0;
  }

  error(fault: string): InputError {
    return new InputError(`${this.source.name}:${this.number}: ${fault}`);
  }

  private split(chunk: Buffer): void {
    const bytes = this.afterReturn && chunk[0] === 10 ? chunk.subarray(1) : chunk;
    this.afterReturn = bytes.at(-1) === 13;
    const end = Math.max(bytes.lastIndexOf(10), bytes.lastIndexOf(13)) + 1;
    if (end > 0) {
      const text = decodeBytes(Buffer.concat([...this.rest, bytes.subarray(0, end)]));
      this.lines = (this.number === 0 ? text.replace(/^\uFEFF/, '') : text).split(/\r\n|\r|\n/).slice(0, -1);
      this.index = 0;
      this.rest = [];
      this.restBytes = 0;
    }
    this.rest.push(bytes.subarray(end));
    this.restBytes += bytes.length - end;
    if (this.restBytes > LIMITS.lineChars) {
      throw new InputError(
        `${this.source.name}:${this.number + 1}: the line is longer than ${LIMITS.lineChars / 2 ** 20} MiB`,
      );
    }
  }
}
