// The probe's watches: what they have learnt, across restarts, and what each cycle tells the tracker.
import type { WatchStatus } from '../api/probe.js';
import type { Config } from '../config/load.js';
import { Conflict } from '../incidents/acts.js';
import type { Incident } from '../incidents/incident.js';
import type { ProbeCheck, WatchCycle } from '../incidents/track.js';
import type { Cycle } from '../store/cycle.js';
import type { JournalKeeper } from '../store/keeper.js';
import { formatRange, overlaps, type Range, round } from '../units.js';
import { acceptCells, type CellMemory, newCells, noteSearch } from '../watch/cells.js';
import { stepsOf } from '../watch/floors.js';
import { stepsAgainst } from '../watch/interference.js';
import { Watch, type WatchMemory, type WatchOutcome } from '../watch/watch.js';
import type { Gap, Gathered } from './sources/source.js';

const KEY = 'watches';

/** The incidents about new cells stand under this name. No watch can have it. */
export const DOWNLINK = '(downlink)';

/** A card wears with each write. A power cut costs so much of the learning. */
const SAVE_EVERY_S = 600;

interface Stored {
  ranges: Record<string, WatchMemory | undefined>;
  cells: CellMemory;
}

interface Followed {
  facts: WatchCycle[];
  checks: ProbeCheck[];
  kept: NonNullable<Cycle['watches']>;
}

const keyOf = ({ id, range }: Watch['settings']): string => `${id} ${formatRange(range)}`;

export class Watching {
  private readonly watches = new Map<string, { watch: Watch; outcome?: WatchOutcome; owedS: number }>();
  private readonly stored: Stored;
  private unsavedS = 0;
  private unit = 'dBFS';

  constructor(
    private readonly keeper: JournalKeeper,
    private readonly open: () => Incident[],
  ) {
    this.stored = keeper.tryRead(({ meta }) => meta.get<Stored>(KEY), undefined) ?? {
      ranges: {},
      cells: { known: [], tunings: {} },
    };
  }

  /** Whether it hears any range. */
  get isHearing(): boolean {
    return [...this.watches.values()].some(({ outcome }) => outcome && outcome.state !== 'unheard');
  }

  find(id: string | undefined): Watch | undefined {
    return [...this.watches.values()].find(({ watch }) => watch.settings.id === id)?.watch;
  }

  gainsDb(config: Config): (number | undefined)[] {
    return this.entries(config).map(({ watch }) => watch.memory?.gainDb);
  }

  follow(outcome: Pick<Gathered, 'watched' | 'durationS' | 'unit'> | Gap, config: Config): Followed {
    const followed: Followed = { facts: [], checks: [], kept: [] };
    const { ranges, searched } = ('gap' in outcome ? undefined : outcome.watched) ?? {};
    if (!('gap' in outcome)) this.unit = outcome.unit;
    const { unit } = this;
    let isNews = false;
    for (const [at, entry] of this.entries(config).entries()) {
      const { watch } = entry;
      const { id, range } = watch.settings;
      if ('gap' in outcome)
        entry.outcome = { state: 'unheard', reason: 'the receiver gives no samples', findings: [], seen: [] };
      else entry.owedS += outcome.durationS;
      if (ranges?.[at]) {
        const { observation: _, ...heard } = ranges[at];
        const before = watch.memory?.learnt;
        entry.outcome = watch.next(
          heard,
          entry.owedS,
          this.open().flatMap((one) => (one.watch === id ? one.windows : [])),
        );
        isNews ||= watch.memory?.learnt !== before;
        entry.owedS = 0;
        const { state, reason, findings, seen, floorDb, learntDb } = entry.outcome;
        const detail = reason && `The watch ${id} cannot hear ${formatRange(range)} MHz: ${reason}.`;
        followed.facts.push({ id, unit, findings, seen });
        followed.checks.push({ fault: 'watch-lost', subject: id, detail });
        followed.kept.push({ id, ...range, state, floorDb, learntDb, unit });
      } else if (!('gap' in outcome) && entry.outcome)
        followed.kept.push({ id, ...range, state: entry.outcome.state, unit });
    }
    const { cells } = this.stored;
    if (searched)
      noteSearch(
        cells,
        searched,
        config.stations.map(({ mask, pci }) => ({ block: mask.block, pci })),
      );
    if (ranges)
      followed.facts.push({
        id: DOWNLINK,
        unit,
        findings: newCells(cells),
        seen: [{ lowHz: 0, highHz: Number.MAX_VALUE }],
      });
    this.unsavedS += ranges ? outcome.durationS : 0;
    if (isNews || this.unsavedS >= SAVE_EVERY_S) this.save();
    return followed;
  }

  /** Takes an incident's interferer for the new normal. */
  accept({ watch: id, windows }: Incident): void {
    const watch = this.find(id);
    const isSeen = [...this.watches.values()].some(
      (one) =>
        one.watch === watch && one.outcome?.findings.some((found) => windows.some((range) => overlaps(range, found))),
    );
    if (id !== DOWNLINK && !isSeen && !watch?.memory?.learning)
      throw new Conflict(
        'only an interferer that the last cycle has found can be accepted. Try again while it is there, or close the incident',
      );
    for (const range of windows)
      if (watch) watch.accept(range);
      else acceptCells(this.stored.cells, range);
    this.save();
  }

  /** Returns whether there is such a watch. */
  relearn(id: string): boolean {
    const entry = [...this.watches.values()].find(({ watch }) => watch.settings.id === id);
    if (!entry) return false;
    entry.watch.memory = undefined;
    entry.outcome = undefined;
    this.save();
    return true;
  }

  save(): void {
    if (this.watches.size === 0) return;
    this.stored.ranges = Object.fromEntries([...this.watches].map(([key, { watch }]) => [key, watch.memory]));
    this.keeper.journal.meta.hold(KEY, this.stored);
    this.unsavedS = 0;
  }

  status(config: Config): WatchStatus[] {
    return this.entries(config).map(({ watch: { settings, memory }, outcome }) => ({
      ...settings,
      state: outcome?.state ?? (memory?.learnt ? 'unheard' : 'learning'),
      reason: outcome ? (outcome.reason ?? null) : memory?.learnt ? 'it has not been measured since the start' : null,
      learntS: memory?.learnt ? settings.learnS : round(memory?.learning?.seconds ?? 0, 3),
      floorDb: outcome?.floorDb ?? null,
      learntDb: outcome?.learntDb ?? null,
      unit: this.unit,
      finds: outcome?.findings.length ?? 0,
    }));
  }

  /** The last cycle's floor by frequency, beside what was learnt. */
  curve(id: string): (Range & { db: number; learntDb: number | null })[] | undefined {
    const watch = this.find(id);
    if (!watch?.heard) return watch && [];
    const comparison = watch.comparison();
    const steps = comparison ? stepsAgainst(watch.heard.floors, comparison) : stepsOf(watch.heard.floors);
    return steps.filter((step) => overlaps(step, watch.settings.range)).map((step) => ({ learntDb: null, ...step }));
  }

  /** One that has another range, or has left the configuration, is forgotten. */
  private entries({ watch: all }: Config): { watch: Watch; outcome?: WatchOutcome; owedS: number }[] {
    for (const key of this.watches.keys()) if (!all.some((one) => keyOf(one) === key)) this.watches.delete(key);
    return all.map((settings) => {
      const key = keyOf(settings);
      const entry = this.watches.get(key) ?? { watch: new Watch(settings, this.stored.ranges[key]), owedS: 0 };
      entry.watch.settings = settings;
      this.watches.set(key, entry);
      return entry;
    });
  }
}
