// Keeps up with one probe.
import { type Digest, type DigestReply, digestOf, digestReply } from '../api/digest.js';
import type { ListedProbe } from '../config/desk.js';
import { messageOf } from '../errors.js';
import type { Incident } from '../incidents/incident.js';
import type { VerdictLine } from '../store/cycle.js';
import type { Clock } from '../system/clock.js';
import type { StateLog } from '../system/log.js';
import { sameRange } from '../units.js';
import { type Brief, briefsOf } from './briefs.js';
import { Client, ProbeFailure } from './client.js';
import type { Heard, Memory } from './memory.js';
import { basicStatus, incidentPage, verdicts } from './replies.js';

export interface Context {
  clock: Clock;
  log: StateLog;
  memory: Memory;
  pollMs: number;
  stop: AbortSignal;
  /** The key of a probe with this id that is no longer listed. */
  formerKey(id: string): string | undefined;
  onChange(watcher: Watcher, isRenamed: boolean): void;
}

/** A poll may take as long as the time between two, within these. */
const POLL_TIMEOUT_MS = [5000, 15_000];
const PAGE_TIMEOUT_MS = 30_000;
const PAGE_INCIDENTS = 50;

/** Of the open ones, and of all. */
const MOST_INCIDENTS = 1000;

/** An incident is stamped with its cycle's time, which is before it was stored. */
const OVERLAP_MS = 600_000;

/** A note on an incident that has long ended shows only in the whole list. */
const WHOLE_EVERY_MS = 86_400_000;

/** Without a digest, the verdicts are large, and are fetched at every so many polls. */
const VERDICTS_EVERY = 10;

export class Watcher {
  readonly url: string;
  readonly client: Client;
  /** Its name in the desk's addresses: its id, unless that is unknown or another's. */
  key = '';
  /** Why it is out of reach, while it is. */
  fault: string | null = 'it has not been asked yet';
  open: { briefs: Brief[]; count: number };
  seen: DigestReply['seen'] = [];
  /** How far its clock is ahead of the desk's. */
  aheadS = 0;
  private tag = '';
  private basic: { polls: number; lines: VerdictLine[]; changes: number } | undefined;
  private wake = new AbortController();

  constructor(
    listed: ListedProbe,
    readonly heard: Heard,
    private readonly context: Context,
  ) {
    this.url = listed.url;
    this.client = new Client(listed, context.clock, context.stop);
    this.open = this.readOpen();
  }

  async run(delayMs: number): Promise<void> {
    const { clock, stop, pollMs } = this.context;
    stop.addEventListener('abort', () => this.wake.abort());
    for (let waitMs = delayMs; ; ) {
      await clock.sleep(waitMs, this.wake.signal);
      if (stop.aborted) return;
      this.wake = new AbortController();
      const startMs = clock.steadyMs();
      await this.poll();
      // However slow it is, it gets a rest.
      waitMs = Math.max(pollMs / 10, startMs + pollMs - clock.steadyMs());
    }
  }

  askSoon(): void {
    this.wake.abort();
  }

  /** Takes in what the probe has just said of an incident. */
  keep(incident: Incident): void {
    const { memory, onChange } = this.context;
    if (JSON.stringify(memory.get(this.url, incident.id)) === JSON.stringify(incident)) return;
    memory.put(this.url, [incident]);
    this.open = this.readOpen();
    onChange(this, false);
  }

  acceptKey(): void {
    const { heard, context } = this;
    heard.trustedKey = heard.keyChange?.to ?? heard.trustedKey;
    heard.keyChange = undefined;
    context.onChange(this, false);
  }

  private readOpen(): Watcher['open'] {
    return briefsOf([...this.context.memory.all({ url: this.url, state: 'open' })].map(({ incident }) => incident));
  }

  private async poll(): Promise<void> {
    const { clock, log, stop, onChange } = this.context;
    const { heard, url } = this;
    const [id, faultBefore] = [heard.digest?.probe.id, this.fault];
    let isNews = false;
    try {
      const { tag, time, seen, digest } = await this.ask();
      const probeMs = Date.parse(time);
      if (!Number.isFinite(probeMs) || !(digest || (heard.digest && tag === this.tag)))
        throw new ProbeFailure('its answer makes no sense');
      this.aheadS = (probeMs - clock.wallMs()) / 1000;
      if (digest && tag !== this.tag) {
        isNews = true;
        // The incidents first, so that no finding is ever shown as well.
        if (digest.incidentTag !== heard.synced?.tag) await this.sync(digest, probeMs);
        this.take(digest);
      }
      Object.assign(this, { tag, seen, fault: null });
      heard.lastSeenAt = clock.isoTime();
      log.clear(url, `${url} answers again`);
    } catch (error) {
      if (stop.aborted) return;
      this.fault =
        error instanceof ProbeFailure ? error.message.slice(0, 300) : `the desk has failed: ${messageOf(error)}`;
      log.set(url, 'warn', `${url} cannot be reached: ${this.fault}`);
    }
    if (isNews || this.fault !== faultBefore) onChange(this, heard.digest?.probe.id !== id);
  }

  private async ask(): Promise<DigestReply> {
    const { client, context } = this;
    const timeoutMs = Math.min(POLL_TIMEOUT_MS[1], Math.max(POLL_TIMEOUT_MS[0], context.pollMs));
    // It may have been upgraded while it was away.
    if (!this.basic || this.fault || this.basic.polls % VERDICTS_EVERY === 0) {
      const path = `digest?tag=${encodeURIComponent(this.tag.slice(0, 100))}`;
      const reply = await client.json(path, digestReply, { timeoutMs }).catch((error) => {
        if (error.status !== 404) throw error;
      });
      this.basic = reply ? undefined : { polls: 0, lines: [], changes: -1 };
      if (reply) return reply;
    }
    const status = await client.json('status', basicStatus, { timeoutMs });
    const { polls = 0, changes, lines: before = [] } = this.basic ?? {};
    const isDue = changes !== status.incidentChanges || before.length === 0;
    const lines = isDue ? (await client.json('verdicts', verdicts, { timeoutMs })).stations : before;
    this.basic = { polls: polls + 1, lines, changes: status.incidentChanges };
    return digestOf(status, lines, '');
  }

  private take(digest: Digest): void {
    const { heard, context } = this;
    const { signingKey, probe } = digest;
    const time = context.clock.isoTime();
    if (probe.id !== heard.digest?.probe.id) heard.knownSince = time;
    // A cell is not found in every cycle.
    else
      for (const one of digest.stations)
        one.pci ??=
          heard.digest.stations.find(({ id, block }) => id === one.id && sameRange(block, one.block))?.pci ?? null;
    Object.assign(heard, { digest, isBasic: this.basic !== undefined });
    if (!signingKey) return;
    const from = heard.trustedKey ?? context.formerKey(probe.id) ?? signingKey;
    heard.trustedKey = from;
    if (signingKey === from || signingKey === heard.keyChange?.to) return;
    heard.keyChange = { from, to: signingKey, time };
    context.log.set(
      `${this.url} key ${time}`,
      'error',
      `THE SIGNING KEY OF PROBE ${probe.id} AT ${this.url} HAS CHANGED, from ${from} to ${signingKey}`,
    );
  }

  private async sync({ incidentTag: tag, probe }: Digest, probeMs: number): Promise<void> {
    const { heard, url } = this;
    const { memory, clock } = this.context;
    const { synced } = heard;
    let wholeMs = synced?.wholeMs ?? 0;
    let isWhole = !synced || probe.id !== heard.digest?.probe.id || Math.abs(clock.wallMs() - wholeMs) > WHOLE_EVERY_MS;
    if (synced && !isWhole) {
      const from = new Date(Math.min(synced.probeMs, probeMs) - OVERLAP_MS).toISOString();
      const { ids, unreadable } = await this.fetch(`from=${from}`);
      heard.unreadable = Math.max(heard.unreadable ?? 0, unreadable);
      // One that was open is gone: the probe has another journal, or its clock has been stepped.
      isWhole = [...memory.all({ url, state: 'open' })].some(({ incident }) => !ids.has(incident.id));
    }
    if (isWhole) {
      const { ids, isCut, unreadable } = await this.fetch('');
      memory.retain(url, isCut ? [...ids, ...(await this.fetch('state=open')).ids] : ids);
      Object.assign(heard, { isCut, unreadable });
      wholeMs = clock.wallMs();
    }
    heard.synced = { tag, probeMs, wholeMs };
    this.open = this.readOpen();
  }

  private async fetch(filter: string): Promise<{ ids: Set<string>; isCut: boolean; unreadable: number }> {
    const ids = new Set<string>();
    let unreadable = 0;
    let cursor: number | null | undefined;
    for (let pages = 0; cursor !== null && pages < MOST_INCIDENTS / PAGE_INCIDENTS; pages++) {
      const query = [filter, cursor && `cursor=${cursor}`, `limit=${PAGE_INCIDENTS}`].filter(Boolean).join('&');
      const page = await this.client.json(`incidents?${query}`, incidentPage, { timeoutMs: PAGE_TIMEOUT_MS });
      const given = page.incidents.slice(0, PAGE_INCIDENTS);
      const incidents = given.filter((one) => one !== null);
      this.context.memory.put(this.url, incidents);
      for (const { id } of incidents) ids.add(id);
      unreadable += given.length - incidents.length;
      cursor = page.next;
    }
    return { ids, isCut: cursor !== null, unreadable };
  }
}
