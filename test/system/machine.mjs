// A real kernel and systemd in an emulated machine without a network.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { basename, join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { atEnd, ROOT, scratch, write } from '../support/processes.mjs';
import { siteFile } from '../support/signals.mjs';
import { cached, NEXT_VERSION, packageOf } from './packages.mjs';

const AGENT_UNIT = `[Service]
ExecStart=/usr/local/sbin/agent.sh
WorkingDirectory=/root
Environment=HOME=/root LANG=C.UTF-8 DEBIAN_FRONTEND=noninteractive
`;

const PATIENCE_S = 900;

/** Makes what apt has downloaded its only archive. Reading all of Debian's lists would take most of the test's time. */
function serveDownloads(root) {
  const script = `mkdir /srv/archive; cd /srv/archive; mv /var/cache/apt/archives/*.deb .
for deb in *.deb; do
  name=$(echo "$deb" | tr -d %); [ "$name" = "$deb" ] || mv "$deb" "$name"
  dpkg-deb --field "$name"
  printf 'Filename: %s\\nSize: %s\\nSHA256: %s\\n\\n' "$name" "$(stat -c %s "$name")" "$(sha256sum <"$name" | cut -d ' ' -f 1)"
done >Packages
rm -f /etc/apt/sources.list.d/*
echo 'deb [trusted=yes] file:/srv/archive ./' >/etc/apt/sources.list
apt-get update -qq`;
  execFileSync('chroot', [root, 'sh', '-ec', script], { stdio: 'pipe' });
}

/** A bare system with both packages in /srv, what they depend on in a local archive, and a recording of a faulty station. */
function makeDisk(folder, packages) {
  const root = join(folder, 'root');
  const env = { ...process.env, DEBIAN_FRONTEND: 'noninteractive' };
  const aptInstall = (...args) =>
    execFileSync('chroot', [root, 'apt-get', 'install', '-qq', '-y', ...args], { env, stdio: 'pipe' });
  execFileSync('cp', ['-a', cached('bare'), root]);
  for (const file of [packageOf('amd64'), packageOf('amd64', NEXT_VERSION)])
    cpSync(file, join(root, 'srv', basename(file)));
  if (packages.length > 0) aptInstall('--no-install-recommends', ...packages);
  aptInstall('--download-only', `/srv/${basename(packageOf('amd64'))}`);
  serveDownloads(root);
  siteFile(join(root, 'srv'), 'faulty');
  cpSync(join(ROOT, 'ansible'), join(root, 'srv/ansible'), { recursive: true });
  cpSync(join(ROOT, 'systemd'), join(root, 'srv/systemd'), { recursive: true });
  cpSync(join(ROOT, 'test/system/agent.sh'), join(root, 'usr/local/sbin/agent.sh'));
  write(root, 'etc/hostname', 'raspberrypi\n');
  write(root, 'etc/hosts', '127.0.0.1 localhost raspberrypi\n');
  write(root, 'etc/systemd/system/agent.service', AGENT_UNIT);
  mkdirSync(join(root, 'etc/systemd/system/multi-user.target.wants'), { recursive: true });
  symlinkSync('../agent.service', join(root, 'etc/systemd/system/multi-user.target.wants/agent.service'));
  execFileSync('mke2fs', ['-q', '-t', 'ext4', '-d', root, join(folder, 'disk.img'), '4G']);
  return root;
}

/** `packages` are installed beforehand. */
export async function boot(packages = []) {
  const folder = scratch();
  const root = makeDisk(folder, packages);
  const qemu = spawn(
    'qemu-system-x86_64',
    [
      ...'-accel tcg -cpu max -m 1G -nic none -display none -monitor none -no-reboot'.split(' '),
      // Its clock counts instructions, so that a busy host cannot run the unit's timeouts out.
      ...['-icount', 'shift=0'],
      ...['-drive', `file=${folder}/disk.img,format=raw,if=virtio,cache=unsafe`],
      ...['-serial', `file:${folder}/console`, '-serial', 'stdio'],
      ...['-kernel', `${root}/vmlinuz`, '-initrd', `${root}/initrd.img`],
      ...['-append', 'root=/dev/vda rw panic=1 console=ttyS0 quiet mitigations=off'],
    ],
    { stdio: ['pipe', 'pipe', 'inherit'] },
  );
  const ended = once(qemu, 'close');
  atEnd(() => {
    qemu.kill('SIGKILL');
    return ended;
  });
  const lines = createInterface({ input: qemu.stdout })[Symbol.asyncIterator]();
  const nextLine = async () => {
    const { done, value } = await lines.next();
    if (done) throw new Error(`the machine has stopped:\n${readFileSync(`${folder}/console`, 'utf8').slice(-3000)}`);
    return value;
  };
  while (!(await nextLine()).endsWith('ready'));

  /** Runs a script as root, which ends at its first failure. */
  async function attempt(script) {
    qemu.stdin.write(`${Buffer.from(script).toString('base64')}\n`);
    const [status, out, err] = (await nextLine()).split(' ');
    const text = (encoded = '') => Buffer.from(encoded, 'base64').toString();
    return { status: Number(status), out: text(out), err: text(err) };
  }
  async function failure(what) {
    return new Error(`${what}\n${(await attempt('journalctl -u bemwatch -n 25 --no-pager')).out}`);
  }
  async function sh(script) {
    const { status, out, err } = await attempt(script);
    if (status !== 0) throw await failure(`${script}\nended with ${status}:\n${out}${err}`);
    return out.trim();
  }
  async function eventually(script) {
    for (const endMs = performance.now() + 1000 * PATIENCE_S; performance.now() < endMs; await sleep(3000)) {
      const { status, out } = await attempt(script);
      if (status === 0) return out.trim();
    }
    throw await failure(`waited in vain for: ${script}`);
  }
  const put = (path, text) => sh(`base64 -d >${path} <<<'${Buffer.from(text).toString('base64')}'`);
  const unit = (property) => sh(`systemctl show bemwatch --value -p ${property}`);
  return { attempt, sh, eventually, put, unit };
}

/** A script that prints a route's body. A bare system has no curl. */
export const api = (path, token = '', port = 8687) =>
  `exec 4<>/dev/tcp/127.0.0.1/${port}
printf 'GET /api/v1/${path} HTTP/1.0\\r\\nHost: localhost\\r\\nAuthorization: Bearer %s\\r\\n\\r\\n' '${token}' >&4
sed '1,/^\\r$/d' <&4`;
