import { InputError } from '../../errors.js';
import { LIMITS } from '../limits.js';
import type { Format, InputOptions, Trace, TraceRecording } from '../recording.js';
import type { ByteSource } from '../source.js';
import { cellNumber, quote, splitCells } from '../text/cells.js';
import { type Day, localMs, parseDay } from '../text/dates.js';
import { headLines } from '../text/decode.js';
import { LineReader } from '../text/lines.js';
import { boundLeakage, withLoneBins } from './leakage.js';
import { mosaic } from './mosaic.js';
import { endsMidNumber, isSweepRow, parseSweepRow, type SweepRow, withDateApart } from './sweep-row.js';

/** All the visits to one hop. */
interface HopSum {
  lowHz: number;
  binHz: number;
  total: Float64Array;
  counts: Uint32Array;
  visits: number;
}

const DAY_MS = 86_400_000;
const DB_TO_EXPONENT = Math.LN10 / 10;

class SweepFile implements TraceRecording {
  readonly kind = 'trace';
  readonly formatName = 'a sweep file';
  readonly notes: string[] = [];
  private readonly lines: LineReader;
  /** The first row of the next period. */
  private held: SweepRow | undefined;
  private started = false;
  private date = { text: '', day: undefined as Day | undefined, count: 0 };

  constructor(
    readonly source: ByteSource,
    private readonly options: InputOptions,
  ) {
    this.lines = new LineReader(source);
  }

  async next(periodS: number, onProgress?: (bytes: number) => void): Promise<Trace | undefined> {
    const { lines } = this;
    const hops = new Map<string, HopSum>();
    let bins = 0;
    let first: { key: string; atMs: number; startMs?: number } | undefined;
    lines.onProgress = onProgress;
    for (;;) {
      const line = this.held ? '' : (lines.ready() ?? (await lines.next()));
      if (line === undefined) break;
      const row = this.held ?? this.readRow(line);
      this.held = undefined;
      if (!row) continue;
      const key = `${row.lowHz} ${row.levelsDb.length} ${row.binHz}`;
      const atMs = this.date.count * DAY_MS + row.clockMs;
      // A period ends only where a new sweep begins.
      if (key === first?.key && Math.abs(atMs - first.atMs) >= 1000 * periodS) {
        this.held = row;
        break;
      }
      first ??= { key, atMs, startMs: this.date.day && localMs(this.date.day, row.clockMs) };
      let hop = hops.get(key);
      if (!hop) {
        const { length } = row.levelsDb;
        bins += length;
        if (bins > LIMITS.bins || hops.size >= LIMITS.parts)
          throw lines.error(`the sweep has more than ${LIMITS.bins} bins or ${LIMITS.parts} different rows`);
        hop = {
          lowHz: row.lowHz,
          binHz: row.binHz,
          total: new Float64Array(length),
          counts: new Uint32Array(length),
          visits: 0,
        };
        hops.set(key, hop);
      }
      add(hop, row);
    }
    if (!this.started) throw new InputError(`${this.source.name}: it holds no whole row of a sweep`);
    // rtl_power's peak hold leaves no mark in its file.
    const peakDetector = this.options.detector === 'peak';
    return first && { ...combine(this.source.name, [...hops.values()]), peakDetector, startMs: first.startMs };
  }

  private readRow(line: string): SweepRow | undefined {
    const { lines } = this;
    const cells = withDateApart(splitCells(line));
    // Titles, headers, comments and blanks. Among the rows, a line with numbers in it is a damaged row.
    if (
      !(this.started
        ? cells.some((cell) => !Number.isNaN(cellNumber(cell)))
        : !Number.isNaN(cellNumber(cells[2])) && cells.length > 4)
    )
      return undefined;
    if (/^\s*#/.test(line)) return undefined;
    const row = parseSweepRow(cells);
    if (
      lines.unterminated &&
      (typeof row === 'string' || (cells.length === 6 + row.levelsDb.length && endsMidNumber(cells)))
    ) {
      this.notes.push(`line ${lines.number} is cut short and was left out`);
      return undefined;
    }
    if (typeof row === 'string') throw lines.error(row);
    if (row.date !== this.date.text) this.changeDate(row.date);
    this.started = true;
    lines.used();
    return row;
  }

  private changeDate(text: string): void {
    const day = parseDay(text, this.options.dateOrder);
    if (!day) throw this.lines.error(`${quote(text)} is not a date`);
    if (day === 'ambiguous' && !this.notes.some((note) => note.includes('--date-order'))) {
      this.notes.push(
        `the date ${quote(text)} can be read two ways, so the time of the sweeps is not used. Add --date-order dmy or mdy`,
      );
    }
    this.date = { text, day: day === 'ambiguous' ? undefined : day, count: this.date.count + 1 };
  }
}

function add(hop: HopSum, { levelsDb }: SweepRow): void {
  hop.visits++;
  for (let bin = 0; bin < levelsDb.length; bin++) {
    if (Number.isNaN(levelsDb[bin])) continue;
    hop.total[bin] += Math.exp(levelsDb[bin] * DB_TO_EXPONENT);
    hop.counts[bin]++;
  }
}

function combine(place: string, hops: HopSum[]): Omit<Trace, 'peakDetector'> {
  const tiles = hops.map(({ lowHz, binHz, total, counts }) => ({
    lowHz,
    binHz,
    power: total.map((sum, bin) => sum / counts[bin]),
    weight: counts,
  }));
  const leaks = boundLeakage(tiles.map((tile) => tile.power));
  const spectrum = mosaic(place, tiles);
  const leakage = mosaic(
    place,
    tiles.map((tile, index) => ({ ...tile, power: leaks[index] })),
  );
  return {
    ...spectrum,
    artifact: withLoneBins(leakage.power, spectrum.power),
    unit: 'dB',
    sweeps: hops.reduce((most, hop) => Math.max(most, hop.visits), 0),
    resolutionHz: hops.reduce((most, hop) => Math.max(most, hop.binHz), 0),
  };
}

/** The CSV of rtl_power, rx_power, soapy_power and hackrf_sweep. */
export const sweepCsv: Format = {
  recognises: (source) =>
    headLines(source.head)
      .slice(0, 200)
      .some((line) => isSweepRow(withDateApart(splitCells(line)))),
  open: async (source, options) => new SweepFile(source, options),
};
