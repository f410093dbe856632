// Keeps the exhibits' samples within their room.
import { existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { sum } from '../dsp/statistics.js';
import type { Incident } from '../incidents/incident.js';
import { filesIn, sizeOf } from './bundle.js';
import { DROPPED_MARK, exhibitsFolder, folderName } from './cabinet.js';

export class Shelf {
  private readonly root: string;
  /** By folder. Only one daemon writes there, so they are read once. */
  private known: Map<string, number> | undefined;
  /** Made since the start, and perhaps not yet in the journal. */
  private readonly fresh = new Set<string>();

  /** `incident` gives nothing for one that is gone, and throws if it cannot tell. */
  constructor(
    dataDir: string,
    private readonly incident: (id: string) => Incident | undefined,
  ) {
    this.root = exhibitsFolder(dataDir);
  }

  get bytes(): number {
    return sum([...this.sizes().values()]);
  }

  /** Whether an exhibit of that number was begun before, and never finished. */
  wasBegun(id: string, number: number): boolean {
    return existsSync(join(this.root, folderName(id, number)));
  }

  /** An empty folder. Until `note` it does not count, and is not dropped. */
  begin(id: string, number: number): string {
    this.remove(folderName(id, number));
    const folder = join(this.root, folderName(id, number));
    mkdirSync(folder, { recursive: true });
    return folder;
  }

  /** Counts a folder that has been filled, and returns its size. */
  note(id: string, number: number): number {
    const name = folderName(id, number);
    const bytes = this.sizeOf(name);
    this.sizes().set(name, bytes);
    this.fresh.add(name);
    return bytes;
  }

  abandon(id: string, number: number): void {
    this.remove(folderName(id, number));
  }

  /** Removes the folders of incidents that the journal has let go of. */
  sweep(): void {
    for (const name of [...this.sizes().keys()]) if (!this.ownerOf(name).incident) this.remove(name);
  }

  /** Drops samples until no more than so many bytes are left. Returns whose they were. */
  trim(mostBytes: number): { id: string; number: number }[] {
    if (this.bytes <= Math.max(0, mostBytes)) return [];
    const ranked = [...this.sizes()]
      .filter(([, bytes]) => bytes > 0)
      .map(([name]) => {
        const { id, number, incident } = this.ownerOf(name);
        const exhibit = incident?.exhibits[number - 1];
        if (exhibit) this.fresh.delete(name);
        // What no one can ask for goes first, then attempts that did not decide, and then what has ended.
        const worth = this.fresh.has(name)
          ? 4
          : !exhibit
            ? 0
            : !exhibit.shows
              ? 1
              : incident?.state === 'resolved'
                ? 2
                : 3;
        return { name, id, number, worth, time: exhibit?.time ?? '' };
      })
      .sort((a, b) => a.worth - b.worth || a.time.localeCompare(b.time) || a.number - b.number);
    return ranked.filter(({ name }) => this.bytes > mostBytes && this.drop(name));
  }

  private ownerOf(name: string): { id: string; number: number; incident: Incident | undefined } {
    const [, id = '', number] = /^(.*)_(\d+)$/.exec(name) ?? [];
    return { id, number: Number(number), incident: this.incident(id) };
  }

  private sizes(): Map<string, number> {
    const entries = this.known || !existsSync(this.root) ? [] : readdirSync(this.root, { withFileTypes: true });
    this.known ??= new Map(entries.filter((one) => one.isDirectory()).map(({ name }) => [name, this.sizeOf(name)]));
    return this.known;
  }

  private sizeOf(name: string): number {
    return sum([...filesIn(join(this.root, name)).values()].map(sizeOf));
  }

  private drop(name: string): boolean {
    const folder = join(this.root, name);
    if (existsSync(folder)) {
      writeFileSync(join(folder, DROPPED_MARK), '');
      for (const file of readdirSync(folder)) if (file !== DROPPED_MARK) rmSync(join(folder, file), { force: true });
    }
    this.sizes().set(name, 0);
    return true;
  }

  private remove(name: string): void {
    rmSync(join(this.root, name), { recursive: true, force: true });
    this.sizes().delete(name);
    this.fresh.delete(name);
  }
}
