// What is known of any base station's signal, before it is measured.
import { fromDb } from '../units.js';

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

/** A carrier leaves at least this much of its block free at each end (TS 38.104, table 5.3.3-1). */
export const GUARD_BAND_HZ = 240_000;

/** A cell schedules its users subframe by subframe (TS 36.211, 4.1). */
export const SUBFRAME_S = 0.001;

/** All that an idle cell sends comes again after this long (TS 38.213, 4.1; TS 36.331, 5.2.1.2). */
export const BROADCAST_S = 0.02;
