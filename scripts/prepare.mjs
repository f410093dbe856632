// Makes a clone ready to run: installs and builds whatever is missing or stale. Speaks on standard error only.
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const changedMs = (path) => (existsSync(path) ? statSync(path).mtimeMs : 0);

function npm(...args) {
  const { status } = spawnSync('npm', args, { stdio: ['ignore', 2, 2], shell: process.platform === 'win32' });
  if (status !== 0) process.exit(status ?? 1);
}

if (
  changedMs('node_modules/.package-lock.json') < changedMs('package-lock.json') ||
  !existsSync('node_modules/vitest')
) {
  npm('ci', '--include=dev', '--ignore-scripts');
}
const sources = readdirSync('src', { recursive: true }).map((name) => changedMs(join('src', name)));
if (changedMs('dist/.built') < Math.max(...sources)) npm('run', '--silent', 'build');
await import('./build-native.mjs');
