import { AIRSPY } from './airspy.js';
import { BLADERF } from './bladerf.js';
import type { Driver } from './driver.js';
import { HACKRF } from './hackrf.js';
import { LIME } from './lime.js';
import { PLUTO } from './pluto.js';
import { RTLSDR } from './rtlsdr.js';
import { SDRPLAY } from './sdrplay.js';
import { unknownDriver } from './unknown.js';
import { USRP } from './usrp.js';

export const DRIVERS: readonly Driver[] = [RTLSDR, HACKRF, AIRSPY, SDRPLAY, PLUTO, LIME, BLADERF, USRP];

/** SoapySDR's device arguments, such as `driver=rtlsdr,serial=1`. */
export const parseDeviceArgs = (device: string): Record<string, string> =>
  Object.fromEntries(
    device.split(',').map((pair) => [pair.split('=')[0].trim(), pair.slice(pair.indexOf('=') + 1).trim()]),
  );

export const driverNamed = (name: string): Driver => DRIVERS.find((one) => one.name === name) ?? unknownDriver(name);

/** The driver that works the hardware: by the key that the open device gives, or else by the arguments. */
export function driverOf(device: string, driverKey = ''): Driver {
  const args = parseDeviceArgs(device);
  return DRIVERS.find(({ key }) => key.test(driverKey)) ?? driverNamed(args['remote:driver'] ?? args.driver);
}
