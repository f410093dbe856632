import { setTimeout as sleep } from 'node:timers/promises';
import type { OutputStatus } from '../api/probe.js';
import type { Config } from '../config/load.js';
import type { Alert, Incident } from '../incidents/incident.js';
import type { Change } from '../incidents/tracker.js';
import { Courier } from '../outputs/courier.js';
import { isWanted } from '../outputs/output.js';
import { createDestinations } from '../outputs/registry.js';
import type { JournalKeeper } from '../store/keeper.js';
import type { Message } from '../store/outbox.js';
import { type Logger, StateLog } from '../system/log.js';

export interface DeliveryContext {
  keeper: JournalKeeper;
  log: Logger;
  openIncidents(): Incident[];
  /** Adds what an alert says beyond the incident itself. */
  forAlert(incident: Incident): Alert['incident'];
}

/** The outputs of one configuration, each with its courier. */
export class Deliveries {
  private constructor(
    private readonly couriers: Courier[],
    private readonly context: DeliveryContext,
  ) {}

  static async create(config: Config, context: DeliveryContext): Promise<Deliveries> {
    const log = new StateLog(context.log);
    const couriers = (await createDestinations(config)).map((destination) => {
      const { name } = destination;
      return new Courier(destination, {
        outbox: () => context.keeper.journal.outbox,
        openIncidents: () =>
          context
            .openIncidents()
            .filter((incident) => !isAbout(incident, name))
            .map(context.forAlert),
        onFailure: (fault) =>
          log.set(name, 'warn', `output ${name} is down: ${fault}. What it has not taken waits in the outbox`),
        onSuccess(refusals) {
          log.clear(name, `output ${name} works again`);
          if (refusals.length > 0)
            log.set(
              `${name} refuses`,
              'warn',
              `output ${name} will never accept ${refusals.length} item(s), which are set aside: ${refusals[0].reason}`,
            );
        },
      });
    });
    return new Deliveries(couriers, context);
  }

  start(): void {
    const { keeper, log } = this.context;
    for (const [name, depth] of keeper.tryRead((journal) => journal.outbox.waiting(), new Map<string, number>())) {
      const isKnown = this.couriers.some(({ destination }) => destination.name === name);
      if (depth > 0 && !isKnown)
        log.warn(
          `${depth} message(s) wait for the output ${name}, which is no longer configured. They are kept in case it returns`,
        );
    }
    for (const courier of this.couriers) courier.start();
  }

  /** What goes into the outboxes. `points` is called only if an output wants them. */
  messages(changes: readonly Change[], points: () => string[]): Message[] {
    return this.couriers.flatMap(({ destination }): Message[] => {
      const {
        name: output,
        output: { kind },
      } = destination;
      if (kind === 'points') return [points().join('\n')].filter(Boolean).map((body) => ({ output, kind, body }));
      // An output could hear of its own outage only once that is over.
      return changes.flatMap(({ event, incident }) => {
        if (!event || !isWanted(destination, incident) || isAbout(incident, output)) return [];
        const alert: Alert = { id: `${incident.id}-${event}`, event, incident: this.context.forAlert(incident) };
        return [{ output, kind, body: JSON.stringify(alert) }];
      });
    });
  }

  wake(): void {
    for (const courier of this.couriers) courier.wake();
  }

  status(): OutputStatus[] {
    return this.couriers.map(({ destination: { name, type }, state }) => ({
      name,
      type,
      ...state,
      ...this.context.keeper.tryRead((journal) => journal.outbox.counts(name), { depth: 0, setAside: 0, dropped: 0 }),
    }));
  }

  /** Waits until all is sent, or the time is up. */
  async flush(seconds: number, signal?: AbortSignal): Promise<void> {
    const untilMs = performance.now() + 1000 * seconds;
    while (performance.now() < untilMs && !signal?.aborted && this.status().some(({ depth }) => depth > 0))
      await sleep(20);
  }

  async stop(): Promise<void> {
    await Promise.all(this.couriers.map((courier) => courier.stop()));
  }
}

const isAbout = (incident: Incident, output: string): boolean =>
  incident.fault === 'output' && incident.subject === output;
