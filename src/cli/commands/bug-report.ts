// What a bug report needs. Each part is picked by name, so that no secret can come along with a key that is added later.
import { cpus, machine, release, totalmem, type } from 'node:os';
import { resolve } from 'node:path';
import { type Config, loadConfig } from '../../config/load.js';
import { askStatus, type StatusReply } from '../../daemon/status-socket.js';
import { diagnose } from '../../doctor/diagnosis.js';
import { InputError } from '../../errors.js';
import type { CheckResult } from '../../system/check-result.js';
import { VERSION } from '../../version.js';
import { EXIT } from '../exit.js';
import { Progress, printJson } from '../terminal.js';

function pick(from: object, names: string): Record<string, unknown> {
  return Object.fromEntries(names.split(' ').map((name) => [name, Reflect.get(from, name)]));
}

/** A device's arguments can hold a login. They are a receiver's name until it has opened, and a driver may quote them. */
function withoutArguments<Part>(part: Part): Part {
  const masked = (text: string): string =>
    text.replace(/([\w:]+)=.*?(?=,|[:.] |$)/gm, (whole, key) =>
      /^(remote:)?(driver|serial)$/.test(key) ? whole : `${key}=…`,
    );
  return JSON.parse(JSON.stringify(part), (_, value) => (typeof value === 'string' ? masked(value) : value));
}

function settingsOf({ source, scan, incidents, storage, stations, alerts, influx, heartbeat }: Config): object {
  const tuning =
    'sampleRate gain referenceGain center antenna bandwidth ppm biasTee settle aliasRejection spurs engine';
  return {
    source: pick(source, `type ${tuning} format`),
    scan,
    incidents,
    storage,
    stations: stations.map((station) => pick(station, 'block method antennas conducted terminal')),
    outputs: [...alerts.map((alert) => alert.type), ...(influx ? ['influx'] : []), ...(heartbeat ? ['heartbeat'] : [])],
  };
}

function stateOf(status: StatusReply): object {
  return {
    ...pick(status, 'version simulated receiving judging healthy judgedShare judgeFault cycles lastCycle'),
    ...withoutArguments(pick(status, 'receiver calibration clock storage')),
    outputs: status.outputs.map((output) => pick(output, 'type failures downSince behind')),
    watches: status.watches?.map((watch) => pick(watch, 'state reason learntS floorDb learntDb unit')),
    incidents: status.openIncidents.map((incident) => pick(incident, 'verdict fault phase since windows worst')),
    stations: status.verdicts.map((line) => pick(line, 'signal windows')),
  };
}

/** Why a file is refused can quote it, so only the lines are kept. */
function tryConfig(path: string, dataDir?: string): { config?: Config; refusedLines?: number[] } {
  try {
    return { config: loadConfig(path, { dataDir }) };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return { refusedLines: [...error.message.matchAll(/^[^:\n]*:(\d+):/gm)].map(([, line]) => Number(line)) };
  }
}

export async function run(flags: { config?: string; dataDir?: string }): Promise<number> {
  const { config, refusedLines } = flags.config === undefined ? {} : tryConfig(flags.config, flags.dataDir);
  const reply = await askStatus(config?.dataDir ?? resolve(flags.dataDir ?? 'data'));
  const checks: CheckResult[] = [];
  const progress = new Progress(true);
  // A daemon holds the receiver, and the outputs' checks would name their servers.
  const tried =
    config && reply === 'absent' ? { ...config, alerts: [], influx: undefined, heartbeat: undefined } : undefined;
  const measured = await diagnose(
    tried,
    (check) => checks.push(check),
    (activity) => progress.show(() => `The receiver is ${activity}`),
  );
  progress.end();
  printJson({
    version: VERSION,
    node: process.version,
    machine: {
      system: `${type()} ${release()} ${machine()}`,
      cpu: cpus()[0]?.model,
      cores: cpus().length,
      memoryBytes: totalmem(),
    },
    settings: config ? settingsOf(config) : null,
    refusedLines,
    daemon: typeof reply === 'string' ? reply : stateOf(reply),
    checks: withoutArguments(checks),
    stations: measured?.judgements.map((judgement) => pick(judgement, 'signal windows')),
  });
  return EXIT.done;
}
