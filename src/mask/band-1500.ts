// The 1.5 GHz band of Decision (EU) 2015/750. It is downlink only.
import { InputError } from '../errors.js';
import { contains, formatRange, MHZ, type Range, rangeMHz } from '../units.js';

export const BAND_1500 = rangeMHz(1427, 1517);

/** Every state uses this. It may add all or part of the rest. */
export const CORE = rangeMHz(1452, 1492);
export const LOWER = { lowHz: BAND_1500.lowHz, highHz: CORE.lowHz };
export const UPPER = { lowHz: CORE.highHz, highHz: BAND_1500.highHz };

const STEP_HZ = 5 * MHZ;

export const isOnRaster = (range: Range): boolean =>
  contains(BAND_1500, range) && [range.lowHz, range.highHz].every((hz) => (hz - BAND_1500.lowHz) % STEP_HZ === 0);

export function checkInUse(range: Range): void {
  if (!isOnRaster(range) || !contains(range, CORE))
    throw new InputError(
      `the 1.5 GHz band in use, ${formatRange(range)} MHz, must hold 1452-1492 MHz, and may reach 1427 and 1517 MHz in steps of 5 MHz`,
    );
}
