// What is known of any base station's signal, before it is measured.
import { BLOCK_STEP_MHZ } from '../mask/decision.js';
import { fromDb, MHZ } from '../units.js';

/** Blocks and carriers lie on a raster of this width (the Decision, annex A.1). */
export const SLOT_HZ = BLOCK_STEP_MHZ * MHZ;

/** The share of a 10 MHz block that a carrier fills (TS 36.104, table 5.6-1; TS 38.104, table 5.3.2-1). */
export const FILL = { lte: 0.9, nr15kHz: 0.936, nr30kHz: 0.864 } as const;

/** Over all widths, carriers fill between these shares of their block (TS 38.104, table 5.3.2-1). */
export const FILL_RANGE = { least: 0.85, most: 0.95 } as const;

/** A resource block has 12 subcarriers, which are 15 kHz apart in LTE (TS 36.211, 6.2.3). */
export const RESOURCE_BLOCK = { subcarriers: 12, lteHz: 180_000, lteCountIn10MHz: 50 } as const;

/** Derived: an idle NR cell sends only its sync block, on 20 resource blocks of 52 and in 4 symbols of 280. */
export const IDLEST_LOAD = fromDb(-22.6);

/** In LTE, up to 6 symbols of 14 hold reference signals or control (TS 36.211, 6.7 and 6.10.1). */
export const IN_STEP_SHARE = 6 / 14;

/** Chosen: even an amplifier that clips hard leaves its shoulder this far under the carrier's density. */
export const WORST_REGROWTH = fromDb(-17);

/** A base station may leak 45 dB under its carrier into the next two channels (TS 36.104, 6.6.2). Paths add 3 dB. */
export const LAWFUL_LEAKAGE = fromDb(-42);

/** At its block's edge it may send -7 dBm in 100 kHz: this far under a carrier of 46 dBm (TS 36.104, 6.6.3.2). */
export const LAWFUL_AT_EDGE = fromDb(-35);
