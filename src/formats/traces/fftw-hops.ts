// The output of rtl_power_fftw and of soapy_power's like format: for each hop, comments and then a line for each bin.
import { InputError, quote } from '../../errors.js';
import { plainNumber } from '../../numbers.js';
import { LIMITS } from '../limits.js';
import { isNoLevel } from '../text/cells.js';
import { parseStamp } from '../text/dates.js';
import type { Layout, Row } from '../text/table.js';
import type { Damage, Hop } from './sweep-row.js';

export const FFTW_HEADINGS = /^\W*frequency \[hz\]\W+power spectral density \[db\/hz\]/i;

export const FFTW_ROWS: Layout = { isData: ({ cells }) => cells.length === 2 && plainNumber(cells[0]) >= 0 };

/** Gathers the lines of each hop. */
export class FftwHops {
  private first: Row | undefined;
  private stamp: Hop['stamp'];
  private hz: number[] = [];
  private levels: number[] = [];

  /** The hop that this row shows to have ended; without a row, the last one. */
  add(row: Row | undefined): (Hop | Damage)[] {
    const [hz, level] = [plainNumber(row?.cells[0]), plainNumber(row?.cells[1])];
    const stepHz = (this.hz[this.hz.length - 1] - this.hz[0]) / (this.hz.length - 1);
    const offHz = hz - this.hz[this.hz.length - 1] - (stepHz || 0);
    const goesOn = row?.section === this.first?.section && (stepHz ? Math.abs(offHz) < stepHz / 2 : offHz > 0);
    const done = goesOn ? [] : this.finish(stepHz);
    if (!row) return done;
    // The number of digits varies, so only a cut that costs accuracy shows.
    if (row.isUnended && !/\.\d\d/.test(row.cells[1])) return [...done, { why: 'it is cut short' }];
    if (Number.isNaN(level) && !isNoLevel(row.cells[1]))
      return [...done, { why: `${quote(row.cells[1])} is not a level` }];
    if (this.hz.length >= LIMITS.bins) throw new InputError(`the hop has more than ${LIMITS.bins} bins`);
    if (!this.first) {
      this.first = row;
      const start = row.section.above
        .map(({ text }) => /acquisition start:(.*?)[",;]*$/i.exec(text.slice(0, 200))?.[1])
        .findLast(Boolean);
      this.stamp = parseStamp(start ?? '') ?? this.stamp;
    }
    this.hz.push(hz);
    this.levels.push(level);
    return done;
  }

  private finish(binHz: number): (Hop | Damage)[] {
    const { first, stamp, hz, levels } = this;
    [this.first, this.hz, this.levels] = [undefined, [], []];
    if (!first) return [];
    if (hz.length < 3) return [{ why: `the bins from line ${first.line} are too few for a hop` }];
    return [
      { line: first.line, stamp, lowHz: hz[0] - binHz / 2, binHz, levels: Float64Array.from(levels), isDensity: true },
    ];
  }
}
