import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import mqtt, { type MqttClient } from 'mqtt';
import type { AlertConfig } from '../config/output-schema.js';
import { messageOf } from '../errors.js';
import type { Alert } from '../incidents/incident.js';
import { alertText } from '../incidents/wording.js';
import type { Refusal } from '../store/outbox.js';
import type { Output } from './output.js';

const RECONNECT_MS = 3000;
const CLOSE_MS = 500;

/** A name is one level of a topic: it must hold no separator, wildcard or control character. */
const topicLevel = (name: string): string => name.replace(/[%/+#$\p{Cc}]/gu, encodeURIComponent);

export class MqttOutput implements Output {
  readonly kind = 'alert';
  readonly batchSize = 1;
  readonly secrets: Output['secrets'];
  private readonly topic: string;
  private client: MqttClient | undefined;
  private fault: string | undefined;
  /** Only the daemon speaks for the probe. A test from the command line must not mark it offline. */
  private announces = false;

  constructor(
    private readonly config: Extract<AlertConfig, { type: 'mqtt' }>,
    probe: string,
  ) {
    this.topic = `${config.topic.replace(/\/$/, '')}/${topicLevel(probe)}`;
    this.secrets = [config.password, new URL(config.url).password];
  }

  start(): void {
    this.announces = true;
    this.connect();
  }

  async send([stored]: readonly string[], signal: AbortSignal): Promise<Refusal[]> {
    const alert: Alert = JSON.parse(stored);
    const { station } = alert.incident;
    const { title, lines } = alertText(alert);
    const topic = `${this.topic}/${station === null ? 'health' : `incidents/${topicLevel(station)}`}`;
    const client = await this.connected(signal);
    await client.publishAsync(topic, JSON.stringify({ ...alert, text: [title, ...lines].join('\n') }), {
      qos: 1,
      retain: this.config.retain && !alert.test,
    });
    return [];
  }

  async check(signal: AbortSignal): Promise<void> {
    await this.connected(signal);
  }

  /** Makes a broker that is down show as such before there is an alert to send. */
  remind(_open: unknown, signal: AbortSignal): Promise<void> {
    return this.check(signal);
  }

  async close(): Promise<void> {
    const { client } = this;
    // The broker sends the last will only if the connection breaks, not if it is closed.
    if (client?.connected && this.announces) await Promise.race([this.announce(client, 'offline'), sleep(CLOSE_MS)]);
    client?.end(!client.connected);
  }

  private announce(client: MqttClient, status: string): Promise<unknown> {
    return client.publishAsync(`${this.topic}/status`, status, { qos: 1, retain: true }).catch(() => {});
  }

  private connect(): MqttClient {
    if (this.client) return this.client;
    const { url, username, password, timeout } = this.config;
    const client = mqtt.connect(url, {
      ...(username !== undefined && { username, password }),
      // The same id again makes the broker drop a dead connection first, so that its will cannot follow our "online".
      clientId: `bemwatch-${this.announces ? `${this.topic}-${this.config.name}` : randomBytes(6).toString('hex')}`,
      connectTimeout: 1000 * timeout,
      reconnectPeriod: RECONNECT_MS,
      reconnectOnConnackError: true,
      keepalive: 30,
      will: this.announces
        ? { topic: `${this.topic}/status`, payload: Buffer.from('offline'), qos: 1, retain: true }
        : undefined,
    });
    client.on('error', (error) => {
      this.fault = messageOf(error);
    });
    client.on('connect', () => {
      this.fault = undefined;
      if (this.announces) void this.announce(client, 'online');
    });
    this.client = client;
    return client;
  }

  private async connected(signal: AbortSignal): Promise<MqttClient> {
    const client = this.connect();
    while (!client.connected) {
      if (this.fault) throw new Error(this.fault);
      await sleep(20, undefined, { signal });
    }
    return client;
  }
}
