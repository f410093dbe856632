import { createHash } from 'node:crypto';
import type { Config } from '../config/load.js';
import type { AlertConfig } from '../config/output-schema.js';
import type { Clock } from '../system/clock.js';
import type { AlertFilter, Output } from './output.js';
import type { QueueIdentity } from './succession.js';

/** One queue of an output, with what the configuration says about it. Mail has one for each recipient. */
export interface Destination extends AlertFilter, QueueIdentity {
  timeoutS: number;
  secrets: Output['secrets'];
  output: Output;
}

type OutputsConfig = Pick<Config, 'probe' | 'dataDir' | 'influx' | 'alerts'>;

/** Each is loaded only if it is used. */
async function alertOutputs(
  config: AlertConfig,
  { probe, dataDir }: OutputsConfig,
  clock: Clock,
): Promise<[address: string, Output][]> {
  switch (config.type) {
    case 'webhook':
      return [[config.url, new (await import('./webhook.js')).WebhookOutput(config, clock)]];
    case 'email': {
      const { EmailOutput, recipientsOf } = await import('./email.js');
      return recipientsOf(config).map((recipient) => [recipient, new EmailOutput(config, recipient)]);
    }
    case 'mqtt':
      return [[`${config.url} ${config.topic}`, new (await import('./mqtt.js')).MqttOutput(config, probe.id, clock)]];
    case 'alertmanager':
      return [
        [config.url, new (await import('./alertmanager.js')).AlertmanagerOutput(config, probe.id, dataDir, clock)],
      ];
  }
}

export async function createDestinations(config: OutputsConfig, clock: Clock): Promise<Destination[]> {
  const { influx, alerts } = config;
  const destinations: Destination[] = [];
  const add = (
    settings: Pick<Destination, 'name' | 'type' | keyof AlertFilter> & { timeout: number },
    outputs: [string, Output][],
  ): void => {
    const { name, type, timeout: timeoutS, verdicts, stations } = settings;
    for (const [address, output] of outputs) {
      const queue = outputs.length > 1 ? `${name} <${address}>` : name;
      // It is stored, and an address may be a secret.
      const addressHash = createHash('sha256').update(`${type} ${address}`).digest('hex').slice(0, 16);
      destinations.push({
        name,
        type,
        queue,
        addressHash,
        timeoutS,
        verdicts,
        stations,
        output,
        secrets: output.secrets,
      });
    }
  };
  if (influx) {
    const { InfluxOutput } = await import('./influx.js');
    add({ name: 'influx', type: 'influx', timeout: influx.timeout }, [['', new InfluxOutput(influx, clock)]]);
  }
  for (const alert of alerts) add(alert, await alertOutputs(alert, config, clock));
  return destinations;
}
