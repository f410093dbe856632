import { pipeline } from 'node:stream/promises';
import { batchesOf, csvChunks } from '../../report/csv.js';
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
  function* rows(): Generator<Row> {
    let count = 0;
    for (const row of table.rows(journal, period, flags.station)) {
      if (++count % 500 === 0) progress.show(() => `Exporting: ${count} rows`);
      yield row;
    }
  }
  function* jsonLines(): Generator<string> {
    for (const batch of batchesOf(rows())) yield batch.map((row) => `${JSON.stringify(row)}\n`).join('');
  }
  const chunks = isCsv ? csvChunks(table.columns, rows(), (flags.output ?? '-') !== '-') : jsonLines();
  await pipeline(chunks, openOutput(flags.output)).finally(() => progress.end());
  return EXIT.done;
}
