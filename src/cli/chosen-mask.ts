import { maskNamed } from '../config/mask-file.js';
import { InputError } from '../errors.js';
import { DOWNLINK_700 } from '../mask/band.js';
import { buildMask, type Mask } from '../mask/mask.js';
import { resolvePlan } from '../mask/plan.js';
import { formatRange, overlaps } from '../units.js';
import type { MaskFlags } from './flags.js';

const FOR_700 = ['sdl', 'ppdr', 'm2m', 'narrowband', 'pmse'] as const;

export function maskOf(flags: MaskFlags): Mask {
  const { block, terminal, duplexGap, tolerance: toleranceDb, limit: overrides, inBlockLimit: inBlockLimitDbm } = flags;
  const options = { block, terminal, duplexGap, toleranceDb, overrides, inBlockLimitDbm };
  const chosen = flags.mask === undefined ? undefined : maskNamed(flags.mask, block);
  const mask = buildMask({ ...options, plan: resolvePlan(flags), mask: chosen });
  const idle = mask.name && !overlaps(block, DOWNLINK_700) && FOR_700.find((name) => flags[name] !== undefined);
  if (idle)
    throw new InputError(`--${idle} is a choice in the 700 MHz band, and has no bearing on ${formatRange(block)} MHz`);
  return mask;
}
