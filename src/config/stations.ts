import { resolve } from 'node:path';
import { InputError } from '../errors.js';
import { readStationList } from '../formats/tables/stations.js';
import { buildMask } from '../mask/mask.js';
import { operatorOf, type Plan } from '../mask/plan.js';
import type { Method, Station } from '../verdict/types.js';
import { type ConfigDocument, describeIssue } from './document.js';
import { type StationConfig, stationSchema } from './station-schema.js';

export interface WatchedStation extends Station {
  id: string;
  /** Its own name, or its operator's. */
  name?: string;
}

export interface StationContext {
  /** Missing if the plan is itself at fault, so that blocks cannot be checked. */
  plan: Plan | undefined;
  hasAntenna: boolean;
  folder: string;
}

/** A station as it was given, and how to report a fault in one of its keys. */
interface Entry {
  config: StationConfig;
  report(key: string, message: string): void;
}

function methodOf({ id, eirp, distance, couplingLoss, offset }: StationConfig, hasAntenna: boolean): Method {
  const methods: Method[] = [];
  if (eirp !== undefined) methods.push({ type: 'relative', eirpDbm: eirp });
  if (distance !== undefined) methods.push({ type: 'distance', distanceM: distance });
  if (couplingLoss !== undefined) methods.push({ type: 'couplingLoss', lossDb: couplingLoss });
  if (offset !== undefined) methods.push({ type: 'offset', offsetDb: offset });
  if (methods.length !== 1) {
    throw new InputError(
      `station ${JSON.stringify(id)} needs exactly one of eirp, distance, couplingLoss and offset, to turn received power into EIRP`,
    );
  }
  if (distance !== undefined && !hasAntenna)
    throw new InputError('the distance method needs the antenna. Add chain.antennaFactor or chain.antennaGain');
  return methods[0];
}

function listedEntries(document: ConfigDocument, path: string): Entry[] {
  try {
    return readStationList(path).flatMap(({ line, fields }) => {
      const report = (_key: string, message: string): void => document.reportElsewhere(`${path}:${line}: ${message}`);
      const { data, error } = stationSchema.safeParse(fields, { error: describeIssue });
      for (const issue of error?.issues ?? []) report('', `${issue.path.join('.')}: ${issue.message}`);
      return data ? [{ config: data, report }] : [];
    });
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    document.reportElsewhere(error.message);
    return [];
  }
}

/** Checks every station that is well formed, so that all faults show at once. `given` is the raw value of `stations`. */
export function resolveStations(
  document: ConfigDocument,
  given: unknown,
  { plan, hasAntenna, folder }: StationContext,
): WatchedStation[] {
  const entries: Entry[] =
    typeof given === 'string'
      ? listedEntries(document, resolve(folder, given))
      : (Array.isArray(given) ? given : []).flatMap((item, index) => {
          const { data } = stationSchema.loose().safeParse(item);
          return data
            ? [
                {
                  config: data,
                  report: (key: string, message: string) => document.report(['stations', index, key], message),
                },
              ]
            : [];
        });
  const seen = new Set<string>();
  return entries.flatMap(({ config, report }) => {
    const attempt = <Result>(key: string, check: () => Result): Result | undefined => {
      try {
        return check();
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        report(key, error.message);
        return undefined;
      }
    };
    const { id, block, terminal, duplexGap, antennas, conducted, pci, fullLoad } = config;
    if (seen.has(id)) report('id', `there are two stations with the id ${JSON.stringify(id)}. Give each its own`);
    seen.add(id);
    const overrides = config.limits.map(({ range, limit }) => ({ ...range, limitDbm: limit }));
    const mask =
      plan &&
      attempt('block', () => buildMask({ block, plan, terminal, duplexGap, toleranceDb: config.tolerance, overrides }));
    const method = attempt('id', () => methodOf(config, hasAntenna));
    return mask && method
      ? [{ id, name: config.name ?? operatorOf(mask.plan, block), mask, method, antennas, conducted, pci, fullLoad }]
      : [];
  });
}
