import { InputError, quote } from '../../errors.js';
import type { Kind } from '../../quantities.js';
import { type BaseUnit, findUnit, readHeading, type Unit } from '../../unit-names.js';
import { formatMHz, fromDb, round } from '../../units.js';
import type { InputOptions, Trace } from '../recording.js';
import { addNote } from '../text/columns.js';
import { mosaic } from './mosaic.js';
import type { Run } from './runs.js';

/** What an analyser's file says about its levels, in its own words. */
export interface TraceSettings {
  unit?: Unit | string;
  rbwHz?: number;
  /** The filter's shape and how its width is defined. */
  filter?: string;
  /** A file may name several without saying which one was used. */
  detectors: string[];
  mode?: string;
  averaging?: string;
}

/** What to add to a level in each unit to get dBm into 50 ohms. */
export const DBM_OFFSETS_DB: Readonly<Record<string, number>> = { dBm: 0, dBuV: -106.99, dBmV: -46.99, dBuA: -73.01 };

/**
 * What an instrument can show, in each unit that a trace may have: from 26 dB under the thermal noise in one hertz up
 * to a megawatt. Without a calibration, from under the digital silence that `spectrum` prints.
 */
const MEASURABLE: Partial<Record<BaseUnit, [low: number, high: number]>> = {
  dBm: [-200, 90],
  dBuV: [-93, 197],
  dBmV: [-153, 137],
  dBuA: [-127, 163],
  'dBuV/m': [-93, 220],
  dBFS: [-500, 200],
  dB: [-500, 200],
};

/** SCPI's "not a number" is 9.91e37. */
const LEAST_SCPI_MARKER = 9e37;

/** Whether a level was measured. One too low is how instruments mark a point that was not; one too high is refused. */
export function isMeasured(level: number, unit: BaseUnit): boolean {
  const [low, high] = MEASURABLE[unit] ?? [0, 0];
  if (level > high && level < LEAST_SCPI_MARKER)
    throw new InputError(
      `no instrument could have measured ${round(level, 2)} ${unit}. Check the unit, and that this column holds levels`,
    );
  return level > low && level <= high;
}

/** Decibels are negative somewhere, or else well over 0; and in watts or volts many values are tiny, with many digits. */
export function looksLinear(values: Float64Array): boolean {
  const isTiny = (value: number): boolean =>
    value < 0.5 && Math.abs(value - Math.round(100 * value) / 100) > 1e-6 * value;
  let tiny = 0;
  for (const value of values) {
    if (value < 0) return false;
    if (isTiny(value)) tiny++;
  }
  return 4 * tiny > values.length;
}

/** An analyser's Gaussian filter passes this much more noise than its 3 dB width. */
const GAUSSIAN_NOISE_WIDTH = 1.056;

/** The mean of the logarithm of noise is this much under the logarithm of its mean. */
const LOG_AVERAGE_DB = 2.51;

/** How to turn a file's levels into power. */
interface LevelReading {
  unit: Unit;
  kind: Kind;
  /** Of a level in the unit's base. NaN if it was not measured. */
  toPower(level: number): number;
  noiseWidthHz: number;
  resolutionHz: number;
  peakDetector: boolean;
}

const asUnit = (unit: Unit | string): Unit | undefined =>
  typeof unit === 'string' ? (findUnit(unit, 'level') ?? readHeading(unit, 'level').unit) : unit;

function unitOf(place: string, stated: TraceSettings['unit'], given: string | undefined, notes: string[]): Unit {
  const named = given ?? stated;
  if (named === undefined)
    addNote(notes, 'the file names no level unit, so dBm is assumed. Otherwise add --level-unit');
  const unit = asUnit(named ?? 'dBm');
  if (!unit || !MEASURABLE[unit.base]) {
    throw new InputError(
      `${place}: ${quote(typeof named === 'string' ? named : named?.base)} is not a level unit that is known. Give --level-unit dBm, dBuV, dBuV/m, dBm/Hz, W or V`,
    );
  }
  const other = stated && asUnit(stated);
  if (
    stated &&
    !(other && other.base === unit.base && other.perHz === unit.perHz && other.toBase(1) === unit.toBase(1))
  )
    addNote(notes, `the file states another level unit; using ${given}`);
  return unit;
}

/** Whether the levels are peaks. Whatever is not known to be a mean counts as one, so that it cannot accuse. */
function arePeaks(
  place: string,
  { detectors, mode = '' }: TraceSettings,
  given: string | undefined,
  notes: string[],
): boolean {
  const said = [...new Set([...detectors, mode])].join(' ').trim();
  const areMinima = /neg|\bmin|(?<![\w/]) ?-peak/i.test(said);
  const isPeak =
    /max|p(ea)?k|qp|spitze|crete|pico|code/i.test(mode) ||
    detectors.some((one) => !/rms|aver|avg|sam?pl|smp|mean/i.test(one));
  if (given && said && (areMinima || isPeak !== (given === 'peak')))
    addNote(notes, `the file says ${quote(said)}; using --detector ${given}`);
  if (!given && areMinima)
    throw new InputError(
      `${place}: it holds minima (${said}), which under-read every signal. Measure with an RMS detector`,
    );
  if (!given && /code/.test(said))
    addNote(
      notes,
      'the file gives its detector or trace mode as a code that is not known. If the levels are mean power, add --detector rms',
    );
  if (!given && !isPeak && detectors.length === 0)
    addNote(
      notes,
      'the file names no detector, so its levels are taken as mean power. If they are peaks, add --detector peak',
    );
  const peaks = given ? given === 'peak' : isPeak;
  if (peaks) addNote(notes, 'the levels are peaks, which can show a pass but never a violation');
  return peaks;
}

export function levelReading(
  place: string,
  settings: TraceSettings,
  options: InputOptions,
  notes: string[],
): LevelReading {
  const unit = unitOf(place, settings.unit, options.levelUnit, notes);
  const rbwHz = options.rbwHz ?? settings.rbwHz ?? unit.perHz;
  if (rbwHz === undefined)
    throw new InputError(
      `${place}: it does not give its resolution bandwidth, without which levels cannot be summed. Add --rbw, such as --rbw 100k`,
    );
  if (!(rbwHz > 0 && rbwHz < 1e9))
    throw new InputError(`${place}: ${rbwHz} Hz is no resolution bandwidth. Give the right one with --rbw`);
  if (settings.rbwHz !== undefined && settings.rbwHz !== rbwHz)
    addNote(notes, `the file says that its resolution bandwidth is ${settings.rbwHz} Hz; using ${rbwHz} Hz`);

  const { mode = '', averaging = '', filter = '' } = settings;
  const detector = settings.detectors.join(' ');
  const peakDetector = arePeaks(place, settings, options.detector, notes);
  const isLogMean =
    !peakDetector &&
    !options.detector &&
    /log|video/i.test(`${averaging} ${detector} ${mode}`) &&
    /aver|avg/i.test(`${detector} ${mode}`) &&
    !/rms/i.test(detector);
  if (isLogMean)
    addNote(
      notes,
      `the levels were averaged in dB, so ${LOG_AVERAGE_DB} dB is added, as is right for noise-like signals`,
    );
  const shape = /gauss|normal/i.test(filter) && !/noise|6 ?db|impulse/i.test(filter) ? GAUSSIAN_NOISE_WIDTH : 1;
  const { base } = unit;
  return {
    unit,
    kind: {
      what: `a level in ${unit.isLinear ? 'a linear unit' : base}`,
      dimension: 'level',
      bases: [base],
      bare: () => base,
      possible: MEASURABLE[base] ?? [0, 0],
    },
    toPower: (level) => (isMeasured(level, base) ? fromDb(level) : Number.NaN),
    noiseWidthHz: (unit.perHz ?? rbwHz * shape) / (isLogMean ? fromDb(LOG_AVERAGE_DB) : 1),
    resolutionHz: rbwHz,
    peakDetector,
  };
}

/** Evenly spaced points, each the power in the resolution bandwidth about its frequency. */
export interface Points extends Run {
  reading: LevelReading;
}

/** Each point stands for the stretch halfway to its neighbours. */
export function traceOf(place: string, bands: readonly Points[], sweeps: number, notes: string[]): Trace {
  const [{ reading }] = bands;
  const sparse = bands.find(
    (band) => !band.reading.unit.perHz && !band.reading.peakDetector && band.stepHz > 1.5 * band.reading.resolutionHz,
  );
  const warning =
    sparse &&
    `its points are ${formatMHz(sparse.stepHz)} MHz apart, wider than the resolution bandwidth: a narrow signal between two may be missed`;
  if (warning) addNote(notes, warning);
  const tiles = bands.map(({ firstHz, stepHz, power, reading: { noiseWidthHz } }) => ({
    lowHz: firstHz - stepHz / 2,
    binHz: stepHz,
    power: power.map((value) => (value >= 0 && Number.isFinite(value) ? (value * stepHz) / noiseWidthHz : Number.NaN)),
    weight: 1,
  }));
  return {
    ...mosaic(place, tiles),
    unit: reading.unit.base,
    sweeps,
    resolutionHz: bands.reduce((most, band) => Math.max(most, band.reading.resolutionHz), 0),
    noiseWidthHz: reading.noiseWidthHz,
    peakDetector: bands.some((band) => band.reading.peakDetector),
  };
}
