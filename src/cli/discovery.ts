// Points a command at the installed service: its configuration, its secrets, its data folder and its user.
import { accessSync, constants, existsSync, readFileSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Command } from 'commander';
import { InputError } from '../errors.js';
import { readTextFile } from '../formats/text/decode.js';
import { type Account, become, findAccount, isRoot, makeFolderFor } from '../system/account.js';
import { parseEnvironment, variablesIn } from '../system/environment-file.js';
import { findService, isSameFile, type Service, serviceState } from '../system/service.js';
import { note } from './terminal.js';
import type { Use } from './uses.js';

/** A folder that came from someone else must not be able to load code into the capture process. */
const LOADS_CODE = /^(LD_|NODE_|SOAPY|BEMWATCH_SOAPY|BEMWATCH_ROOT$|GCONV_|OPENSSL_|UHD_|PATH$)/;

export const HOW_TO_FREE = 'Stop it with sudo systemctl stop bemwatch, and start it again afterwards';

function isDenied(path: string): boolean {
  try {
    accessSync(path, constants.R_OK);
    return false;
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EACCES';
  }
}

/** The service's files of secrets for its own configuration, and secrets.env beside any other. */
export function secretsPathsFor(configPath: string, service: Service | undefined): string[] {
  const own = service && isSameFile(configPath, service.configPath) ? service.secretsPaths : [];
  return own.length > 0 ? own : [join(dirname(resolve(configPath)), 'secrets.env')];
}

/** Reading more kindly than systemd would call a file valid that the service then cannot start from. */
function readAsSystemd(path: string): string {
  const [meant, seen] = [readTextFile(path), readFileSync(path, 'utf8')];
  if (meant !== seen)
    note(`warning: ${path} is misread, here and by systemd. Save it as UTF-8, without a byte-order mark.`);
  return seen;
}

/** What the shell has set comes first. */
function loadVariables(paths: string[], service?: Service): void {
  for (const path of paths.toReversed()) {
    if (!existsSync(path) || isDenied(path)) continue;
    const isTrusted = service?.secretsPaths.includes(path);
    for (const [name, value] of parseEnvironment(readAsSystemd(path)))
      if (isTrusted || !LOADS_CODE.test(name)) process.env[name] ??= value;
  }
}

export const loadSecrets = (configPath: string, service: Service | undefined): void =>
  loadVariables(secretsPathsFor(configPath, service), service);

/** A desk may share its folder with a probe, so its secrets have a file of their own. */
export function loadDeskSecrets(configPath: string): void {
  const paths = [join(dirname(resolve(configPath)), 'desk-secrets.env')];
  loadVariables(paths);
  checkSecrets(configPath, paths);
}

function checkSecrets(configPath: string, secretsPaths: string[]): void {
  const denied = secretsPaths.find(isDenied);
  if (!denied || !existsSync(configPath)) return;
  if (variablesIn(readTextFile(configPath)).some((name) => process.env[name] === undefined))
    note(`This user may not read the secrets in ${denied}. Run this with sudo.`);
}

async function serviceDataDir({ dataDir, configPath }: Service): Promise<string | undefined> {
  if (dataDir !== undefined || !existsSync(configPath) || isDenied(configPath)) return dataDir;
  return (await import('../config/last-good.js')).dataDirOf(configPath);
}

/** The user to work as, when root has been asked to work in the service's folder. */
export const serviceAccount = (service: Service | undefined): Account | undefined =>
  isRoot() && service?.user ? findAccount(service.user) : undefined;

export async function isServiceRunning(service: Service): Promise<boolean> {
  const dataDir = await serviceDataDir(service);
  if (dataDir === undefined || isDenied(dataDir)) return serviceState() === 'active';
  return (await import('../store/lock.js')).isFolderInUse(dataDir);
}

/** Whether the source is a receiver, which serves one program at a time. */
async function hasReceiver(configPath: string): Promise<boolean> {
  const { loadConfig } = await import('../config/load.js');
  try {
    return ['soapy', 'rtl_tcp'].includes(loadConfig(configPath).source.type);
  } catch {
    // The command says what is wrong with it.
    return false;
  }
}

async function checkFree(use: Use, service: Service, config: string | undefined, isItsFolder: boolean): Promise<void> {
  if (!use.receiver || (config === undefined && !isItsFolder) || !(await isServiceRunning(service))) return;
  const isHeld = config !== undefined && (await hasReceiver(config));
  const isItsOwn = isSameFile(config, service.configPath);
  if (use.folder === 'alone' && isItsFolder)
    throw new InputError(`the service is running, and holds the receiver and the data folder. ${HOW_TO_FREE}`);
  if (isHeld && isItsOwn && use.receiver === 'needs')
    throw new InputError(`the service is running, and holds the receiver. ${HOW_TO_FREE}`);
  if (isHeld)
    note(
      `The service is running, and holds its receiver. bemwatch status tells how it does. To use that receiver here: ${HOW_TO_FREE}.`,
    );
}

/** Whether a command that was given no configuration is about the service. */
function meansService(use: Use, command: Command, isOtherFolder: boolean, service: Service): boolean {
  if (use.config === 'named' || (use.config === 'file-or-service' && command.args.length > 0)) return false;
  if (use.config !== 'for-folder') return use.config === 'required' || existsSync(service.configPath);
  if (isOtherFolder) return false;
  // The default before there was a service.
  if (!use.readsLocalData || command.opts().dataDir !== undefined || !existsSync('data/journal.db')) return true;
  note(`This is the journal in ./data. For the service's, add --config ${service.configPath}`);
  return false;
}

export async function discover(command: Command, use: Use): Promise<void> {
  // The unit has given the daemon all that it needs, and nothing here may keep it from its last good configuration.
  if (use.config === 'named' && process.env.NOTIFY_SOCKET) return;
  const service = findService();
  const flags: { config?: string; dataDir?: string } = command.opts();
  if (use.configIsArgument) flags.config = command.processedArgs[0];
  const itsDataDir = service && (await serviceDataDir(service));
  const isOtherFolder = flags.dataDir !== undefined && !isSameFile(flags.dataDir, itsDataDir);
  if (flags.config === undefined && service && meansService(use, command, isOtherFolder, service)) {
    flags.config = service.configPath;
    if (use.config === 'required' && !existsSync(flags.config) && !isDenied(flags.config))
      throw new InputError(`the service has no ${flags.config} yet. Write it with sudo bemwatch init`);
  }
  const { config } = flags;
  if (config === undefined && use.config === 'required')
    throw new InputError(
      `no service is installed, so name the configuration: ${use.configIsArgument ? '' : '--config '}FILE`,
    );
  if (use.configIsArgument) command.processedArgs[0] = config;

  const isItsConfig = service !== undefined && isSameFile(config, service.configPath);
  if (isItsConfig) {
    // By its whole path, since the service's user may not be able to enter the present folder.
    flags.config = service.configPath;
    flags.dataDir ??= service.dataDir;
  }
  const isItsFolder = flags.dataDir === undefined ? isItsConfig : isSameFile(flags.dataDir, itsDataDir);
  const closed = [isItsConfig && use.config !== 'for-folder' && config, isItsFolder && use.folder && itsDataDir].find(
    (path) => path && isDenied(path),
  );
  if (closed) throw new InputError(`this user may not read the service's ${closed}. Run this with sudo`);
  if (config !== undefined && use.configIsArgument && (await import('../config/desk.js')).isDeskConfig(config))
    return loadDeskSecrets(config);
  if (config !== undefined) loadSecrets(config, service);
  if (config !== undefined && use.config !== 'for-folder') checkSecrets(config, secretsPathsFor(config, service));
  if (!service) return;

  const account = serviceAccount(service);
  if (account && itsDataDir && isItsFolder && use.asServiceUser) {
    makeFolderFor(account, itsDataDir);
    if (flags.dataDir !== undefined) flags.dataDir = itsDataDir;
    // In a folder that is root's, as a unit without a user leaves it, the service's user could do nothing.
    if (statSync(itsDataDir).uid === account.uid) become(account);
    if (isDenied(fileURLToPath(import.meta.url)))
      throw new InputError(
        `the service's user ${account.name} may not read this copy of bemwatch. Run the installed one`,
      );
  }
  await checkFree(use, service, flags.config, isItsFolder);
}
