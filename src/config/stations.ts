import { basename, resolve } from 'node:path';
import { at, InputError, quote } from '../errors.js';
import { LIMITS } from '../formats/limits.js';
import { type Choice, readStationList } from '../formats/tables/stations.js';
import type { LicenceFacts } from '../incidents/evidence.js';
import { buildMask, type Mask } from '../mask/mask.js';
import { operatorOf, type Plan } from '../mask/plan.js';
import { dbmOver, within } from '../quantities.js';
import { formatRange, widthHz } from '../units.js';
import type { Method, Station } from '../verdict/types.js';
import { type ConfigDocument, describeIssue } from './document.js';
import { maskNamed } from './mask-file.js';
import { type StationConfig, stationListSchema, stationSchema } from './station-schema.js';

export interface WatchedStation extends Station {
  id: string;
  /** Its own name, or its operator's. */
  name?: string;
  /** Where a list gives it beside the power. It is shown, and not used. */
  distanceM?: number;
  licence?: LicenceFacts;
}

interface StationContext {
  /** Missing if the plan is itself at fault, so that blocks cannot be checked. */
  plan: Plan | undefined;
  hasAntenna: boolean;
  folder: string;
  /** Gives the path of a file that is named, and notes it as a part of the configuration. */
  locate(given: string): string;
  probe: { latitude?: number; longitude?: number } | undefined;
}

/** A station as it was given, and how to report a fault in one of its keys. */
interface Entry {
  config: StationConfig;
  distanceM?: number;
  report(key: string, message: string): void;
}

function methodOf({ id, block, eirp, distance, couplingLoss, offset }: StationConfig, hasAntenna: boolean): Method {
  const methods: Method[] = [];
  if (eirp !== undefined)
    methods.push({
      type: 'relative',
      eirpDbm: at('eirp', () => within(dbmOver(eirp, widthHz(block)), -50, 100, ' dBm')),
    });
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

function listedEntries(
  document: ConfigDocument,
  given: unknown,
  { folder, probe, hasAntenna }: StationContext,
  notes: string[],
): Entry[] {
  const list = stationListSchema.safeParse(typeof given === 'string' ? { file: given } : given).data;
  if (given === '') document.report(['stations'], 'stations must list a station');
  if (!list || !probe) return [];
  const { latitude, longitude } = probe;
  const choice: Choice = { ...list, hasAntenna };
  if (list.within !== undefined) {
    if (latitude === undefined || longitude === undefined) {
      document.report(['stations', 'within'], 'stations.within needs probe.latitude and probe.longitude');
      return [];
    }
    choice.near = { latitude, longitude, radiusM: list.within };
  }
  const path = resolve(folder, list.file);
  try {
    const own: string[] = [];
    const stations = readStationList(path, choice, own);
    notes.push(...own.map((note) => `${list.file}: ${note}`));
    return stations.flatMap(({ line, fields, distanceM, forReports }) => {
      const report = (_key: string, message: string): void => document.reportElsewhere(`${path}:${line}: ${message}`);
      const { data, error } = stationSchema.safeParse(fields, { error: describeIssue });
      for (const issue of error?.issues ?? []) report('', `${issue.path.join('.')}: ${issue.message}`);
      // What is only for reports must not keep a station from being watched.
      const extras = Object.entries({
        eirpSource: `line ${line} of the station list ${basename(path)}`,
        ...forReports,
      }).flatMap(([key, value]) => {
        const { data: read } = stationSchema.shape[key as keyof StationConfig].safeParse(value);
        return read === undefined ? [] : [[key, read]];
      });
      return data ? [{ config: { ...data, mask: list.mask, ...Object.fromEntries(extras) }, distanceM, report }] : [];
    });
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    document.reportElsewhere(error.message);
    return [];
  }
}

/** Without a PCI, each station of a block is judged by the same signal, whichever of them sends it. */
function sharedBlockWarning(stations: readonly WatchedStation[]): string[] {
  const firstIn = new Map<string, string>();
  for (const { id, pci, mask } of stations) {
    if (pci !== undefined || mask.terminal) continue;
    const block = formatRange(mask.block);
    const other = firstIn.get(block);
    if (other !== undefined)
      return [
        `warning: ${quote(other)} and ${quote(id)} share ${block} MHz and name no PCI, so each is judged by the strongest cell there, which may be the other's. Give each its PCI, or watch only the one that faces the probe`,
      ];
    firstIn.set(block, id);
  }
  return [];
}

/** Checks every station that is well formed, so that all faults show at once. `given` is the raw value of `stations`. */
export function resolveStations(
  document: ConfigDocument,
  given: unknown,
  context: StationContext,
): { stations: WatchedStation[]; stationNotes: string[] } {
  const { plan, hasAntenna } = context;
  const stationNotes: string[] = [];
  const entries: Entry[] = Array.isArray(given)
    ? given.slice(0, LIMITS.configuredStations).flatMap((item, index) => {
        const { data } = stationSchema.loose().safeParse(item);
        const report = (key: string, message: string): void => document.report(['stations', index, key], message);
        return data ? [{ config: data, report }] : [];
      })
    : listedEntries(document, given, context, stationNotes);
  const seen = new Set<string>();
  const orColumn = Array.isArray(given)
    ? ''
    : ', or name the column that has them, as in stations: { file: …, columns: { id: … } }';
  // A register has few different blocks.
  const masks = new Map<string, Mask | undefined>();
  const stations = entries.flatMap(({ config, distanceM, report }) => {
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
    if (seen.has(id))
      report('id', `there are two stations with the id ${JSON.stringify(id)}. Give each its own${orColumn}`);
    seen.add(id);
    const overrides = config.limits.map(({ range, limit }) => ({ ...range, limitDbm: limit }));
    const options = {
      block,
      terminal,
      duplexGap,
      toleranceDb: config.tolerance,
      overrides,
      inBlockLimitDbm: config.inBlockLimit,
    };
    const { mask: named } = config;
    const key = JSON.stringify([options, named]);
    const build = (): Mask | undefined => {
      const chosen = named === undefined ? undefined : attempt('mask', () => maskNamed(named, block, context.locate));
      return plan && (chosen || named === undefined)
        ? attempt('block', () => buildMask({ ...options, plan, mask: chosen }))
        : undefined;
    };
    const mask = masks.get(key) ?? build();
    masks.set(key, mask);
    const method = attempt('id', () => methodOf(config, hasAntenna));
    const { operator, licence, site, height: heightM, azimuth: azimuthDeg, eirpSource } = config;
    return mask && method
      ? [
          {
            id,
            name: config.name ?? operator ?? operatorOf(mask.plan, block),
            mask,
            method,
            antennas,
            conducted,
            pci,
            fullLoad,
            antennaGainDbi: config.antennaGain,
            distanceM,
            licence: { operator, licence, site, heightM, azimuthDeg, eirpSource },
          },
        ]
      : [];
  });
  return { stations, stationNotes: [...stationNotes, ...sharedBlockWarning(stations)] };
}
