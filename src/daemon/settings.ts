// The settings that verdicts rest on, in words, and what has changed in them.
import { createHash } from 'node:crypto';
import type { Config } from '../config/load.js';
import type { CalibrationState, StationFacts } from '../incidents/evidence.js';
import type { Mask } from '../mask/mask.js';
import type { Correction } from '../measurement/chain.js';
import type { SettingChange, SetUp } from '../store/pending.js';
import { formatRange, round } from '../units.js';
import { utc } from '../wording/times.js';
import { methodWords } from '../wording/verdicts.js';
import { stationFacts } from './station-facts.js';

type Words = Record<string, string>;
export type Settings = NonNullable<SetUp['settings']>;

/** The key of the probe's own settings. */
const PROBE = '';

const LEVEL_SETTINGS = ['dBm offset', 'level calibration'];
const JUDGE_SETTINGS = ['uncertainty', 'receive chain', 'linearity'];

const shortHash = (value: unknown): string =>
  createHash('sha256').update(JSON.stringify(value)).digest('hex').slice(0, 8);
const yesNo = (value: boolean | undefined): string => (value ? 'yes' : 'no');

const factWords = ({ block, method, antennas, pci, conducted, antennaGainDbi }: StationFacts): Words => ({
  ...(antennaGainDbi !== undefined && { 'antenna gain': `${antennaGainDbi} dBi` }),
  block: `${formatRange(block)} MHz`,
  EIRP: method.type === 'relative' ? `${round(method.eirpDbm, 2)} dBm` : methodWords(method),
  antennas: String(antennas),
  PCI: String(pci ?? 'the strongest'),
  conducted: yesNo(conducted),
});

function maskWords({ name, windows }: Mask): string {
  const agreed = windows.flatMap((one) => (one.overridden ? `${one.limitDbm} dBm in ${formatRange(one)} MHz` : []));
  const own = agreed.length > 0 ? `, with ${agreed.slice(0, 4).join(', ')}${agreed.length > 4 ? ' and more' : ''}` : '';
  return `${name ? `${name}, ` : ''}${windows.length} windows${own} (${shortHash(windows)})`;
}

function chainWords({ antennaFactor, antennaGain, losses = [] }: Config['chain']): string {
  const value = (correction: Correction, unit: string): string =>
    typeof correction === 'number' ? `${round(correction, 2)} ${unit}` : `by a table (${shortHash(correction)})`;
  const parts = [
    antennaFactor !== undefined && `antenna factor ${value(antennaFactor, 'dB/m')}`,
    antennaGain !== undefined && `antenna gain ${value(antennaGain, 'dBi')}`,
    ...losses.map((loss) => `loss ${value(loss, 'dB')}`),
  ];
  return parts.filter(Boolean).join(', ') || 'none';
}

/** Without `calibration`, as while the receiver is down, that is taken to be as it was `before`. */
export function settingsOf(
  config: Config,
  fingerprint: string,
  calibration: CalibrationState | undefined,
  before: Settings | undefined,
): Settings {
  const { uncertaintyDb, chain, linearityDb, stations } = config;
  const decibels = (db: number | undefined): string => (db === undefined ? 'not set' : `${round(db, 2)} dB`);
  const measured = (time: string | null): string => (time ? `that of ${utc(time)}` : 'none');
  const probe = {
    ...before?.[PROBE],
    uncertainty: decibels(uncertaintyDb),
    'receive chain': chainWords(chain),
    linearity: decibels(linearityDb),
    'dBm offset': decibels(config.calibration.dbmOffset),
    'signing key': fingerprint,
    ...(calibration && {
      'level calibration': measured(calibration.levelMeasuredAt),
      'noise calibration': measured(calibration.noiseMeasuredAt),
    }),
  };
  const masks = new Map([...new Set(stations.map(({ mask }) => mask))].map((mask) => [mask, maskWords(mask)]));
  const own = stations.map((station) => [
    station.id,
    { ...factWords(stationFacts(station)), 'full load': yesNo(station.fullLoad), mask: masks.get(station.mask) },
  ]);
  return Object.fromEntries([[PROBE, probe], ...own]);
}

/** As far as journal formats 1 and 2 stored them. */
export const storedSettings = ({ settings, stations, uncertaintyDb }: SetUp): Settings =>
  settings ??
  Object.fromEntries([
    [PROBE, { uncertainty: `${uncertaintyDb} dB` }],
    ...stations.map((one) => [one.id, factWords(one)]),
  ]);

/** The probe's own settings that bear on a station. A relative measurement needs no level calibration. */
const sharedBy = ({ method }: Pick<StationFacts, 'method'>): string[] =>
  method.type === 'relative' ? JUDGE_SETTINGS : [...JUDGE_SETTINGS, ...LEVEL_SETTINGS];

export const basisOf = (settings: Settings, station: Pick<StationFacts, 'id' | 'method'>): string =>
  shortHash([settings[station.id], sharedBy(station).map((setting) => settings[PROBE][setting])]);

export const bearsOn = (change: SettingChange, station: Pick<StationFacts, 'id' | 'method'>): boolean =>
  change.station === null
    ? sharedBy(station).includes(change.setting)
    : change.station === station.id && change.setting !== 'id';

/** `renamed` gives the new ids by the old ones. A setting that was not known before has not changed. */
export function changesBetween(
  before: Settings,
  now: Settings,
  renamed: ReadonlyMap<string, { id: string }>,
  time: string,
): SettingChange[] {
  const known = new Map(Object.entries(before).map(([id, words]) => [renamed.get(id)?.id ?? id, words]));
  const change = (id: string, setting: string, from: string | null, to: string | null): SettingChange => ({
    ...{ time, setting, from, to },
    station: id === PROBE ? null : id,
  });
  return [
    ...[...renamed].map(([former, { id }]) => change(id, 'id', former, id)),
    ...[...known].flatMap(([id, { block }]) => (Object.hasOwn(now, id) ? [] : change(id, 'station', block, null))),
    ...Object.entries(now).flatMap(([id, words]) => {
      const was = known.get(id);
      if (!was) return change(id, 'station', null, words.block);
      return Object.entries(words).flatMap(([setting, to]) =>
        (was[setting] ?? to) === to ? [] : change(id, setting, was[setting], to),
      );
    }),
  ];
}
