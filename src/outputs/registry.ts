import type { AlertConfig, InfluxConfig } from '../config/output-schema.js';
import { messageOf } from '../errors.js';
import { type AlertFilter, type Output, RetryLater, withoutSecrets } from './output.js';

/** An output, with what the configuration says about it. */
export interface Destination extends AlertFilter {
  name: string;
  type: string;
  timeoutS: number;
  output: Output;
}

/** Each is loaded only if it is used. */
async function alertOutput(config: AlertConfig, probe: string): Promise<Output> {
  switch (config.type) {
    case 'webhook':
      return new (await import('./webhook.js')).WebhookOutput(config);
    case 'email':
      return new (await import('./email.js')).EmailOutput(config);
    case 'mqtt':
      return new (await import('./mqtt.js')).MqttOutput(config, probe);
    case 'alertmanager':
      return new (await import('./alertmanager.js')).AlertmanagerOutput(config);
  }
}

export async function createDestinations(config: {
  probe: { id: string };
  influx?: InfluxConfig;
  alerts: readonly AlertConfig[];
}): Promise<Destination[]> {
  const { influx, alerts, probe } = config;
  const destinations: Destination[] = [];
  if (influx)
    destinations.push({
      name: 'influx',
      type: 'influx',
      timeoutS: influx.timeout,
      output: new (await import('./influx.js')).InfluxOutput(influx),
    });
  for (const alert of alerts) {
    const { name, type, timeout: timeoutS, verdicts, stations } = alert;
    destinations.push({ name, type, timeoutS, verdicts, stations, output: await alertOutput(alert, probe.id) });
  }
  return destinations;
}

/** Makes one attempt. It ends at the timeout even if the output does not, and its error holds no secret. */
export async function attempt<Result>(
  { output, timeoutS }: Destination,
  work: (signal: AbortSignal) => Promise<Result>,
  stop?: AbortSignal,
): Promise<Result> {
  const controller = new AbortController();
  const abort = (): void => controller.abort();
  const timer = setTimeout(abort, 1000 * timeoutS);
  stop?.addEventListener('abort', abort);
  try {
    const aborted = new Promise<never>((_, reject) => controller.signal.addEventListener('abort', reject));
    return await Promise.race([work(controller.signal), aborted]);
  } catch (error) {
    const message = controller.signal.aborted
      ? `no answer within ${timeoutS} s`
      : withoutSecrets(messageOf(error), output.secrets);
    throw new RetryLater(message, error instanceof RetryLater ? error.afterS : undefined);
  } finally {
    clearTimeout(timer);
    stop?.removeEventListener('abort', abort);
  }
}
