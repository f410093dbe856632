import { loadLastGood } from '../config/last-good.js';
import { type Config, demoConfig, loadConfig } from '../config/load.js';
import { identityPath, saveIdentity } from '../config/probe-id.js';
import { messageOf } from '../errors.js';
import type { Logger } from '../system/log.js';
import { SecretsWatch } from '../system/secrets-watch.js';
import { VERSION } from '../version.js';
import { ConfigGuard } from './config-guard.js';
import { Daemon, type DaemonOptions } from './daemon.js';
import { serveStatus } from './status-socket.js';

interface LaunchOptions extends Omit<DaemonOptions, 'guard'> {
  /** The configuration's file. Without one, the daemon watches the demonstration site. */
  path?: string;
  /** The files that the environment was filled from. */
  secretsPaths?: string[];
  overrides?: Parameters<typeof loadConfig>[1];
}

export interface Launched {
  daemon: Daemon;
  /** Resolves once the daemon has stopped. */
  run(): Promise<void>;
  reload(): Promise<void>;
}

/** Call before the journal is made: with a journal and no saved id, a probe goes by its host's name. */
function settleId({ identity: { kind, given, id }, dataDir }: Config, log: Logger): void {
  if (kind === 'copied')
    log.warn(
      `this card was set up on another board, so this probe is ${id}. If it replaces that board, set probe.id to ${given} and delete ${identityPath(dataDir)}`,
    );
  try {
    if (kind === 'new') saveIdentity(dataDir, id);
  } catch (error) {
    log.warn(`the probe's id cannot be saved (${messageOf(error)}). Set probe.id to ${id}`);
  }
}

function introduce(config: Config, log: Logger, hasFile: boolean): void {
  log.info(
    `bemwatch ${VERSION}: probe ${config.probe.id} watches ${[...config.stations, ...config.watch].map(({ id }) => id).join(', ')}; the journal is in ${config.dataDir}`,
  );
  if (config.source.type === 'simulator')
    log.warn(
      `this site is simulated: nothing here is a measurement${hasFile ? '' : '. For a real receiver, start with bemwatch init'}`,
    );
  for (const note of config.stationNotes) log.warn(note);
}

/** All of `bemwatch run` that is not the process's own: its signals, its output and its exit. */
export function launch({ path, overrides = {}, secretsPaths = [], ...options }: LaunchOptions): Launched {
  const { log } = options;
  const load = (): Config => (path === undefined ? demoConfig(overrides) : loadConfig(path, overrides));
  const guard = new ConfigGuard(log, path === undefined ? undefined : () => loadLastGood(path, overrides));
  const first = guard.first(load);
  settleId(first, log);
  const daemon = new Daemon(first, { ...options, guard });
  const endStatus = serveStatus(daemon, (error) =>
    log.warn(`bemwatch status cannot reach this daemon: ${messageOf(error)}`),
  );
  const secrets = new SecretsWatch(secretsPaths, log);
  const loadAgain = (): Config => {
    secrets.warnOfChanges();
    const config = load();
    secrets.noteVariables(config.origin.text);
    return config;
  };
  return {
    daemon,
    run: () => daemon.run(() => introduce(daemon.config, log, path !== undefined)).finally(endStatus),
    reload: () => daemon.reload(loadAgain),
  };
}
