import { pipeline } from 'node:stream/promises';
import { stringify } from 'csv-stringify/sync';
import { type Row, TABLES, type Table } from '../../report/tables.js';
import { EXIT } from '../exit.js';
import type { JournalFlags } from '../flags.js';
import { openOutput, periodOf, readJournal } from '../journal.js';
import { note, Progress } from '../terminal.js';

interface Flags extends JournalFlags {
  what: keyof typeof TABLES;
  format?: 'csv' | 'jsonl';
  station?: string;
}

const BATCH_ROWS = 500;

/** A spreadsheet runs a cell that begins like a formula. An apostrophe keeps it text; numbers are left alone. */
const asText = (value: string): string => (/^\s*[=+\-@＝＋－＠]|^[\t\r\n]/.test(value) ? `'${value}` : value);

/** Text with a semicolon or tab is quoted too, since some locales would split it there. */
const csv = (rows: Row[], columns: readonly string[]): string =>
  stringify(rows, {
    columns: [...columns],
    record_delimiter: 'windows',
    quoted_match: /[;\t\r\n]/,
    cast: { string: asText, boolean: String },
  });

export async function run(flags: Flags): Promise<number> {
  const journal = readJournal(flags);
  const period = periodOf(flags, journal);
  const table: Table = TABLES[flags.what];
  const isCsv = (flags.format ?? (/\.(jsonl|ndjson)$/i.test(flags.output ?? '') ? 'jsonl' : 'csv')) === 'csv';
  const extent = journal.history.extent();
  if (
    flags.what === 'windows' &&
    extent &&
    extent.fromMs < extent.cyclesFromMs &&
    period.fromMs < extent.cyclesFromMs
  ) {
    note(
      `Cycles before ${new Date(extent.cyclesFromMs).toISOString()} have been thinned. --what hourly gives their summaries.`,
    );
  }
  const progress = new Progress();
  function* chunks(): Generator<string> {
    const text = (rows: Row[]): string =>
      isCsv ? csv(rows, table.columns) : rows.map((row) => `${JSON.stringify(row)}\n`).join('');
    // In a file, the mark tells a spreadsheet that it is UTF-8.
    if (isCsv) yield `${flags.output && flags.output !== '-' ? '\uFEFF' : ''}${table.columns.join(',')}\r\n`;
    const batch: Row[] = [];
    let count = 0;
    for (const row of table.rows(journal, period, flags.station)) {
      count++;
      if (batch.push(row) < BATCH_ROWS) continue;
      yield text(batch.splice(0));
      progress.show(() => `Exporting: ${count} rows`);
    }
    yield text(batch);
  }
  await pipeline(chunks(), openOutput(flags.output)).finally(() => progress.end());
  return EXIT.done;
}
