// The sync and reference signals of LTE FDD with the normal cyclic prefix. Clauses are those of TS 36.211.
import { type Sequence, shiftRegister } from './ofdm.js';

/** A cell's identity is 3 times its group, plus its place in the group (6.11). */
export const LTE_GROUPS = 168;

/** The bandwidths, in resource blocks (TS 36.104, table 5.6-1). */
export const LTE_BANDWIDTHS = [6, 15, 25, 50, 75, 100] as const;

/** A frame has 20 slots (4.1). PSS is the last symbol of slots 0 and 10, and SSS the one before (6.11.1.2, 6.11.2.2). */
export const LTE_FRAME = {
  slots: 20,
  subframes: 10,
  seconds: 0.01,
  subframeS: 0.001,
  pssSymbol: 6,
  sssSymbol: 5,
} as const;

/** The sync signals lie on 31 subcarriers each side of the unused one at the centre (6.11.1.2, 6.12). */
export const LTE_SYNC_SUBCARRIERS = Array.from({ length: 62 }, (_, n) => (n < 31 ? n - 31 : n - 30));

/** Table 6.11.1.1-1. */
const PSS_ROOTS = [25, 29, 34];

/** Zadoff-Chu sequences of 63, less their middle element (6.11.1.1). */
export const LTE_PSS: readonly Sequence[] = PSS_ROOTS.map((root) => ({
  subcarriers: LTE_SYNC_SUBCARRIERS,
  values: Float32Array.from(
    LTE_SYNC_SUBCARRIERS.flatMap((subcarrier) => {
      const angle = (-Math.PI * root * (subcarrier + 31) * (subcarrier + 32)) / 63;
      return [Math.cos(angle), Math.sin(angle)];
    }),
  ),
}));

/** The three sequences of 31 that SSS is made of (6.11.2.1). */
const [S, C, Z] = [
  [0, 2],
  [0, 3],
  [0, 1, 2, 4],
].map((taps) => shiftRegister([0, 0, 0, 0, 1], taps));

/** SSS as ±1, in the first (0) or the second (1) half of a frame (6.11.2.1). */
export function lteSss(pci: number, half: number): Int8Array {
  const [group, place] = [Math.floor(pci / 3), pci % 3];
  const q0 = Math.floor(group / 30);
  const q = Math.floor((group + (q0 * (q0 + 1)) / 2) / 30);
  const m = group + (q * (q + 1)) / 2;
  const shifts = [m % 31, ((m % 31) + Math.floor(m / 31) + 1) % 31];
  const [even, odd] = half === 0 ? shifts : shifts.reverse();
  const signs = new Int8Array(62);
  for (let n = 0; n < 31; n++) {
    signs[2 * n] = S[(n + even) % 31] * C[(n + place) % 31];
    signs[2 * n + 1] = S[(n + odd) % 31] * C[(n + place + 3) % 31] * Z[(n + (even % 8)) % 31];
  }
  return signs;
}

/** The Gold sequence skips this many bits (7.2). */
const GOLD_SKIP = 1600;

/** The pseudo-random sequence c(n) of 7.2. Its registers have 31 bits and no tap past the fourth, so 28 come at a time. */
export function goldSequence(init: number, length: number): Uint8Array {
  const bits = new Uint8Array(length);
  for (let [at, x1, x2] = [-GOLD_SKIP, 1, init]; at < length; at += 28) {
    for (let bit = Math.max(0, -at); bit < Math.min(28, length - at); bit++) bits[at + bit] = ((x1 ^ x2) >>> bit) & 1;
    x1 = (x1 >>> 28) | (((x1 ^ (x1 >>> 3)) & 0xfffffff) << 3);
    x2 = (x2 >>> 28) | (((x2 ^ (x2 >>> 1) ^ (x2 >>> 2) ^ (x2 >>> 3)) & 0xfffffff) << 3);
  }
  return bits;
}

/** The reference sequence is made for 110 resource blocks, and every carrier uses its middle (6.10.1.2). */
export const CRS_MIDDLE = 110;

/** Two bits for each reference element of a symbol: the signs of its real and its imaginary part (6.10.1.1). */
export const crsBits = (pci: number, slot: number, symbol: number): Uint8Array =>
  goldSequence(1024 * (7 * (slot + 1) + symbol + 1) * (2 * pci + 1) + 2 * pci + 1, 4 * CRS_MIDDLE);

/** The symbols of a slot in which an antenna port sends reference elements (6.10.1.2). */
export const crsSymbols = (port: number): number[] => (port < 2 ? [0, 4] : [1]);

/** Which of every six subcarriers holds the port's reference element (6.10.1.2). */
export function crsShift(pci: number, port: number, slot: number, symbol: number): number {
  return (3 * (port + (port < 2 ? +(symbol > 0) : slot)) + pci) % 6;
}

/** From a count of subcarriers in use, with 0 just above the centre, to one that skips the centre (6.12). */
export const pastCentre = (subcarrier: number): number => (subcarrier < 0 ? subcarrier : subcarrier + 1);
