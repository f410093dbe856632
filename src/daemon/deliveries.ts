import type { OutputStatus } from '../api/probe.js';
import type { Config } from '../config/load.js';
import { type Alert, type Incident, OUTPUT_FAULTS } from '../incidents/incident.js';
import type { Change } from '../incidents/track.js';
import { Courier } from '../outputs/courier.js';
import { isWanted } from '../outputs/output.js';
import { createDestinations, type Destination } from '../outputs/registry.js';
import { type QueueIdentity, succession } from '../outputs/succession.js';
import type { JournalKeeper } from '../store/keeper.js';
import type { OutboxCounts, Refusal } from '../store/outbox.js';
import type { Message, Parcel } from '../store/pending.js';
import type { Clock } from '../system/clock.js';
import { type Logger, StateLog } from '../system/log.js';

interface DeliveryContext {
  clock: Clock;
  keeper: JournalKeeper;
  log: Logger;
  /** Left out, only what waits is sent: nothing is said in the probe's name. */
  openIncidents?(): Incident[];
  /** Adds what an alert says beyond the incident itself. */
  forAlert(incident: Incident): Alert['incident'];
}

/** An output counts as down after this many failed attempts in a row. */
export const DOWN_AFTER_FAILURES = 3;

/** After a restart, up to this many stored messages of a backlog are sent a second time. */
const MOST_UNSTORED_DELIVERIES = 500;

const NO_COUNTS: OutboxCounts = { depth: 0, refused: 0, parked: 0, setAside: 0, dropped: 0 };
const QUEUES_KEY = 'queues';

/** The outputs of one configuration, with a courier for each queue. */
export class Deliveries {
  private readonly couriers: Courier[];
  private readonly log: StateLog;
  private unstored = 0;
  private dataVersion: number | undefined;

  private constructor(
    destinations: readonly Destination[],
    private readonly context: DeliveryContext,
  ) {
    const { clock, keeper, openIncidents, forAlert } = context;
    this.log = new StateLog(context.log);
    this.couriers = destinations.map((destination) => {
      const { queue, name } = destination;
      const others = (): Incident[] => (openIncidents?.() ?? []).filter((incident) => !isAbout(incident, name));
      return new Courier(destination, {
        clock,
        outbox: () => keeper.journal.outbox,
        openIncidents: openIncidents && (() => others().map(forAlert)),
        incident(id) {
          const incident = keeper.tryRead((journal) => journal.incidents.get(id), undefined);
          return incident && forAlert(incident);
        },
        onFailure: (fault) =>
          this.log.set(queue, 'warn', `output ${queue} is down: ${fault}. What it has not taken waits in the outbox`),
        onAnswer: (sent, refusals) => this.answered(queue, sent, refusals),
      });
    });
  }

  static async create(config: Config, context: DeliveryContext): Promise<Deliveries> {
    return new Deliveries(await createDestinations(config, context.clock), context);
  }

  /** Takes over the queues of the configuration before. Call before the first message is made for these outputs. */
  takeOver(): void {
    const { keeper, log } = this.context;
    keeper.tryRead(({ db, meta, outbox }) => {
      this.dataVersion = db.number('PRAGMA data_version');
      outbox.forget();
      const present = this.couriers.map(({ destination }) => destination);
      const holding = outbox.queues();
      const { heirs, known } = succession(meta.get<QueueIdentity[]>(QUEUES_KEY) ?? [], present, holding);
      outbox.handOver(heirs);
      meta.hold(QUEUES_KEY, known);
      for (const [queue, to] of heirs)
        if (holding.includes(queue)) log.info(`the messages for output ${queue} now wait for ${to.join(' and ')}`);
    }, undefined);
  }

  start(): void {
    for (const courier of this.couriers) courier.start();
  }

  /** What goes into the outboxes. `points` is called only if an output wants them. */
  messages(changes: readonly Change[], points: () => string): Message[] {
    return this.couriers.flatMap(({ destination }): Message[] => {
      const { queue: output } = destination;
      const { kind } = destination.output;
      if (kind === 'points') return [{ output, kind, body: points(), withCycle: true }];
      return changes.flatMap(({ alert, incident }) => {
        if (!alert || !this.takes(destination, incident)) return [];
        const whole: Alert = { ...alert, incident: this.context.forAlert(incident) };
        return [{ output, kind, body: JSON.stringify(whole) }];
      });
    });
  }

  /** Whether an alert about the incident would reach anyone now. */
  canTell(incident: Incident): boolean {
    return this.couriers.some(
      (courier) =>
        courier.destination.output.kind === 'alert' && this.takes(courier.destination, incident) && this.works(courier),
    );
  }

  /** Says that the outboxes have something new. With `hurry`, all is tried and repeated without the usual pause. */
  wake(hurry = false): void {
    const { keeper } = this.context;
    // It changes when another program writes, as `bemwatch alerts resend` does.
    const version = keeper.tryRead(({ db }) => db.number('PRAGMA data_version'), this.dataVersion);
    const isChanged = version !== (this.dataVersion ?? version);
    this.dataVersion = version;
    if (isChanged) keeper.journal.outbox.forget();
    for (const courier of this.couriers) isChanged || hurry ? courier.hurry() : courier.wake();
  }

  /** A mail output's queues are added up. */
  status(): OutputStatus[] {
    return [...new Set(this.couriers.map(({ destination }) => destination.name))].map((name) => {
      const lanes = this.lanesOf(name);
      const labelled = (pick: (courier: Courier) => string | null): string | null =>
        lanes
          .flatMap((lane) =>
            [pick(lane)].flatMap((text) => (text ? `${lane.destination.queue.slice(name.length)} ${text}`.trim() : [])),
          )
          .join('; ') || null;
      const { type, output } = lanes[0].destination;
      return {
        name,
        type,
        failures: Math.max(...lanes.map(({ state }) => state.failures)),
        fault: labelled(({ state }) => state.fault),
        downSince: this.downSince(name),
        behind: lanes.some(({ pace }) => pace.isBehind),
        lastSentAt: lanes.map(({ state }) => state.lastSentAt).sort((a, b) => (b ?? '').localeCompare(a ?? ''))[0],
        refusal: labelled(({ destination }) => this.oldestRefusal(destination.queue)),
        clockOffsetS: output.clock?.offsetS() ?? null,
        ...this.counts(lanes.map(({ destination }) => destination.queue)),
      };
    });
  }

  /** The queues that hold messages for an output that is no longer configured. */
  stranded(): { name: string; messages: number }[] {
    return this.context.keeper
      .tryRead(({ outbox }) => outbox.queues(), [])
      .filter((queue) => this.couriers.every(({ destination }) => destination.queue !== queue))
      .map((name) => ({ name, ...this.counts([name]) }))
      .map(({ name, depth, parked }) => ({ name, messages: depth + parked }));
  }

  /** Waits until all is sent, or the time is up. */
  async flush(seconds: number, signal?: AbortSignal): Promise<void> {
    const { clock } = this.context;
    const untilMs = clock.steadyMs() + 1000 * seconds;
    const queues = this.couriers.map(({ destination }) => destination.queue);
    while (clock.steadyMs() < untilMs && !signal?.aborted && this.counts(queues).depth > 0) await clock.sleep(20);
  }

  async stop(graceS = 0): Promise<void> {
    await Promise.all(this.couriers.map((courier) => courier.stop(graceS)));
  }

  /** Its incident remembers that across a restart, until the output has taken something. */
  private downSince(name: string): string | null {
    const lanes = this.lanesOf(name);
    const own = lanes.flatMap(({ state, failingSince }) => (state.failures > 0 && failingSince) || []);
    const incident = this.context
      .openIncidents?.()
      .find(({ fault, subject }) => fault === 'output' && subject === name);
    const hasRecovered = incident?.phase !== 'seen' || lanes.every(({ state }) => state.lastSentAt !== null);
    return [...own, ...(incident && !hasRecovered ? [incident.since] : [])].sort()[0] ?? null;
  }

  private lanesOf(name: string): Courier[] {
    return this.couriers.filter(({ destination }) => destination.name === name);
  }

  private counts(queues: readonly string[]): OutboxCounts {
    const all = { ...NO_COUNTS };
    for (const queue of queues) {
      const counts = this.context.keeper.tryRead(({ outbox }) => outbox.counts(queue), NO_COUNTS);
      for (const key of Object.keys(all) as (keyof OutboxCounts)[]) all[key] += counts[key];
    }
    return all;
  }

  private oldestRefusal(queue: string): string | null {
    const { refused, parked } = this.counts([queue]);
    const [parcel] = this.context.keeper.tryRead(
      ({ outbox }) => (refused + parked > 0 ? outbox.peek(queue, 1, parked > 0 ? 'parked' : 'refused') : []),
      [],
    );
    return parcel?.refusal?.reason ?? null;
  }

  private works({ state, destination }: Courier): boolean {
    const { refused, parked } = this.counts([destination.queue]);
    return state.failures < DOWN_AFTER_FAILURES && refused + parked === 0;
  }

  /** An output could hear of its own trouble only once that is over. A mail's other recipients can hear of it now. */
  private takes(destination: Destination, incident: Incident): boolean {
    if (!isWanted(destination, incident)) return false;
    if (!isAbout(incident, destination.name)) return true;
    const lanes = this.lanesOf(destination.name);
    return lanes.length > 1 && lanes.some((lane) => lane.destination === destination && this.works(lane));
  }

  private answered(queue: string, sent: readonly Parcel[], refusals: readonly Refusal[]): void {
    const [refusal] = refusals;
    this.log.clear(queue, `output ${queue} works again`);
    if (refusal) {
      const fate = refusal.final ? 'It is set aside' : 'It will be tried again';
      this.log.set(`${queue} refuses`, 'warn', `output ${queue} refuses a message: ${refusal.reason}. ${fate}`);
    } else if (this.counts([queue]).refused + this.counts([queue]).parked === 0)
      this.log.clear(`${queue} refuses`, `output ${queue} has nothing left that it refused`);
    this.unstored += sent.filter(({ row }) => row).length;
    // A point may be sent twice, and so can wait for the next write. An alert should not be.
    const isDue = sent.some(({ kind }) => kind === 'alert') || (sent.length > 0 && refusals.some(({ final }) => final));
    if (!isDue && this.unstored < MOST_UNSTORED_DELIVERIES) return;
    this.unstored = 0;
    this.context.keeper.flush();
  }
}

const isAbout = ({ fault, subject }: Incident, output: string): boolean =>
  OUTPUT_FAULTS.includes(fault) && subject === output;
