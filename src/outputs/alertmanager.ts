import type { AlertConfig } from '../config/output-schema.js';
import type { Alert } from '../incidents/incident.js';
import { alertText } from '../incidents/wording.js';
import type { Refusal } from '../store/outbox.js';
import { formatRange } from '../units.js';
import { Endpoint, isSuccess, type Reply, retryLater, settle } from './http.js';
import type { Output } from './output.js';

/** Alertmanager resolves an alert that is not repeated. A probe that has lost its uplink must not seem to be well. */
const HOLD_MS = 30 * 86_400_000;
const TEST_HOLD_MS = 300_000;

const NAMES = { violation: 'BlockEdgeMaskViolation', suspect: 'SuspectEmission', blind: 'ProbeBlind' } as const;

function posted(alert: Alert, verdict: Alert['incident']['verdict'], ended: boolean): object {
  const { id, probe, station, lowHz, highHz, fault, simulated, since } = alert.incident;
  const { title, lines, url } = alertText({ ...alert, event: 'opened' });
  const nowMs = Date.now();
  const labels = {
    alertname: NAMES[verdict],
    severity: verdict === 'violation' ? 'critical' : 'warning',
    verdict,
    probe,
    incident: id,
    ...(station !== null && { station }),
    ...(lowHz !== null && highHz !== null && { window: formatRange({ lowHz, highHz }) }),
    ...(fault && { fault }),
    ...(simulated && { simulated: 'true' }),
    ...(alert.test && { test: 'true' }),
  };
  return {
    labels,
    annotations: { summary: title, description: lines.join('\n') },
    // It refuses an alert that ends before it starts, which a jump of the clock could bring about.
    startsAt: new Date(Math.min(Date.parse(since), nowMs - 1)).toISOString(),
    endsAt: new Date(nowMs + (ended ? 0 : alert.test ? TEST_HOLD_MS : HOLD_MS)).toISOString(),
    generatorURL: url,
  };
}

export class AlertmanagerOutput implements Output {
  readonly kind = 'alert';
  readonly batchSize = 1;
  readonly secrets: Output['secrets'];
  private readonly endpoint: Endpoint;

  constructor(config: Extract<AlertConfig, { type: 'alertmanager' }>) {
    this.endpoint = new Endpoint(
      config.url.replace(/\/api\/v2\/alerts\/?$/, ''),
      config,
      config.token && `Bearer ${config.token}`,
    );
    this.secrets = this.endpoint.secrets;
  }

  async send([stored]: readonly string[], signal: AbortSignal): Promise<Refusal[]> {
    const alert: Alert = JSON.parse(stored);
    // Other labels make another alert, so the suspect has to be ended by hand.
    const replaced = alert.event === 'escalated' ? [posted(alert, 'suspect', true)] : [];
    return settle(
      await this.post([...replaced, posted(alert, alert.incident.verdict, alert.event === 'resolved')], signal),
      stored,
    );
  }

  /** It keeps alerts in memory only. */
  async remind(open: readonly Alert['incident'][], signal: AbortSignal): Promise<void> {
    if (open.length === 0) return;
    const reply = await this.post(
      open.map((incident) => posted({ id: '', event: 'opened', incident }, incident.verdict, false)),
      signal,
    );
    if (!isSuccess(reply)) throw retryLater(reply);
  }

  async check(signal: AbortSignal): Promise<void> {
    const reply = await this.endpoint.send('GET', '/api/v2/status', { signal });
    if (!isSuccess(reply)) throw retryLater(reply);
  }

  private post(alerts: object[], signal: AbortSignal): Promise<Reply> {
    return this.endpoint.send('POST', '/api/v2/alerts', {
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify(alerts),
      signal,
    });
  }
}
