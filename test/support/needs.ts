import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { describe, it } from 'vitest';
import { which } from './processes.mjs';
import { hasSoapy, SOAPY_PACKAGES } from './soapy.mjs';
import { hasStandIns, STAND_IN_PACKAGES } from './stand-ins.mjs';

export const SHARED = process.env.BEMWATCH_REFERENCE ?? fileURLToPath(new URL('../../../shared', import.meta.url));

const apt = (packages) => `sudo apt-get install --no-install-recommends ${packages}`;

export const program = (name, packages) => ({ present: which(name) !== undefined, remedy: apt(packages) });
export const soapy = { present: hasSoapy, remedy: apt(SOAPY_PACKAGES) };
export const standIns = { present: hasStandIns, remedy: apt(STAND_IN_PACKAGES) };
export const influxd = program('influxd', 'influxdb');
export const root = {
  present: process.getuid?.() === 0,
  remedy: 'run the tests as root, for a network or mount namespace',
};
export const reference = {
  present: existsSync(`${SHARED}/captures/expected.json`),
  remedy: 'export BEMWATCH_REFERENCE=/folder/with/captures/and/mask-cases.json',
};

/** A suite that needs something. Without it, it is skipped and says how to get it; in CI that is a failure. */
export function suiteWith(needs, name, body) {
  const remedies = [needs].flat().flatMap((need) => (need.present ? [] : need.remedy));
  if (remedies.length === 0) return describe(name, body);
  const message = `${name}: skipped. To run it: ${remedies.join('; ')}`;
  process.stderr.write(`${message}\n`);
  (process.env.CI ? it : it.skip)(message, () => {
    throw new Error(message);
  });
}
