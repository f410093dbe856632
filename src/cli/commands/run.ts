import { parseAddress } from '../../config/values.js';
import { isLive } from '../../daemon/daemon.js';
import { launch } from '../../daemon/launch.js';
import type { VerdictLine } from '../../store/cycle.js';
import { SYSTEM_CLOCK } from '../../system/clock.js';
import { keepHeapSmall } from '../../system/heap.js';
import { createLogger, type LogLevel } from '../../system/log.js';
import { Outlet } from '../../system/outlet.js';
import { findService } from '../../system/service.js';
import { ServiceManager } from '../../system/systemd.js';
import { standing, streamWords } from '../../wording/incidents.js';
import { conclusion, unconfirmedWords } from '../../wording/verdicts.js';
import { demoStory } from '../demo-story.js';
import { secretsPathsFor } from '../discovery.js';
import { EXIT } from '../exit.js';
import { printable } from '../terminal.js';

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
function changesOnly(out: Outlet): (line: VerdictLine) => void {
  const known = new Map<string, { shown?: string; last: string }>();
  return ({ time, station, windows, simulated }) => {
    const verdict = standing(windows).partly ? 'partly' : standing(windows).verdict;
    const { shown, last } = known.get(station) ?? {};
    const isNews = verdict !== shown && (shown === undefined || verdict === last || verdict === 'violation');
    known.set(station, { shown: isNews ? verdict : shown, last: verdict });
    if (isNews)
      out.write(
        printable(
          `${time.slice(0, 19)}Z ${simulated ? '[SIMULATED] ' : ''}${station.replaceAll('\n', ' ')}: ${[conclusion(windows), ...unconfirmedWords(windows)].join(' ')}\n`,
        ),
      );
  };
}

/** A unit that cannot be read must not keep the daemon from starting. */
function secretsPathsOf(configPath: string): string[] {
  try {
    return secretsPathsFor(configPath, findService());
  } catch {
    return [];
  }
}

export async function run(flags: Flags): Promise<number> {
  keepHeapSmall();
  const overrides = {
    dataDir: flags.dataDir,
    listen: flags.listen === undefined ? undefined : parseAddress(flags.listen),
  };
  const clock = SYSTEM_CLOCK;
  const [out, err] = [new Outlet('standard output', process.stdout), new Outlet('standard error', process.stderr)];
  const { daemon, run, reload } = launch({
    path: flags.config,
    secretsPaths: flags.config === undefined ? [] : secretsPathsOf(flags.config),
    overrides,
    clock,
    log: createLogger(flags.logLevel, flags.logJson ?? false, clock, err.write),
    outlets: [out, err],
    service: new ServiceManager(clock),
    cycles: flags.cycles,
  });
  // A run that ends by itself is a command, and its reader may take its time.
  const isCommand = flags.cycles !== undefined || !isLive(daemon.config);
  if (isCommand) out.mostWaitingBytes = Number.POSITIVE_INFINITY;
  const show = flags.json ? (line: VerdictLine): void => out.write(`${JSON.stringify(line)}\n`) : changesOnly(out);
  daemon.subscribe((event) => {
    if (event.type === 'cycle') for (const line of event.stations) show(line);
  });
  if (flags.config === undefined && !flags.json && !isCommand)
    daemon.subscribe(demoStory(daemon.config.dataDir, (text) => out.write(printable(text))));
  const stop = (): void => {
    daemon.stop();
    setTimeout(() => process.exit(EXIT.done), STOP_DEADLINE_MS).unref();
  };
  let isUnread = false;
  // A reader such as `head` has seen enough. But a probe that others rely on must not end for that.
  out.onClosed = (): void => {
    const { alerts, influx, heartbeat } = daemon.config;
    if (!isUnread && (isCommand || !(alerts.length > 0 || influx || heartbeat || process.env.NOTIFY_SOCKET))) stop();
    isUnread = true;
  };
  process.on('SIGTERM', stop).on('SIGINT', stop);
  process.on('SIGHUP', () => void reload());
  await run();
  // A mail server that never answers must not keep the process alive.
  setTimeout(() => process.stdout.write('', () => process.exit()), 500).unref();
  if (isCommand && out.state.droppedLines > 0 && !isUnread) throw new Error(streamWords(out.state));
  return EXIT.done;
}
