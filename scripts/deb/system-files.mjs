// What a package has besides the program: the service's files, the documents, and what dpkg reads.
import { createHash } from 'node:crypto';
import { mkdirSync, readFileSync, statSync } from 'node:fs';
import { join, relative } from 'node:path';
import { filesIn, put, ROOT, run } from './tree.mjs';
import { bashCompletion, manualPage } from './usage.mjs';

const { DEBFULLNAME = 'The bemwatch authors', DEBEMAIL = 'bemwatch@packages.invalid', SOURCE_DATE_EPOCH } = process.env;
const MAINTAINER = `${DEBFULLNAME} <${DEBEMAIL}>`;
const DATE = SOURCE_DATE_EPOCH ? new Date(1000 * SOURCE_DATE_EPOCH) : new Date();
const DOC = 'usr/share/doc/bemwatch';

const source = (path) => readFileSync(join(ROOT, path), 'utf8');
const withoutInstallNote = (text) => text.replace(/Install as \S+ ?/, '').replace(/^# *\n/, '');

export function stageSystemFiles({ tree, licences, version }) {
  const putPacked = (path, text) => {
    put(tree, path, text);
    run('gzip', ['-9n', join(tree, path)]);
  };
  put(tree, 'usr/bin/bemwatch', source('packaging/debian/bemwatch'), 0o755);
  // A bemwatch from npm may come first on the path.
  for (const name of ['bemwatch', 'bemwatch-desk']) {
    const unit = source(`systemd/${name}.service`).replace('/usr/bin/env bemwatch', '/usr/bin/bemwatch');
    put(
      tree,
      `lib/systemd/system/${name}.service`,
      unit.replace(/^Description=.*\n/m, '$&Documentation=man:bemwatch(1)\n'),
    );
  }
  put(tree, 'lib/udev/rules.d/70-bemwatch.rules', source('systemd/70-bemwatch.rules'));
  put(tree, 'lib/modprobe.d/bemwatch.conf', withoutInstallNote(source('systemd/bemwatch.modprobe')));
  put(tree, 'usr/lib/sysusers.d/bemwatch.conf', withoutInstallNote(source('systemd/bemwatch.sysusers')));
  put(tree, 'usr/share/lintian/overrides/bemwatch', source('packaging/debian/lintian-overrides'));
  put(tree, 'usr/share/bash-completion/completions/bemwatch', bashCompletion());
  putPacked('usr/share/man/man1/bemwatch.1', manualPage(version, DATE));
  mkdirSync(join(tree, 'etc/bemwatch'), { recursive: true });

  for (const [from, to] of Object.entries({ docs: 'manual', config: 'config', ansible: 'ansible' }))
    for (const file of filesIn(join(ROOT, from)))
      put(tree, join(DOC, to, relative(join(ROOT, from), file)), readFileSync(file));
  put(tree, `${DOC}/bemwatch.sigmf-ext.md`, source('bemwatch.sigmf-ext.md'));
  const bundled = 'The package also holds Node.js and libraries from npm. bundled-licences.gz has their licences.';
  put(tree, `${DOC}/copyright`, `${source('LICENSE')}\n${bundled}\n`);
  putPacked(`${DOC}/bundled-licences`, `${licences.join(`\n\n${'='.repeat(78)}\n`)}\n`);
  const signature = `${MAINTAINER}  ${DATE.toUTCString().replace('GMT', '+0000')}`;
  putPacked(
    `${DOC}/changelog`,
    `bemwatch (${version}) stable; urgency=medium\n\n  * Version ${version}.\n\n -- ${signature}\n`,
  );
}

/** The newest version of the C library that any compiled file asks for. */
function neededGlibc(files) {
  const minors = files
    .filter((file) => /(\/node|\.node|\.so)$/.test(file))
    .flatMap((file) => [...readFileSync(file, 'latin1').matchAll(/\0GLIBC_2\.(\d+)/g)].map(([, minor]) => +minor));
  return `2.${Math.max(...minors)}`;
}

export function stageControl({ tree, arch, version }) {
  const files = filesIn(tree);
  const KIB = files.reduce((sum, file) => sum + Math.ceil(statSync(file).size / 1024), 0);
  const fields = { VERSION: version, ARCH: arch, MAINTAINER, KIB, GLIBC: neededGlibc(files) };
  const sums = files.map(
    (file) => `${createHash('md5').update(readFileSync(file)).digest('hex')}  ${relative(tree, file)}\n`,
  );
  put(tree, 'DEBIAN/md5sums', sums.join(''));
  put(
    tree,
    'DEBIAN/control',
    source('packaging/debian/control').replace(/@(\w+)@/g, (_, name) => fields[name]),
  );
  for (const name of ['postinst', 'prerm', 'postrm'])
    put(tree, `DEBIAN/${name}`, source(`packaging/debian/${name}`), 0o755);
}
