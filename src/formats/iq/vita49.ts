// Knows a stream of VITA 49 (VRT) packets, which has no mark but the headers that count its packets.

/** A capture may begin within a packet, and the largest that Ethernet carries has so many bytes. */
const JUMBO_BYTES = 9000;

/** So many packets are followed. Samples do not count on three times in a row by chance. */
const FOLLOWED = 16;
const FEWEST_STEPS = 3;

/** A count slips where a packet is lost. Quiet samples with an offset take so few values that they step up as often as they slip. */
const STEPS_A_SLIP = 4;

/** Types from this one up are reserved. */
const RESERVED_TYPE = 8;
const FEWEST_WORDS = 8;

/** A header is the type and flags in 12 bits, the count of its stream's packets in 4, and the length in words in 16. */
const countOf = (header: number): number => (header >>> 16) & 15;
const bytesOf = (header: number): number => 4 * (header & 0xffff);
const follows = (header: number, before: number): boolean =>
  header >>> 20 === before >>> 20 && countOf(header) === (countOf(before) + 1) % 16;

function countsOn(wordAt: (at: number) => number, length: number, start: number): boolean {
  const streams = new Map<string, number>();
  let [steps, slips, packets, at] = [0, 0, 0, start];
  for (; packets < FOLLOWED && at + 8 <= length; packets++) {
    const header = wordAt(at);
    const type = header >>> 28;
    if (type >= RESERVED_TYPE || bytesOf(header) < 8) return false;
    // All but types 0 and 2 have a stream identifier.
    const stream = `${type} ${type === 0 || type === 2 ? '' : wordAt(at + 4)}`;
    const before = streams.get(stream);
    if (before !== undefined && follows(header, before) && bytesOf(header) >= 4 * FEWEST_WORDS) steps++;
    if (before !== undefined && !follows(header, before)) slips++;
    streams.set(stream, header);
    at += bytesOf(header);
  }
  // Of very large packets, there are only two or three to go by.
  const isAllThereIs = start === 0 && steps > 0 && steps === packets - 1 && wordAt(0) >>> 28 === 1;
  return isAllThereIs || steps >= Math.max(FEWEST_STEPS, packets / 2, STEPS_A_SLIP * slips);
}

/** In the standard's byte order, or the other one, which USRPs use over USB. */
export function isVita49(head: Buffer): boolean {
  if (head.toString('latin1', 0, 4) === 'VRLP') return true;
  const view = new DataView(head.buffer, head.byteOffset, head.length);
  return [false, true].some((isLittleEndian) => {
    const wordAt = (at: number): number => view.getUint32(at, isLittleEndian);
    if (countsOn(wordAt, head.length, 0)) return true;
    for (let at = 4; at < JUMBO_BYTES && at + 4 <= head.length; at += 4) {
      const header = view.getUint32(at, isLittleEndian);
      const next = at + 4 * (header & 0xffff);
      if (next + 4 > head.length || ((view.getUint32(next, isLittleEndian) ^ header) & 0xfff0ffff) !== 0) continue;
      if (follows(wordAt(next), header) && countsOn(wordAt, head.length, at)) return true;
    }
    return false;
  });
}
