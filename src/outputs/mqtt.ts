import type { Packet } from 'mqtt';
import { messageOf } from '../errors.js';
import type { Alert } from '../incidents/incident.js';
import type { Refusal } from '../store/outbox.js';
import type { Clock } from '../system/clock.js';
import { alertText } from '../wording/incidents.js';
import { FIRST_FAILURE, type MqttConfig, MqttLink, type Session } from './mqtt-link.js';
import type { Output } from './output.js';

/** The share of an attempt's time for which an echo is awaited. */
const ECHO_SHARE = 1 / 4;

/** MQTT 5, 3.4.2.1: a PUBACK's reason codes for success with no one listening, and for the access list. */
const NO_SUBSCRIBERS = 0x10;
const NOT_AUTHORIZED = 0x87;

const NO_ECHO =
  'the broker took it but did not pass it back, as when its access list or its limit on size drops a publish. Let the probe write and read its topics; if it may only write, set echo: false';

interface Message {
  topic: string;
  payload: string;
  retain: boolean;
}

type Outcome = Omit<Refusal, 'body'> | undefined;

class ConnectionLost extends Error {
  constructor() {
    super('the connection to the broker was lost');
  }
}

/** A name is one level of a topic: it must hold no separator, wildcard or control character. */
const topicLevel = (name: string): string => name.replace(/[%/+#$\p{Cc}]/gu, encodeURIComponent);

/** Only MQTT 5 at QoS 1 tells of a publish that was refused. Otherwise the sign of one is that it does not come back. */
const tellsOfRefusal = ({ version, qos }: Session): boolean => version === '5' && qos > 0;

const limitsOf = ({ qos, retain }: Session): string =>
  (qos > 0 ? '' : '; it gives only QoS 0') +
  (retain ? '' : '; it retains nothing, so a late subscriber gets no status');

/** The library leaves some requests waiting when the connection ends. */
function whileConnected<Result>({ client, closed }: Session, request: Promise<Result>): Promise<Result> {
  const lost = closed.then(() => Promise.reject(new ConnectionLost()));
  const isLost = (error: unknown): boolean => !client.connected || messageOf(error) === 'Connection closed';
  return Promise.race([lost, request.catch((error) => (isLost(error) ? lost : Promise.reject(error)))]);
}

export class MqttOutput implements Output {
  readonly kind = 'alert';
  readonly batchSize = 1;
  readonly secrets: Output['secrets'];
  proof = '';
  private readonly topic: string;
  private readonly link: MqttLink;
  /** The alert during which the connection was last lost, until another is tried. */
  private brokeOff: string | undefined;

  constructor(
    private readonly config: MqttConfig,
    probe: string,
    private readonly ownClock: Clock,
  ) {
    this.topic = `${config.topic.replace(/\/$/, '')}/${topicLevel(probe)}`;
    this.secrets = [config.password, new URL(config.url).password];
    this.link = new MqttLink(config, this.topic, ownClock);
  }

  start(): void {
    void this.link.keepUp();
  }

  async send([stored]: readonly string[], signal: AbortSignal): Promise<Refusal[]> {
    const alert: Alert = JSON.parse(stored);
    const session = await this.link.connected();
    // A connection that has gone quiet must not hold the message, and send it besides the retry.
    const drop = (): unknown => session.client.end(true);
    signal.addEventListener('abort', drop);
    const isSecondTry = this.brokeOff === alert.id;
    this.brokeOff = undefined;
    try {
      const refusal = await this.deliver(session, alert);
      return refusal ? [{ ...refusal, body: stored }] : [];
    } catch (error) {
      if (!(error instanceof ConnectionLost) || signal.aborted) throw error;
      this.brokeOff = alert.id;
      if (!isSecondTry) throw error;
      // Some brokers have no other way to refuse, and the alerts behind this one must not wait for it.
      return [
        { reason: 'the broker hangs up on this alert; check its limit on size, and its access list', body: stored },
      ];
    } finally {
      signal.removeEventListener('abort', drop);
    }
  }

  async check(): Promise<string> {
    const session = await this.link.connected();
    return `the broker takes the login under MQTT ${session.version}${limitsOf(session)}; only bemwatch alerts test can show that it takes an alert`;
  }

  /** Makes a broker that is down show as such before there is an alert to send. */
  async remind(): Promise<void> {
    await this.link.connected();
  }

  close(): Promise<void> {
    return this.link.close();
  }

  private async deliver(session: Session, alert: Alert): Promise<Outcome> {
    const { station, watch, developments = [] } = alert.incident;
    const { title, lines } = alertText(alert);
    const topicOf = (id: string | null): string =>
      `${this.topic}/${id === null ? (watch ? `interference/${topicLevel(watch)}` : 'health') : `incidents/${topicLevel(id)}`}`;
    const payload = JSON.stringify({ ...alert, text: [title, ...lines].join('\n') });
    const message = { topic: topicOf(station), payload, retain: this.config.retain && session.retain && !alert.test };
    const refusal = await (tellsOfRefusal(session) || !this.config.echo
      ? this.publish(session, message)
      : this.publishWithEcho(session, message));
    // What is retained under a station's former name would stay open for ever.
    for (const { formerStation } of message.retain && station !== null && !refusal ? developments : [])
      if (formerStation !== undefined) await this.publish(session, { ...message, topic: topicOf(formerStation) });
    this.proof += limitsOf(session);
    return refusal;
  }

  private async publish(session: Session, { topic, payload, retain }: Message): Promise<Outcome> {
    const { client, qos, version } = session;
    let code = 0;
    const onPacket = (packet: Packet): void => {
      if (packet.cmd === 'puback') code = packet.reasonCode ?? 0;
    };
    client.on('packetreceive', onPacket);
    try {
      await whileConnected(session, client.publishAsync(topic, payload, { qos, retain }));
    } catch (error) {
      // The library itself refuses what is over the limits that the broker has stated.
      if (code < FIRST_FAILURE && !messageOf(error).startsWith('Publish refused')) throw error;
      return {
        reason: messageOf(error) + (code === NOT_AUTHORIZED ? `; check the broker's access list for ${topic}` : ''),
      };
    } finally {
      client.off('packetreceive', onPacket);
    }
    // Nothing answers a publish at QoS 0, but the answer to a later request shows that the broker has read it.
    if (qos === 0) await whileConnected(session, client.unsubscribeAsync(`${this.topic}/status`));
    this.proof = tellsOfRefusal(session)
      ? `the broker has accepted it under MQTT 5${code === NO_SUBSCRIBERS ? ', but no one is subscribed' : ''}`
      : `the broker acknowledged it, which under MQTT ${version} it also does for what its access list drops`;
    return undefined;
  }

  private async publishWithEcho(session: Session, message: Message): Promise<Outcome> {
    const { client, qos, version } = session;
    const subscribing = client.subscribeAsync(message.topic, { qos }).catch(() => []);
    const granted = await whileConnected(session, subscribing);
    if (!granted.some((grant) => grant.qos < FIRST_FAILURE)) return this.publish(session, message);
    let onMessage = (_topic: string, _heard: Buffer): void => {};
    const back = new Promise<true>((resolve) => {
      onMessage = (_, heard) => heard.toString() === message.payload && resolve(true);
    });
    client.on('message', onMessage);
    try {
      const refusal = await this.publish(session, message);
      const waitMs = 1000 * ECHO_SHARE * this.config.timeout;
      if (refusal) return refusal;
      this.proof = `the broker has passed it back to the probe as a subscriber, under MQTT ${version}`;
      // It may have gone to others all the same, and trying again would then repeat it for ever.
      return (await this.ownClock.within(waitMs, whileConnected(session, back)))
        ? undefined
        : { reason: NO_ECHO, final: true };
    } finally {
      client.off('message', onMessage);
      if (client.connected) client.unsubscribe(message.topic, () => {});
    }
  }
}
