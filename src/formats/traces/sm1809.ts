import { InputError } from '../../errors.js';
import { LIMITS } from '../limits.js';
import type { Format, InputOptions, Trace, TraceRecording } from '../recording.js';
import type { ByteSource } from '../source.js';
import { cellNumber, isNoLevel, quote, splitCells } from '../text/cells.js';
import { parseClockMs, parseDay } from '../text/dates.js';
import { headLines } from '../text/decode.js';
import { LineReader } from '../text/lines.js';
import { levelReading, type Points, traceOf } from './levels.js';

type Band = Omit<Points, 'power'> & { points: number };

const DAY_MS = 86_400_000;
const isScan = (line: string): boolean => /^\W*\d{1,2}:\d\d/.test(line);

/** Frequencies and bandwidths are in kHz. A file of several bands lists one value for each, between semicolons. */
function readBands(place: string, fields: Map<string, string>, options: InputOptions, notes: string[]): Band[] {
  const bands = (fields.get('freqstart') ?? '').split(';').filter(Boolean);
  if (bands.length === 0 || bands.length > LIMITS.tunings)
    throw new InputError(`${place}: its SM.1809 header has no usable FreqStart`);
  const read = bands.map((_, index) => {
    const field = (name: string): string | undefined => {
      const values = fields.get(name.toLowerCase())?.split(';') ?? [];
      return (values[index] ?? values[0])?.trim() || undefined;
    };
    const [firstHz, lastHz, points] = [
      1000 * cellNumber(field('FreqStart')),
      1000 * cellNumber(field('FreqStop')),
      cellNumber(field('DataPoints')),
    ];
    if (
      !(
        firstHz >= 0 &&
        lastHz > firstHz &&
        lastHz < 1e12 &&
        Number.isInteger(points) &&
        points >= 2 &&
        points <= LIMITS.bins / bands.length
      )
    ) {
      throw new InputError(
        `${place}: its SM.1809 header needs a FreqStart, a higher FreqStop, and DataPoints from 2 to ${LIMITS.bins}`,
      );
    }
    const rbwHz = 1000 * cellNumber(field('FilterBandwidth')) || undefined;
    const settings = {
      unit: field('LevelUnits'),
      rbwHz,
      detector: field('Detector'),
      mode: field('TraceMode'),
      filter: field('FilterType'),
    };
    return {
      firstHz,
      stepHz: (lastHz - firstHz) / (points - 1),
      points,
      reading: levelReading(place, settings, options, index === 0 ? notes : []),
    };
  });
  if (new Set(read.map((band) => band.reading.name)).size > 1)
    throw new InputError(`${place}: its bands have different LevelUnits`);
  return read;
}

class ExchangeFile implements TraceRecording {
  readonly kind = 'trace';
  readonly formatName = 'an ITU-R SM.1809 file';
  readonly notes: string[] = [];
  private readonly lines: LineReader;
  private bands: Band[] = [];
  /** The next scan's line. */
  private line: string | undefined;
  private midnightMs: number | undefined;
  private lastMs = 0;
  private scans = 0;

  constructor(readonly source: ByteSource) {
    this.lines = new LineReader(source);
  }

  async readHeader(options: InputOptions): Promise<void> {
    const fields = new Map<string, string>();
    for (
      this.line = await this.lines.next();
      this.line !== undefined && !isScan(this.line);
      this.line = await this.lines.next()
    ) {
      const [, name, value] = /^\W*([a-z]+)["\s,;]+(.{0,100000})/i.exec(this.line) ?? [];
      if (name && fields.size < 1000)
        fields.set(
          name.toLowerCase(),
          value
            .replaceAll('"', '')
            .split(/[,;\s]{2,}$/, 1)[0]
            .replace(/[,;]$/, ''),
        );
    }
    this.bands = readBands(this.source.name, fields, options, this.notes);
    const day = parseDay(fields.get('date') ?? '', options.dateOrder);
    if (Array.isArray(day)) this.midnightMs = Date.UTC(day[0], day[1] - 1, day[2]);
    this.notes.push(
      Array.isArray(day)
        ? 'its times are taken as UTC'
        : 'its Date cannot be read in just one way, so its times are not used',
    );
  }

  async next(periodS: number, onProgress?: (bytes: number) => void): Promise<Trace | undefined> {
    const { lines, bands } = this;
    const length = bands.reduce((all, band) => all + band.points, 0);
    const [total, counts] = [new Float64Array(length), new Uint32Array(length)];
    const before = this.scans;
    let firstMs: number | undefined;
    lines.onProgress = onProgress;
    for (; this.line !== undefined; this.line = lines.ready() ?? (await lines.next())) {
      if (!/\d/.test(this.line)) continue;
      const scan = this.readScan(this.line, length);
      if (!scan) continue;
      firstMs ??= scan.atMs;
      if (scan.atMs - firstMs >= 1000 * periodS && this.scans > before) break;
      scan.power.forEach((power, point) => {
        if (Number.isNaN(power)) return;
        total[point] += power;
        counts[point]++;
      });
      this.scans++;
      lines.used();
    }
    if (this.scans === 0) throw new InputError(`${this.source.name}: it holds no whole scan`);
    if (firstMs === undefined) return undefined;
    let point = 0;
    const means = bands.map((band) => ({
      ...band,
      power: Float64Array.from({ length: band.points }, () => total[point] / counts[point++]),
    }));
    const startMs = this.midnightMs === undefined ? undefined : this.midnightMs + firstMs;
    return { ...traceOf(this.source.name, means, this.scans - before, this.notes), startMs };
  }

  private readScan(line: string, length: number): { atMs: number; power: Float64Array } | undefined {
    const { lines, bands } = this;
    // Each band after the first begins with a semicolon and an empty time.
    const [clock, ...cells] =
      bands.length > 1
        ? line
            .trim()
            .replace(/;$/, '')
            .split(/\s*;[^,]*,|,/)
        : splitCells(line.replace(/;\s*$/, ''));
    const clockMs = parseClockMs(clock);
    if (cells.length < length && lines.unterminated) {
      this.notes.push(`line ${lines.number} is cut short and was left out`);
      return undefined;
    }
    if (clockMs === undefined) throw lines.error(`${quote(clock)} is not a time of day`);
    if (cells.length !== length)
      throw lines.error(`the scan has ${cells.length} levels, and DataPoints says ${length}`);
    const power = Float64Array.from(cells, (cell) => {
      const level = cellNumber(cell);
      if (Number.isNaN(level) && !isNoLevel(cell)) throw lines.error(`${quote(cell)} is not a level`);
      return bands[0].reading.toPower(level);
    });
    // The header gives the first day only.
    this.lastMs = clockMs + DAY_MS * Math.max(0, Math.ceil((this.lastMs - clockMs - DAY_MS / 24) / DAY_MS));
    return { atMs: this.lastMs, power };
  }
}

/** The common exchange format of Recommendation ITU-R SM.1809. */
export const sm1809: Format = {
  recognises: (source) =>
    ['freqstart', 'datapoints'].every((name) =>
      headLines(source.head).some((line) => line.replace(/^\W+/, '').toLowerCase().startsWith(name)),
    ),
  async open(source, options) {
    const file = new ExchangeFile(source);
    await file.readHeader(options);
    return file;
  },
};
