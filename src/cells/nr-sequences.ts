// The sync signals of NR. Clauses are those of TS 38.211.
import { realSequence, type Sequence, shiftRegister } from './ofdm.js';

/** A cell's identity is 3 times its group, plus its place in the group (7.4.2.1). */
export const NR_GROUPS = 336;

/**
 * The sync block has 240 subcarriers, with PSS in its symbol 0 and SSS in its symbol 2 (table 7.4.3.1-1). It comes every
 * 20 ms in a cell that handsets can join (TS 38.213, 4.1).
 */
export const SYNC_BLOCK = { subcarriers: 240, symbols: 4, sssSymbol: 2, periodS: 0.02 } as const;

/** Subcarriers 56 to 182 of the block. Its frequency is that of subcarrier 120 (TS 38.104, table 5.4.3.2-1). */
export const NR_SYNC_SUBCARRIERS = Array.from({ length: 127 }, (_, n) => n + 56 - 120);

/** 7.4.2.2.1. */
const X = shiftRegister([0, 1, 1, 0, 1, 1, 1], [0, 4]);

export const NR_PSS: readonly Sequence[] = [0, 1, 2].map((place) =>
  realSequence(
    NR_SYNC_SUBCARRIERS,
    X.map((_, n) => X[(n + 43 * place) % 127]),
  ),
);

/** 7.4.2.3.1. */
const [X0, X1] = [4, 1].map((tap) => shiftRegister([1, 0, 0, 0, 0, 0, 0], [0, tap]));

/** SSS as ±1 (7.4.2.3.1). */
export function nrSss(pci: number): Int8Array {
  const group = Math.floor(pci / 3);
  const [m0, m1] = [15 * Math.floor(group / 112) + 5 * (pci % 3), group % 112];
  const signs = new Int8Array(127);
  for (let n = 0; n < 127; n++) signs[n] = X0[(n + m0) % 127] * X1[(n + m1) % 127];
  return signs;
}

/** The nearest frequency of the sync raster (TS 38.104, table 5.4.3.1-1). */
export function nearestSyncRasterHz(hz: number): number {
  if (hz >= 3000e6) return 3000e6 + 1.44e6 * Math.round((hz - 3000e6) / 1.44e6);
  const baseHz = 1.2e6 * Math.round((hz - 150e3) / 1.2e6);
  return baseHz + Math.max(50e3, Math.min(250e3, 50e3 + 100e3 * Math.round((hz - baseHz - 50e3) / 100e3)));
}
