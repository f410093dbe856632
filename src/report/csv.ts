import { stringify } from 'csv-stringify/sync';
import type { Row } from './tables.js';

const BATCH_ROWS = 500;

/** A spreadsheet runs a cell that begins like a formula. An apostrophe keeps it text; numbers are left alone. */
const asText = (value: string): string => (/^\s*[=+\-@＝＋－＠]|^[\t\r\n]/.test(value) ? `'${value}` : value);

export function* batchesOf(rows: Iterable<Row>): Generator<Row[]> {
  const batch: Row[] = [];
  for (const row of rows) if (batch.push(row) === BATCH_ROWS) yield batch.splice(0);
  yield batch;
}

/** In a file, the byte order mark tells a spreadsheet that it is UTF-8. */
export function* csvChunks(columns: readonly string[], rows: Iterable<Row>, isFile: boolean): Generator<string> {
  yield `${isFile ? '\uFEFF' : ''}${columns.join(',')}\r\n`;
  for (const batch of batchesOf(rows))
    yield stringify(batch, {
      columns: [...columns],
      record_delimiter: 'windows',
      // Some locales would split it there.
      quoted_match: /[;\t\r\n]/,
      cast: { string: asText, boolean: String },
    });
}
