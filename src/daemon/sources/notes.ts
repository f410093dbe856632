// What a valid configuration of a live source leaves out or assumes.
import { bandsOf } from '../../config/bands.js';
import type { Config } from '../../config/load.js';
import { SWEEP_TRAITS } from '../../measurement/stitching/passband.js';
import { driverNamed, driverOf } from '../../receivers/drivers/registry.js';
import type { CheckResult } from '../../system/check-result.js';
import { contains, formatMHz, formatRange, type Range, rangeMHz, round, span } from '../../units.js';
import { listRanges } from '../../wording/verdicts.js';
import { describeGain, gainSetting, receiverSettings } from './live-setup.js';

export const usesOffset = ({ stations, calibration }: Config): boolean =>
  calibration.dbmOffset !== undefined || stations.some(({ method }) => method.type === 'offset');

export function centerNotes({ source, stations }: Config): CheckResult[] {
  if (source.type === 'file' || source.center === undefined) return [];
  const reachHz = (SWEEP_TRAITS.usableShare * receiverSettings(source).sampleRateHz) / 2;
  const seen = { lowHz: source.center - reachHz, highHz: source.center + reachHz };
  const where = `at ${formatMHz(source.center)} MHz the receiver sees only ${formatRange(seen)} MHz`;
  return stations.flatMap(({ id, mask, method }): CheckResult[] => {
    const leftOut = mask.windows.filter((window) => window.limitDbm !== null && !contains(seen, window));
    const isBlind = method.type === 'relative' && !contains(seen, mask.block);
    const loss = isBlind
      ? `every window of ${id}, since its block ${formatRange(mask.block)} MHz is the reference and is not wholly seen`
      : `these windows of ${id}: ${listRanges(leftOut)}`;
    const remedy = 'Remove source.center to sweep them.';
    return isBlind || leftOut.length > 0
      ? [{ check: 'center', state: 'warning', detail: `${where}, which leaves out ${loss}`, remedy }]
      : [];
  });
}

/** `referenceGain` is the setting that an open receiver's levels are referred to. */
export function offsetNotes(config: Config, referenceGain: number | undefined): CheckResult[] {
  const { source } = config;
  if (source.type === 'file' || !usesOffset(config)) return [];
  const isAuto = gainSetting(source) === 'auto';
  const stated = isAuto ? source.referenceGain : gainSetting(source);
  const holds = (setting: number): string =>
    `it holds for levels at gain ${describeGain(source.gain).replace('auto', String(setting))}`;
  if (typeof stated === 'number') return [{ check: 'offset', state: 'ok', detail: holds(stated) }];
  return [
    {
      check: 'offset',
      state: 'warning',
      detail: `the gain is auto, and nothing says at which gain the offset was found. ${referenceGain === undefined ? "It is taken to be the middle of the receiver's range, or that of a level calibration" : `It is assumed that ${holds(referenceGain)}`}`,
      remedy: 'Set source.referenceGain to that gain.',
    },
  ];
}

function linearityNotes({ source, scan, linearityDb }: Config): CheckResult[] {
  if (linearityDb === undefined || source.type === 'file' || !scan.confirm) return [];
  const detail = "it has no effect, since each finding is confirmed by a step of the receiver's gain";
  return [{ check: 'linearity', state: 'warning', detail, remedy: 'Remove it, unless you turn scan.confirm off.' }];
}

function usualTuning({ source }: Config): Range | undefined {
  const driver =
    source.type === 'soapy' ? driverOf(source.device) : source.type === 'rtl_tcp' ? driverNamed('rtlsdr') : undefined;
  return driver?.usualTuningMHz && rangeMHz(...driver.usualTuningMHz);
}

/** `tuning` is what an open receiver says of itself. */
export function reachNotes(config: Config, tuning?: Range): CheckResult[] {
  const reach = tuning ?? usualTuning(config);
  if (!reach) return [];
  const where = `${tuning ? 'the receiver' : 'such a receiver usually'} tunes over ${formatRange(reach)} MHz`;
  return config.stations.flatMap(({ id, mask }): CheckResult[] => {
    const beyond = mask.windows.filter((window) => window.limitDbm !== null && !contains(reach, window));
    const loss = contains(reach, mask.block)
      ? `these windows of ${id}: ${listRanges(beyond)}`
      : `the block of ${id}, ${formatRange(mask.block)} MHz`;
    return beyond.length > 0
      ? [
          {
            check: 'reach',
            state: 'warning',
            detail: `${where}, and cannot reach ${loss}`,
            remedy: 'That takes another receiver.',
          },
        ]
      : [];
  });
}

function bandNotes(config: Config): CheckResult[] {
  const bands = bandsOf(config);
  if (bands.length === 1) return [];
  const names = bands.map(({ stations }) => formatRange(span(stations.map(({ mask }) => mask.block)))).join(' and ');
  const detail = `${names} MHz are swept in turn, each for ${round(bands[0].scan.period, 2)} s of a cycle, or longer if one sweep needs that. Evidence on a station therefore gathers ${bands.length} times as slowly as with its band alone`;
  return [{ check: 'bands', state: 'ok', detail }];
}

export const sourceNotes = (config: Config, referenceGain?: number, tuning?: Range): CheckResult[] => [
  ...reachNotes(config, tuning),
  ...bandNotes(config),
  ...centerNotes(config),
  ...offsetNotes(config, referenceGain),
  ...linearityNotes(config),
];

export const noteWords = ({ check, detail, remedy }: CheckResult): string =>
  `${check}: ${detail}${remedy ? `. ${remedy}` : ''}`;
