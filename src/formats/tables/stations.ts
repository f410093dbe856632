import { InputError, messageOf } from '../../errors.js';
import { formatRange, parseRange } from '../../units.js';
import { cellNumber, delimiterOf, frequencyUnitHz, guessUnitHz, parseCsv, quote } from '../text/cells.js';
import { readTextFile } from '../text/decode.js';
import { parseEirpDbm } from './power.js';

/** A row of a station list, with the keys and units of a station in the configuration. */
export interface ListedStation {
  line: number;
  fields: Record<string, string | number | boolean>;
}

/** Each column's headings, without case, punctuation or units. */
const COLUMNS = {
  id: /^((station|site|antenna|antenne|licen[cs]e)? ?(id|code|number)|station|site)$/,
  name: /^((station|site) )?(name|naam)$/,
  block: /^((frequency|freq|downlink) )?(block|blok|range)$/,
  low: /^((freq(uency)?|block|f) )?(low(er|est)?|from|start|min)( (freq(uency)?|edge))?$/,
  high: /^((freq(uency)?|block|f) )?(high(er|est)?|upper|to|stop|end|max)( (freq(uency)?|edge))?$/,
  center: /^((cent(er|re) )?freq(uency|uentie)?|cent(er|re))$/,
  width: /^(bandwidth|bandbreedte|width|bw)$/,
  power: /^((tx |transmit |zend)?(power|vermogen)( ei?rp)?|ei?rp( power)?)$/,
  unit: /^(power )?units?$/,
  reference: /^(power (type|reference)|type|reference)$/,
  antennas: /^(number of )?antennas$/,
  distance: /^distance$/,
  couplingLoss: /^coupling ?loss$/,
  conducted: /^conducted$/,
  terminal: /^terminal$/,
} as const;

type Column = keyof typeof COLUMNS;

function findColumns(headings: string[]): Partial<Record<Column, number[]>> {
  const columns: Partial<Record<Column, number[]>> = {};
  headings.forEach((heading, index) => {
    const words = heading
      .slice(0, 200)
      .replaceAll('.', '')
      .replace(/([a-z]{2})([A-Z][a-z])/g, '$1 $2')
      .toLowerCase()
      .split(/[^a-z]+/);
    const plain = words.filter((word) => !/^(|in|[kmg]?hz|db[mw]?|[mk]?w|watt|k?m)$/.test(word)).join(' ');
    const column = (Object.keys(COLUMNS) as Column[]).find((one) => COLUMNS[one].test(plain));
    if (column) columns[column] = [...(columns[column] ?? []), index];
  });
  return columns;
}

function readRow(
  headings: string[],
  columns: ReturnType<typeof findColumns>,
  cells: string[],
): ListedStation['fields'] {
  const at = (column: Column): number => {
    const filled = columns[column]?.filter((index) => cells[index]) ?? [];
    if (filled.length > 1 && column !== 'id')
      throw new InputError(
        `both ${quote(headings[filled[0]])} and ${quote(headings[filled[1]])} are filled in. Keep one`,
      );
    return filled[0] ?? -1;
  };
  const text = (column: Column): string | undefined => cells[at(column)];
  const number = (column: Column): number => {
    const value = cellNumber(text(column)?.replace(/\s*([kmg]?hz|db|k?m)$/i, ''));
    if (Number.isNaN(value)) throw new InputError(`${quote(text(column))} is not a number, as the ${column} should be`);
    return value;
  };
  const about = (column: Column): string => `${text(column)} ${headings[at(column)]}`;
  const hz = (column: Column): number =>
    Math.round(
      number(column) *
        (frequencyUnitHz(about(column)) ??
          guessUnitHz(number(column)) ??
          (column === 'width' && number(column) >= 1e6 ? 1 : 1000)),
    );
  const flag = (column: Column): boolean => {
    if (!/^(yes|y|true|1|x|ja|no|n|false|0|nee)$/i.test(text(column) ?? ''))
      throw new InputError(`${quote(text(column))} is not yes or no`);
    return /^[yt1xj]/i.test(text(column) ?? '');
  };
  const block = (): string => {
    const range = text('block');
    if (range)
      return formatRange(
        parseRange(
          range.replaceAll(',', '.') + (/\d$/.test(range) ? (/[kmg]?hz/i.exec(headings[at('block')])?.[0] ?? '') : ''),
        ),
      );
    if (text('low') || !text('center')) return formatRange({ lowHz: hz('low'), highHz: hz('high') });
    return formatRange({ lowHz: hz('center') - hz('width') / 2, highHz: hz('center') + hz('width') / 2 });
  };
  const power = text('power');
  return {
    id: text('id') ?? text('name') ?? '',
    ...(text('id') && text('name') && { name: text('name') }),
    block: block(),
    ...(power && {
      eirp: parseEirpDbm(power, `${text('unit') ?? ''} ${text('reference') ?? ''} ${headings[at('power')]}`),
    }),
    ...(text('antennas') && { antennas: number('antennas') }),
    ...(text('distance') && { distance: number('distance') * (/km/i.test(about('distance')) ? 1000 : 1) }),
    ...(text('couplingLoss') && { couplingLoss: number('couplingLoss') }),
    ...(text('conducted') && { conducted: flag('conducted') }),
    ...(text('terminal') && { terminal: flag('terminal') }),
  };
}

function hasWhatIsNeeded(columns: ReturnType<typeof findColumns>): boolean {
  return Boolean(
    (columns.id ?? columns.name) &&
      (columns.block ?? (columns.low && columns.high) ?? (columns.center && columns.width)),
  );
}

/** Reads a CSV export of a licence database. Columns that it does not know are passed over. Reports every bad row. */
export function readStationList(path: string): ListedStation[] {
  const lines = readTextFile(path).split(/\r\n|\r|\n/);
  const isHeading = (line: string): boolean =>
    hasWhatIsNeeded(findColumns(line.replaceAll('"', '').split(delimiterOf(line) ?? ',')));
  const first = lines.slice(0, 100).findIndex(isHeading);
  if (first < 0) {
    throw new InputError(
      `${path}: no row of headings was found. It needs id, and block, or low and high, or frequency and bandwidth`,
    );
  }
  let records: ReturnType<typeof parseCsv>;
  try {
    records = parseCsv(lines.slice(first).join('\n'), delimiterOf(lines[first]) ?? ',');
  } catch (error) {
    throw new InputError(`${path}: not valid CSV: ${messageOf(error)}`);
  }
  const [{ record: headings }, ...rows] = records;
  const columns = findColumns(headings);
  const faults: string[] = [];
  const stations = rows.flatMap(({ record, info }) => {
    const line = first + info.lines;
    try {
      if (record.slice(headings.length).some(Boolean))
        throw new InputError(
          'the row has more cells than there are headings. Put quotes about a cell with a comma in it',
        );
      return record.some(Boolean) ? [{ line, fields: readRow(headings, columns, record) }] : [];
    } catch (error) {
      faults.push(`${path}:${line}: ${messageOf(error)}`);
      return [];
    }
  });
  if (faults.length > 0) throw new InputError(faults.slice(0, 50).join('\n'));
  if (stations.length === 0) throw new InputError(`${path}: it lists no station`);
  return stations;
}
