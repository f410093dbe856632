import { InputError } from '../../errors.js';
import { LIMITS } from '../limits.js';
import { decodeBytes, detectEncoding } from './decode.js';

/** Cuts a file's bytes into lines as they come, whatever its encoding and line ends. */
export class LineSplitter {
  private readonly utf16: TextDecoder | undefined;
  private count = 0;
  /** The start of a line whose end has not come yet. */
  private rest: Buffer[] = [];
  private restBytes = 0;
  private afterReturn = false;

  constructor(
    private readonly place: string,
    head: Buffer,
  ) {
    const encoding = detectEncoding(head);
    this.utf16 = encoding === 'bytes' ? undefined : new TextDecoder(encoding);
  }

  /** The lines that end in this chunk. */
  add(chunk: Buffer): string[] {
    return this.split(this.utf16 ? Buffer.from(this.utf16.decode(chunk, { stream: true })) : chunk);
  }

  /** The last line, if it has no line end. */
  end(): string[] {
    return this.restBytes > 0 ? this.split(Buffer.from('\n')) : [];
  }

  private split(chunk: Buffer): string[] {
    const bytes = this.afterReturn && chunk[0] === 10 ? chunk.subarray(1) : chunk;
    this.afterReturn = bytes.at(-1) === 13;
    const end = Math.max(bytes.lastIndexOf(10), bytes.lastIndexOf(13)) + 1;
    let lines: string[] = [];
    if (end > 0) {
      // The N9340 ends its cells with NUL, a power cut leaves runs of it, and joined files have several byte-order marks.
      const text = decodeBytes(Buffer.concat([...this.rest, bytes.subarray(0, end)])).replace(/[\0\uFEFF]/g, '');
      lines = text.split(text.includes('\r') ? /\r\n|\r|\n/ : '\n').slice(0, -1);
      this.count += lines.length;
      this.rest = [];
      this.restBytes = 0;
    }
    this.rest.push(bytes.subarray(end));
    this.restBytes += bytes.length - end;
    if (this.restBytes > LIMITS.lineChars)
      throw new InputError(
        `${this.place}:${this.count + 1}: the line is longer than ${LIMITS.lineChars / 2 ** 20} MiB`,
      );
    return lines;
  }
}
