// What a daemon holds only in memory is lost when it ends. It leaves a note, so that the next can say so.
import { createHash } from 'node:crypto';
import { lstatSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Evidence, Papers } from '../incidents/evidence.js';
import { type Incident, upgraded } from '../incidents/incident.js';
import type { TrackerState } from '../incidents/track.js';
import { utc } from '../wording/times.js';
import { counted } from '../wording/verdicts.js';
import { memoryFolder } from './marker.js';
import type { OutboxTable, Parcel, Pending } from './pending.js';

/** They make up the note's name, since a full disk still takes an empty file. */
const FIGURES = ['generation', 'edition', 'cycles', 'fromMs', 'toMs', 'alerts'] as const;

/** `generation` is the journal's last: after a later one the note is void. `edition` counts its rewritings. */
type Figures = Record<(typeof FIGURES)[number], number>;

/** What cannot be measured again. The note in the machine's memory holds it, and so saves it from all but a reboot. */
interface Rescue {
  tracker: TrackerState;
  incidents: [string, Incident][];
  evidence: [string, Papers | Evidence][];
  alerts: (Omit<Parcel, 'packed' | 'row'> & { packed: string })[];
  gone: [OutboxTable, string, number[]][];
}

const unsentAlerts = ({ parcels }: Pending): Parcel[] => parcels.filter(({ kind }) => kind === 'alert');

function rescueOf(pending: Pending): Rescue {
  return {
    tracker: pending.meta.get('tracker') as TrackerState,
    incidents: [...pending.incidents],
    evidence: [...pending.evidence],
    alerts: unsentAlerts(pending).map(({ row: _, ...alert }) => ({
      ...alert,
      packed: alert.packed.toString('base64'),
    })),
    gone: (Object.keys(pending.gone) as OutboxTable[]).flatMap((table) =>
      [...pending.gone[table]].map(([queue, ids]): Rescue['gone'][number] => [table, queue, [...ids]]),
    ),
  };
}

/** Returns whether the note held anything. */
function takeBack(path: string, pending: Pending): boolean {
  let rescue: Rescue;
  try {
    rescue = JSON.parse(readFileSync(path, 'utf8'));
  } catch {
    return false;
  }
  if (rescue.tracker) pending.meta.set('tracker', rescue.tracker);
  for (const [id, incident] of rescue.incidents) pending.incidents.set(id, upgraded(incident));
  for (const [id, evidence] of rescue.evidence) pending.evidence.set(id, evidence);
  for (const alert of rescue.alerts) pending.parcels.push({ ...alert, packed: Buffer.from(alert.packed, 'base64') });
  for (const [table, queue, ids] of rescue.gone) pending.gone[table].set(queue, new Set(ids));
  return true;
}

function lossWords({ cycles, fromMs, toMs, alerts }: Figures, isRescued: boolean): string {
  const [from, to] = [fromMs, toMs].map((timeMs) => utc(new Date(timeMs).toISOString()));
  const what = [
    cycles > 0 && `${counted(cycles, 'cycle')} from ${from} to ${to}, with any unsent points`,
    alerts > 0 && counted(alerts, 'unsent alert'),
  ].filter(Boolean);
  const incidents = isRescued
    ? 'Its incidents were saved, and go on'
    : 'Incidents that opened in that time are lost too, and get no end. What is still wrong opens anew';
  return `the daemon ended while the disk took nothing, and lost ${what.join(', and ')}. ${incidents}`;
}

/** The note is kept in two places: the data folder outlasts a reboot, and memory takes it when the disk is read-only. */
export class UnstoredNote {
  private readonly stem: string;
  /** What this run and those before it have failed to store. Its alerts are those that earlier runs lost. */
  private figures: Figures | undefined;
  private mayExist = true;

  constructor(private readonly dataDir: string) {
    const folder = createHash('sha256').update(dataDir).digest('hex').slice(0, 16);
    this.stem = `bemwatch-unstored-${folder}_`;
  }

  /** Puts back what the last run could save, and adds the rest to the losses. */
  recover(generation: number, pending: Pending): void {
    const notes = this.notes().filter(({ figures }) => figures.generation >= generation);
    const [latest] = notes.toSorted((a, b) => b.figures.edition - a.figures.edition);
    if (!latest) return;
    const isRescued = notes.some(
      ({ path, figures }) => figures.edition === latest.figures.edition && takeBack(path, pending),
    );
    this.figures = { ...latest.figures, alerts: latest.figures.alerts - unsentAlerts(pending).length };
    if (this.figures.cycles + this.figures.alerts > 0) pending.losses.add(lossWords(this.figures, isRescued));
  }

  /** Call whenever what is held has changed, with the time of the cycle if one was added. */
  write(generation: number, pending: Pending, cycleMs?: number): void {
    const { edition = 0, cycles = 0, fromMs = 0, toMs = 0, alerts = 0 } = this.figures ?? {};
    const times = cycleMs === undefined ? { fromMs, toMs } : { fromMs: cycles > 0 ? fromMs : cycleMs, toMs: cycleMs };
    this.figures = { generation, edition: edition + 1, cycles: cycles + +(cycleMs !== undefined), ...times, alerts };
    this.mayExist = true;
    const told = { ...this.figures, alerts: alerts + unsentAlerts(pending).length };
    const name = this.stem + FIGURES.map((key) => Math.round(told[key])).join('_');
    const older = this.notes();
    for (const folder of this.folders()) {
      const [path, [before]] = [join(folder, name), older.filter((note) => note.folder === folder)];
      try {
        // Renaming takes no room at all.
        if (before && folder === this.dataDir) renameSync(before.path, path);
        else
          writeFileSync(path, folder === this.dataDir ? '' : JSON.stringify(rescueOf(pending)), {
            flag: 'wx',
            mode: 0o600,
          });
      } catch {
        // Even if only the name was made, that tells of the loss.
      }
    }
    const places = this.notes().flatMap(({ folder, path }) => (path.endsWith(name) ? folder : []));
    this.remove(older.filter(({ folder }) => places.includes(folder)));
  }

  /** Call once all is stored. */
  clear(): void {
    if (this.mayExist) this.remove(this.notes());
    this.figures = undefined;
    this.mayExist = false;
  }

  private folders(): string[] {
    return [memoryFolder(), this.dataDir];
  }

  private notes(): { folder: string; path: string; figures: Figures }[] {
    return this.folders().flatMap((folder) => {
      try {
        return readdirSync(folder).flatMap((name) => {
          const [path, values] = [join(folder, name), name.slice(this.stem.length).split('_').map(Number)];
          if (!name.startsWith(this.stem) || values.length !== FIGURES.length || !values.every(Number.isFinite))
            return [];
          // Anyone may write to /dev/shm.
          if (folder !== this.dataDir && lstatSync(path).uid !== process.getuid?.()) return [];
          return {
            folder,
            path,
            figures: Object.fromEntries(FIGURES.map((key, nth) => [key, values[nth]])) as Figures,
          };
        });
      } catch {
        return [];
      }
    });
  }

  private remove(notes: { path: string }[]): void {
    for (const { path } of notes) {
      try {
        rmSync(path, { force: true });
      } catch {
        // A read-only disk keeps it. A later edition or generation makes it void.
      }
    }
  }
}
