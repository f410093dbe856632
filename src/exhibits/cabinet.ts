// A probe's exhibits. Their small files lie in the journal, and their samples and sums in a folder each.

import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf } from '../errors.js';
import { type ExhibitSummary, exhibitKey, type Papers } from '../incidents/evidence.js';
import type { IncidentStore } from '../store/incident-store.js';
import { DROPPED_WORDS } from '../wording/cases.js';
import { type Bundle, FILES, filesIn } from './bundle.js';
import type { Exhibit } from './finding.js';
import type { WatchExhibit } from './interference.js';
import { checkSeal, type Paced } from './seal.js';

export const exhibitsFolder = (dataDir: string): string => join(dataDir, 'exhibits');
export const folderName = (id: string, number: number): string => `${id}_${number}`;

/** An empty file, which a full disk still takes. It is made before the samples go. */
export const DROPPED_MARK = 'dropped';

const PAPERS: string[] = [FILES.finding, FILES.manifest, FILES.signature, FILES.publicKey];

export function papersOf(bundle: Bundle): Papers {
  const text = (name: string, encoding?: 'base64'): string => (bundle.get(name) as Buffer).toString(encoding);
  const [finding, manifest, publicKey] = [FILES.finding, FILES.manifest, FILES.publicKey].map((name) => text(name));
  return { finding, manifest, publicKey, signature: text(FILES.signature, 'base64') };
}

export interface Filed {
  summary: ExhibitSummary;
  bundle: Bundle;
  /** Its samples and sums have gone to make room, or could never be written. */
  isDropped: boolean;
  /** As they were signed, by name. */
  hashes: Map<string, string>;
  /** How it differs from what was signed and announced. */
  faults: string[];
  /** Missing if it has a fault. */
  finding?: Exhibit;
  /** Instead of that, for an interferer. */
  watch?: WatchExhibit;
}

export class Cabinet {
  constructor(
    private readonly dataDir: string,
    private readonly store: Pick<IncidentStore, 'evidenceBytes'>,
  ) {}

  isDropped(id: string, { number, bytes }: ExhibitSummary): boolean {
    return bytes === 0 || existsSync(join(exhibitsFolder(this.dataDir), folderName(id, number), DROPPED_MARK));
  }

  /** Checks its signature and its small files, and with `whole` its samples too. */
  async *open(id: string, summary: ExhibitSummary, whole: boolean): Paced<Filed> {
    const folder = join(exhibitsFolder(this.dataDir), folderName(id, summary.number));
    const filed: Filed = {
      summary,
      bundle: new Map(),
      isDropped: this.isDropped(id, summary),
      hashes: new Map(),
      faults: [],
    };
    try {
      const stored = this.store.evidenceBytes(exhibitKey(id, summary.number));
      if (!stored) return { ...filed, faults: ['the journal no longer has it'] };
      const papers: Papers = JSON.parse(stored.toString());
      const { bundle } = filed;
      for (const [name, file] of !filed.isDropped && existsSync(folder) ? filesIn(folder) : []) bundle.set(name, file);
      bundle
        .set(FILES.finding, Buffer.from(papers.finding))
        .set(FILES.manifest, Buffer.from(papers.manifest))
        .set(FILES.publicKey, Buffer.from(papers.publicKey))
        .set(FILES.signature, Buffer.from(papers.signature, 'base64'));
      const isWanted = (name: string): boolean => PAPERS.includes(name) || (whole && !filed.isDropped);
      const { sha512, hashes, faults } = yield* checkSeal(bundle, isWanted);
      // They may have been dropped while they were read.
      if (!filed.isDropped && this.isDropped(id, summary)) return yield* this.open(id, summary, false);
      if (sha512 !== summary.sha512) faults.push('its manifest is not the one that was announced');
      if (filed.isDropped) bundle.set(FILES.dropped, Buffer.from(`${DROPPED_WORDS}\n`));
      const finding = faults.length > 0 ? undefined : JSON.parse(papers.finding);
      return { ...filed, hashes, faults, [finding?.watch ? 'watch' : 'finding']: finding };
    } catch (error) {
      return { ...filed, faults: [`it cannot be read (${messageOf(error)})`] };
    }
  }
}

/** The files that a backup takes, by their paths from the data folder. */
export function exhibitFiles(dataDir: string): string[] {
  const root = exhibitsFolder(dataDir);
  if (!existsSync(root)) return [];
  return readdirSync(root, { withFileTypes: true })
    .filter((entry) => entry.isDirectory())
    .flatMap(({ name }) => readdirSync(join(root, name)).map((file) => join('exhibits', name, file)));
}
