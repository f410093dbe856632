/**
 * The annex of Commission Implementing Decision (EU) 2016/687, as data. Each entry reads like its row in the
 * Official Journal. Frequencies are in MHz; limits are maximum mean EIRP in the measurement bandwidth.
 */

export type Per = 'antenna' | 'cell' | 'terminal';

export interface Limit {
  readonly limitDbm: number;
  readonly bandwidthMHz: number;
  readonly per: Per;
}

export type BandMHz = readonly [low: number, high: number];

/** Part A.1: the paired bands. */
export const UPLINK: BandMHz = [703, 733];
export const DOWNLINK: BandMHz = [758, 788];
export const DUPLEX_SPACING_MHZ = 55;
export const BLOCK_STEP_MHZ = 5;

/** Part A.2: downlink only (SDL). */
export const SDL_LOWER_EDGES_MHZ: readonly number[] = [738, 743, 748, 753];
export const SDL_UPPER_EDGES_MHZ: readonly number[] = [753, 758];

/** Parts A.3 and A.4: PPDR may use either pair or both; M2M may use the upper pair. */
export const LOWER_PAIR = { uplink: [698, 703], downlink: [753, 758] } as const;
export const UPPER_PAIR = { uplink: [733, 736], downlink: [788, 791] } as const;

/** Table 1: the elements between the bands. Part A.5 opens the first two to PMSE. */
export const LOWER_GUARD_BAND: BandMHz = [694, 703];
export const DUPLEX_GAP: BandMHz = [733, 758];
export const UPPER_GUARD_BAND: BandMHz = [788, 791];

/** The neighbours: television, and the 800 MHz band of Decision 2010/267/EU. */
export const TELEVISION: BandMHz = [470, 694];
export const DOWNLINK_800: BandMHz = [791, 821];
export const UPLINK_800: BandMHz = [832, 862];

/** Table 2: the in-block limit is optional, and may not be set higher than this. */
export const TABLE_2: Limit = { limitDbm: 64, bandwidthMHz: 5, per: 'antenna' };

/** Table 3: baseline limits, by the width of the protected block. */
export const TABLE_3 = {
  uplink: {
    from5MHz: { limitDbm: -50, bandwidthMHz: 5, per: 'cell' },
    of3MHz: { limitDbm: -52, bandwidthMHz: 3, per: 'cell' },
    narrowband: { limitDbm: -64, bandwidthMHz: 0.2, per: 'cell' },
  },
  uplink800: { limitDbm: -49, bandwidthMHz: 5, per: 'cell' },
  downlink: {
    from5MHz: { limitDbm: 16, bandwidthMHz: 5, per: 'antenna' },
    of3MHz: { limitDbm: 14, bandwidthMHz: 3, per: 'antenna' },
    narrowband: { limitDbm: 2, bandwidthMHz: 0.2, per: 'antenna' },
  },
  downlink800: { limitDbm: 16, bandwidthMHz: 5, per: 'antenna' },
} as const;

/** Table 4: transitional limits in 733-788 MHz, by distance from the block edge. */
export const TABLE_4 = [
  { withinMHz: 5, limitDbm: 22, bandwidthMHz: 5, per: 'antenna' },
  { withinMHz: 10, limitDbm: 18, bandwidthMHz: 5, per: 'antenna' },
] as const;

/** Table 5: transitional limits above 788 MHz, by the block's upper edge. */
export const TABLE_5 = [
  { band: [788, 791], upperEdgeMHz: 788, limitDbm: 21, bandwidthMHz: 3, per: 'antenna' },
  { band: [788, 791], upperEdgeMHz: 783, limitDbm: 16, bandwidthMHz: 3, per: 'antenna' },
  { band: [788, 791], upperEdgeMHz: 788, limitDbm: 11, bandwidthMHz: 0.2, per: 'antenna' },
  { band: [788, 791], upperEdgeMHz: 783, limitDbm: 4, bandwidthMHz: 0.2, per: 'antenna' },
  { band: [791, 796], upperEdgeMHz: 788, limitDbm: 19, bandwidthMHz: 5, per: 'antenna' },
  { band: [791, 796], upperEdgeMHz: 783, limitDbm: 17, bandwidthMHz: 5, per: 'antenna' },
  { band: [796, 801], upperEdgeMHz: 788, limitDbm: 17, bandwidthMHz: 5, per: 'antenna' },
] as const;

/** Table 6: the unused part of the duplex gap, by distance below the lowest FDD or SDL downlink. */
export const TABLE_6 = {
  near: { withinMHz: 10, limitDbm: 16, bandwidthMHz: 5, per: 'antenna' },
  far: { limitDbm: -4, bandwidthMHz: 5, per: 'antenna' },
} as const;

/** Table 7: the unused parts of the guard bands. */
export const TABLE_7 = {
  lower: { limitDbm: -32, bandwidthMHz: 1, per: 'cell' },
  upper: { limitDbm: 14, bandwidthMHz: 3, per: 'antenna' },
} as const;

/** Table 8: below 694 MHz, where television is protected. */
export const TABLE_8: Limit = { limitDbm: -23, bandwidthMHz: 8, per: 'cell' };

/** Table 9: a terminal's in-block power, and the tolerance that its footnote allows. */
export const TABLE_9 = { limitDbm: 23, maxToleranceDb: 2, per: 'terminal' } as const;

/** Table 10: terminals in the lower guard band. */
export const TABLE_10 = [
  { band: [694, 698], limitDbm: -7, bandwidthMHz: 4, per: 'terminal' },
  { band: [698, 703], limitDbm: 2, bandwidthMHz: 5, per: 'terminal' },
] as const;

/** Table 11, optional: terminals in the duplex gap. */
export const TABLE_11 = [
  { band: [733, 738], limitDbm: 2, bandwidthMHz: 5, per: 'terminal' },
  { band: [738, 753], limitDbm: -6, bandwidthMHz: 5, per: 'terminal' },
  { band: [753, 758], limitDbm: -18, bandwidthMHz: 5, per: 'terminal' },
] as const;

/** Table 12: terminals in 470-694 MHz, where it is used for broadcasting. */
export const TABLE_12: Limit = { limitDbm: -42, bandwidthMHz: 8, per: 'terminal' };
