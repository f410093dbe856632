// What doctor says of a receiver itself.

import { messageOf } from '../errors.js';
import { listDevices } from '../receivers/capture/process.js';
import { DRIVERS, driverNamed, parseDeviceArgs } from '../receivers/drivers/registry.js';
import { PERMISSION_REMEDY } from '../receivers/remedies.js';
import type { GainLadder } from '../sweep/gain-table.js';
import type { TunerInfo } from '../receivers/tuner.js';
import { usbReceivers } from '../receivers/usb.js';
import { formatMHz } from '../units.js';
import type { AppliedCalibration } from '../daemon/sources/applied-calibration.js';
import type { Finding } from './outputs.js';

/** Whether this user may open the receivers that are plugged in. `root` is where /sys and /dev are. */
export function checkUsbAccess(root = '/'): Finding {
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

export async function checkLibrary(device: string | undefined): Promise<Finding[]> {
  const driver = device && parseDeviceArgs(device).driver;
  try {
    // Searching is left to the opening, which has the device's own arguments.
    const { abi, drivers } = await listDevices(['null']);
    const library: Finding = { check: 'library', state: 'ok', detail: `libSoapySDR ${abi}` };
    if (driver ? drivers.includes(driver) : drivers.length > 0)
      return [library, { check: 'driver', state: 'ok', detail: driver ?? drivers.join(', ') }, checkUsbAccess()];
    const remedy = (driver ? driverNamed(driver) : DRIVERS[0]).install;
    return [
      library,
      { check: 'driver', state: 'failed', detail: `no module provides ${driver ?? 'any driver'}`, remedy },
    ];
  } catch (error) {
    return [{ check: 'library', state: 'failed', detail: messageOf(error) }];
  }
}

export function describeReceiver({ name, kind, sampleRateHz, format, gain, retuneS }: TunerInfo): Finding[] {
  const detail = `${name}, ${formatMHz(sampleRateHz)} MS/s, ${format}, gain ${gain.minDb} to ${gain.maxDb}, ${Math.round(1000 * retuneS)} ms a retune`;
  const unknown: Finding = {
    check: 'traits',
    state: 'warning',
    detail:
      'this driver is unknown, so safe defaults are used: slow retunes, and no gain step counts until it is measured',
    remedy: 'docs/receivers.md has a ten-minute check, whose results let the driver be added.',
  };
  return [{ check: 'receiver', state: 'ok', detail }, ...(kind ? [] : [unknown])];
}

export function checkCalibration(calibration: AppliedCalibration): Finding {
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

export function checkGainSteps(ladder: GainLadder): Finding {
  const steps = ladder.settings.slice(1).map((upper, rung) => ({
    ...ladder.step(rung),
    name: `${ladder.settings[rung]} to ${upper}`,
    nominalDb: ladder.nominalDb(rung),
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
