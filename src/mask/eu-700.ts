// The annex's tables as rows, under a national plan.
import { InputError } from '../errors.js';
import { MHZ, type Range, widthHz } from '../units.js';
import * as annex from './decision.js';
import { band, downlinkRanges, type Plan } from './plan.js';
import type { Element, Row } from './rows.js';

type Limit = Omit<annex.Limit, 'limitDbm'> & { limitDbm: number | null };

export const rowOf = (range: Range, { limitDbm, bandwidthMHz, per }: Limit, element: Element, table: number): Row => ({
  range,
  bandwidthHz: Math.round(bandwidthMHz * MHZ),
  ...{ limitDbm, per, element, table },
});

/** Part B, in the order that it prescribes. */
export function baseStationRows(block: Range, plan: Plan): Row[] {
  const { uplink, downlink, downlink800, uplink800 } = annex.TABLE_3;
  const { lowerPair, upperPair, narrowband } = plan;
  const pairRow = narrowband ? 'narrowband' : 'of3MHz';
  const baseline = (range: Range, limit: Limit): Row => rowOf(range, limit, 'baseline', 3);
  const nearGapHz = (plan.sdl ?? band(annex.DOWNLINK)).lowHz - annex.TABLE_6.near.withinMHz * MHZ;
  const gap = band(annex.DUPLEX_GAP);
  return [
    rowOf(block, { ...annex.TABLE_2, limitDbm: plan.inBlockLimitDbm ?? null }, 'in-block', 2),
    baseline(band(annex.UPLINK), uplink.from5MHz),
    lowerPair && baseline(band(annex.LOWER_PAIR.uplink), uplink.from5MHz),
    upperPair && baseline(band(annex.UPPER_PAIR.uplink), uplink[pairRow]),
    ...annex.TABLE_4.map((limit) => ({
      ...rowOf(band([annex.UPLINK[1], annex.DOWNLINK[1]]), limit, 'transitional', 4),
      offset: band([limit.withinMHz - limit.bandwidthMHz, limit.withinMHz]),
    })),
    ...annex.TABLE_5.filter(
      ({ upperEdgeMHz, bandwidthMHz }) =>
        upperEdgeMHz * MHZ === block.highHz && bandwidthMHz !== (narrowband ? 3 : 0.2),
    ).map((limit) => rowOf(band(limit.band), limit, 'transitional', 5)),
    ...downlinkRanges(plan).map((range) => baseline(range, downlink.from5MHz)),
    upperPair && baseline(band(annex.UPPER_PAIR.downlink), downlink[pairRow]),
    baseline(band(annex.DOWNLINK_800), downlink800),
    baseline(band(annex.UPLINK_800), uplink800),
    plan.dtt && rowOf(band(annex.TELEVISION), annex.TABLE_8, 'baseline', 8),
    rowOf(band(annex.LOWER_GUARD_BAND), annex.TABLE_7.lower, 'guard-band', 7),
    rowOf(band(annex.UPPER_GUARD_BAND), annex.TABLE_7.upper, 'guard-band', 7),
    rowOf({ ...gap, lowHz: Math.max(gap.lowHz, nearGapHz) }, annex.TABLE_6.near, 'duplex-gap', 6),
    rowOf(gap, annex.TABLE_6.far, 'duplex-gap', 6),
  ].filter((row) => row !== false);
}

/** Part C. */
export function terminalRows(block: Range, plan: Plan, duplexGap = false, toleranceDb = 0): Row[] {
  const { limitDbm, maxToleranceDb, per } = annex.TABLE_9;
  if (!(toleranceDb >= 0 && toleranceDb <= maxToleranceDb))
    throw new InputError(`a tolerance of ${toleranceDb} dB breaks table 9, which allows 0 to ${maxToleranceDb} dB`);
  return [
    rowOf(block, { limitDbm: limitDbm + toleranceDb, bandwidthMHz: widthHz(block) / MHZ, per }, 'in-block', 9),
    ...annex.TABLE_10.map((limit) => rowOf(band(limit.band), limit, 'guard-band', 10)),
    ...(duplexGap ? annex.TABLE_11.map((limit) => rowOf(band(limit.band), limit, 'duplex-gap', 11)) : []),
    ...(plan.dtt ? [rowOf(band(annex.TELEVISION), annex.TABLE_12, 'baseline', 12)] : []),
  ];
}
