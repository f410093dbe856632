import { crc32 } from 'node:zlib';

const CANARY = Buffer.from('bemwatch canary!');
const PRINT_BYTES = 2048;
const REMEMBERED = 512;

/** A block with fewer changes than this could repeat by chance. */
const LEAST_CHANGES = 128;

/** Notices a driver that goes on delivering after its device has gone. Noise never repeats; frozen data does. */
export class FreezeDetector {
  /** For each recent block's fingerprint, the frequency that it was said to come from. */
  private readonly seen = new Map<number, number>();
  private previous = -1;
  private repeats = 0;

  /** Marks the room, to see whether a read that reports samples wrote any. */
  prepare(room: Uint8Array): void {
    room.set(CANARY);
  }

  /** Throws if the block is frozen. Returns whether its samples differ from each other at all. */
  check(block: Uint8Array, sampleBytes: number, centerHz: number, mostRepeats: number): boolean {
    if (block.length >= CANARY.length && CANARY.equals(block.subarray(0, CANARY.length))) {
      throw new Error('the receiver is frozen: its driver reports samples and writes none');
    }
    const head = block.subarray(0, PRINT_BYTES);
    let changes = 0;
    for (let index = sampleBytes; index < head.length; index++)
      if (head[index] !== head[index - sampleBytes]) changes++;
    if (changes < LEAST_CHANGES)
      return changes > 0 || !Buffer.from(block.subarray(sampleBytes)).equals(block.subarray(0, -sampleBytes));

    const print = crc32(head) * 2 ** 20 + (crc32(head.subarray(head.length >> 1)) >>> 12);
    this.repeats = print === this.previous ? this.repeats + 1 : 0;
    this.previous = print;
    if ((this.seen.get(print) ?? centerHz) !== centerHz || this.repeats > mostRepeats) {
      throw new Error('the receiver is frozen: it repeats the same samples');
    }
    this.seen.set(print, centerHz);
    if (this.seen.size > REMEMBERED) this.seen.delete(this.seen.keys().next().value as number);
    return true;
  }
}
