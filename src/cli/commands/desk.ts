import { once } from 'node:events';
import { resolve } from 'node:path';
import { loadDeskConfig } from '../../config/desk.js';
import { parseAddress } from '../../config/values.js';
import { openDesk } from '../../desk/desk.js';
import { SYSTEM_CLOCK } from '../../system/clock.js';
import { keepHeapSmall } from '../../system/heap.js';
import { createLogger, type LogLevel } from '../../system/log.js';
import { Outlet } from '../../system/outlet.js';
import { ServiceManager } from '../../system/systemd.js';
import { VERSION } from '../../version.js';
import { counted } from '../../wording/verdicts.js';
import { loadDeskSecrets } from '../discovery.js';
import { EXIT } from '../exit.js';

interface Flags {
  config?: string;
  dataDir?: string;
  listen?: string;
  logLevel: LogLevel;
  logJson?: boolean;
}

export async function run(flags: Flags): Promise<number> {
  keepHeapSmall();
  const clock = SYSTEM_CLOCK;
  const log = createLogger(
    flags.logLevel,
    flags.logJson ?? false,
    clock,
    new Outlet('standard error', process.stderr).write,
  );
  const listen = flags.listen === undefined ? undefined : parseAddress(flags.listen);
  if (flags.config !== undefined) loadDeskSecrets(flags.config);
  const stopped = Promise.race(['SIGTERM', 'SIGINT'].map((signal) => once(process, signal)));
  const { config, stop } =
    flags.config === undefined
      ? await (await import('../../desk/demo.js')).openDemo(clock, listen)
      : { config: loadDeskConfig(flags.config, listen), stop: undefined };
  try {
    const dataDir = resolve(flags.dataDir ?? config.dataDir);
    const desk = await openDesk({ ...config, dataDir }, clock, log);
    log.info(`bemwatch ${VERSION}: the desk asks ${counted(config.probes.length, 'probe')} every ${config.poll} s`);
    if (flags.config === undefined)
      log.warn('these probes are simulated: nothing here is a measurement. To list your own, give --config');
    log.info(`the page is at ${desk.url}/`);
    new ServiceManager(clock).notify('READY=1');
    await stopped;
    await desk.stop();
  } finally {
    await stop?.();
  }
  return EXIT.done;
}
