import { at, InputError, quote } from '../../errors.js';
import { type Marks, marksIn } from '../../numbers.js';
import { splitQuantity, withoutReference } from '../../quantities.js';
import type { Range } from '../../units.js';
import { LIMITS } from '../limits.js';
import { type Layout, LeftOut, type Line, type Row, readRows } from '../text/table.js';
import {
  type ColumnNames,
  type Columns,
  columnNamed,
  type FieldName,
  findColumns,
  hasWhatIsNeeded,
} from './station-columns.js';
import { noMethod } from './station-hints.js';
import { ownIds, sectorColumns, sectorId } from './station-ids.js';
import { type Fields, StationRow } from './station-row.js';

/** A row of a station list, with the keys and units of a station in the configuration. */
interface ListedStation {
  line: number;
  fields: Fields;
  /** Where the list gives a distance beside the power. */
  distanceM?: number;
  /** With the keys of a station too. One that cannot be read is left out. */
  forReports: Fields;
}

/** Which rows of a register to take. A row must meet all that is given. */
export interface Choice {
  ids?: readonly string[];
  /** For each heading, the values that its cell may have. */
  where?: Readonly<Record<string, readonly string[]>>;
  range?: Range;
  near?: { latitude: number; longitude: number; radiusM: number };
  columns?: ColumnNames;
  /** Without one, a distance cannot give the EIRP. */
  hasAntenna?: boolean;
}

const HOW_TO_CHOOSE =
  'Choose those that the probe can hear, as in stations: { file: register.csv, range: 758-788, within: 5 km }. There are also ids: [a, b] and where: { Operator: X }';

const EARTH_RADIUS_M = 6_371_000;
const MOST_FAULTS = 50;

/** By the haversine formula. */
function distanceM([latitude, longitude]: [number, number], to: { latitude: number; longitude: number }): number {
  const radians = Math.PI / 180;
  const half = (degrees: number): number => Math.sin((degrees * radians) / 2) ** 2;
  const across = Math.cos(latitude * radians) * Math.cos(to.latitude * radians) * half(longitude - to.longitude);
  return 2 * EARTH_RADIUS_M * Math.asin(Math.sqrt(half(latitude - to.latitude) + across));
}

function layoutOf(names: ColumnNames | undefined): Layout {
  let [titles, first] = [0, ''];
  return {
    isCsv: true,
    // A station has an id and a frequency, and neither headings nor units begin with a number.
    isData: ({ text, cells }, headings) =>
      headings.length > 0 &&
      !/^(# |\W*total\W*[,;\t])/i.test(text) &&
      cells.findIndex((cell) => cell.trim()) < cells.length - 1 &&
      cells.some((cell) => /^\s*\d/.test(cell)),
    headingsIn({ cells }) {
      if (cells.length > LIMITS.columns || (cells[0].trim() !== first && ++titles > LIMITS.titleLines))
        return undefined;
      const headings = cells.map((cell, column) => (column ? cell : cell.replace(/^#+\s*(?=\S)/, '')).trim());
      if (!hasWhatIsNeeded(findColumns(headings, names))) return undefined;
      first = cells[0].trim();
      return headings;
    },
  };
}

/** Whether a row is chosen; nothing if it lacks what the choice goes by. */
function chooser(
  headings: string[],
  columns: Columns,
  { ids, where = {}, range, near, columns: names = {} }: Choice,
): (cells: string[]) => boolean | undefined {
  for (const name of Object.values(names)) columnNamed(headings, name);
  if (near && !(columns.latitude.length > 0 && columns.longitude.length > 0))
    throw new InputError(
      'stations.within needs columns of latitude and longitude, in degrees. Name them under stations.columns',
    );
  const folded = (values: readonly string[]): Set<string> => new Set(values.map((value) => value.trim().toLowerCase()));
  const tests = Object.entries(where).map(([name, values]) => ({
    index: columnNamed(headings, name),
    values: folded(values),
  }));
  const wanted = ids && new Set(ids);
  const sectors = sectorColumns(headings, columns);
  // A register has few different blocks.
  const isInRange = new Map<string, boolean | undefined>();
  const blockColumns = (['block', 'low', 'high', 'center', 'width'] as const)
    .flatMap((field) => columns[field])
    .flatMap(({ index, unitColumn }) => [index, unitColumn?.index ?? index]);
  return (cells) => {
    if (!tests.every(({ index, values }) => values.has((cells[index] ?? '').trim().toLowerCase()))) return false;
    const row = new StationRow(columns, cells);
    const id = wanted ? row.id() : '';
    if (wanted && !wanted.has(id) && !sectors.some((index) => wanted.has(sectorId(id, cells[index])))) return false;
    const awayM = near ? distanceM(row.position(), near) : 0;
    if (near && !(awayM <= near.radiusM)) return Number.isNaN(awayM) ? undefined : false;
    if (!range) return true;
    const key = blockColumns.map((index) => cells[index]).join('\n');
    if (isInRange.size > LIMITS.parts) isInRange.clear();
    if (!isInRange.has(key)) isInRange.set(key, row.isWithin(range));
    return isInRange.get(key);
  };
}

/** What the numbers that are read show about their marks. Spare columns may be written in another way. */
function marksOf(rows: Row[], columns: Columns): Marks {
  const fields: FieldName[] = ['low', 'high', 'center', 'width', 'power', 'distance', 'couplingLoss'];
  const indexes = fields.flatMap((field) => columns[field].map(({ index }) => index));
  return (
    marksIn(
      rows.flatMap(({ cells }) =>
        indexes.map((index) => splitQuantity(withoutReference(cells[index] ?? ''))?.[0] ?? ''),
      ),
    ) ?? {}
  );
}

function chosenRows(path: string, choice: Choice, notes: string[]): { rows: Row[]; columns: Columns } {
  const [text, unsure] = [
    new LeftOut(notes, 'lines that are no stations'),
    new LeftOut(notes, 'rows without a readable block or position'),
  ];
  const passOver = (lines: Line[]): void => {
    for (const line of lines) if (!line.isHeadings && !line.text.startsWith('# ')) text.add(line);
  };
  const rows: Row[] = [];
  let [all, chosen] = [0, 0];
  let table: { section: Row['section']; columns: Columns; isChosen: ReturnType<typeof chooser> } | undefined;
  const footer = readRows(path, layoutOf(choice.columns), LIMITS.stationListBytes, (row) => {
    const { section } = row;
    if (!table) {
      const columns = findColumns(section.headings, choice.columns);
      table = { section, columns, isChosen: at(path, () => chooser(section.headings, columns, choice)) };
    } else if (section !== table.section) {
      if (String(section.headings) !== String(table.section.headings))
        throw new InputError(`${path}:${row.line}: the headings change here. Keep one table in a file`);
      passOver(section.above);
      table.section = section;
    }
    all++;
    const isChosen = table.isChosen(row.cells);
    if (isChosen === undefined) unsure.add(row);
    // A copy, since a slice would keep all of its chunk of the file in memory.
    if (isChosen && ++chosen <= LIMITS.listedStations)
      rows.push({ ...row, text: '', cells: structuredClone(row.cells) });
  });
  if (!table) {
    throw new InputError(
      footer.some((line) => line.isHeadings)
        ? `${path}: it lists no station`
        : `${path}: no row of headings was found. It needs id, and block, or low and high, or frequency and bandwidth. Name other headings under stations.columns`,
    );
  }
  passOver(footer);
  text.finish();
  unsure.finish();
  if (chosen === 0)
    throw new InputError(
      `${path}: none of its ${all} stations is chosen${unsure.count > 0 ? `; ${notes.at(-1)}` : ''}`,
    );
  if (chosen > LIMITS.listedStations) {
    throw new InputError(
      `${path}: ${chosen < all ? `${chosen} of its ${all} stations are chosen` : `it lists ${all} stations`}, and a probe watches at most ${LIMITS.listedStations}. ` +
        HOW_TO_CHOOSE,
    );
  }
  if (chosen > LIMITS.configuredStations)
    notes.push(
      `warning: each of ${chosen} stations is judged in every cycle, which may then outlast the period. ${HOW_TO_CHOOSE}`,
    );
  if (chosen < all) notes.push(`${chosen} of its ${all} stations are chosen`);
  return { rows, columns: table.columns };
}

/** Reads a CSV export of a licence database. Columns that it does not know are passed over. Reports every bad row. */
export function readStationList(path: string, choice: Choice = {}, notes: string[] = []): ListedStation[] {
  const { rows, columns } = chosenRows(path, choice, notes);
  const { headings } = rows[0].section;
  const marks = marksOf(rows, columns);
  const [faults, remarks, used] = [[] as string[], new Set<string>(), new Map<number, string>()];
  const stations = rows.flatMap(({ line, cells }) => {
    try {
      if (cells.length > headings.length)
        throw new InputError(
          'the row has more cells than there are headings. Put quotes about a cell with a comma in it',
        );
      const row = new StationRow(columns, cells, marks);
      const station = { line, ...row.fields(choice.hasAntenna ?? true) };
      if (!['eirp', 'distance', 'couplingLoss'].some((key) => key in station.fields))
        throw new InputError(noMethod(headings, cells));
      for (const note of row.notes) remarks.add(note);
      for (const [field, { index, heading }] of row.used) used.set(index, `${field} from ${quote(heading)}`);
      return [station];
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      faults.push(`${path}:${line}: ${error.message}`);
      return [];
    }
  });
  if (faults.length > MOST_FAULTS) faults.splice(MOST_FAULTS, faults.length, `and ${faults.length - MOST_FAULTS} more`);
  if (faults.length > 0) throw new InputError(faults.join('\n'));
  const listed = rows.map(({ cells }, index) => ({ id: String(stations[index].fields.id), cells }));
  const own = ownIds(listed, headings, sectorColumns(headings, columns), choice.ids);
  const found = new Set([...listed.map(({ id }) => id), ...own.ids]);
  const missing = choice.ids?.find((id) => !found.has(id));
  if (missing !== undefined) throw new InputError(`${path}: no chosen station has the id ${quote(missing)}`);
  notes.push(`read: ${[...used.values()].join(', ')}`, ...remarks, ...own.notes);
  return stations.map((station, index) => ({ ...station, fields: { ...station.fields, id: own.ids[index] } }));
}
