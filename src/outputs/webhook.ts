import { createHmac } from 'node:crypto';
import type { AlertConfig } from '../config/output-schema.js';
import type { Alert } from '../incidents/incident.js';
import { alertText } from '../incidents/wording.js';
import type { Refusal } from '../store/outbox.js';
import { Endpoint, settle } from './http.js';
import type { Output } from './output.js';

type WebhookConfig = Extract<AlertConfig, { type: 'webhook' }>;
type Text = ReturnType<typeof alertText>;

/** A zero-width space keeps a name from calling a whole channel. */
const noMentions = (text: string): string => text.replaceAll('@', '@\u200b');
const slackText = (text: string): string =>
  noMentions(text).replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');
const markdownText = (text: string): string => noMentions(text).replace(/[\\`*_~[\]<>#|!]/g, '\\$&');

const joined = ({ title, lines, url }: Text, plain: (text: string) => string): string =>
  [...[title, ...lines].map(plain), ...(url ? [url] : [])].join('\n');

/** A text run is never read as Markdown. */
function teamsCard({ title, lines, url }: Text): object {
  const block = (text: string, weight: string): object => ({
    type: 'RichTextBlock',
    inlines: [{ type: 'TextRun', text, weight }],
  });
  const content = {
    type: 'AdaptiveCard',
    version: '1.2',
    body: [block(title, 'Bolder'), ...lines.map((line) => block(line, 'Default'))],
    actions: url ? [{ type: 'Action.OpenUrl', title: 'Open the incident', url }] : [],
  };
  return { type: 'message', attachments: [{ contentType: 'application/vnd.microsoft.card.adaptive', content }] };
}

const FORMS: Record<WebhookConfig['format'], (alert: Alert) => object> = {
  json: (alert) => alert,
  slack: (alert) => ({ text: joined(alertText(alert), slackText), mrkdwn: false, unfurl_links: false }),
  mattermost: (alert) => ({ text: joined(alertText(alert), markdownText) }),
  teams: (alert) => teamsCard(alertText(alert)),
  // Safe in any of them, at the cost of a stray backslash in a name with markup in it.
  text: (alert) => ({ text: joined(alertText(alert), (text) => slackText(text).replace(/\]\(/g, ']\\(')) }),
};

export class WebhookOutput implements Output {
  readonly kind = 'alert';
  readonly batchSize = 1;
  readonly secrets: Output['secrets'];
  private readonly endpoint: Endpoint;

  constructor(private readonly config: WebhookConfig) {
    this.endpoint = new Endpoint(config.url);
    this.secrets = [...this.endpoint.secrets, config.secret, ...Object.values(config.headers ?? {})];
  }

  async send([stored]: readonly string[], signal: AbortSignal): Promise<Refusal[]> {
    const { format, secret, headers: extra } = this.config;
    const alert: Alert = JSON.parse(stored);
    const body = JSON.stringify(FORMS[format](alert));
    const signature = secret && {
      'x-bemwatch-signature': `sha256=${createHmac('sha256', secret).update(body).digest('hex')}`,
    };
    const headers = { 'content-type': 'application/json', 'x-bemwatch-id': alert.id, ...signature, ...extra };
    // The reply is not repeated: an error page may quote the path, which for chat services is the secret.
    return settle(await this.endpoint.send('POST', '', { headers, body, signal }), stored, '');
  }

  check(signal: AbortSignal): Promise<void> {
    return this.endpoint.reach(signal);
  }
}
