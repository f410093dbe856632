import { loadLastGood } from '../../config/last-good.js';
import { type Config, demoConfig, loadConfig } from '../../config/load.js';
import { identityPath, saveIdentity } from '../../config/probe-id.js';
import { parseAddress } from '../../config/values.js';
import { ConfigGuard } from '../../daemon/config-guard.js';
import { Daemon } from '../../daemon/daemon.js';
import { serveStatus } from '../../daemon/status-socket.js';
import { messageOf } from '../../errors.js';
import type { VerdictLine } from '../../store/cycle.js';
import { keepHeapSmall } from '../../system/heap.js';
import { createLogger, type Logger, type LogLevel } from '../../system/log.js';
import { ServiceManager } from '../../system/systemd.js';
import { VERSION } from '../../version.js';
import { standing } from '../../wording/incidents.js';
import { conclusion } from '../../wording/verdicts.js';
import { EXIT } from '../exit.js';
import { print, printJson } from '../terminal.js';

interface Flags {
  config?: string;
  cycles?: number;
  dataDir?: string;
  listen?: string;
  json?: boolean;
  logLevel: LogLevel;
  logJson?: boolean;
}

/** Whatever still hangs by then is left behind. The journal needs no orderly end. */
const STOP_DEADLINE_MS = 4000;

/** Prints a station's conclusion when it has changed, and has then held for a second cycle unless it got worse. */
function changesOnly(): (line: VerdictLine) => void {
  const known = new Map<string, { shown?: string; last: string }>();
  return ({ time, station, windows, simulated }) => {
    const verdict = standing(windows).partly ? 'partly' : standing(windows).verdict;
    const { shown, last } = known.get(station) ?? {};
    const isNews = verdict !== shown && (shown === undefined || verdict === last || verdict === 'violation');
    known.set(station, { shown: isNews ? verdict : shown, last: verdict });
    if (isNews)
      print(
        `${time.slice(0, 19)}Z ${simulated ? '[SIMULATED] ' : ''}${station.replaceAll('\n', ' ')}: ${conclusion(windows)}`,
      );
  };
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

export async function run(flags: Flags): Promise<number> {
  keepHeapSmall();
  const overrides = {
    dataDir: flags.dataDir,
    listen: flags.listen === undefined ? undefined : parseAddress(flags.listen),
  };
  const path = flags.config;
  const load = (): Config => (path === undefined ? demoConfig(overrides) : loadConfig(path, overrides));
  const log = createLogger(flags.logLevel, flags.logJson ?? false);
  const guard = new ConfigGuard(log, path === undefined ? undefined : () => loadLastGood(path, overrides));
  const first = guard.first(load);
  settleId(first, log);
  const daemon = new Daemon(first, { log, guard, service: new ServiceManager(), cycles: flags.cycles });
  serveStatus(daemon, (error) => log.warn(`bemwatch status cannot reach this daemon: ${messageOf(error)}`));
  const show = flags.json ? printJson : changesOnly();
  daemon.subscribe((event) => {
    if (event.type === 'cycle') for (const line of event.stations) show(line);
  });
  const stop = (): void => {
    daemon.stop();
    setTimeout(() => process.exit(EXIT.done), STOP_DEADLINE_MS).unref();
  };
  process.on('SIGTERM', stop).on('SIGINT', stop);
  process.on('SIGHUP', () => void daemon.reload(load));
  await daemon.run(() => {
    const { config } = daemon;
    log.info(
      `bemwatch ${VERSION}: probe ${config.probe.id} watches ${config.stations.map(({ id }) => id).join(', ')}; the journal is in ${config.dataDir}`,
    );
    if (config.source.type === 'simulator')
      log.warn(
        `this site is simulated: nothing here is a measurement${flags.config ? '' : '. For a real receiver, start with bemwatch init'}`,
      );
    for (const note of config.stationNotes) log.warn(note);
    if (config.plan.presetSource) log.info(`the country preset comes from: ${config.plan.presetSource}`);
  });
  // A mail server that never answers must not keep the process alive.
  setTimeout(() => process.stdout.write('', () => process.exit()), 500).unref();
  return EXIT.done;
}
