import { at, InputError, quote } from '../../errors.js';
import { plainNumber } from '../../numbers.js';
import { FREQUENCY } from '../../quantities.js';
import { readHz } from '../../units.js';
import { LIMITS } from '../limits.js';
import type { Format, InputOptions, Trace, TraceRecording } from '../recording.js';
import type { ByteSource } from '../source.js';
import { endsMidNumber, isNoLevel, splitCells } from '../text/cells.js';
import { parseClockMs, parseDay } from '../text/dates.js';
import { headLines } from '../text/decode.js';
import { type Layout, LeftOut, type Line, type Row, RowReader } from '../text/table.js';
import { levelReading, type Points, traceOf } from './levels.js';

type Band = Omit<Points, 'power'> & { points: number };

const DAY_MS = 86_400_000;

/** Among the scans, a line with a list of numbers is a spoilt scan. */
const SCANS: Layout = {
  isData: ({ text, cells }, _, before) =>
    /^\W*\d{1,2}:\d\d/.test(text) || (before !== undefined && cells.length > 2 && /\d$/.test(cells[2].trim())),
};

/** The format has no thousands marks. */
const DECIMAL = { '.': 'decimal', ',': 'decimal' } as const;
const KILOHERTZ = { ...FREQUENCY, bare: () => 'kHz' };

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
    const hz = (name: string): number | undefined => {
      const text = field(name);
      return text === undefined ? text : at(`${place}: ${name}`, () => readHz(text, KILOHERTZ, { marks: DECIMAL }));
    };
    const [firstHz = Number.NaN, lastHz = Number.NaN] = [hz('FreqStart'), hz('FreqStop')];
    const points = plainNumber(field('DataPoints'));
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
    const detector = field('Detector');
    const settings = {
      unit: field('LevelUnits'),
      rbwHz: /\d/.test(field('FilterBandwidth') ?? '') ? hz('FilterBandwidth') || undefined : undefined,
      detectors: detector ? [detector] : [],
      mode: field('TraceMode'),
      filter: field('FilterType'),
    };
    return {
      firstHz,
      stepHz: (lastHz - firstHz) / (points - 1),
      points,
      reading: levelReading(place, settings, options, notes),
    };
  });
  if (new Set(read.map((band) => `${band.reading.unit.base} ${band.reading.unit.toBase(1)}`)).size > 1)
    throw new InputError(`${place}: its bands have different LevelUnits`);
  return read;
}

class ExchangeFile implements TraceRecording {
  readonly kind = 'trace';
  readonly formatName = 'an ITU-R SM.1809 file';
  readonly notes: string[] = [];
  private readonly rows: RowReader;
  private readonly text = new LeftOut(this.notes, 'lines that are no scans');
  private bands: Band[] = [];
  /** The next scan, and the section of the one before it. */
  private row: Row | undefined;
  private section: Row['section'] | undefined;
  private midnightMs: number | undefined;
  private lastMs = 0;
  private scans = 0;

  constructor(readonly source: ByteSource) {
    this.rows = new RowReader(source, SCANS);
  }

  async readHeader(options: InputOptions): Promise<void> {
    const fields = new Map<string, string>();
    this.row = await this.rows.next();
    this.section = this.row?.section;
    for (const { text } of this.section?.above ?? this.rows.table.footer) {
      const [, name, value] = /^\W*([a-z]+)["\s,;]+(.*)/i.exec(text) ?? [];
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
    const { rows, bands } = this;
    const length = bands.reduce((all, band) => all + band.points, 0);
    const [total, counts] = [new Float64Array(length), new Uint32Array(length)];
    const before = this.scans;
    let firstMs: number | undefined;
    rows.onProgress = onProgress;
    for (; this.row; this.row = rows.ready() ?? (await rows.next())) {
      const { row } = this;
      if (row.section !== this.section) for (const line of row.section.above) this.passOver(line);
      this.section = row.section;
      const scan = at(`${this.source.name}:${row.line}`, () => this.readScan(row, length));
      if (!scan) continue;
      firstMs ??= scan.atMs;
      if (scan.atMs - firstMs >= 1000 * periodS && this.scans > before) break;
      scan.power.forEach((power, point) => {
        if (Number.isNaN(power)) return;
        total[point] += power;
        counts[point]++;
      });
      this.scans++;
    }
    if (!this.row && firstMs !== undefined) {
      for (const line of rows.table.footer) this.passOver(line);
      this.text.finish();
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

  private passOver(line: Line): void {
    if (/^\W*(freqst|levelunits|filterbandwidth)/i.test(line.text))
      throw new InputError(`${this.source.name}:${line.line}: a second header begins here. Split the file in two`);
    this.text.add(line);
  }

  private readScan({ text, line, isUnended }: Row, length: number): { atMs: number; power: Float64Array } | undefined {
    const { bands } = this;
    // Each band after the first begins with a semicolon and an empty time.
    const [clock, ...cells] =
      bands.length > 1
        ? text
            .trim()
            .replace(/;$/, '')
            .split(/\s*;[^,]*,|,/)
        : splitCells(text.replace(/;\s*$/, ''));
    const clockMs = parseClockMs(clock);
    if (isUnended && (cells.length < length || (this.scans > 0 && endsMidNumber(cells)))) {
      this.notes.push(`line ${line} is cut short and was left out`);
      return undefined;
    }
    if (clockMs === undefined) throw new InputError(`${quote(clock)} is not a time of day`);
    if (cells.length !== length)
      throw new InputError(`the scan has ${cells.length} levels, and DataPoints says ${length}`);
    const { unit, toPower } = bands[0].reading;
    const power = Float64Array.from(cells, (cell) => {
      const level = plainNumber(cell);
      if (Number.isNaN(level) && !isNoLevel(cell)) throw new InputError(`${quote(cell)} is not a level`);
      return toPower(unit.toBase(level));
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
