import { createHash } from 'node:crypto';
import type { Config } from '../config/load.js';

/** Each is eight hexadecimal digits, so that it also fits a number in any database. */
export interface ConfigHashes {
  /** Of what the probe watches and how. Its identity, its paths and its receiver's address are left out. */
  config: string;
  /** Of the part that a fleet has in common: the rules for judging, alerting and keeping. */
  policy: string;
}

/** Anyone who reads a hash can try guesses against it, so only keys that are known to hold no secret go in. */
const OUTPUT_KEYS = 'type name verdicts format timeout host port tls from to retain database bucket every'.split(' ');

const SOURCE_ADDRESS_KEYS = ['path', 'device', 'host', 'port'];

const hashOf = (value: unknown): string => createHash('sha256').update(JSON.stringify(value)).digest('hex').slice(0, 8);

const openPart = (output: Record<string, unknown> | undefined): unknown =>
  output && [OUTPUT_KEYS.map((key) => output[key]), typeof output.url === 'string' && new URL(output.url).host];

export function configHashes(config: Config): ConfigHashes {
  const { scan, plan, incidents, storage, influx, heartbeat, alerts } = config;
  const policy = [scan.period, scan.confirm, plan, incidents, storage, [influx, heartbeat, ...alerts].map(openPart)];
  const source = Object.entries(config.source).filter(([key]) => !SOURCE_ADDRESS_KEYS.includes(key));
  // What a letter says of a station bears on no verdict.
  const stations = config.stations.map(({ licence: _, ...station }) => station);
  const { range, chain, calibration, uncertaintyDb, linearityDb } = config;
  const site = [source, stations, range, chain, calibration, uncertaintyDb, alerts.map((alert) => alert.stations)];
  // Left out while it is not set, so that a probe without it keeps its hash.
  const premises = [...(linearityDb === undefined ? [] : [linearityDb]), ...config.watch];
  return { config: hashOf([policy, site, ...premises]), policy: hashOf(policy) };
}
