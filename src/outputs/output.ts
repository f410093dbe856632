import { type Alert, type Incident, stationOf } from '../incidents/incident.js';
import type { Refusal } from '../store/outbox.js';
import type { MessageKind } from '../store/pending.js';
import type { ServerClock } from './server-clock.js';

/** A destination. Its constructor is inert, and it keeps nothing that is unsent: that is the outbox's job. */
export interface Output {
  readonly kind: MessageKind;
  /** The most messages that one `send` may take. */
  readonly batchSize: number;
  /** Its passwords and tokens, which are blanked out of whatever it reports. */
  readonly secrets: readonly (string | undefined)[];
  /** For a protocol in which giving up can deliver twice: how long an attempt may go on after its timeout. */
  readonly patienceS?: number;
  /** For a server that tells its time. */
  readonly clock?: ServerClock;
  /** How far the last `send` could verify the delivery, in words. */
  readonly proof: string;
  /**
   * Delivers the messages in order, and returns what the destination refused of them. Throws if it takes nothing at
   * present, and all must be tried again, which must be harmless.
   */
  send(bodies: readonly string[], signal: AbortSignal): Promise<Refusal[]>;
  /** Tries the destination without sending it anything that people would see, and says how far it got. */
  check(signal: AbortSignal): Promise<string>;
  /**
   * For a destination that forgets: called about once a minute while nothing waits, with the open incidents that it
   * wants and the ids of all that are open.
   */
  remind?(wanted: readonly Alert['incident'][], openIds: readonly string[], signal: AbortSignal): Promise<void>;
  /** For a destination that is told that the probe is alive. */
  start?(): void;
  close?(): Promise<void>;
}

/** A failed attempt, with how long the destination asked us to wait. */
export class RetryLater extends Error {
  constructor(
    message: string,
    readonly afterS?: number,
  ) {
    super(message);
  }
}

export interface AlertFilter {
  verdicts?: readonly Incident['verdict'][];
  stations?: readonly string[];
}

/** The probe's own incidents concern every station. One that has left the configuration has left the filters too. */
export function isWanted({ verdicts, stations }: AlertFilter, incident: Incident): boolean {
  const station = incident.resolution === 'unwatched' ? null : stationOf(incident);
  // Whoever was told of a violation must hear that it is one no longer.
  const isOfKind = verdicts?.some((one) => one === incident.verdict || (one === 'violation' && incident.withdrawn));
  return (isOfKind ?? true) && (station === null || (stations?.includes(station) ?? true));
}

export function withoutSecrets(message: string, secrets: Output['secrets']): string {
  const forms = secrets.flatMap((secret) => (secret && secret.length >= 3 ? [secret, encodeURIComponent(secret)] : []));
  return forms
    .sort((a, b) => b.length - a.length)
    .reduce((text, secret) => text.replaceAll(secret, '***'), message)
    .slice(0, 500);
}
