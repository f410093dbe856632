// Where the installed service keeps its things. The unit says so, whether it came with the package or by hand.
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, realpathSync } from 'node:fs';
import { join, resolve } from 'node:path';

export interface Service {
  configPath: string;
  /** Missing where the unit leaves it to the configuration. */
  dataDir: string | undefined;
  secretsPaths: string[];
  user: string | undefined;
}

const UNIT = 'bemwatch.service';
/** By falling precedence. */
const UNIT_FOLDERS = ['etc', 'run', 'usr/local/lib', 'usr/lib', 'lib'].map((top) => `/${top}/systemd/system`);
const USUAL_CONFIG = '/etc/bemwatch/bemwatch.yaml';

/** BEMWATCH_ROOT names another system's files, such as a mounted card's. */
const rooted = (path: string): string => resolve(join(process.env.BEMWATCH_ROOT ?? '/', path));

function unitText(): string | undefined {
  const folders = UNIT_FOLDERS.map(rooted);
  const unit = folders.map((folder) => join(folder, UNIT)).find(existsSync);
  if (!unit) return undefined;
  const dropIns = new Map<string, string>();
  for (const folder of folders.map((one) => join(one, `${UNIT}.d`)).filter(existsSync))
    for (const name of readdirSync(folder))
      if (name.endsWith('.conf') && !dropIns.has(name)) dropIns.set(name, join(folder, name));
  const paths = [unit, ...[...dropIns.keys()].sort().map((name) => dropIns.get(name) as string)];
  const readable = paths.flatMap((path) => {
    try {
      return readFileSync(path, 'utf8');
    } catch {
      // A drop-in that holds secrets may be root's alone.
      return [];
    }
  });
  return readable.join('\n').replace(/\\\n/g, ' ');
}

/** The values of a setting since it was last emptied. */
function settings(text: string, key: string): string[] {
  const values = [...text.matchAll(new RegExp(`^[ \\t]*${key}[ \\t]*=(.*)$`, 'gm'))].map(([, value]) => value.trim());
  return values.slice(values.lastIndexOf('') + 1);
}

export function findService(): Service | undefined {
  const text = unitText() ?? '';
  const command = settings(text, 'ExecStart').at(-1) ?? '';
  const pathAfter = (flag: string): string | undefined => {
    const [, quoted, plain] = new RegExp(`${flag}[= ] *(?:["'](.*?)["']|(\\S+))`).exec(command) ?? [];
    const path = quoted ?? plain;
    // What a variable or a specifier stands for is known to systemd only.
    if (path === undefined || /[$%]/.test(path)) return undefined;
    return rooted(resolve(settings(text, 'WorkingDirectory').at(-1) ?? '/', path));
  };
  const configPath = pathAfter('--config') ?? [rooted(USUAL_CONFIG)].find(existsSync);
  if (configPath === undefined) return undefined;
  const secretsPaths = settings(text, 'EnvironmentFile').map((path) => rooted(path.replace(/^-/, '')));
  return { configPath, dataDir: pathAfter('--data-dir'), secretsPaths, user: settings(text, 'User').at(-1) };
}

export function isSameFile(a: string | undefined, b: string | undefined): boolean {
  const real = (path: string): string => (existsSync(path) ? realpathSync(path) : resolve(path));
  return a !== undefined && b !== undefined && real(a) === real(b);
}

/** Such as active, activating or inactive. Nothing where no systemd runs. */
export function serviceState(): string | undefined {
  if (!existsSync(rooted('/run/systemd/system'))) return undefined;
  return spawnSync('systemctl', ['is-active', UNIT], { encoding: 'utf8' }).stdout?.trim() || undefined;
}
