import { createTransport } from 'nodemailer';
import type { AlertConfig } from '../config/output-schema.js';
import { messageOf } from '../errors.js';
import type { Alert } from '../incidents/incident.js';
import { alertText } from '../incidents/wording.js';
import type { Refusal } from '../store/outbox.js';
import type { Output } from './output.js';

type EmailConfig = Extract<AlertConfig, { type: 'email' }>;

const IMPLICIT_TLS_PORT = 465;

/** "No such mailbox" and "message refused". Other 5xx replies, such as a refused login or relay, can be put right. */
function isFinal(error: unknown): boolean {
  const {
    responseCode = 0,
    command,
    response = '',
  } = error as { responseCode?: number; command?: string; response?: string };
  return (
    responseCode >= 550 && (command === 'DATA' || (command === 'RCPT TO' && !/relay|auth|\b5\.7\./i.test(response)))
  );
}

export class EmailOutput implements Output {
  readonly kind = 'alert';
  readonly batchSize = 1;
  readonly secrets: Output['secrets'];
  private readonly transport: ReturnType<typeof createTransport>;

  constructor(private readonly config: EmailConfig) {
    const { host, port, tls, username, password } = config;
    const timeoutMs = 1000 * config.timeout;
    this.secrets = [password];
    this.transport = createTransport({
      host,
      port,
      secure: tls === 'implicit' || (tls === 'auto' && port === IMPLICIT_TLS_PORT),
      requireTLS: tls === 'starttls' || (tls === 'auto' && password !== undefined),
      ignoreTLS: tls === 'none',
      auth: username === undefined ? undefined : { user: username, pass: password },
      connectionTimeout: timeoutMs,
      greetingTimeout: timeoutMs,
      socketTimeout: timeoutMs,
    });
  }

  async send([stored]: readonly string[]): Promise<Refusal[]> {
    const alert: Alert = JSON.parse(stored);
    const { title, lines, url } = alertText(alert);
    try {
      const { rejected = [] } = await this.transport.sendMail({
        from: this.config.from,
        to: this.config.to,
        subject: title,
        text: `${[title, '', ...lines, ...(url ? ['', url] : [])].join('\n')}\n`,
        // A retry has the same id, which mail systems fold; the references put an incident's mails in one thread.
        messageId: `<${alert.id}@bemwatch.invalid>`,
        references: alert.event === 'opened' ? undefined : `<${alert.incident.id}-opened@bemwatch.invalid>`,
        headers: { 'Auto-Submitted': 'auto-generated' },
      });
      return rejected.length > 0
        ? [{ reason: `the server refused ${rejected.join(', ')}; the others got it`, body: stored }]
        : [];
    } catch (error) {
      if (isFinal(error)) return [{ reason: messageOf(error), body: stored }];
      throw error;
    }
  }

  async check(): Promise<void> {
    await this.transport.verify();
  }

  async close(): Promise<void> {
    this.transport.close();
  }
}
