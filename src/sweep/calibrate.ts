import { binCenterHz, sumOver } from '../dsp/spectrum.js';
import { median, quantile, smooth } from '../dsp/statistics.js';
import { InputError } from '../errors.js';
import type { NoiseCalibration } from '../measurement/calibration.js';
import { CARRIER_OVER_NOISE } from '../measurement/noise.js';
import { binsOf, complete, type Observation } from '../measurement/observation.js';
import type { Tuner } from '../receivers/tuner.js';
import { formatMHz, fromDb, MHZ, type Range, round, toDb, widthHz } from '../units.js';
import { GainTable, type MeasuredGain } from './gain-table.js';
import { Sweeper, type SweepOptions } from './sweeper.js';

type Options = Pick<SweepOptions, 'range' | 'gain' | 'traits' | 'onProgress' | 'nowS'>;

const FLOOR_STEP_HZ = MHZ;
const SPUR_OVER_FLOOR = fromDb(6);

const TONE_REACH_HZ = 200_000;
const TONE_OVER_NOISE = fromDb(15);
const LEAST_TONE_COUNTS = 2;

function sweepOnce(sweeper: Sweeper, range: Range, periodS = 0): Promise<Observation> {
  return sweeper.measure(periodS, { focus: [range], exposed: [], background: [] });
}

/** The floor in each step, and the spurs that stand over it at every tuning. */
function readNoise(observation: Observation, range: Range): { dbfsPerHz: (number | null)[]; spursHz: number[] } {
  const { power, artifact, binHz } = complete(observation);
  const steady = smooth(
    power.map((value, bin) => value - artifact[bin]),
    1,
  );
  const spursHz: number[] = [];
  const dbfsPerHz = Array.from({ length: Math.ceil(widthHz(range) / FLOOR_STEP_HZ) }, (_, step) => {
    const [first, end] = binsOf(observation, {
      lowHz: range.lowHz + step * FLOOR_STEP_HZ,
      highHz: range.lowHz + (step + 1) * FLOOR_STEP_HZ,
    });
    const floor = median(power.subarray(first, end));
    for (let bin = first; bin < end; bin++) {
      if (steady[bin] > SPUR_OVER_FLOOR * floor && steady[bin] >= steady[bin - 1] && steady[bin] > steady[bin + 1])
        spursHz.push(Math.round(binCenterHz(observation, bin)));
    }
    return floor > 0 ? round(toDb(floor / binHz), 2) : null;
  });
  const known = dbfsPerHz.map((db) => db ?? Number.NaN);
  const carrier = known.findIndex(
    (db, step) => db > quantile(known.slice(Math.max(0, step - 5), step + 6), 0) + toDb(CARRIER_OVER_NOISE),
  );
  if (carrier >= 0 || observation.overloaded?.includes(1)) {
    const where = carrier >= 0 ? ` near ${formatMHz(range.lowHz + carrier * FLOOR_STEP_HZ)} MHz` : '';
    throw new InputError(
      `there is a signal${where}, so the input is not terminated. Put a 50 ohm load in place of the antenna, away from the mast`,
    );
  }
  return { dbfsPerHz, spursHz };
}

/** Measures the noise floor at each gain that the sweep may use, and the spurs. The input must be terminated. */
export async function measureNoise(
  tuner: Tuner,
  options: Omit<Options, 'range'>,
  ranges: readonly Range[],
): Promise<Pick<NoiseCalibration, 'floors' | 'spursHz'>> {
  const { lowHz } = ranges[0];
  const floors: NoiseCalibration['floors'] = [];
  const spursHz: number[] = [];
  // From the top, where a forgotten antenna shows at once.
  for (const gainDb of new GainTable(options.gain, tuner.info.gain).settings.toReversed()) {
    const dbfsPerHz: (number | null)[] = [];
    for (const wanted of ranges) {
      // One list of steps serves all the bands, with none measured between them.
      const first = Math.floor((wanted.lowHz - lowHz) / FLOOR_STEP_HZ);
      const range = { ...wanted, lowHz: lowHz + first * FLOOR_STEP_HZ };
      const sweeper = new Sweeper(tuner, { ...options, range, gain: gainDb });
      const observation = await sweepOnce(sweeper, range).catch((error) => {
        // At a low gain, a terminated input may not stir the converter at all.
        if (floors.length === 0 || sweeper.gain.counts.samples > 0) throw error;
      });
      if (!observation) continue;
      const found = readNoise(observation, range);
      for (const [step, db] of found.dbfsPerHz.entries()) dbfsPerHz[first + step] = db;
      for (const hz of found.spursHz)
        if (spursHz.every((known) => Math.abs(known - hz) > 3 * observation.binHz)) spursHz.push(hz);
    }
    if (dbfsPerHz.length === 0) break;
    floors.unshift({ gainDb, lowHz, stepHz: FLOOR_STEP_HZ, dbfsPerHz: Array.from(dbfsPerHz, (db) => db ?? null) });
  }
  return { floors, spursHz: spursHz.sort((a, b) => a - b) };
}

/** A tone's level in dBFS, or why it has none. */
function readTone(observation: Observation, hz: number): number | 'overload' | 'weak' {
  const tone = { lowHz: hz - TONE_REACH_HZ, highHz: hz + TONE_REACH_HZ };
  const { sum: all, coverage } = sumOver(observation, observation.power, tone);
  // A spur of the receiver must not pass for the tone.
  const real = all - sumOver(observation, complete(observation).artifact, tone).sum;
  const noise = (median(observation.power) * widthHz(tone)) / observation.binHz;
  if (observation.overloaded?.includes(1)) return 'overload';
  return coverage === 1 && real > Math.max(all / 2, TONE_OVER_NOISE * noise) ? toDb(all - noise) : 'weak';
}

/**
 * Measures a steady tone in dBFS, at the reference gain: the one given, or else the one that suits the tone. `gains`
 * has its level at each gain that shows it well, which gives the steps between those.
 */
export async function measureTone(
  tuner: Tuner,
  hz: number,
  options: Omit<Options, 'range'>,
  referenceGainDb?: number,
): Promise<{ dbfs: number; gainDb: number; gains: MeasuredGain[] }> {
  const range = { lowHz: hz - 4 * TONE_REACH_HZ, highHz: hz + 4 * TONE_REACH_HZ };
  const scout = new Sweeper(tuner, { ...options, range });
  if (referenceGainDb === undefined) await sweepOnce(scout, range);
  const gainDb = referenceGainDb ?? scout.gainDbAt(hz);
  const at = async (gain: number, periodS?: number): Promise<ReturnType<typeof readTone>> =>
    readTone(await sweepOnce(new Sweeper(tuner, { ...options, range, gain }), range, periodS), hz);
  const dbfs = await at(gainDb, 1);
  if (dbfs === 'overload')
    throw new InputError('the source overloads the receiver. Turn it down, and give the new --level');
  if (dbfs === 'weak') {
    throw new InputError(
      `no tone stands 15 dB over the noise at ${formatMHz(hz)} MHz. Check the source and its cable, or turn it up`,
    );
  }
  const gains: MeasuredGain[] = [];
  for (const setting of new GainTable(options.gain, tuner.info.gain, gainDb).settings) {
    const level = setting === gainDb ? dbfs : await at(setting).catch(() => 'weak' as const);
    // A tone that hardly stirs the converter is read too low or too high.
    if (typeof level === 'number' && fromDb(level) > (LEAST_TONE_COUNTS / tuner.info.fullScale) ** 2)
      gains.push({ setting, gainDb: round(level - dbfs, 2) });
  }
  return { dbfs, gainDb, gains };
}
