import { crc32 } from 'node:zlib';

const CANARY = Buffer.from('bemwatch canary!');
const PRINT_BYTES = 2048;

/** Several times the blocks that any known driver queues. */
const REMEMBERED = 2048;

/** A block with fewer changes than this could repeat by chance. */
const LEAST_CHANGES = 128;

export function isConstant(block: Uint8Array, sampleBytes: number): boolean {
  return Buffer.compare(block.subarray(sampleBytes), block.subarray(0, -sampleBytes)) === 0;
}

/** Notices a block that a driver hands out again, by a race or after its device has gone. Noise never repeats. */
export class FreezeDetector {
  private readonly prints = new Set<number>();

  /** Marks the room, to see whether a read that reports samples wrote any. */
  prepare(room: Uint8Array): void {
    room.set(CANARY);
  }

  isRepeat(block: Uint8Array, sampleBytes: number): boolean {
    if (block.length >= CANARY.length && CANARY.equals(block.subarray(0, CANARY.length))) {
      throw new Error('the receiver is frozen: its driver reports samples and writes none');
    }
    const head = block.subarray(0, PRINT_BYTES);
    let changes = 0;
    for (let index = sampleBytes; index < head.length && changes < LEAST_CHANGES; index++)
      if (head[index] !== head[index - sampleBytes]) changes++;
    if (changes < LEAST_CHANGES) return false;
    const print = crc32(head) * 2 ** 20 + (crc32(head.subarray(head.length >> 1)) >>> 12);
    if (this.prints.has(print)) return true;
    this.prints.add(print);
    if (this.prints.size > REMEMBERED) this.prints.delete(this.prints.values().next().value as number);
    return false;
  }
}
