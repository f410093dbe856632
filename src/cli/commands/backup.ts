import {
  chownSync,
  copyFileSync,
  createWriteStream,
  existsSync,
  linkSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statfsSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { dataDirOf, lastGoodFolder, loadLastGood } from '../../config/last-good.js';
import { type Config, loadConfig } from '../../config/load.js';
import { savedProbeId } from '../../config/probe-id.js';
import { fileError, InputError } from '../../errors.js';
import { exhibitFiles } from '../../exhibits/cabinet.js';
import { keyPath } from '../../exhibits/key.js';
import { copyJournal } from '../../store/backup.js';
import { calibrationPath } from '../../store/calibration-file.js';
import { journalPath } from '../../store/journal.js';
import { isRoot } from '../../system/account.js';
import { findService } from '../../system/service.js';
import { CONFIG_ENTRY, SECRETS_ENTRY, writeArchive } from '../backup-archive.js';
import { secretsPathsFor } from '../discovery.js';
import { EXIT } from '../exit.js';
import { note, print } from '../terminal.js';

interface Flags {
  config?: string;
  dataDir?: string;
  force?: boolean;
}

/** /tmp may be in memory, and a journal may be larger than that. */
const ROOMY_TMP = '/var/tmp';

function read(path: string): Buffer {
  try {
    return readFileSync(path);
  } catch (error) {
    throw fileError(path, error);
  }
}

/** A broken configuration is no reason to go without a backup. */
function workingConfig(path: string, dataDir: string): Config | undefined {
  try {
    return loadConfig(path, { dataDir });
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    note(`warning: ${path} is refused, so files that it names may be left out. bemwatch validate says why.`);
    return loadLastGood(path, { dataDir });
  }
}

function configEntries(path: string, config: Config | undefined): [string, Buffer][] {
  const secrets = secretsPathsFor(path, findService()).filter(existsSync);
  if (config?.source.type === 'file') note(`The recording ${config.source.path} is not part of a backup.`);
  const named = (config?.origin.files ?? []).filter(existsSync).map((file): [string, Buffer] => {
    const near = relative(dirname(resolve(path)), file);
    return [near.startsWith('../') ? join('elsewhere', file) : join('beside', near), read(file)];
  });
  const joined = Buffer.from(secrets.map((file) => read(file).toString()).join('\n'));
  return [
    [CONFIG_ENTRY, read(path)],
    ...named,
    ...(secrets.length > 0 ? [[SECRETS_ENTRY, joined] as [string, Buffer]] : []),
  ];
}

function dataEntries(dataDir: string): [string, Buffer][] {
  const lastGood = lastGoodFolder(dataDir);
  const copies = existsSync(lastGood) ? readdirSync(lastGood).map((name) => join(lastGood, name)) : [];
  return [calibrationPath(dataDir), keyPath(dataDir), ...copies]
    .filter((file) => !file.endsWith('.new') && existsSync(file))
    .map((file) => [join('data', relative(dataDir, file)), read(file)]);
}

/** A link takes no room, and keeps what the daemon drops meanwhile. What it has dropped before has left its mark. */
function copyExhibits(dataDir: string, work: string): string[] {
  const taken = new Set<string>();
  // The second round finds the marks of what was dropped during the first.
  for (const round of [0, 1])
    for (const file of exhibitFiles(dataDir).filter((one) => round === 0 || !taken.has(one))) {
      const [from, to] = [join(dataDir, file), join(work, 'data', file)];
      mkdirSync(dirname(to), { recursive: true });
      for (const put of [linkSync, copyFileSync]) {
        try {
          if (!taken.has(file)) put(from, to);
          taken.add(file);
        } catch (error) {
          if (put === copyFileSync && existsSync(from)) throw error;
        }
      }
    }
  return [...taken].map((file) => `data/${file}`);
}

/** A backup that filled the probe's own disk would make the daemon thin its journal. */
function checkRoom(folder: string, dataDir: string, copies: number, minFreeBytes: number): void {
  const files = [
    journalPath(dataDir),
    `${journalPath(dataDir)}-wal`,
    ...exhibitFiles(dataDir).map((file) => join(dataDir, file)),
  ];
  const journalBytes = files.reduce((sum, file) => sum + (statSync(file, { throwIfNoEntry: false })?.size ?? 0), 0);
  const neededBytes = copies * journalBytes + (statSync(folder).dev === statSync(dataDir).dev ? minFreeBytes : 0);
  const { bavail, bsize } = statfsSync(folder);
  if (bavail * bsize < neededBytes)
    throw new Error(
      `a backup needs ${Math.ceil(neededBytes / 1e6)} MB free in ${resolve(folder)}, which has ${Math.floor((bavail * bsize) / 1e6)}. Write it to another disk`,
    );
}

/** Whoever used sudo must be able to fetch the file. */
function giveToCaller(path: string): void {
  const { SUDO_UID, SUDO_GID } = process.env;
  try {
    if (isRoot() && SUDO_UID && SUDO_GID) chownSync(path, Number(SUDO_UID), Number(SUDO_GID));
  } catch {
    // A USB stick's file system has no owners.
  }
}

export async function run(given: string | undefined, flags: Flags): Promise<number> {
  const dataDir = resolve(flags.dataDir ?? (flags.config === undefined ? 'data' : dataDirOf(flags.config)));
  const configPath = [flags.config].find((path) => path !== undefined && existsSync(path));
  const hasJournal = existsSync(journalPath(dataDir));
  if (!hasJournal && configPath === undefined)
    throw new InputError(`${dataDir} holds no journal. Name the probe with --config or --data-dir`);
  if (!hasJournal) note(`warning: ${dataDir} holds no journal, so this backup has no history.`);
  const config = configPath === undefined ? undefined : workingConfig(configPath, dataDir);
  const stamp = new Date().toISOString().replace(/[-:]|\.\d+/g, '');
  const path = given ?? `bemwatch-${(config?.probe.id ?? 'probe').replace(/[^\w.-]/g, '_')}-${stamp}.tar.gz`;
  if (path === '-' && process.stdout.isTTY) throw new InputError('a backup is not text. Send it to a file or a pipe');
  const found = path === '-' ? undefined : statSync(path, { throwIfNoEntry: false });
  if (found && !found.isFile()) throw new InputError(`${path}: this is not a file. Name one`);
  if (found && !flags.force) throw new InputError(`${path}: it already exists. Choose another name, or add --force`);
  const entries = [...(configPath === undefined ? [] : configEntries(configPath, config)), ...dataEntries(dataDir)];
  const identity = config?.identity ?? savedProbeId(dataDir);

  let work: string;
  try {
    work = mkdtempSync(join(path === '-' ? ROOMY_TMP : dirname(path), '.bemwatch-backup-'));
  } catch (error) {
    throw fileError(path, error);
  }
  process.once('exit', () => rmSync(work, { recursive: true, force: true }));
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.once(signal, () => process.exit(EXIT.failure));
  mkdirSync(join(work, 'data'));
  if (hasJournal) checkRoom(dirname(work), dataDir, path === '-' ? 1 : 2, config?.storage.minFree ?? 0);
  if (hasJournal) await copyJournal(dataDir, join(work, 'data'));
  const names = [...readdirSync(join(work, 'data')).map((name) => `data/${name}`), ...entries.map(([name]) => name)];
  // After the journal, so that each exhibit that it names is there.
  if (hasJournal) names.push(...copyExhibits(dataDir, work));
  for (const [name, bytes] of entries) {
    mkdirSync(dirname(join(work, name)), { recursive: true });
    writeFileSync(join(work, name), bytes, { mode: 0o600 });
  }
  const draft = join(work, 'draft');
  const output = path === '-' ? process.stdout : createWriteStream(draft, { mode: 0o600, flush: true });
  await writeArchive(work, names, identity?.kind === 'plain' ? undefined : identity, output);
  if (path === '-') return EXIT.done;
  giveToCaller(draft);
  renameSync(draft, path);
  const size = `${(statSync(path).size / 1e6).toFixed(1)} MB`;
  print(`Wrote ${path}, ${size}. It holds the probe's signing key and its passwords: keep it safe.`);
  return EXIT.done;
}
