import type { Alert, Incident } from '../incidents/incident.js';
import type { MessageKind, Refusal } from '../store/outbox.js';

/** A destination. Its constructor is inert, and it keeps nothing that is unsent: that is the outbox's job. */
export interface Output {
  readonly kind: MessageKind;
  /** How many messages one `send` may take. */
  readonly batchSize: number;
  /** Its passwords and tokens, which are blanked out of whatever it reports. */
  readonly secrets: readonly (string | undefined)[];
  /**
   * Delivers the messages in order. Throws if they must be tried again, which must be harmless. Returns what the
   * destination will never accept.
   */
  send(bodies: readonly string[], signal: AbortSignal): Promise<Refusal[]>;
  /** Shows that the destination can be reached, without sending it anything that people would see. */
  check(signal: AbortSignal): Promise<void>;
  /** For a destination that forgets: called about once a minute while the outbox is empty. */
  remind?(open: readonly Alert['incident'][], signal: AbortSignal): Promise<void>;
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

/** The probe's own incidents concern every station. */
export function isWanted({ verdicts, stations }: AlertFilter, { verdict, station }: Incident): boolean {
  return (verdicts?.includes(verdict) ?? true) && (station === null || (stations?.includes(station) ?? true));
}

export function withoutSecrets(message: string, secrets: Output['secrets']): string {
  const forms = secrets.flatMap((secret) => (secret && secret.length >= 3 ? [secret, encodeURIComponent(secret)] : []));
  return forms
    .sort((a, b) => b.length - a.length)
    .reduce((text, secret) => text.replaceAll(secret, '***'), message)
    .slice(0, 500);
}
