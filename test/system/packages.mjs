// Builds what the tests of the packages share. With BEMWATCH_TEST_CACHE, whatever is in that folder is used again.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ROOT, which } from '../support/processes.mjs';

const TOOLS = {
  mmdebstrap: 'mmdebstrap',
  mke2fs: 'e2fsprogs',
  lintian: 'lintian',
  'qemu-system-x86_64': 'qemu-system-x86',
  'qemu-aarch64': 'qemu-user',
  'aarch64-linux-gnu-gcc': 'gcc-aarch64-linux-gnu libc6-dev-arm64-cross',
};

export const VERSION = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8')).version;
export const NEXT_VERSION = `${VERSION}+next`;

export const cached = (name) => join(process.env.BEMWATCH_TEST_CACHE, name);
export const packageOf = (arch, version = VERSION) => cached(`bemwatch_${version}_${arch}.deb`);

function build(arch, version, env) {
  if (existsSync(packageOf(arch, version))) return;
  const args = ['scripts/deb/build.mjs', '--out', cached('.'), '--arch', arch, '--version', version];
  execFileSync(process.execPath, args, { cwd: ROOT, env: { ...process.env, ...env } });
}

/** Debian 12 with systemd and a kernel, and nothing else. */
function bootstrap(root) {
  const sources = ['/etc/apt/sources.list.d/debian.sources'].filter(existsSync);
  const include = '--include=systemd-sysv,udev,dbus,linux-image-cloud-amd64';
  rmSync(`${root}.part`, { recursive: true, force: true });
  const options = ['--quiet', '--variant=apt', include, '--skip=cleanup/apt/lists'];
  execFileSync('mmdebstrap', [...options, 'bookworm', `${root}.part`, ...sources]);
  renameSync(`${root}.part`, root);
}

export default function setup() {
  const missing = Object.keys(TOOLS).flatMap((name) => (which(name) ? [] : TOOLS[name]));
  if (missing.length > 0) throw new Error(`run: sudo apt-get install --no-install-recommends ${missing.join(' ')}`);
  if (process.getuid() !== 0) throw new Error('run these tests as root, for mmdebstrap');
  const isKept = process.env.BEMWATCH_TEST_CACHE !== undefined;
  process.env.BEMWATCH_TEST_CACHE ??= mkdtempSync(join(tmpdir(), 'bemwatch-packages-'));
  mkdirSync(cached('.'), { recursive: true });
  build('amd64', VERSION);
  build('arm64', VERSION);
  build('amd64', NEXT_VERSION, { DPKG_DEB_COMPRESSOR_TYPE: 'gzip', DPKG_DEB_COMPRESSOR_LEVEL: '1' });
  if (!existsSync(cached('bare'))) bootstrap(cached('bare'));
  return () => isKept || rmSync(cached('.'), { recursive: true });
}
