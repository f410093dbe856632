import { accessSync, constants, existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { remedyFor } from '../radio/remedies.js';
import type { Finding } from './diagnosis.js';

/** The same receivers as in systemd/70-bemwatch.rules. */
const RECEIVERS: Record<string, string> = {
  '0bda:2832': 'RTL-SDR',
  '0bda:2838': 'RTL-SDR',
  '1d50:6089': 'HackRF',
  '1d50:60a1': 'Airspy',
  '2500:0020': 'USRP B200',
  '2500:0021': 'USRP B200mini',
  '2500:0022': 'USRP B205mini',
};

/** Whether this user may open the receivers that are plugged in. `root` is where /sys and /dev are. */
export function checkUsbAccess(root = '/'): Finding {
  const check = 'permissions';
  const devices = join(root, 'sys/bus/usb/devices');
  const found = (existsSync(devices) ? readdirSync(devices) : []).flatMap((entry) => {
    const read = (name: string): string =>
      existsSync(join(devices, entry, name)) ? readFileSync(join(devices, entry, name), 'utf8').trim() : '';
    const name = RECEIVERS[`${read('idVendor')}:${read('idProduct')}`];
    return name
      ? { name, node: join(root, 'dev/bus/usb', read('busnum').padStart(3, '0'), read('devnum').padStart(3, '0')) }
      : [];
  });
  for (const { name, node } of found) {
    try {
      accessSync(node, constants.R_OK | constants.W_OK);
    } catch {
      return {
        check,
        state: 'failed',
        detail: `this user may not open the ${name} at ${node}`,
        remedy: remedyFor('permission'),
      };
    }
  }
  if (found.length === 0)
    return { check, state: 'ok', detail: 'no known USB receiver is plugged in, so there are none to check' };
  return { check, state: 'ok', detail: `this user may open the ${found.map(({ name }) => name).join(', ')}` };
}
