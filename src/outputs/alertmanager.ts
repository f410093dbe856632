import { createHash } from 'node:crypto';
import { hostname } from 'node:os';
import { isDeepStrictEqual } from 'node:util';
import type { AlertConfig } from '../config/output-schema.js';
import { type Alert, STATION_FAULTS } from '../incidents/incident.js';
import type { Refusal } from '../store/outbox.js';
import type { Clock } from '../system/clock.js';
import { formatRange } from '../units.js';
import { alertText } from '../wording/incidents.js';
import { lastNews } from '../wording/lead.js';
import { Endpoint, isSuccess, isWebPage, NOT_THE_SERVER, type Reply, retryLater, settle } from './http.js';
import { type Output, RetryLater } from './output.js';
import { doubtAbout } from './replies.js';
import { ServerClock } from './server-clock.js';

/** Alertmanager resolves an alert that is not repeated. A probe that has lost its uplink must not seem to be well. */
const HOLD_MS = 30 * 86_400_000;
const TEST_HOLD_MS = 300_000;

/** Some thousand alerts of one probe. */
const MOST_LIST_CHARS = 2e6;

/** How a gateway that lets alerts in, but none out, answers a request for them. */
const WRITE_ONLY = [401, 403, 404, 405];

const NAMES = {
  violation: 'BlockEdgeMaskViolation',
  suspect: 'SuspectEmission',
  blind: 'ProbeBlind',
  interference: 'Interference',
} as const;

interface Posted {
  labels: Record<string, string>;
  annotations: Record<string, string>;
  startsAt: string;
  endsAt: string;
  generatorURL?: string;
}

const isSame = (a: Posted, b: Posted): boolean => isDeepStrictEqual(a.labels, b.labels);

export class AlertmanagerOutput implements Output {
  readonly kind = 'alert';
  readonly batchSize = 1;
  readonly secrets: Output['secrets'];
  readonly clock: ServerClock;
  proof = '';
  private readonly endpoint: Endpoint;
  /** Tells this daemon's alerts from those of another that was given the same probe id. */
  private readonly sender: string;

  constructor(
    config: Extract<AlertConfig, { type: 'alertmanager' }>,
    private readonly probe: string,
    dataDir: string,
    ownClock: Clock,
  ) {
    this.clock = new ServerClock(ownClock);
    const url = config.url.replace(/\/api\/v2\/alerts\/?$/, '');
    this.endpoint = new Endpoint({ ...config, url }, ownClock, config.token && `Bearer ${config.token}`);
    this.secrets = this.endpoint.secrets;
    this.sender = createHash('sha256').update(`${hostname()} ${dataDir}`).digest('hex').slice(0, 12);
  }

  async send([stored]: readonly string[], signal: AbortSignal): Promise<Refusal[]> {
    const alert: Alert = JSON.parse(stored);
    const { incident } = alert;
    const before = await this.firing('incident', incident.id, signal);
    const now = this.posted(alert, before !== undefined);
    // Other labels make another alert, so what the incident was before has to be ended by hand.
    const suspect =
      alert.event === 'escalated'
        ? [this.posted({ ...alert, incident: { ...incident, verdict: 'suspect' } }, false)]
        : [];
    const replaced = (before ?? suspect).filter((one) => !isSame(one, now)).map((one) => this.ended(one));
    const reply = await this.post([...replaced, now], signal);
    if (!isSuccess(reply)) return settle(reply, stored);
    const after = before && (await this.firing('incident', incident.id, signal));
    const shouldFire = incident.state === 'open';
    if (after && after.some((one) => isSame(one, now)) !== shouldFire)
      return [
        {
          reason: `it took the alert, but ${shouldFire ? 'does not list it' : 'still lists it'} as firing`,
          body: stored,
        },
      ];
    this.proof = after
      ? 'Alertmanager lists it as firing; where its routes take it cannot be seen from here'
      : `HTTP ${reply.status}; the server does not let its alerts be read back`;
    return [];
  }

  /** It keeps alerts in memory only. And it would fire for a month about an incident that the probe has lost. */
  async remind(wanted: readonly Alert['incident'][], openIds: readonly string[], signal: AbortSignal): Promise<void> {
    const firing = await this.firing('probe', this.probe, signal);
    const open = wanted.map((incident) => this.posted({ event: 'opened', incident }, firing !== undefined));
    const isOutdated = (old: Posted): boolean => {
      const { incident, test } = old.labels;
      const now = open.find(({ labels }) => labels.incident === incident);
      return now ? !isSame(old, now) : !test && old.annotations.sender === this.sender && !openIds.includes(incident);
    };
    const alerts = [...(firing ?? []).filter(isOutdated).map((one) => this.ended(one)), ...open];
    const reply = alerts.length > 0 && (await this.post(alerts, signal));
    if (reply && !isSuccess(reply)) throw retryLater(reply);
  }

  async check(signal: AbortSignal): Promise<string> {
    const firing = await this.firing('probe', this.probe, signal);
    const reply = await this.post([], signal);
    if (!isSuccess(reply)) throw retryLater(reply);
    return `it takes an empty list of alerts, and ${firing ? 'answers as Alertmanager does' : 'does not let its alerts be read back'}`;
  }

  /** Its times are on the server's clock, by which an alert fires or has ended. */
  private posted(alert: Omit<Alert, 'id'>, canBeEnded: boolean): Posted {
    const { id, probe, station, lowHz, highHz, verdict, fault, subject, simulated, since, state, escalations } =
      alert.incident;
    const { title, lines, url } = alertText({
      ...alert,
      event: 'opened',
      incident: { ...alert.incident, state: 'open' },
    });
    const nowMs = this.clock.pastMs();
    const labels = {
      alertname: NAMES[verdict],
      severity: verdict === 'violation' ? 'critical' : 'warning',
      verdict,
      probe,
      incident: id,
      ...(station !== null && { station }),
      ...(STATION_FAULTS.includes(fault) && subject !== null && { station: subject }),
      ...(lowHz !== null && highHz !== null && { window: formatRange({ lowHz, highHz }) }),
      ...(fault && { fault }),
      // Alertmanager notifies again only of other labels.
      ...(canBeEnded && escalations > 0 && { escalation: String(escalations) }),
      ...(simulated && { simulated: 'true' }),
      ...(alert.test && { test: 'true' }),
    };
    const news = fault ? undefined : lastNews(alert.incident);
    const posted = {
      labels,
      annotations: { summary: title, description: [news ?? [], lines].flat().join('\n'), sender: this.sender },
      startsAt: new Date(Math.min(Date.parse(since) - 1000 * (this.clock.offsetS() ?? 0), nowMs)).toISOString(),
      endsAt: new Date(nowMs + (alert.test ? TEST_HOLD_MS : HOLD_MS)).toISOString(),
      generatorURL: url,
    };
    return state === 'open' ? posted : this.ended(posted);
  }

  private ended({ labels, annotations, startsAt, generatorURL }: Posted): Posted {
    const nowMs = this.clock.pastMs();
    // It refuses an alert that ends before it starts.
    const startMs = Math.min(Date.parse(startsAt), nowMs - 1);
    return {
      labels,
      annotations,
      startsAt: new Date(startMs).toISOString(),
      endsAt: new Date(nowMs).toISOString(),
      generatorURL,
    };
  }

  /** The alerts with this label, or nothing if they may not be read. It also reads the server's clock. */
  private async firing(label: string, value: string, signal: AbortSignal): Promise<Posted[] | undefined> {
    const filter = `${label}="${value.replace(/["\\]/g, '\\$&').replaceAll('\n', '\\n')}"`;
    const reply = await this.endpoint.send('GET', '/api/v2/alerts', {
      query: { filter },
      mostChars: MOST_LIST_CHARS,
      signal,
    });
    if (!isSuccess(reply) && !WRITE_ONLY.includes(reply.status)) throw retryLater(reply);
    if (isSuccess(reply) && !reply.text.startsWith('['))
      throw new RetryLater(
        `HTTP ${reply.status} ${isWebPage(reply) ? NOT_THE_SERVER : 'with no list of alerts; check the uplink and the address'}`,
      );
    if (!isSuccess(reply)) return undefined;
    this.clock.note(reply);
    return JSON.parse(reply.body);
  }

  private async post(alerts: Posted[], signal: AbortSignal): Promise<Reply> {
    const reply = await this.endpoint.send('POST', '/api/v2/alerts', {
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify(alerts),
      signal,
    });
    if (isSuccess(reply) && isWebPage(reply)) throw new RetryLater(`HTTP ${reply.status} ${NOT_THE_SERVER}`);
    const doubt = isSuccess(reply) && doubtAbout(reply);
    if (doubt) throw new RetryLater(`HTTP ${reply.status}, but ${doubt}`);
    if (isSuccess(reply)) this.clock.note(reply);
    return reply;
  }
}
