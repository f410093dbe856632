export const TECHNOLOGIES = ['lte', 'nr'] as const;
export type Technology = (typeof TECHNOLOGIES)[number];

/** NR has 1,008 physical cell identities (TS 38.211, 7.4.2.1), and LTE the first 504 of them (TS 36.211, 6.11). */
export const HIGHEST_PCI = 1007;

/** A cell that was heard. What the samples cannot show is null. */
export interface Cell {
  technology: Technology;
  /** The physical cell identity. */
  pci: number;
  /** As measured, tuning error included: the carrier's centre for LTE, the sync block's for NR. */
  centerHz: number;
  resourceBlocks: number | null;
  ports: number | null;
  /** One reference element in dB of the source's unit: summed over ports 0 and 1 for LTE, one SSS element for NR. */
  elementPower: number | null;
  subcarrierSpacingHz: number;
  /** The measured frequency less the nominal one on the raster. */
  frequencyErrorHz: number | null;
}
