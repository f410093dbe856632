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
  isOptional: true,
};

/** Other people's recordings, which are not ours to ship. A folder that is named must be there. */
export const reference = {
  present: process.env.BEMWATCH_REFERENCE !== undefined || existsSync(`${SHARED}/captures`),
  remedy: 'export BEMWATCH_REFERENCE=/folder/with/captures/and/mask-cases.json',
  isOptional: true,
};

/** A suite that lacks what it needs is skipped, and says how to get it. In CI it fails, if .ci/run could have got it. */
export function suiteWith(needs, name, body) {
  const missing = [needs].flat().filter((need) => !need.present);
  if (missing.length === 0) return describe(name, body);
  const message = `${name}: skipped. To run it: ${missing.map(({ remedy }) => remedy).join('; ')}`;
  process.stderr.write(`${message}\n`);
  (process.env.CI && missing.some((need) => !need.isOptional) ? it : it.skip)(message, () => {
    throw new Error(message);
  });
}
