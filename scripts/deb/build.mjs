// Builds the Debian packages: npm run build:deb -- --out DIR
import { mkdirSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { Command, Option } from 'commander';
import { ARCHITECTURES, stageProgram } from './program.mjs';
import { stageControl, stageSystemFiles } from './system-files.mjs';
import { ROOT, run } from './tree.mjs';

const flags = new Command('npm run build:deb --')
  .option('--out <DIR>', 'where the packages go', 'build')
  .addOption(new Option('--arch <NAME...>').choices(Object.keys(ARCHITECTURES)).default(Object.keys(ARCHITECTURES)))
  .option('--version <VERSION>', "instead of package.json's")
  .parse()
  .opts();

// npm runs scripts in the project's root, wherever it was called.
const out = resolve(process.env.INIT_CWD ?? '.', flags.out);
const version = flags.version ?? JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8')).version;
// For dpkg it is a tilde that puts 1.0.0-rc.1 before 1.0.0.
const debianVersion = version.replaceAll('-', '~');

process.umask(0o022);
for (const arch of flags.arch) {
  const work = mkdtempSync(join(tmpdir(), 'bemwatch-deb-'));
  try {
    const tree = join(work, 'tree');
    const file = join(out, `bemwatch_${debianVersion}_${arch}.deb`);
    mkdirSync(out, { recursive: true });
    console.error(`Building for ${arch}`);
    const licences = stageProgram({ tree, work, arch, version });
    stageSystemFiles({ tree, licences, version: debianVersion });
    stageControl({ tree, arch, version: debianVersion });
    run('dpkg-deb', ['--root-owner-group', '--build', tree, file]);
    console.log(file);
  } catch (error) {
    console.error(`The package for ${arch} was not built: ${error.message}`);
    process.exitCode = 1;
  } finally {
    rmSync(work, { recursive: true, force: true });
  }
}
