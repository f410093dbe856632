import { InputError } from '../../errors.js';
import { formatMHz, fromDb } from '../../units.js';
import type { InputOptions, Trace } from '../recording.js';
import { quote } from '../text/cells.js';
import { mosaic } from './mosaic.js';

/** What an analyser's file says about its levels. */
export interface TraceSettings {
  unit?: string;
  rbwHz?: number;
  /** The filter's shape and how its width is defined, where the file says. */
  filter?: string;
  /** The detector, the trace mode and the kind of averaging, in the file's words. */
  detector?: string;
  mode?: string;
  averaging?: string;
}

export interface LevelUnit {
  /** The unit that results are given in. */
  name: string;
  toPower(value: number): number;
  /** The levels are per hertz already. */
  isDensity?: boolean;
}

const decibels = (name: string, addDb = 0): LevelUnit => ({ name, toPower: (value) => fromDb(value + addDb) });

const UNITS: Record<string, LevelUnit> = {
  dbm: decibels('dBm'),
  dbw: decibels('dBm', 30),
  dbpw: decibels('dBm', -90),
  'dbm/hz': { ...decibels('dBm'), isDensity: true },
  dbuv: decibels('dBuV'),
  dbmv: decibels('dBmV'),
  dbua: decibels('dBuA'),
  'dbuv/m': decibels('dBuV/m'),
  dbfs: decibels('dBFS'),
  db: decibels('dB'),
  w: { name: 'dBm', toPower: (watts) => 1000 * watts },
  mw: { name: 'dBm', toPower: (milliwatts) => milliwatts },
  v: { name: 'dBuV', toPower: (volts) => (1e6 * volts) ** 2 },
};

/** What to add to a level in each unit to get dBm into 50 ohms. */
export const DBM_OFFSETS_DB: Readonly<Record<string, number>> = { dBm: 0, dBuV: -106.99, dBmV: -46.99, dBuA: -73.01 };

export function findLevelUnit(text: string): LevelUnit | undefined {
  const key = text
    .toLowerCase()
    .replace(/[µμ]/g, 'u')
    .replace(/[\s()]/g, '')
    .replace(/^watts?$/, 'w')
    .replace(/^volts?$/, 'v');
  return Object.hasOwn(UNITS, key) ? UNITS[key] : undefined;
}

/** An analyser's Gaussian filter passes this much more noise than its 3 dB width. */
const GAUSSIAN_NOISE_WIDTH = 1.056;

/** The mean of the logarithm of noise is this much under the logarithm of its mean. */
const LOG_AVERAGE_DB = 2.51;

/** How to turn a file's levels into power. */
export interface LevelReading extends LevelUnit {
  noiseWidthHz: number;
  resolutionHz: number;
  peakDetector: boolean;
}

export function levelReading(
  place: string,
  settings: TraceSettings,
  options: InputOptions,
  notes: string[],
): LevelReading {
  const unitText = options.levelUnit ?? settings.unit;
  if (unitText === undefined) notes.push('the file names no level unit, so dBm is assumed. Otherwise add --level-unit');
  const unit = findLevelUnit(unitText ?? 'dBm');
  if (!unit)
    throw new InputError(
      `${place}: ${quote(unitText)} is not a level unit that is known. Give --level-unit dBm, dBuV, dBuV/m, dBm/Hz, W or V`,
    );
  const rbwHz = options.rbwHz ?? settings.rbwHz ?? (unit.isDensity ? 1 : undefined);
  if (rbwHz === undefined)
    throw new InputError(
      `${place}: it does not give its resolution bandwidth, without which levels cannot be summed. Add --rbw, such as --rbw 100k`,
    );
  if (!(rbwHz > 0 && rbwHz < 1e9))
    throw new InputError(`${place}: ${rbwHz} Hz is no resolution bandwidth. Give the right one with --rbw`);

  const { detector = '', mode = '', averaging = '', filter = '' } = settings;
  if (!options.detector && /neg|min/i.test(`${detector} ${mode}`)) {
    throw new InputError(
      `${place}: it holds minima (${`${detector} ${mode}`.trim()}), which under-read every signal. Measure with an RMS detector`,
    );
  }
  if (!options.detector && !detector)
    notes.push(
      'the file names no detector, so its levels are taken as mean power. If they are peaks, add --detector peak',
    );
  const holdsPeaks = /max/i.test(mode) || (detector !== '' && !/rms|aver|avg|sam?pl|mean/i.test(detector));
  const peakDetector = options.detector ? options.detector === 'peak' : holdsPeaks;
  if (peakDetector) notes.push('the levels are peaks, which can show a pass but never a violation');
  const isLogMean =
    !peakDetector &&
    !options.detector &&
    /log|video/i.test(averaging) &&
    /aver|avg/i.test(`${detector} ${mode}`) &&
    !/rms/i.test(detector);
  if (isLogMean)
    notes.push(`the levels were averaged in dB, so ${LOG_AVERAGE_DB} dB is added, as is right for noise-like signals`);
  const shape = /gauss|normal/i.test(filter) && !/noise|6 ?db|impulse/i.test(filter) ? GAUSSIAN_NOISE_WIDTH : 1;
  const noiseWidthHz = (unit.isDensity ? 1 : rbwHz * shape) / (isLogMean ? fromDb(LOG_AVERAGE_DB) : 1);
  return { ...unit, noiseWidthHz, resolutionHz: rbwHz, peakDetector };
}

/** Evenly spaced points, each the power in the resolution bandwidth about its frequency. */
export interface Points {
  firstHz: number;
  stepHz: number;
  power: Float64Array;
  reading: LevelReading;
}

/** Each point stands for the stretch halfway to its neighbours. */
export function traceOf(place: string, bands: readonly Points[], sweeps: number, notes: string[]): Trace {
  const [{ reading }] = bands;
  const sparse = bands.find(
    (band) => !band.reading.isDensity && !band.reading.peakDetector && band.stepHz > 1.5 * band.reading.resolutionHz,
  );
  const warning =
    sparse &&
    `its points are ${formatMHz(sparse.stepHz)} MHz apart, wider than the resolution bandwidth: a narrow signal between two may be missed`;
  if (warning && !notes.includes(warning)) notes.push(warning);
  const tiles = bands.map(({ firstHz, stepHz, power, reading: { noiseWidthHz } }) => ({
    lowHz: firstHz - stepHz / 2,
    binHz: stepHz,
    power: power.map((value) => (value >= 0 && Number.isFinite(value) ? (value * stepHz) / noiseWidthHz : Number.NaN)),
    weight: 1,
  }));
  return {
    ...mosaic(place, tiles),
    unit: reading.name,
    sweeps,
    resolutionHz: Math.max(...bands.map((band) => band.reading.resolutionHz)),
    noiseWidthHz: reading.noiseWidthHz,
    peakDetector: bands.some((band) => band.reading.peakDetector),
  };
}
