// Fills /usr/lib/bemwatch: the built program, its libraries, the native engine and Node.
import { createHash } from 'node:crypto';
import { chmodSync, cpSync, existsSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { bundledLicences } from './licences.mjs';
import { filesIn, put, ROOT, run } from './tree.mjs';

export const ARCHITECTURES = {
  amd64: { cpu: 'x64', triplet: 'x86_64-linux-gnu', tools: 'gcc-x86-64-linux-gnu libc6-dev-amd64-cross' },
  arm64: { cpu: 'arm64', triplet: 'aarch64-linux-gnu', tools: 'gcc-aarch64-linux-gnu libc6-dev-arm64-cross' },
};

const NODE = JSON.parse(readFileSync(join(ROOT, 'packaging/node.json'), 'utf8'));

/** What a running program reads. The rest of an npm package is sources, types, tests and documents. */
const NEEDED = /\.([cm]?js|json|node|wasm|so|css|html)$/;
const FOR_DEVELOPERS = /\/(tests?|examples?|benchmarks?)\/|\/\.|\/musl_|\/mqtt\/dist\/|node_modules.*\.(html|css)$/;

/** Returns Node's licence. */
function stageNode(home, work, cpu) {
  const name = `node-linux-${cpu}`;
  run('npm', ['pack', '--prefer-offline', `${name}@${NODE.version}`], { cwd: work });
  const tarball = join(work, `${name}-${NODE.version}.tgz`);
  if (`sha512-${createHash('sha512').update(readFileSync(tarball)).digest('base64')}` !== NODE.integrity[cpu])
    throw new Error(`${basename(tarball)} does not have the hash in packaging/node.json`);
  run('tar', ['-xzf', tarball, 'package/bin/node', 'package/LICENSE'], { cwd: work });
  renameSync(join(work, 'package/bin/node'), join(home, 'node'));
  return `Node.js ${NODE.version}\n\n${readFileSync(join(work, 'package/LICENSE'), 'utf8')}`;
}

function buildEngine(home, { cpu, triplet, tools }) {
  const env = { ...process.env, CC: `${triplet}-gcc` };
  run(process.execPath, ['scripts/build-native.mjs', cpu], { cwd: home, env });
  if (!existsSync(join(home, 'build/psd-4.so')))
    throw new Error(`${env.CC} did not build the native engine. Install ${cpu === process.arch ? 'gcc' : tools}`);
}

/** Returns the licences of all that is bundled. */
export function stageProgram({ tree, work, arch, version }) {
  const { cpu, triplet } = ARCHITECTURES[arch];
  const home = join(tree, 'usr/lib/bemwatch');
  for (const name of ['dist', 'wasm', 'scripts/build-native.mjs', 'package.json', 'package-lock.json'])
    cpSync(join(ROOT, name), join(home, name), { recursive: true });
  buildEngine(home, ARCHITECTURES[arch]);
  const target = ['--os=linux', `--cpu=${cpu}`, '--libc=glibc'];
  const quietly = ['--prefer-offline', '--no-audit', '--no-fund', '--no-bin-links'];
  run('npm', ['ci', '--omit=dev', '--ignore-scripts', ...target, ...quietly], { cwd: home });
  for (const name of [`@libsql/linux-${cpu}-musl`, '@types', 'undici-types'])
    rmSync(join(home, 'node_modules', name), { recursive: true, force: true });
  // npm says nothing when it cannot get an optional package, and these two hold the compiled halves.
  for (const name of [`@libsql/linux-${cpu}-gnu`, `@koromix/koffi-linux-${cpu}`])
    if (!existsSync(join(home, 'node_modules', name))) throw new Error(`npm did not install ${name}`);
  const licences = bundledLicences(home);

  for (const name of ['scripts', 'package-lock.json', 'node_modules/.package-lock.json'])
    rmSync(join(home, name), { recursive: true });
  for (const file of filesIn(home)) {
    if (!NEEDED.test(file) || FOR_DEVELOPERS.test(file.slice(home.length))) rmSync(file);
    else chmodSync(file, 0o644);
  }
  for (const file of filesIn(home).filter((name) => /\.(so|node)$/.test(name)))
    run(`${triplet}-strip`, ['--strip-unneeded', '--remove-section=.comment', file]);
  run('find', [home, '-type', 'd', '-empty', '-delete']);
  put(home, 'package.json', `${JSON.stringify({ name: 'bemwatch', version, type: 'module' })}\n`);
  put(home, 'config/bemwatch.schema.json', readFileSync(join(ROOT, 'config/bemwatch.schema.json')));
  return [stageNode(home, work, cpu), ...licences];
}
