import { at, InputError, quote } from '../../errors.js';
import { LIMITS } from '../limits.js';
import type { Format, InputOptions, Trace, TraceRecording } from '../recording.js';
import type { ByteSource } from '../source.js';
import { splitCells } from '../text/cells.js';
import { type Day, momentMs, parseDay } from '../text/dates.js';
import { headLines } from '../text/decode.js';
import { LeftOut, type Line, type Row, RowReader } from '../text/table.js';
import { FFTW_HEADINGS, FFTW_ROWS, FftwHops } from './fftw-hops.js';
import { boundArtifacts, withLoneBins } from './leakage.js';
import { isMeasured, looksLinear } from './levels.js';
import { mosaic } from './mosaic.js';
import { type Hop, isSweepRow, readSweepRow, SWEEP_ROWS } from './sweep-row.js';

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

/** Between these a level needs no closer look. */
const USUAL_DB = 200;

const UNUSED_OPTIONS = {
  rbwHz: '--rbw',
  trace: '--trace',
  levelUnit: '--level-unit',
  frequencyUnit: '--frequency-unit',
};

class SweepFile implements TraceRecording {
  readonly kind = 'trace';
  readonly formatName = 'a sweep file';
  readonly notes: string[] = [];
  private readonly rows: RowReader;
  private readonly damaged = new LeftOut(this.notes, 'damaged rows');
  private readonly messages = new LeftOut(this.notes, 'lines of text among the rows');
  /** Hops that were read and not yet added. */
  private waiting: Hop[] = [];
  private section: Row['section'] | undefined;
  /** The first damaged row of each hop, for as long as it is all that there is of that hop. */
  private readonly lost = new Map<number, string>();
  private firstDamage = '';
  private line = 0;
  private periods = 0;
  private hasEnded = false;
  private isLinear = false;
  private hasAdded = false;
  private date = { text: '', day: undefined as Day | undefined, count: 0 };

  constructor(
    readonly source: ByteSource,
    private readonly options: InputOptions,
    private readonly fftw?: FftwHops,
  ) {
    this.rows = new RowReader(source, fftw ? FFTW_ROWS : SWEEP_ROWS);
    for (const [key, flag] of Object.entries(UNUSED_OPTIONS))
      if (options[key as keyof InputOptions] !== undefined)
        this.notes.push(`${flag} does not apply to a sweep file, and is not used`);
  }

  async next(periodS: number, onProgress?: (bytes: number) => void): Promise<Trace | undefined> {
    const { rows, source } = this;
    const sums = new Map<string, HopSum>();
    let bins = 0;
    let first: { key: string; atMs: number; startMs?: number } | undefined;
    rows.onProgress = onProgress;
    for (;;) {
      while (this.waiting.length === 0 && !this.hasEnded) this.read(rows.ready() ?? (await rows.next()));
      const [hop] = this.waiting;
      if (!hop) break;
      const { line, stamp, lowHz, binHz, levels } = hop;
      const key = `${lowHz} ${levels.length} ${binHz}`;
      if (stamp && stamp.date !== this.date.text) at(`${source.name}:${line}`, () => this.changeDate(stamp.date));
      const atMs = this.date.count * DAY_MS + (stamp?.clockMs ?? 0);
      // A period ends only where a new sweep begins.
      if (key === first?.key && Math.abs(atMs - first.atMs) >= 1000 * periodS) break;
      first ??= { key, atMs, startMs: stamp && this.date.day && momentMs(this.date.day, stamp) };
      let sum = sums.get(key);
      if (!sum) {
        bins += levels.length;
        if (bins > LIMITS.bins || sums.size >= LIMITS.parts)
          throw new InputError(
            `${source.name}:${line}: the sweep has more than ${LIMITS.bins} bins or ${LIMITS.parts} different rows`,
          );
        sum = {
          lowHz,
          binHz,
          total: new Float64Array(levels.length),
          counts: new Uint32Array(levels.length),
          visits: 0,
        };
        sums.set(key, sum);
      }
      const into = sum;
      at(
        () => `${source.name}:${line}`,
        () => this.add(into, hop),
      );
      this.waiting.shift();
    }
    if (this.periods++ === 0) this.checkWhole([...sums.values()]);
    // rtl_power's peak hold leaves no mark in its file.
    const peakDetector = this.options.detector === 'peak';
    return first && { ...combine(source.name, [...sums.values()]), peakDetector, startMs: first.startMs };
  }

  private read(row: Row | undefined): void {
    const { source, fftw, rows } = this;
    const between: Line[] = row ? (row.section === this.section ? [] : row.section.above) : rows.table.footer;
    for (const line of this.section ? between : []) if (!/^\W*#/.test(line.text)) this.messages.add(line);
    this.section = row?.section;
    this.line = row?.line ?? this.line;
    const place = (): string => `${source.name}:${this.line}`;
    for (const found of at(place, () => fftw?.add(row) ?? (row ? readSweepRow(row) : []))) {
      if (!('why' in found)) this.waiting.push(found);
      else {
        this.damaged.add({ line: this.line, text: '' }, found.why);
        this.firstDamage ||= `. Line ${this.line}: ${found.why}`;
        if (
          found.lowHz !== undefined &&
          !row?.isUnended &&
          this.periods === 0 &&
          this.lost.size < LIMITS.tunings &&
          !this.lost.has(found.lowHz)
        )
          this.lost.set(found.lowHz, `${place()}: ${found.why}`);
      }
    }
    this.hasEnded = !row;
    if (!row) for (const leftOut of [this.damaged, this.messages]) leftOut.finish();
  }

  /** Another sweep makes up for a damaged row. Without one, part of the band would be missing. */
  private checkWhole(sums: HopSum[]): void {
    if (sums.length === 0)
      throw new InputError(`${this.source.name}: it holds no whole row of a sweep${this.firstDamage}`);
    for (const { lowHz } of sums) this.lost.delete(lowHz);
    const [fault] = this.lost.values();
    if (fault && this.hasEnded)
      throw new InputError(`${fault}. No other sweep has these frequencies. To do without them, delete the line`);
    if (sums.every(({ counts }) => counts.every((count) => count === 0)) && this.hasEnded)
      throw new InputError(`${this.source.name}: it holds no levels that a receiver could have measured`);
  }

  private add(sum: HopSum, { levels, binHz, isDensity }: Hop): void {
    const isLinear = (levels[0] >= 0 || !this.hasAdded) && looksLinear(levels);
    if (isLinear && !this.isLinear && this.hasAdded)
      throw new InputError('the levels look linear from here on, and like decibels before');
    if (isLinear && !this.isLinear)
      this.notes.push('the levels are not decibels, and are taken as linear power, as soapy_power --linear writes');
    this.isLinear ||= isLinear;
    this.hasAdded = true;
    const scale = isDensity ? binHz : 1;
    sum.visits++;
    for (let bin = 0; bin < levels.length; bin++) {
      if (this.isLinear && levels[bin] < 0)
        throw new InputError('the levels look like decibels from here on, and linear before');
      const db = this.isLinear ? Math.log(levels[bin]) / DB_TO_EXPONENT : levels[bin];
      if (Math.abs(db) < USUAL_DB || isMeasured(db, 'dB')) {
        sum.total[bin] += scale * Math.exp(db * DB_TO_EXPONENT);
        sum.counts[bin]++;
      }
    }
  }

  private changeDate(text: string): void {
    const day = parseDay(text, this.options.dateOrder);
    if (!day) throw new InputError(`${quote(text)} is not a date`);
    if (day === 'ambiguous' && !this.notes.some((note) => note.includes('--date-order')))
      this.notes.push(
        `the date ${quote(text)} can be read two ways, so the time of the sweeps is not used. Add --date-order dmy or mdy`,
      );
    this.date = { text, day: day === 'ambiguous' ? undefined : day, count: this.date.count + 1 };
  }
}

function combine(place: string, hops: HopSum[]): Omit<Trace, 'peakDetector'> {
  const tiles = hops.map(({ lowHz, binHz, total, counts }) => ({
    lowHz,
    binHz,
    power: total.map((sum, bin) => sum / counts[bin]),
    weight: counts,
  }));
  const spectrum = mosaic(place, tiles);
  const artifacts = boundArtifacts(tiles, spectrum);
  const artifact = mosaic(
    place,
    tiles.map((tile, index) => ({ ...tile, power: artifacts[index] })),
  );
  return {
    ...spectrum,
    artifact: withLoneBins(artifact.power, spectrum.power),
    unit: 'dB',
    sweeps: hops.reduce((most, hop) => Math.max(most, hop.visits), 0),
    resolutionHz: hops.reduce((most, hop) => Math.max(most, hop.binHz), 0),
  };
}

const firstLines = (source: ByteSource): string[] => headLines(source.head).slice(0, 200);

/** The CSV of rtl_power, rx_power, soapy_power, hackrf_sweep and ka9q-radio's powers. */
export const sweepCsv: Format = {
  recognises: (source) => firstLines(source).some((line) => isSweepRow(splitCells(line))),
  open: async (source, options) => new SweepFile(source, options),
};

export const fftwSweep: Format = {
  recognises: (source) => firstLines(source).some((line) => FFTW_HEADINGS.test(line)),
  open: async (source, options) => new SweepFile(source, options, new FftwHops()),
};
