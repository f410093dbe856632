import { randomBytes } from 'node:crypto';
import { loadConfig } from '../../config/load.js';
import { pageUrl } from '../../daemon/listener.js';
import { InputError, messageOf } from '../../errors.js';
import { type Alert, newIncident } from '../../incidents/incident.js';
import { attempt } from '../../outputs/attempt.js';
import { withoutSecrets } from '../../outputs/output.js';
import { createDestinations, type Destination } from '../../outputs/registry.js';
import { rangeMHz } from '../../units.js';
import { EXIT } from '../exit.js';
import { print } from '../terminal.js';

/** It names no real station, so that nobody can act on it by mistake. */
function testAlert(probe: string, url: string | undefined): Alert {
  const id = `test-${randomBytes(5).toString('hex')}`;
  const time = new Date().toISOString();
  const window = rangeMHz(763, 768);
  const levels = { eirpDbm: 28, limitDbm: 22, marginDb: -6, uncertaintyDb: 3, bandwidthHz: 5e6, table: 4 };
  return {
    id: `${id}-opened`,
    event: 'opened',
    test: true,
    incident: {
      ...newIncident(id, time, probe, 'violation'),
      station: 'test-station',
      ...window,
      windows: [window],
      detail: 'This is a test of the alerts. Nothing is wrong, and the figures are made up.',
      cycles: 1,
      worstMarginDb: levels.marginDb,
      worst: { ...window, ...levels, time, verdict: 'violation', reason: 'shoulder', confirmed: true },
      url,
    },
  };
}

async function tryOut(destination: Destination, body: string): Promise<{ isSent: boolean; said: string }> {
  const { output, secrets } = destination;
  try {
    const [refusal] = await attempt(destination, (signal) => output.send([body], signal));
    return { isSent: !refusal, said: refusal ? withoutSecrets(refusal.reason, secrets) : output.proof };
  } catch (error) {
    return { isSent: false, said: messageOf(error) };
  } finally {
    await output.close?.();
  }
}

export async function run(flags: { config: string; name?: string }): Promise<number> {
  const config = loadConfig(flags.config);
  const alerts = config.alerts.filter(({ name }) => flags.name === undefined || name === flags.name);
  if (alerts.length === 0)
    throw new InputError(`${flags.config} has no alert output${flags.name ? ` named "${flags.name}"` : ''}`);
  const body = JSON.stringify(testAlert(config.probe.id, pageUrl(config.http)));
  const destinations = await createDestinations({ ...config, influx: undefined, alerts });
  const results = await Promise.all(destinations.map((destination) => tryOut(destination, body)));
  print(
    ...results.map(
      ({ isSent, said }, index) => `${isSent ? 'sent  ' : 'failed'}  ${destinations[index].queue}: ${said}`,
    ),
  );
  return results.every(({ isSent }) => isSent) ? EXIT.done : EXIT.failure;
}
