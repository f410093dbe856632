import { bandsOf } from '../../config/bands.js';
import { loadConfig } from '../../config/load.js';
import { calibrationKey, gainSetting, openConfiguredTuner, traitsOf } from '../../daemon/sources/live-setup.js';
import { median } from '../../dsp/statistics.js';
import { InputError } from '../../errors.js';
import { type Calibration, isValid, LEVEL_REACH_HZ, type LevelCalibration } from '../../measurement/calibration.js';
import { withRemedy } from '../../receivers/remedies.js';
import { calibrationPath, readCalibrations, saveCalibration } from '../../store/calibration-file.js';
import { lockFolder } from '../../store/lock.js';
import { measureNoise, measureTone } from '../../sweep/calibrate.js';
import { formatMHz, formatRange, intersection, MHZ, type Range, round, widthHz } from '../../units.js';
import { EXIT } from '../exit.js';
import { Progress, print } from '../terminal.js';

interface Flags {
  config: string;
  dataDir?: string;
  terminated?: boolean;
  level?: number;
  frequency?: number;
  range?: Range;
  validFor?: number;
}

const YEAR_S = 365 * 86_400;

/** Points taken within this time are one calibration. An older one is replaced, not lent a new date. */
const SITTING_MS = 86_400_000;

function sameSitting(level: LevelCalibration | undefined): LevelCalibration | undefined {
  return level && isValid(level, Date.now()) && Math.abs(Date.now() - Date.parse(level.measuredAt)) < SITTING_MS
    ? level
    : undefined;
}

export async function run(flags: Flags): Promise<number> {
  const { level: levelDbm, frequency: hz, validFor = YEAR_S } = flags;
  if (!flags.terminated && (levelDbm === undefined || hz === undefined)) {
    throw new InputError(
      'say what is on the input: --terminated for a 50 ohm load, or --level and --frequency for a known tone',
    );
  }
  if (!(validFor > 0 && validFor <= 100 * YEAR_S))
    throw new InputError('--valid-for must be over 0 and at most 100 years');
  const config = loadConfig(flags.config, { dataDir: flags.dataDir });
  const { source, dataDir } = config;
  if (source.type === 'file')
    throw new InputError('a recording cannot be calibrated. If its offset to dBm is known, set calibration.dbmOffset');
  const unlock = lockFolder(dataDir);
  const all = readCalibrations(dataDir);
  const tuner = await openConfiguredTuner(source).catch((error) => {
    throw error instanceof InputError ? error : new Error(withRemedy(error));
  });
  const progress = new Progress(true);
  try {
    const key = calibrationKey(source, tuner.info);
    const calibration: Calibration = all.find((one) => one.key === key) ?? { key };
    const dated = {
      measuredAt: new Date().toISOString(),
      expiresAt: new Date(Date.now() + 1000 * validFor).toISOString(),
    };
    let tunings = 0;
    const onProgress = (): void => {
      tunings++;
      progress.show(() => `Measuring: ${tunings} tunings`);
    };
    const options = {
      gain: gainSetting(source),
      traits: { ...traitsOf(source, tuner.info), spursHz: [] },
      onProgress,
      nowS: () => performance.now() / 1000,
    };
    const lines: string[] = [];
    if (levelDbm === undefined || hz === undefined) {
      const ranges = (flags.range ? [flags.range] : bandsOf(config).map(({ range }) => range))
        .map((range) => intersection(range, tuner.info.tuning))
        .filter((range, at) => at === 0 || widthHz(range) > 0);
      calibration.noise = { ...dated, ...(await measureNoise(tuner, options, ranges)) };
      const { floors, spursHz } = calibration.noise;
      lines.push(
        `Noise floor in ${ranges.map(formatRange).join(' and ')} MHz:`,
        ...floors.map(
          ({ gainDb, dbfsPerHz }) =>
            `  gain ${gainDb} dB: ${median(dbfsPerHz.map((db) => db ?? Number.NaN)).toFixed(1)} dBFS/Hz`,
        ),
        `Spurs: ${spursHz.length > 0 ? `${spursHz.map((spur) => (spur / MHZ).toFixed(2)).join(', ')} MHz` : 'none'}`,
      );
    } else {
      const before = sameSitting(calibration.level);
      const { dbfs, gainDb, gains } = await measureTone(
        tuner,
        hz,
        options,
        options.gain === 'auto' ? (source.referenceGain ?? before?.gainDb) : options.gain,
      );
      const offsets = [
        ...(before?.offsets ?? []).filter((point) => Math.abs(point.hz - hz) > MHZ),
        { hz, db: round(levelDbm - dbfs, 2) },
      ].sort((a, b) => a.hz - b.hz);
      calibration.level = {
        ...dated,
        gainDb,
        offsets,
        gains: gains.length >= (before?.gains?.length ?? 0) ? gains : before?.gains,
      };
      const reach = { lowHz: offsets[0].hz - LEVEL_REACH_HZ, highHz: offsets[offsets.length - 1].hz + LEVEL_REACH_HZ };
      lines.push(
        `${levelDbm} dBm at ${formatMHz(hz)} MHz reads ${dbfs.toFixed(2)} dBFS at a gain of ${gainDb}.`,
        `The gain was measured at these settings: ${gains.map(({ setting }) => setting).join(', ')}.`,
        `Levels are calibrated in ${formatRange(reach)} MHz. Repeat at other frequencies today to widen that.`,
      );
    }
    saveCalibration(dataDir, calibration);
    progress.end();
    print(...lines, `Saved in ${calibrationPath(dataDir)} for ${key}, valid until ${dated.expiresAt.slice(0, 10)}.`);
    return EXIT.done;
  } finally {
    progress.end();
    await tuner.close();
    unlock();
  }
}
