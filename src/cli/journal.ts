import { createWriteStream, openSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Writable } from 'node:stream';
import { configuredDataDir } from '../config/load.js';
import { fileError, InputError } from '../errors.js';
import type { Period } from '../store/history.js';
import { Journal } from '../store/journal.js';
import { counted } from '../wording/verdicts.js';
import type { JournalFlags } from './flags.js';
import { note } from './terminal.js';

export const dataDirOf = ({ dataDir, config }: JournalFlags): string =>
  dataDir === undefined && config !== undefined ? configuredDataDir(config) : resolve(dataDir ?? 'data');

export const readJournal = (flags: JournalFlags): Journal => Journal.read(dataDirOf(flags));

function parseTimeMs(flag: string, text: string): number {
  const [, day, clock = '00:00', zone = 'Z'] =
    /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)\s*(Z|[+-]\d\d:\d\d)?)?$/.exec(text.trim()) ?? [];
  const timeMs = Date.parse(`${day}T${clock}${zone}`);
  // Date.parse takes 30 February for a day in March.
  if (Number.isNaN(timeMs) || !new Date(`${day}T00:00Z`).toISOString().startsWith(day))
    throw new InputError(`${flag} "${text}" is not a time. Write it like 2026-01-31 or 2026-01-31T12:00`);
  return timeMs;
}

/** What is left out reaches as far as the journal does. */
export function periodOf({ from, to, last }: JournalFlags, journal: Journal): Period {
  const extent = journal.history.extent();
  const givenToMs = to === undefined ? undefined : parseTimeMs('--to', to);
  const givenFromMs = from === undefined ? undefined : parseTimeMs('--from', from);
  const isCutAtNow = last !== undefined && givenToMs === undefined;
  const ahead = isCutAtNow ? journal.history.countCycles({ fromMs: Date.now() + 1, toMs: extent?.toMs ?? 0 }, 1e6) : 0;
  if (ahead > 0)
    note(
      `warning: --last leaves out ${counted(ahead, 'cycle')} stamped later than now by a clock that was ahead. Use --from to have them.`,
    );
  if (last !== undefined)
    return { fromMs: Math.max(0, (givenToMs ?? Date.now()) - 1000 * last), toMs: givenToMs ?? Date.now() + 1 };
  if (givenFromMs !== undefined && givenToMs !== undefined && givenFromMs >= givenToMs)
    throw new InputError('--from must lie before --to');
  const fromMs = givenFromMs ?? Math.min(extent?.fromMs ?? Date.now(), (givenToMs ?? Number.POSITIVE_INFINITY) - 1);
  return { fromMs, toMs: givenToMs ?? Math.max(extent?.toMs ?? Date.now(), fromMs + 1) };
}

export function openOutput(path: string | undefined): Writable {
  if (path === undefined || path === '-') return process.stdout;
  try {
    return createWriteStream(path, { fd: openSync(path, 'w') });
  } catch (error) {
    throw fileError(path, error);
  }
}
