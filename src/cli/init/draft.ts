// The answers so far, written into the commented template.

import { isScalar, parse, parseDocument } from 'yaml';
import { type Config, parseConfig } from '../../config/load.js';
import { configTemplate, type ReceiverKind, type SurveyedStation } from '../../config/template.js';
import { InputError } from '../../errors.js';
import { uplinkOf } from '../../mask/band.js';
import { resolvePlan } from '../../mask/plan.js';
import { joined } from '../../mask/rows.js';
import { formatRange, parseRange } from '../../units.js';
import type { OutputKind } from './flags.js';

export interface StationAnswer {
  id: string;
  block: string;
  pci?: number;
  antennas?: number;
  /** As it was typed. Left empty, it keeps the probe from starting. */
  eirp: string;
}

export interface OutputAnswer {
  kind: OutputKind;
  settings: Record<string, string | string[]>;
  /** The keys whose values belong in secrets.env. */
  secretKeys: string[];
}

export interface Draft {
  id: string;
  receiver: ReceiverKind;
  country?: string;
  dataDir?: string;
  /** Keys of `source` that differ from the template's. */
  source?: Record<string, string>;
  surveyed?: SurveyedStation[];
  /** Without them, the template's own stay. */
  stations?: StationAnswer[];
  /** Ranges to watch for interference. */
  watch?: string[];
  outputs: OutputAnswer[];
}

const SCHEMA = new URL('../../../config/bemwatch.schema.json', import.meta.url).href;
const NAME = 'the new configuration';

/** Text stays text: quoted unless it is plainly a word or a number, and never taken for a variable. */
function scalar(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(scalar).join(', ')}]`;
  const text = String(value);
  const isPlain =
    /^[\w/][\w./=-]*( [\w./]+)*$/.test(text) && String(parse(text)) === text && !/^(null|true|false)$/.test(text);
  return isPlain ? text : JSON.stringify(text.replace(/\$\{\w+\}/g, '$$$&'));
}

const inBraces = (pairs: string[][]): string => `{ ${pairs.map((pair) => pair.join(': ')).join(', ')} }`;

/** Replaces a value where it stands, which keeps the comments and their columns. */
function withValue(text: string, path: string[], value: string): string {
  const node = parseDocument(text).getIn(path, true);
  if (!isScalar(node) || !node.range) throw new Error(`the template has no ${path.join('.')}`);
  const [start, end] = node.range;
  const fresh = scalar(value);
  const column = (gap: string): string => ' '.repeat(Math.max(2, gap.length + end - start - fresh.length));
  return text.slice(0, start) + fresh + text.slice(end).replace(/^ +(?=#)/, column);
}

const templateOf = ({ receiver, country, surveyed }: Draft): string =>
  configTemplate(receiver, country, SCHEMA, surveyed);

/** The template's stations, without the EIRP that it has for an example. */
export const proposedStations = (draft: Draft): StationAnswer[] =>
  parse(templateOf(draft)).stations.map((station: StationAnswer) => ({ ...station, eirp: '' }));

/** The uplinks of its stations. Those that lie side by side are one range. */
export function uplinksOf({ stations = [], country }: Draft): string[] {
  const plan = resolvePlan({ country });
  const uplinks = joined(
    [],
    stations.flatMap(({ block }) => uplinkOf(parseRange(block), plan) ?? []),
  );
  const starts = uplinks.filter(({ lowHz }, at) => uplinks[at - 1]?.highHz !== lowHz);
  const ends = uplinks.filter(({ highHz }, at) => uplinks[at + 1]?.lowHz !== highHz);
  return starts.map(({ lowHz }, at) => formatRange({ lowHz, highHz: ends[at].highHz }));
}

const stationLine = ({ eirp, ...rest }: StationAnswer): string =>
  `  - ${inBraces([
    ...Object.entries(rest).flatMap(([key, value]) => (value === undefined ? [] : [[key, scalar(value)]])),
    ['eirp', eirp && scalar(eirp)],
  ])}\n`;

/** `taken` are the names that secrets.env has already. */
export function render(draft: Draft, taken: Iterable<string> = []): { text: string; secrets: Map<string, string> } {
  let text = withValue(templateOf(draft), ['probe', 'id'], draft.id);
  if (draft.dataDir) text = withValue(text, ['dataDir'], draft.dataDir);
  for (const [key, value] of Object.entries(draft.source ?? {})) text = withValue(text, ['source', key], value);
  const { stations } = draft;
  if (stations)
    text = text
      .replace(/^stations:\n(?: .*\n)+/m, () => `stations:\n${stations.map(stationLine).join('')}`)
      .replace("and REPLACE EACH eirp with the station's own", 'and give each the eirp that is its own');

  const secrets = new Map<string, string>();
  const used = new Set(taken);
  const reference = (stem: string, value: string): string => {
    let name = stem;
    for (let twin = 2; used.has(name); twin++) name = `${stem}_${twin}`;
    used.add(name);
    secrets.set(name, value);
    return `"\${${name}}"`;
  };
  const pairsOf = ({ kind, settings, secretKeys }: OutputAnswer): string[][] =>
    Object.entries(settings).map(([key, value]) => [
      key,
      secretKeys.includes(key) ? reference(`${kind}_${key}`.toUpperCase(), String(value)) : scalar(value),
    ]);
  // Each takes the place of its commented example.
  const put = (key: string, value: string): void => {
    const example = new RegExp(`^# ${key}:\\n(?:#  .*\\n)+|$(?![\\s\\S])`, 'm');
    text = text.replace(example, () => `${key}:${value}\n`);
  };
  if (draft.watch?.length)
    put('watch', draft.watch.map((range) => `\n  - { id: uplink-${range}, range: ${range} }`).join(''));
  const alerts = draft.outputs.filter(({ kind }) => kind !== 'influx' && kind !== 'heartbeat');
  if (alerts.length > 0)
    put('alerts', alerts.map((one) => `\n  - ${inBraces([['type', one.kind], ...pairsOf(one)])}`).join(''));
  for (const one of draft.outputs.filter((output) => !alerts.includes(output)))
    put(one.kind, ` ${inBraces(pairsOf(one))}`);
  return { text, secrets };
}

/** The draft as the daemon would read it. Its faults name no lines, since there is no file yet. */
export function configOf(draft: Draft): Config {
  const { text, secrets } = render(draft);
  try {
    return parseConfig(NAME, text, {}, Object.fromEntries(secrets));
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    throw new InputError(error.message.replace(new RegExp(`^${NAME}:\\d+: (\\w+\\[\\d+\\]\\.)?`, 'gm'), ''));
  }
}
