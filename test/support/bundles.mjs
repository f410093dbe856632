// A bundle in the hands of someone who has only the stock tools.
import { execFileSync, spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratch } from './processes.mjs';

const sh = (script, cwd) => execFileSync('sh', ['-ec', script], { cwd, encoding: 'utf8' });

export function unpacked(path) {
  const folder = scratch();
  execFileSync('tar', ['-xf', path, '-C', folder]);
  return folder;
}

export function packed(folder, flags = []) {
  const path = join(scratch(), 'bundle.tar');
  execFileSync('tar', ['-cf', path, '-C', folder, ...flags, ...readdirSync(folder)]);
  return path;
}

export const findingOf = (folder) => JSON.parse(readFileSync(join(folder, 'finding.json'), 'utf8'));

export const holdsByStockTools = (folder) =>
  spawnSync(
    'sh',
    [
      '-ec',
      'sha512sum -c manifest.sha512; openssl pkeyutl -verify -pubin -inkey probe.pem -rawin -in manifest.sha512 -sigfile manifest.sig',
    ],
    { cwd: folder },
  ).status === 0;

/** Signs the folder as it now is, with a new key. */
export function signAnew(folder) {
  const key = join(scratch(), 'key.pem');
  sh(
    `openssl genpkey -algorithm ed25519 -out ${key}; openssl pkey -in ${key} -pubout -out probe.pem; rm manifest.*
     sums=$(sha512sum *); echo "$sums" > manifest.sha512
     openssl pkeyutl -sign -inkey ${key} -rawin -in manifest.sha512 -out manifest.sig`,
    folder,
  );
  return folder;
}
