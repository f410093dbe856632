// All the probes of a desk.
import { setMaxListeners } from 'node:events';
import type { Listed } from '../api/desk-shapes.js';
import type { DeskConfig } from '../config/desk.js';
import { messageOf } from '../errors.js';
import type { Incident } from '../incidents/incident.js';
import type { Cancel, Clock } from '../system/clock.js';
import { type Logger, StateLog } from '../system/log.js';
import { type Kept, Memory } from './memory.js';
import { Watcher } from './watcher.js';

/** The first polls start so far apart, or nearer if they would not fit in one round. */
const STAGGER_MS = 10;

/** When each probe was last heard is written so often. Any other change is written at once. */
const SAVE_MS = 60_000;

export class Fleet {
  readonly watchers: Watcher[];
  readonly memory: Memory;
  /** Grows with each change. */
  version = 0;
  /** Why what is heard cannot be stored, while it cannot. */
  storageFault: string | null = null;
  private byKey = new Map<string, Watcher>();
  private readonly byUrl: Map<string, Watcher>;
  private readonly log: StateLog;
  private readonly stopper = new AbortController();
  private running: Promise<void>[] = [];
  private cancelSaving: Cancel | undefined;
  private isNamed = false;

  constructor(
    readonly config: DeskConfig,
    readonly clock: Clock,
    readonly logger: Logger,
  ) {
    const memory = new Memory(config.dataDir, logger);
    const known = memory.probes();
    const urls = config.probes.map(({ url }) => url);
    memory.keepOnly(urls);
    setMaxListeners(0, this.stopper.signal);
    this.memory = memory;
    this.log = new StateLog(logger);
    const former = new Map<string | undefined, string | undefined>();
    const context = {
      clock,
      memory,
      log: this.log,
      pollMs: 1000 * config.poll,
      stop: this.stopper.signal,
      formerKey: (id: string) => former.get(id),
      onChange: (watcher: Watcher, isRenamed: boolean) => this.note(watcher, isRenamed),
    };
    this.watchers = config.probes.map((one) => new Watcher(one, known.get(one.url) ?? { lastSeenAt: null }, context));
    this.byUrl = new Map(this.watchers.map((one) => [one.url, one]));
    const gone = [...known].filter(([url]) => !this.byUrl.has(url)).map(([url, heard]) => ({ url, heard }));
    for (const { heard } of gone) {
      former.set(heard.digest?.probe.id, heard.trustedKey);
      heard.synced = undefined;
    }
    memory.save(gone);
  }

  start(): void {
    const stepMs = Math.min(STAGGER_MS, (1000 * this.config.poll) / this.watchers.length);
    this.running = this.watchers.map((watcher, index) => watcher.run(index * stepMs));
    this.cancelSaving = this.clock.every(SAVE_MS, () => this.save(this.watchers));
  }

  async stop(): Promise<void> {
    this.cancelSaving?.();
    this.stopper.abort();
    await Promise.all(this.running);
    this.save(this.watchers);
    this.memory.close();
  }

  /** Each with its `key`. */
  get named(): Watcher[] {
    if (!this.isNamed) this.name();
    return this.watchers;
  }

  find(key: string): Watcher | undefined {
    if (!this.isNamed) this.name();
    return this.byKey.get(key);
  }

  watcherOf({ url }: Pick<Kept, 'url'>): Watcher {
    if (!this.isNamed) this.name();
    return this.byUrl.get(url) as Watcher;
  }

  /** An incident as the desk gives it: with its probe, and with its age if that is out of reach. */
  listed({ url, incident }: Kept): Listed {
    const { key, fault, heard, seen } = this.watcherOf({ url });
    const latest =
      incident.state === 'open' && seen.find(({ id, cycles }) => id === incident.id && cycles > incident.cycles);
    const fresh: Incident = { ...incident, ...latest };
    return { ...fresh, probeKey: key, staleSince: fault ? (heard.lastSeenAt ?? incident.lastSeenAt) : null };
  }

  /** Of two probes with one id, the one that has had it longer keeps it, so that no act goes to a newcomer. */
  private name(): void {
    const since = ({ heard }: Watcher): string => heard.knownSince ?? '~';
    this.byKey = new Map();
    for (const watcher of this.watchers.toSorted((a, b) => +(since(a) > since(b)) - +(since(a) < since(b)))) {
      const id = watcher.heard.digest?.probe.id.slice(0, 100) || new URL(watcher.url).host;
      let [key, count] = [id, 1];
      while (this.byKey.has(key)) key = `${id}~${++count}`;
      watcher.key = key;
      this.byKey.set(key, watcher);
    }
    this.isNamed = true;
  }

  private note(watcher: Watcher, isRenamed: boolean): void {
    this.version++;
    if (isRenamed) this.isNamed = false;
    this.save([watcher]);
  }

  private save(watchers: Watcher[]): void {
    try {
      this.memory.save(watchers);
      this.storageFault = null;
      this.log.clear('storage', 'the data folder can be written again');
    } catch (error) {
      this.storageFault = messageOf(error);
      this.log.set('storage', 'error', `${this.config.dataDir} cannot be written: ${this.storageFault}`);
    }
  }
}
