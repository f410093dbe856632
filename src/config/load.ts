import { existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { sigmfMetaFor } from '../formats/iq/sigmf.js';
import { readTextFile } from '../formats/text/decode.js';
import { type Plan, resolvePlan } from '../mask/plan.js';
import type { ReceiveChain } from '../measurement/chain.js';
import { expandedUncertaintyDb, type UncertaintyComponent } from '../measurement/uncertainty.js';
import { formatRange, intersection, overlaps, type Range, span } from '../units.js';
import type { WatchSettings } from '../watch/watch.js';
import { readTlsFiles } from './certificates.js';
import { resolveChain } from './chain.js';
import { DEMO } from './demo.js';
import { ConfigDocument, describeIssue } from './document.js';
import { checkHttp } from './http-schema.js';
import type { AlertConfig } from './output-schema.js';
import { type ProbeId, resolveProbeId } from './probe-id.js';
import { type ConfigFile, configSchema } from './schema.js';
import { resolveStations, type WatchedStation } from './stations.js';
import type { Address } from './values.js';

/** A checked configuration, with its paths made absolute and its files read. */
export interface Config
  extends Omit<
    ConfigFile,
    'probe' | 'plan' | 'stations' | 'watch' | 'chain' | 'uncertainty' | 'linearity' | 'alerts' | 'http'
  > {
  probe: ConfigFile['probe'] & { id: string };
  /** Where the probe's id comes from. */
  identity: ProbeId;
  plan: Plan;
  stations: WatchedStation[];
  watch: WatchSettings[];
  /** How a station list was read, and what was assumed about it. */
  stationNotes: string[];
  /** Set in the part of a configuration that is one band's. */
  whole?: Config;
  /** What to sweep. */
  range: Range;
  chain: ReceiveChain;
  uncertaintyDb: number;
  budget?: UncertaintyComponent[];
  linearityDb?: number;
  alerts: AlertConfig[];
  /** With `tls` holding the certificate and the key themselves. */
  http: ConfigFile['http'];
  /** What it was made from: its own file, and the tables, lists and certificates that it names. */
  origin: { path: string; text: string; files: string[] };
}

/** What the command line sets over the file. */
export interface Overrides {
  dataDir?: string;
  listen?: Address;
  /** Files to read instead of those that the configuration names, by their absolute paths. */
  copies?: ReadonlyMap<string, string>;
}

function nameAlerts(
  document: ConfigDocument,
  alerts: ConfigFile['alerts'],
  stations: readonly WatchedStation[] | undefined,
): AlertConfig[] {
  const names = new Set(['influx']);
  return alerts.map((alert, index) => {
    const nth = alerts
      .slice(0, index + 1)
      .filter((other) => other.type === alert.type && other.name === undefined).length;
    const name = alert.name ?? (nth === 1 ? alert.type : `${alert.type}-${nth}`);
    if (names.has(name))
      document.report(['alerts', index, 'name'], `two outputs have the name "${name}". Give each its own`);
    names.add(name);
    for (const id of alert.stations ?? []) {
      if (stations?.every((station) => station.id !== id))
        document.report(
          ['alerts', index, 'stations'],
          `no station has the id ${JSON.stringify(id)}, so this filter would never match`,
        );
    }
    return { ...alert, name };
  });
}

function checkScan(document: ConfigDocument, range: Range, stations: readonly WatchedStation[]): void {
  for (const { id, mask, method } of stations) {
    const { lowHz, highHz } = intersection(range, mask.block);
    const fault = !mask.windows.some((window) => overlaps(window, range))
      ? 'holds no window of the mask'
      : method.type === 'relative' &&
        (lowHz !== mask.block.lowHz || highHz !== mask.block.highHz) &&
        `must include the block ${formatRange(mask.block)} MHz, which is the reference`;
    if (fault)
      document.report(
        ['scan', 'range'],
        `scan.range ${formatRange(range)} MHz ${fault} of station ${JSON.stringify(id)}`,
      );
  }
}

/** Checks a configuration, and throws one InputError with every fault in it. Paths are relative to `path`. */
export function parseConfig(path: string, text: string, overrides: Overrides = {}, env = process.env): Config {
  const document = new ConfigDocument(path, text, env);
  const folder = dirname(resolve(path));
  const whole = configSchema.safeParse(document.value, { error: describeIssue });
  document.reportIssues(whole.error?.issues ?? []);

  // Each section that is well formed is checked further, whatever is wrong in the others.
  const raw: Record<string, unknown> = Object(document.value);
  const part = <Key extends keyof ConfigFile>(key: Key): ConfigFile[Key] | undefined =>
    configSchema.shape[key].safeParse(raw[key]).data as ConfigFile[Key] | undefined;
  const files = new Set<string>();
  // A correction such as "3 dB" names no file, and stays as it is.
  const located = <Given>(given: Given): Given | string => {
    if (typeof given !== 'string') return given;
    const file = resolve(folder, given);
    const copy = overrides.copies?.get(file);
    if (copy || existsSync(file)) files.add(file);
    return copy ?? given;
  };
  const locate = (given: string): string => resolve(folder, located(given));
  const [planOptions, chainOptions, given, source, range] = [
    part('plan'),
    part('chain'),
    part('http'),
    part('source'),
    part('scan')?.range,
  ];
  const plan =
    planOptions &&
    document.attempt(['plan'], () => resolvePlan({ ...planOptions, inBlockLimitDbm: planOptions.inBlockLimit }));
  const corrections = Object.entries(chainOptions ?? {}).map(([key, one]) => [
    key,
    Array.isArray(one) ? one.map(located) : located(one),
  ]);
  const chain = chainOptions && resolveChain(document, Object.fromEntries(corrections), folder);
  const hasAntenna = !chainOptions || (chainOptions.antennaFactor ?? chainOptions.antennaGain) !== undefined;
  const { file } = Object(raw.stations);
  const list = file === undefined ? located(raw.stations) : { ...Object(raw.stations), file: located(file) };
  const { stations, stationNotes } = resolveStations(document, list, {
    plan,
    hasAntenna,
    folder,
    locate,
    probe: part('probe'),
  });
  const areAllKnown = stations.length > 0 && (!Array.isArray(raw.stations) || raw.stations.length === stations.length);
  const alerts = nameAlerts(document, part('alerts') ?? [], areAllKnown ? stations : undefined).map((alert, index) =>
    readTlsFiles(document, ['alerts', index], alert, locate),
  );
  const secured = <Key extends 'influx' | 'heartbeat'>(key: Key): ConfigFile[Key] | undefined => {
    const output = part(key);
    return output && readTlsFiles(document, [key], output, locate);
  };
  const [influx, heartbeat] = [secured('influx'), secured('heartbeat')];
  const http =
    given &&
    checkHttp(document, { ...given, ...(overrides.listen && { listen: overrides.listen, enabled: true }) }, locate);
  const watches = part('watch');
  if (raw.stations === undefined && watches?.length === 0 && !Array.isArray(document.value))
    document.report(['stations'], 'stations is missing. Only a probe with a range to watch needs none');
  for (const [at, { id }] of (watches ?? []).entries()) {
    if (watches?.findIndex((one) => one.id === id) !== at)
      document.report(
        ['watch', at, 'id'],
        `there are two watches with the id ${JSON.stringify(id)}. Give each its own`,
      );
    if (at === 0 && source?.type !== 'file' && source?.center !== undefined)
      document.report(['watch'], 'a watch needs a receiver that may be retuned. Remove source.center');
  }
  if (range) checkScan(document, range, stations);
  if (source?.type === 'file' && source.path !== '-') {
    source.path = resolve(folder, source.path);
    if (!existsSync(sigmfMetaFor(source.path) ?? source.path))
      document.report(['source', 'path'], `${source.path}: no such file. Paths are relative to the configuration`);
  }
  if (source?.type === 'file' && source.path === '-' && source.loop)
    document.report(['source', 'loop'], 'standard input cannot be repeated. Remove loop');
  document.throwIfFaulty();
  if (!whole.data || !plan || !chain || !http || !source)
    throw new Error('a fault in the configuration went unreported');

  const { probe, uncertainty, linearity, watch, ...rest } = whole.data;
  const dataDir = overrides.dataDir === undefined ? resolve(folder, rest.dataDir) : resolve(overrides.dataDir);
  const identity = resolveProbeId(probe.id, dataDir);
  return {
    ...rest,
    probe: { ...probe, id: identity.id },
    identity,
    dataDir,
    source,
    plan,
    stations,
    stationNotes,
    watch: watch.map(({ id, range, rise, learn }) => ({ id, range, riseDb: rise, learnS: learn })),
    range:
      range ?? span(stations.length > 0 ? stations.flatMap(({ mask }) => mask.windows) : watch.map((one) => one.range)),
    chain,
    ...(typeof uncertainty === 'number'
      ? { uncertaintyDb: uncertainty }
      : { uncertaintyDb: expandedUncertaintyDb(uncertainty), budget: uncertainty }),
    linearityDb: linearity,
    influx,
    alerts,
    heartbeat,
    http,
    origin: { path: resolve(path), text, files: [...files] },
  };
}

export const loadConfig = (path: string, overrides?: Overrides): Config =>
  parseConfig(path, readTextFile(path), overrides);

/** Only the data folder, so that reading the journal needs none of the daemon's secrets. */
export function configuredDataDir(path: string, text = readTextFile(path)): string {
  const { dataDir } = Object(new ConfigDocument(path, text, process.env).value);
  return resolve(dirname(path), configSchema.shape.dataDir.safeParse(dataDir).data ?? 'data');
}

export const demoConfig = (overrides?: Overrides): Config => parseConfig('the built-in configuration', DEMO, overrides);
