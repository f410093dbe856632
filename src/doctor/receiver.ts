// What doctor says of a receiver itself.

import type { AppliedCalibration } from '../daemon/sources/applied-calibration.js';
import { messageOf } from '../errors.js';
import { listDevices } from '../receivers/capture/process.js';
import { installHint } from '../receivers/drivers/driver.js';
import { DRIVERS, driverNamed, parseDeviceArgs } from '../receivers/drivers/registry.js';
import { PERMISSION_REMEDY } from '../receivers/remedies.js';
import type { TunerInfo } from '../receivers/tuner.js';
import { usbReceivers } from '../receivers/usb.js';
import type { GainTable } from '../sweep/gain-table.js';
import type { CheckResult } from '../system/check-result.js';
import { formatMHz } from '../units.js';

/** Whether this user may open the receivers that are plugged in. `root` is where /sys and /dev are. */
export function checkUsbAccess(root = '/'): CheckResult {
  const check = 'permissions';
  const found = usbReceivers(root);
  const closed = found.find(({ mayOpen }) => !mayOpen);
  if (closed) {
    const detail = `this user may not open the ${closed.driver.title} at ${closed.node}`;
    return { check, state: 'failed', detail, remedy: PERMISSION_REMEDY };
  }
  if (found.length === 0)
    return { check, state: 'ok', detail: 'no known USB receiver is plugged in, so there are none to check' };
  return { check, state: 'ok', detail: `this user may open the ${found.map(({ driver }) => driver.title).join(', ')}` };
}

export async function checkLibrary(device: string | undefined): Promise<CheckResult[]> {
  const driver = device && parseDeviceArgs(device).driver;
  try {
    // Searching is left to the opening, which has the device's own arguments.
    const { abi, drivers } = await listDevices(['null']);
    const library: CheckResult = { check: 'library', state: 'ok', detail: `libSoapySDR ${abi}` };
    if (driver ? drivers.includes(driver) : drivers.length > 0)
      return [library, { check: 'driver', state: 'ok', detail: driver ?? drivers.join(', ') }, checkUsbAccess()];
    const remedy = installHint(driver ? driverNamed(driver) : DRIVERS[0]);
    return [
      library,
      { check: 'driver', state: 'failed', detail: `no module provides ${driver ?? 'any driver'}`, remedy },
    ];
  } catch (error) {
    return [{ check: 'library', state: 'failed', detail: messageOf(error) }];
  }
}

export function describeReceiver(info: TunerInfo): CheckResult[] {
  const { name, kind, sampleRateHz, format, gain, retuneS, fewerBits } = info;
  const detail = `${name}, ${formatMHz(sampleRateHz)} MS/s, ${format}, gain ${gain.minDb} to ${gain.maxDb}, ${Math.round(1000 * retuneS)} ms a retune`;
  const unknown: CheckResult = {
    check: 'traits',
    state: 'warning',
    detail:
      'this driver is unknown, so safe defaults are used: slow retunes, and no gain step counts until it is measured',
    remedy: 'docs/bench.md has checks, whose results let the driver be added.',
  };
  const coarse: CheckResult | undefined = fewerBits && {
    check: 'sample rate',
    state: 'warning',
    detail: `at ${formatMHz(sampleRateHz)} MS/s its samples have only ${fewerBits.bits} bits, which raises the noise beside a strong carrier`,
    remedy: `Set source.sampleRate to ${formatMHz(fewerBits.usualRateHz)}M, at which they have ${fewerBits.usualBits}.`,
  };
  return [{ check: 'receiver', state: 'ok', detail }, ...(coarse ? [coarse] : []), ...(kind ? [] : [unknown])];
}

export function checkCalibration(calibration: AppliedCalibration): CheckResult {
  const { state, expiresAt } = calibration.state();
  const details = {
    none: 'none; the relative method needs none',
    valid: `valid until ${expiresAt?.slice(0, 10)}`,
    expired: `expired on ${expiresAt?.slice(0, 10)}`,
    other: 'only for another device or other settings',
    damaged: 'its file is damaged',
  };
  const isFine = state === 'none' || state === 'valid';
  const remedy = isFine ? undefined : 'Run bemwatch calibrate.';
  return { check: 'calibration', state: isFine ? 'ok' : 'warning', detail: details[state], remedy };
}

/** A step that is further than this from its law is more than a unit's spread: three of the laws' standard deviations. */
const MOST_OFF_LAW_DB = 2.1;

export function checkGainSteps(table: GainTable): CheckResult {
  const steps = table.settings.slice(1).map((upper, gainIndex) => ({
    ...table.step(gainIndex),
    name: `${table.settings[gainIndex]} to ${upper}`,
    nominalDb: table.nominalDb(gainIndex),
  }));
  const words = steps.map(({ name, db, basis, nominalDb }) =>
    basis === 'unknown'
      ? `${name} unknown`
      : `${name} ${db.toFixed(1)} dB ${basis === 'measured' ? `measured (${nominalDb.toFixed(1)} expected)` : 'known'}`,
  );
  const isOff = steps.some(({ db, nominalDb }) => Math.abs(db - nominalDb) > MOST_OFF_LAW_DB);
  const remedy = isOff
    ? 'The measured size is used. Run bemwatch calibrate with a tone to measure every step.'
    : undefined;
  return { check: 'gain steps', state: isOff ? 'warning' : 'ok', detail: words.join('; ') || 'none', remedy };
}
