import { basename } from 'node:path';
import { binCenterHz, extent } from '../../dsp/spectrum.js';
import type { WindowName } from '../../dsp/windows.js';
import { InputError } from '../../errors.js';
import { exchangeText } from '../../formats/traces/sm1809-writer.js';
import { type PlainSpectrum, plainSpectrum } from '../../recordings/plain-spectrum.js';
import { contains, formatRange, fromDb, parseNumber, type Range, round, toDb } from '../../units.js';
import { VERSION } from '../../version.js';
import { EXIT } from '../exit.js';
import type { InputFlags } from '../flags.js';
import { withRecording } from '../input.js';
import { columns, note, print, printJson } from '../terminal.js';

interface Flags extends InputFlags {
  band?: Range[];
  fft?: number;
  window?: WindowName;
  peak?: boolean;
  sm1809?: boolean;
  location?: string;
  position?: string;
  offset?: number;
  json?: boolean;
}

/** JSON has no minus infinity, and digital silence is no error. */
const SILENCE_DB = -400;

const level = (power: number, offsetDb: number): number => round(Math.max(SILENCE_DB, toDb(power)) + offsetDb, 4);

function bandLevel(path: string, spectrum: PlainSpectrum, band: Range, offsetDb: number): number {
  const power = spectrum.powerIn(band);
  if (!Number.isNaN(power)) return level(power, offsetDb);
  const all = extent(spectrum);
  const cause = contains(all, band)
    ? 'has frequencies without a level in'
    : `covers ${formatRange({ lowHz: round(all.lowHz, -3), highHz: round(all.highHz, -3) })} MHz, and so not all of`;
  throw new InputError(`${path}: it ${cause} the band ${formatRange(band)} MHz`);
}

function parsePosition(text: string | undefined): { latitude?: number; longitude?: number } {
  if (text === undefined) return {};
  const [latitude, longitude, ...more] = text.split(',').map(parseNumber);
  if (!(Math.abs(latitude) <= 90 && Math.abs(longitude) <= 180) || more.length > 0)
    throw new InputError(`--position "${text}" is not a latitude and a longitude, such as 52.1,5.18`);
  return { latitude, longitude };
}

function printExchange(path: string, spectrum: PlainSpectrum, flags: Flags, unit: string): void {
  if (!['dBm', 'dBuV', 'dBuV/m'].includes(unit))
    note(`SM.1809 has no unit ${unit}, so other readers may refuse this file. With --offset, the levels are dBm`);
  if (spectrum.startMs === undefined) note('the input has no time, so the present one is written');
  const header = {
    ...parsePosition(flags.position),
    location: flags.location ?? 'unknown',
    unit,
    bandwidthHz: spectrum.levelWidthHz,
    startMs: spectrum.startMs ?? Date.now(),
    scanS: spectrum.durationS ?? 0,
    peakDetector: spectrum.peakDetector,
    note: `The mean of ${basename(path)}, by bemwatch ${VERSION}`,
  };
  process.stdout.write(
    exchangeText({ ...spectrum, power: spectrum.power.map((power) => power * fromDb(flags.offset ?? 0)) }, header),
  );
}

export async function run(path: string, flags: Flags): Promise<number> {
  const { band: bands = [], fft: fftSize, window, engine, threads, offset = 0 } = flags;
  parsePosition(flags.position);
  const { spectrum, levels, notes } = await withRecording(path, flags, async (recording, onProgress) => {
    const found = await plainSpectrum(recording, { fftSize, window, engine, threads, onProgress });
    if (flags.peak && !found.peak) throw new InputError(`${path}: only IQ has a peak-hold trace`);
    return {
      spectrum: found,
      levels: bands.map((band) => bandLevel(path, found, band, offset)),
      notes: recording.notes,
    };
  });
  const unit = flags.offset === undefined ? spectrum.unit : 'dBm';
  const { binHz, power, peak, levelWidthHz } = spectrum;
  const binLevel = (value: number): number | null =>
    Number.isNaN(value) ? null : level((value * levelWidthHz) / binHz, offset);
  if (flags.json) {
    const bins = bands.length === 0 && {
      firstHz: binCenterHz(spectrum, 0),
      binHz,
      levels: Array.from(power, binLevel),
    };
    printJson({
      unit,
      engine: spectrum.engine,
      notes,
      bands: bands.map((band, index) => ({ ...band, power: levels[index] })),
      ...bins,
    });
  } else if (flags.sm1809) {
    printExchange(path, spectrum, flags, unit);
  } else if (bands.length > 0) {
    print(
      ...columns(
        bands.map((band, index) => [`${formatRange(band)} MHz`, `${levels[index].toFixed(2)} ${unit}`]),
        [1],
      ),
    );
  } else {
    const traces = flags.peak && peak ? [power, peak] : [power];
    const rows = Array.from(power, (value, bin) =>
      Number.isNaN(value)
        ? ''
        : `${round(binCenterHz(spectrum, bin), 2)},${traces.map((trace) => binLevel(trace[bin])?.toFixed(2))}\n`,
    );
    process.stdout.write(
      `frequency_hz,${['level', 'peak'].slice(0, traces.length).map((name) => `${name}_${unit}`)}\n${rows.join('')}`,
    );
  }
  return EXIT.done;
}
