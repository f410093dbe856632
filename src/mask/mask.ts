import { InputError } from '../errors.js';
import { contains, formatRange, MHZ, overlaps, type Range, widthHz } from '../units.js';
import { checkBlock } from './block.js';
import * as annex from './decision.js';
import { band, downlinkRanges, type Plan, resolvePlan } from './plan.js';

export type Element = 'in-block' | 'transitional' | 'baseline' | 'guard-band' | 'duplex-gap';

/** One measurement bandwidth with its limit on mean EIRP. */
export interface MaskWindow extends Range {
  /** The bandwidth that the limit refers to. Only 736-738 MHz is narrower than this. */
  bandwidthHz: number;
  /** Null in a block for which the plan sets no limit. */
  limitDbm: number | null;
  element: Element;
  /** The table of the annex that governs this window. */
  table: number;
  per: annex.Per;
  /** Set where a licence has replaced the table's limit. */
  overridden?: true;
}

/** A limit agreed in a licence. It applies to each window in the range, in that window's measurement bandwidth. */
export interface LimitOverride extends Range {
  limitDbm: number;
}

export interface MaskOptions {
  block: Range;
  plan?: Plan;
  /** Use part C instead of part B. */
  terminal?: boolean;
  /** Apply the optional table 11 to a terminal. */
  duplexGap?: boolean;
  /** Added to a terminal's in-block limit; 0 to 2 dB. */
  toleranceDb?: number;
  overrides?: readonly LimitOverride[];
}

export interface Mask {
  block: Range;
  plan: Plan;
  terminal: boolean;
  /** By rising frequency, without overlap. */
  windows: MaskWindow[];
}

type Row = Omit<annex.Limit, 'limitDbm'> & { limitDbm: number | null };

function cut(range: Range, row: Row, element: Element, table: number): MaskWindow[] {
  const bandwidthHz = Math.round(row.bandwidthMHz * MHZ);
  return Array.from({ length: Math.ceil(widthHz(range) / bandwidthHz) }, (_, index) => {
    const lowHz = range.lowHz + index * bandwidthHz;
    const highHz = Math.min(lowHz + bandwidthHz, range.highHz);
    return { lowHz, highHz, bandwidthHz, limitDbm: row.limitDbm, element, table, per: row.per };
  });
}

/** Fills the mask in order of precedence: each window keeps what the earlier ones have left of it. */
function overlay(layers: MaskWindow[][]): MaskWindow[] {
  const windows: MaskWindow[] = [];
  for (const candidate of layers.flat()) {
    const rest = { ...candidate };
    for (const taken of windows.filter((window) => overlaps(window, candidate))) {
      rest.lowHz = Math.max(rest.lowHz, taken.highHz);
    }
    if (widthHz(rest) > 0) windows.push(rest);
  }
  return windows.sort((a, b) => a.lowHz - b.lowHz);
}

function transitionalWindows(block: Range, plan: Plan): MaskWindow[] {
  const table4Range = band([annex.UPLINK[1], annex.DOWNLINK[1]]);
  const table4 = annex.TABLE_4.flatMap((row) => {
    const farHz = row.withinMHz * MHZ;
    const nearHz = farHz - row.bandwidthMHz * MHZ;
    const below = { lowHz: block.lowHz - farHz, highHz: block.lowHz - nearHz };
    const above = { lowHz: block.highHz + nearHz, highHz: block.highHz + farHz };
    return [below, above]
      .filter((range) => contains(table4Range, range))
      .flatMap((range) => cut(range, row, 'transitional', 4));
  });
  const unusedBandwidthMHz = plan.narrowband ? 3 : 0.2;
  const table5 = annex.TABLE_5.filter(
    (row) => row.upperEdgeMHz * MHZ === block.highHz && row.bandwidthMHz !== unusedBandwidthMHz,
  ).flatMap((row) => cut(band(row.band), row, 'transitional', 5));
  return [...table4, ...table5];
}

/** Part B, in the order that it prescribes. */
function baseStationWindows(block: Range, plan: Plan): MaskWindow[] {
  const { uplink, downlink } = annex.TABLE_3;
  const pairRow = plan.narrowband ? 'narrowband' : 'of3MHz';
  const baseline = (range: Range, row: Row): MaskWindow[] => cut(range, row, 'baseline', 3);
  const nearGapHz = (plan.sdl ?? band(annex.DOWNLINK)).lowHz - annex.TABLE_6.near.withinMHz * MHZ;
  const gap = band(annex.DUPLEX_GAP);
  return overlay([
    cut(block, { ...annex.TABLE_2, limitDbm: plan.inBlockLimitDbm ?? null }, 'in-block', 2),
    baseline(band(annex.UPLINK), uplink.from5MHz),
    plan.lowerPair ? baseline(band(annex.LOWER_PAIR.uplink), uplink.from5MHz) : [],
    plan.upperPair ? baseline(band(annex.UPPER_PAIR.uplink), uplink[pairRow]) : [],
    transitionalWindows(block, plan),
    ...downlinkRanges(plan).map((range) => baseline(range, downlink.from5MHz)),
    plan.upperPair ? baseline(band(annex.UPPER_PAIR.downlink), downlink[pairRow]) : [],
    baseline(band(annex.DOWNLINK_800), annex.TABLE_3.downlink800),
    baseline(band(annex.UPLINK_800), annex.TABLE_3.uplink800),
    plan.dtt ? cut(band(annex.TELEVISION), annex.TABLE_8, 'baseline', 8) : [],
    cut(band(annex.LOWER_GUARD_BAND), annex.TABLE_7.lower, 'guard-band', 7),
    cut(band(annex.UPPER_GUARD_BAND), annex.TABLE_7.upper, 'guard-band', 7),
    cut({ ...gap, lowHz: Math.max(gap.lowHz, nearGapHz) }, annex.TABLE_6.near, 'duplex-gap', 6),
    cut(gap, annex.TABLE_6.far, 'duplex-gap', 6),
  ]);
}

/** Part C. */
function terminalWindows({ block, duplexGap, toleranceDb = 0 }: MaskOptions, plan: Plan): MaskWindow[] {
  const { limitDbm, maxToleranceDb, per } = annex.TABLE_9;
  if (!(toleranceDb >= 0 && toleranceDb <= maxToleranceDb)) {
    throw new InputError(`a tolerance of ${toleranceDb} dB breaks table 9, which allows 0 to ${maxToleranceDb} dB`);
  }
  return overlay([
    cut(block, { limitDbm: limitDbm + toleranceDb, bandwidthMHz: widthHz(block) / MHZ, per }, 'in-block', 9),
    ...annex.TABLE_10.map((row) => cut(band(row.band), row, 'guard-band', 10)),
    ...(duplexGap ? annex.TABLE_11.map((row) => cut(band(row.band), row, 'duplex-gap', 11)) : []),
    plan.dtt ? cut(band(annex.TELEVISION), annex.TABLE_12, 'baseline', 12) : [],
  ]);
}

function applyOverride(windows: MaskWindow[], override: LimitOverride): void {
  const refuse = (fault: string): never => {
    throw new InputError(`the licence limit for ${formatRange(override)} MHz ${fault}`);
  };
  const touched = windows.filter((window) => overlaps(window, override));
  if (!Number.isFinite(override.limitDbm)) refuse('is not a number');
  if (touched.length === 0) refuse('covers no window of the mask');
  for (const window of touched) {
    if (!contains(override, window)) refuse(`cuts through the window ${formatRange(window)} MHz. Cover whole windows`);
    if (window.overridden) refuse(`overlaps another one in ${formatRange(window)} MHz`);
    window.limitDbm = override.limitDbm;
    window.overridden = true;
  }
}

/** Derives a station's block edge mask. Throws an InputError that names the rule if the block is unlawful. */
export function buildMask(options: MaskOptions): Mask {
  const { block, plan = resolvePlan(), terminal = false } = options;
  checkBlock(block, plan, terminal);
  if (!terminal && (options.duplexGap || options.toleranceDb !== undefined)) {
    throw new InputError('the duplex gap option (table 11) and the tolerance (table 9) apply to terminals only');
  }
  const windows = terminal ? terminalWindows(options, plan) : baseStationWindows(block, plan);
  for (const override of options.overrides ?? []) applyOverride(windows, override);
  return { block, plan, terminal, windows };
}
