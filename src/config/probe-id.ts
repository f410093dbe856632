// Two probes with one id hide each other's silence, so a copy of a card must not keep the original's.
import { randomBytes } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { z } from 'zod';
import { areOtherBoards, boardMarks, MARK_DIGITS } from './board.js';

const identitySchema = z.object({
  /** The id in the configuration, or the one that was made for want of it. */
  given: z.string().min(1),
  /** The id in use on the board that has these marks. */
  id: z.string().min(1),
  marks: z.array(z.string()),
});

type Identity = z.output<typeof identitySchema>;

/** The host names that images come with. */
const STOCK_HOST = /^(raspberrypi|localhost|debian|ubuntu|dietpi|armbian)(\.|$)/i;

const RANDOM_MARK = randomBytes(MARK_DIGITS / 2).toString('hex');

/** The same throughout a process, and in no other. */
export const newProbeId = (): string => `${hostname().split('.')[0]}-${RANDOM_MARK}`;

export const identityPath = (dataDir: string): string => join(dataDir, 'identity.json');

function readIdentity(dataDir: string): Identity | undefined {
  try {
    return identitySchema.parse(JSON.parse(readFileSync(identityPath(dataDir), 'utf8')));
  } catch {
    return undefined;
  }
}

/** Ties an id to this board. */
export function saveIdentity(dataDir: string, given: string, id = given): void {
  const path = identityPath(dataDir);
  mkdirSync(dataDir, { recursive: true });
  // Root may be writing in another user's folder, and must follow no link there.
  rmSync(`${path}.new`, { force: true });
  writeFileSync(`${path}.new`, `${JSON.stringify({ given, id, marks: boardMarks() })}\n`, { flag: 'wx', flush: true });
  renameSync(`${path}.new`, path);
}

export interface ProbeId extends Omit<Identity, 'marks'> {
  /** `tied` to this board; `copied` from another; `new`, and yet to be saved; the `host`'s name; or `plain`, as configured. */
  kind: 'tied' | 'copied' | 'new' | 'host' | 'plain';
}

export function savedProbeId(dataDir: string): ProbeId | undefined {
  const saved = readIdentity(dataDir);
  if (!saved) return undefined;
  const { given, id } = saved;
  const marks = boardMarks();
  return areOtherBoards(marks, saved.marks)
    ? { given, id: `${given}-${marks[0]}`, kind: 'copied' }
    : { given, id, kind: 'tied' };
}

export function resolveProbeId(configured: string | undefined, dataDir: string): ProbeId {
  const saved = savedProbeId(dataDir);
  if (saved && (configured ?? saved.given) === saved.given) return saved;
  if (configured !== undefined) return { given: configured, id: configured, kind: 'plain' };
  // A probe that has a journal is known by its host's name already.
  const isNew = STOCK_HOST.test(hostname()) && !existsSync(join(dataDir, 'journal.db'));
  // The board's mark comes out the same at the next start, even if the disk takes nothing.
  const id = isNew ? `${hostname().split('.')[0]}-${boardMarks()[0] ?? RANDOM_MARK}` : hostname();
  return { given: id, id, kind: isNew ? 'new' : 'host' };
}
