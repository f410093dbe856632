// Whose journal a backup holds, and what restoring it here means for the incidents that staff know of.
import { existsSync, mkdirSync } from 'node:fs';
import { areOtherBoards } from '../config/board.js';
import { placeOf } from '../daemon/place.js';
import { askStatus } from '../daemon/status-socket.js';
import type { Incident } from '../incidents/incident.js';
import { cyclePoints } from '../outputs/points.js';
import { journalPath } from '../store/journal.js';
import { Pending, type Place, type SetUp } from '../store/pending.js';
import { logPath, readLog } from '../store/recent-log.js';
import { openJournal } from '../store/recovery.js';
import { replayLog } from '../store/replay.js';
import { readWhole, takeOver, type Whole } from '../store/takeover.js';
import { UnstoredNote } from '../store/unstored.js';
import { SYSTEM_CLOCK } from '../system/clock.js';
import { headline } from '../wording/incidents.js';
import { utc } from '../wording/times.js';
import { counted } from '../wording/verdicts.js';

/** Where a board shows no marks, its host's name is all there is to go by. */
const isOtherMachine = (there: Place, here: Place): boolean =>
  there.marks.length > 0 && here.marks.length > 0
    ? areOtherBoards(there.marks, here.marks)
    : there.host !== '' && there.host !== here.host;

async function runsBeside({ probe, place }: SetUp, dataDir: string): Promise<boolean> {
  if (!place?.dataDir || place.dataDir === dataDir) return false;
  const reply = await askStatus(place.dataDir).catch(() => 'absent');
  return typeof reply === 'object' && reply.probe.id === probe.id;
}

function openBackup(folder: string, time: string): Whole {
  mkdirSync(folder, { recursive: true });
  const log = readLog(folder);
  const { journal, loss } = openJournal(folder, new Pending(), log, time);
  if (loss) journal.pending.losses.add(loss);
  return { journal, generation: replayLog(journal, log, cyclePoints) };
}

const listed = (incidents: Incident[]): string[] => incidents.map((one) => `  ${one.id}  ${headline(one)}`);

/** Readies the unpacked journal in `folder` to replace that in `dataDir`. Returns what to tell whoever restores it. */
export async function readyJournal(
  folder: string,
  dataDir: string,
  madeAt: string,
  setAsideIn: string,
): Promise<string[]> {
  const isHere = [journalPath(dataDir), logPath(dataDir)].some(existsSync);
  if (!isHere && !existsSync(journalPath(folder))) return [];
  const time = SYSTEM_CLOCK.isoTime();
  const [backup, present] = [openBackup(folder, time), isHere ? readWhole(dataDir, cyclePoints) : undefined];
  try {
    const [theirs, ours] = [backup.journal.setUp(), present?.journal.setUp()];
    const isMoved = theirs?.place !== undefined && isOtherMachine(theirs.place, placeOf(dataDir));
    const isRenamed =
      !isMoved &&
      theirs?.place?.dataDir === dataDir &&
      backup.journal.meta.get('journalId') === present?.journal.meta.get('journalId');
    const isSameProbe = !theirs || !ours || theirs.probe.id === ours.probe.id || isRenamed;
    const mayRunElsewhere = !isSameProbe || isMoved || (theirs !== undefined && (await runsBeside(theirs, dataDir)));
    const terms = { isSameProbe, mayRunElsewhere, time, backupTime: utc(madeAt), setAsideIn };
    const { carried, hearsay, loss } = takeOver(folder, backup, present, terms);
    new UnstoredNote(dataDir).clear();
    return [
      ...(loss ? [`warning: ${loss}. The probe will announce that.`] : []),
      ...(carried.length > 0 ? [`What was open here goes on: ${counted(carried.length, 'incident')}.`] : []),
      ...(hearsay.length > 0
        ? [
            `Probe ${theirs?.probe.id} may still run, so these are not ended from here until they have been seen here. If it does not, close those that are over:`,
            ...listed(hearsay),
          ]
        : []),
    ];
  } finally {
    backup.journal.close();
    present?.journal.close();
  }
}
