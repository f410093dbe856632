import {
  chmodSync,
  chownSync,
  closeSync,
  copyFileSync,
  createReadStream,
  existsSync,
  fsyncSync,
  lchownSync,
  lstatSync,
  mkdirSync,
  mkdtempSync,
  openSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
} from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import type { Readable } from 'node:stream';
import { dataDirOf, lastGoodFolder } from '../../config/last-good.js';
import { loadConfig } from '../../config/load.js';
import { saveIdentity } from '../../config/probe-id.js';
import { at, fileError, InputError, messageOf } from '../../errors.js';
import { keyPath } from '../../exhibits/key.js';
import { readTextFile } from '../../formats/text/decode.js';
import { checkJournal } from '../../store/backup.js';
import { calibrationPath } from '../../store/calibration-file.js';
import { journalPath } from '../../store/journal.js';
import { isFolderInUse, lockFolder } from '../../store/lock.js';
import { type Account, isRoot, makeFolderFor } from '../../system/account.js';
import { findService, isSameFile, type Service } from '../../system/service.js';
import { utc } from '../../wording/times.js';
import { CONFIG_ENTRY, type Manifest, readArchive, SECRETS_ENTRY } from '../backup-archive.js';
import { loadSecrets, secretsPathsFor, serviceAccount } from '../discovery.js';
import { EXIT } from '../exit.js';
import { readyJournal } from '../restore-journal.js';
import { note, print } from '../terminal.js';

interface Flags {
  config?: string;
  dataDir?: string;
  force?: boolean;
}

interface Move {
  from: string;
  to: string;
}

const SET_ASIDE = 'before-restore-';
const PROBE_DATA = /^(journal\.db(-wal|-shm)?|recent\.log|reserve|last-good|(calibration|identity)\.json)$/;
const WORK = '.bemwatch-restore-';

function open(path: string): Readable {
  if (path === '-') return process.stdin;
  try {
    if (statSync(path).isDirectory()) throw new InputError(`${path}: this is a folder, not a file`);
    return createReadStream(path, { fd: openSync(path, 'r') });
  } catch (error) {
    throw fileError(path, error);
  }
}

function sync(path: string): void {
  const fd = openSync(path, 'r');
  fsyncSync(fd);
  closeSync(fd);
}

/** The configuration may be on another file system than the data. */
function move({ from, to }: Move): void {
  mkdirSync(dirname(to), { recursive: true });
  try {
    renameSync(from, to);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EXDEV') throw fileError(to, error);
    copyFileSync(from, to);
  }
  sync(to);
  sync(dirname(to));
}

/** Nothing is written outside the configuration's folder, wherever a backup says that it came from. */
function configMoves({ files }: Manifest, work: string, configPath: string, service: Service | undefined): Move[] {
  const place = (name: string): string => {
    if (name === CONFIG_ENTRY) return configPath;
    if (name === SECRETS_ENTRY) return secretsPathsFor(configPath, service)[0];
    return join(dirname(configPath), name.replace(/^beside\//, ''));
  };
  return files.flatMap(({ name }) => (name.startsWith('data/') ? [] : { from: join(work, name), to: place(name) }));
}

const replacesAnother = ({ from, to }: Move): boolean => existsSync(to) && !readFileSync(to).equals(readFileSync(from));

function putConfig(moves: Move[], stamp: string, owner: Account | undefined): void {
  for (const one of moves) {
    if (replacesAnother(one)) renameSync(one.to, `${one.to}.${SET_ASIDE}${stamp}`);
    move(one);
    const isShared = owner !== undefined && !one.from.endsWith(`/${SECRETS_ENTRY}`);
    chmodSync(one.to, isShared ? 0o640 : 0o600);
    if (isShared) chownSync(one.to, 0, owner.gid);
  }
}

function putData({ files, identity }: Manifest, work: string, dataDir: string, aside: string): void {
  // The exhibits that are here stay, since their incidents are carried over. So does the key, unless the backup has one.
  const hasKey = existsSync(keyPath(join(work, 'data')));
  for (const name of readdirSync(dataDir).filter(
    (one) => PROBE_DATA.test(one) || (hasKey && join(dataDir, one) === keyPath(dataDir)),
  )) {
    mkdirSync(aside, { recursive: true });
    renameSync(join(dataDir, name), join(aside, name));
  }
  if (identity) saveIdentity(dataDir, identity.given, identity.id);
  mkdirSync(lastGoodFolder(dataDir), { mode: 0o700 });
  // The log goes first: if this is cut short, it tells the daemon that a journal is missing.
  const journal = ['recent.log', 'journal.db'].filter((name) => existsSync(join(work, 'data', name)));
  const names = files.flatMap(({ name }) => (name.startsWith('data/') ? name.slice('data/'.length) : []));
  for (const name of [...names.filter((one) => !journal.includes(one)), ...journal])
    move({ from: join(work, 'data', name), to: join(dataDir, name) });
  if (hasKey) chmodSync(keyPath(dataDir), 0o600);
}

/** Whoever owns the folder must be able to write what is the probe's. The folder may hold other things too. */
function giveToOwner(dataDir: string): void {
  const { uid, gid } = statSync(dataDir);
  const give = (path: string): void => {
    lchownSync(path, uid, gid);
    if (lstatSync(path).isDirectory()) for (const name of readdirSync(path)) give(join(path, name));
  };
  for (const name of readdirSync(dataDir))
    if (PROBE_DATA.test(name) || ['lock', 'exhibits', 'signing-key.pem'].includes(name) || name.startsWith(SET_ASIDE))
      give(join(dataDir, name));
}

function report(
  manifest: Manifest,
  configPath: string | undefined,
  dataDir: string,
  service: Service | undefined,
): number {
  print(`Restored the backup of ${utc(manifest.time)} into ${[configPath, dataDir].filter(Boolean).join(' and ')}.`);
  if (configPath === undefined) return EXIT.done;
  for (const { name } of manifest.files.filter((file) => file.name.startsWith('elsewhere/')))
    print(
      `${join(dirname(configPath), name)} was ${name.slice('elsewhere'.length)}. Copy it there if that is missing.`,
    );
  try {
    loadSecrets(configPath, service);
    const { probe } = loadConfig(configPath, { dataDir });
    const start = isSameFile(configPath, service?.configPath)
      ? 'sudo systemctl enable --now bemwatch'
      : `bemwatch run --config ${configPath} --data-dir ${dataDir}`;
    print(`This is now probe ${probe.id}. Make sure that the old card no longer runs, then: ${start}`);
  } catch (error) {
    note(`warning: mend the configuration before you start the probe:\n${messageOf(error)}`);
  }
  return EXIT.done;
}

export async function run(path: string, flags: Flags): Promise<number> {
  const service = findService();
  const input = open(path);
  const wanted = flags.config ?? (flags.dataDir === undefined ? 'bemwatch.yaml' : undefined);
  const owner = isSameFile(wanted, service?.configPath) ? serviceAccount(service) : undefined;
  // Whatever root's own umask, the service must be able to enter the folders that are made for it.
  if (owner) process.umask(0o022);
  const checkIdle = (folder: string): void => {
    if (isFolderInUse(folder))
      throw new InputError(`a daemon is using ${folder}. Stop it first; the service with sudo systemctl stop bemwatch`);
  };
  const near = resolve(flags.dataDir ?? dirname(wanted ?? '.'));
  checkIdle(near);
  let work: string;
  try {
    makeFolderFor(flags.dataDir === undefined ? undefined : owner, near);
    work = mkdtempSync(join(near, WORK));
  } catch (error) {
    throw fileError(near, error);
  }
  process.once('exit', () => rmSync(work, { recursive: true, force: true }));
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.once(signal, () => process.exit(EXIT.failure));

  const manifest = await readArchive(path, input, work);
  if (existsSync(journalPath(join(work, 'data')))) at(path, () => checkJournal(join(work, 'data')));
  const hasConfig = manifest.files.some(({ name }) => name === CONFIG_ENTRY);
  const configPath = hasConfig && wanted !== undefined ? resolve(wanted) : undefined;
  if (hasConfig && configPath === undefined) note('The configuration in it is left out. Name its place with --config.');
  const text = hasConfig ? readTextFile(join(work, CONFIG_ENTRY)) : undefined;
  const dataDir = resolve(flags.dataDir ?? dataDirOf(wanted as string, text));
  const moves = configPath === undefined ? [] : configMoves(manifest, work, configPath, service);
  const inTheWay = [
    ...moves.filter(replacesAnother).map(({ to }) => to),
    ...[journalPath(dataDir), calibrationPath(dataDir)].filter(existsSync),
  ];
  checkIdle(dataDir);
  if (inTheWay.length > 0 && !flags.force)
    throw new InputError(`there is a probe here already: ${inTheWay.join(', ')}. With --force these are set aside`);

  makeFolderFor(owner, dataDir);
  const unlock = lockFolder(dataDir);
  const stamp = new Date().toISOString().replace(/[-:.]/g, '');
  const aside = join(dataDir, SET_ASIDE + stamp);
  let remarks: string[];
  try {
    remarks = await readyJournal(join(work, 'data'), dataDir, manifest.time, aside);
    putConfig(moves, stamp, owner);
    putData(manifest, work, dataDir, aside);
  } finally {
    rmSync(work, { recursive: true, force: true });
    if (isRoot()) giveToOwner(dataDir);
    unlock();
  }
  if (inTheWay.length > 0) print(`What was here is kept, with ${SET_ASIDE}${stamp} in its name.`);
  for (const remark of remarks) print(remark);
  return report(manifest, configPath, dataDir, service);
}
