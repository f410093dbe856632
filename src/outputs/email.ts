import { Socket } from 'node:net';
import { createTransport } from 'nodemailer';
import addressparser from 'nodemailer/lib/addressparser';
import type { AlertConfig } from '../config/output-schema.js';
import { messageOf } from '../errors.js';
import type { Alert } from '../incidents/incident.js';
import type { Refusal } from '../store/outbox.js';
import { alertText } from '../wording/incidents.js';
import type { Output } from './output.js';

type EmailConfig = Extract<AlertConfig, { type: 'email' }>;

const IMPLICIT_TLS_PORT = 465;

/**
 * RFC 5321, 4.5.3.2: a server may take ten minutes over a message that it has in full, and a client that gives up
 * sooner sends it twice.
 */
const LONGEST_REPLY_S = 600;

/** RFC 3463: no such mailbox or domain, or an address that is none. */
const BAD_ADDRESS = /\b5\.1\.(1|2|3|6|10)\b/;

/** A refusal of the login, the sender or the recipient holds for every message, and the queue waits for its end. */
function refusalOf(error: unknown, body: string): Refusal | undefined {
  const {
    responseCode,
    command,
    response = '',
  } = error as { responseCode?: number; command?: string; response?: string };
  // Mail to addresses that do not exist gets a sender blocked.
  const final = command === 'RCPT TO' && BAD_ADDRESS.test(response);
  return responseCode && (final || command === 'DATA') ? { reason: messageOf(error), body, final } : undefined;
}

/** One entry may list several. */
export const recipientsOf = ({ to }: EmailConfig): string[] => [
  ...new Set(to.flatMap((entry) => addressparser(entry, { flatten: true }).flatMap(({ address }) => address || []))),
];

/** Mails one recipient, so that no other's greylisting or full mailbox is in the way. */
export class EmailOutput implements Output {
  readonly kind = 'alert';
  readonly batchSize = 1;
  readonly patienceS = LONGEST_REPLY_S;
  readonly secrets: Output['secrets'];
  readonly proof = 'the mail server has accepted it; a later bounce goes to the sender, and cannot be seen from here';

  constructor(
    private readonly config: EmailConfig,
    private readonly recipient: string,
  ) {
    this.secrets = [config.password];
  }

  async send([stored]: readonly string[], signal: AbortSignal): Promise<Refusal[]> {
    const alert: Alert = JSON.parse(stored);
    const { title, lines, url } = alertText(alert);
    const { from, to } = this.config;
    try {
      await this.session(signal, (transport) =>
        transport.sendMail({
          from,
          to,
          envelope: { from, to: this.recipient },
          subject: title,
          text: `${[title, '', ...lines, ...(url ? ['', url] : [])].join('\n')}\n`,
          // A retry has the same id, which mail systems fold; the references put an incident's mails in one thread.
          messageId: `<${alert.id}@bemwatch.invalid>`,
          references: alert.event === 'opened' ? undefined : `<${alert.incident.id}-opened@bemwatch.invalid>`,
          headers: { 'Auto-Submitted': 'auto-generated' },
        }),
      );
      return [];
    } catch (error) {
      const refusal = refusalOf(error, stored);
      if (refusal) return [refusal];
      throw error;
    }
  }

  async check(signal: AbortSignal): Promise<string> {
    await this.session(signal, (transport) => transport.verify());
    const shown = this.config.username === undefined ? 'answers' : 'takes the login';
    return `the mail server ${shown}; only bemwatch alerts test can show that it takes mail for the recipient`;
  }

  /** The socket is ours, so that an attempt that is given up cannot go on and deliver. */
  private async session(
    signal: AbortSignal,
    work: (transport: ReturnType<typeof createTransport>) => Promise<unknown>,
  ): Promise<void> {
    const { host, port, tls, username, password, ca, cert, key } = this.config;
    const socket = new Socket({ signal });
    const transport = createTransport({
      host,
      port,
      socket,
      secure: tls === 'implicit' || (tls === 'auto' && port === IMPLICIT_TLS_PORT),
      requireTLS: tls === 'starttls' || (tls === 'auto' && (password ?? ca ?? cert) !== undefined),
      ignoreTLS: tls === 'none',
      tls: { ca, cert, key },
      auth: username === undefined ? undefined : { user: username, pass: password },
      connectionTimeout: 1000 * LONGEST_REPLY_S,
      greetingTimeout: 1000 * LONGEST_REPLY_S,
      socketTimeout: 1000 * LONGEST_REPLY_S,
    });
    socket.on('error', () => {});
    await work(transport).finally(() => transport.close());
  }
}
