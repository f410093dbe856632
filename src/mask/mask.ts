import { InputError } from '../errors.js';
import { contains, formatRange, overlaps, type Range } from '../units.js';
import { BAND_1500 } from './band-1500.js';
import { checkBlock } from './block.js';
import { baseStationRows, terminalRows } from './eu-700.js';
import { eu1500 } from './eu-1500.js';
import { gapFor, type Licence, planUnder, rowsOf } from './licence.js';
import { type Plan, resolvePlan, withInBlockLimit } from './plan.js';
import { type MaskWindow, windowsOf } from './rows.js';

export type { Element, MaskWindow } from './rows.js';

export const BUILT_IN_MASKS = ['eu-700', 'eu-1500'] as const;

/** A limit agreed in a licence. It applies to each window in the range, in that window's measurement bandwidth. */
export interface LimitOverride extends Range {
  limitDbm: number;
}

export interface MaskOptions {
  block: Range;
  plan?: Plan;
  /** Left out, the block chooses among those that are built in. */
  mask?: (typeof BUILT_IN_MASKS)[number] | Licence;
  /** For a built-in mask, instead of the plan's, which is for eu-700 alone. */
  inBlockLimitDbm?: number;
  /** Use part C instead of part B. */
  terminal?: boolean;
  /** Apply the optional table 11 to a terminal. */
  duplexGap?: boolean;
  /** Added to a terminal's in-block limit; 0 to 2 dB. */
  toleranceDb?: number;
  overrides?: readonly LimitOverride[];
}

export interface Mask {
  /** What reports cite. Missing for eu-700. */
  name?: string;
  block: Range;
  plan: Plan;
  terminal: boolean;
  /** By rising frequency, without overlap. */
  windows: MaskWindow[];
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

function mask700(
  { block, terminal = false, duplexGap, toleranceDb, inBlockLimitDbm }: MaskOptions,
  national: Plan,
): Mask {
  const plan = withInBlockLimit(national, inBlockLimitDbm);
  checkBlock(block, plan, terminal);
  if (!terminal && (duplexGap || toleranceDb !== undefined))
    throw new InputError('the duplex gap option (table 11) and the tolerance (table 9) apply to terminals only');
  const rows = terminal ? terminalRows(block, plan, duplexGap, toleranceDb) : baseStationRows(block, plan);
  return { block, plan, terminal, windows: windowsOf(rows, block) };
}

function maskUnder(licence: Licence, { block, terminal, duplexGap, toleranceDb }: MaskOptions, plan: Plan): Mask {
  const { name, downlink, uplink } = licence;
  if (terminal || duplexGap || toleranceDb !== undefined)
    throw new InputError(`only eu-700 has a mask for terminals, and ${name} has none`);
  if (!contains(downlink, block)) {
    const hint = uplink && contains(uplink, block) ? ". It is in the uplink: give the base station's block" : '';
    throw new InputError(
      `block ${formatRange(block)} MHz is outside ${formatRange(downlink)} MHz, the downlink of ${name}${hint}`,
    );
  }
  const gap = gapFor(licence, block);
  if (gap) throw new InputError(`${name} has a gap: no row covers ${formatRange(gap.range)} MHz`);
  return {
    name,
    block,
    plan: planUnder(licence, block, plan),
    terminal: false,
    windows: windowsOf(rowsOf(licence), block),
  };
}

/** Derives a station's block edge mask. Throws an InputError that names the rule if the block is unlawful. */
export function buildMask(options: MaskOptions): Mask {
  const { block, plan = resolvePlan(), inBlockLimitDbm } = options;
  const { mask: chosen = overlaps(block, BAND_1500) ? 'eu-1500' : 'eu-700' } = options;
  if (typeof chosen === 'object' && inBlockLimitDbm !== undefined)
    throw new InputError(`the in-block limit of ${chosen.name} is a row of its file. Set it there`);
  const licence = chosen === 'eu-1500' ? eu1500(block, plan.band1500, inBlockLimitDbm) : chosen;
  const mask = licence === 'eu-700' ? mask700(options, plan) : maskUnder(licence, options, plan);
  for (const override of options.overrides ?? []) applyOverride(mask.windows, override);
  return mask;
}
