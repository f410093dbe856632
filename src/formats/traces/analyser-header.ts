import { cellNumber, frequencyUnitHz } from '../text/cells.js';
import { findLevelUnit, type TraceSettings } from './levels.js';

export interface AnalyserHeader extends TraceSettings {
  frequencyUnitHz?: number;
  points?: number;
  isZeroSpan?: boolean;
}

const simplify = (text: string): string => text.toLowerCase().replace(/[^a-z]/g, '');

/** The names that Keysight's X-series and FieldFox and Rohde & Schwarz give to each setting. */
const KEYS = {
  rbw: /^(rbw|resbw|resolutionbandwidth|resolutionbw)([km]?hz)?$/,
  filter: /^(rbwfilter(bw)?|filtertype)$/,
  detector: /^(trace)?detector(type|method)?$/,
  mode: /^trace(type|mode)$/,
  averaging: /^average(type|mode)$/,
  unit: /^(y(axis)?units?|dataunit|levelunits?|amplitudeunits?|units?)$/,
  frequencyUnit: /^(x(axis)?units?|freq(uency)?units?)$/,
  points: /^(numberofpoints|values)$/,
} as const;

function readRbwHz(key: string, values: string[]): number | undefined {
  const [, digits = '', unit = ''] = /^([^a-z]+(?:e[+-]?\d+)?)\s*([a-z]*)/i.exec(values[0] ?? '') ?? [];
  const hz = cellNumber(digits) * (frequencyUnitHz(`${unit} ${values[1] ?? ''} ${key}`) ?? 1);
  return Number.isNaN(hz) ? undefined : hz;
}

/** The units in a row of column headings, such as `Frequency (MHz);Level [dBm]` or `freq_hz,power_dbm`. */
function readHeadings(header: AnalyserHeader, cells: string[], column: number): void {
  if (
    cells.length < 2 ||
    !/freq|^\W*[kmg]?hz\W*$|^f\b/i.test(cells[0]) ||
    cells.some((cell) => !Number.isNaN(cellNumber(cell)))
  )
    return;
  header.frequencyUnitHz =
    frequencyUnitHz(cells.length > 2 && !frequencyUnitHz(cells[0]) ? cells[1] : cells[0]) ?? header.frequencyUnitHz;
  const words = cells
    .slice(column)
    .join(' ')
    .split(/[\s()[\]_]+/);
  header.unit = words.find((word) => findLevelUnit(word) || /^db./i.test(word)) ?? header.unit;
}

/** Adds what a line before the data says. `column` picks among values that are listed once a trace. */
export function readHeaderLine(header: AnalyserHeader, rawCells: string[], column: number): void {
  const line = rawCells.map((cell) => cell.trim());
  // FieldFox and others write "! DATA UNIT dBm" or "# RBW: 100 kHz".
  const comment =
    /^[!#%]*\s*(rbw|resolution bandwidth|detector|trace (?:type|mode)|freq unit|data unit)(?:\s*[:=]\s*|\s+)(?!filter|mode|type)(\S.*)$/i.exec(
      line.join(' '),
    );
  const isLoose =
    comment &&
    (/^[!#%]/.test(line[0]) ||
      !Object.values(KEYS).some((key) => key.test(simplify(line[0]))) ||
      /[:=]\s*\S/.test(line[0]));
  const [name, ...values] = isLoose ? comment.slice(1) : line;
  const key = (Object.keys(KEYS) as (keyof typeof KEYS)[]).find((one) => KEYS[one].test(simplify(name ?? '')));
  const value = values[Math.min(column, values.length) - 1];
  if (!key) readHeadings(header, line, column);
  else if (!value) return;
  else if (key === 'rbw') header.rbwHz = readRbwHz(name, values) ?? header.rbwHz;
  else if (key === 'filter') header.filter = `${header.filter ?? ''} ${values[0]}`;
  else if (key === 'points') header.points = cellNumber(values[0]);
  else if (key !== 'frequencyUnit') header[key] = value;
  else Object.assign(header, { frequencyUnitHz: frequencyUnitHz(values[0]), isZeroSpan: /^m?s/i.test(values[0]) });
}
