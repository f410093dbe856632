import { randomBytes } from 'node:crypto';
import type { Config } from '../config/load.js';
import { pageUrl } from '../daemon/listener.js';
import { messageOf } from '../errors.js';
import { type Alert, newIncident } from '../incidents/incident.js';
import { DOWNLINK_700, slotsOf } from '../mask/band.js';
import { attempt } from '../outputs/attempt.js';
import { withoutSecrets } from '../outputs/output.js';
import { createDestinations, type Destination } from '../outputs/registry.js';
import { SYSTEM_CLOCK } from '../system/clock.js';

/** It names no real station, so that nobody can act on it by mistake. */
function testAlert(probe: string, url: string | undefined): Alert {
  const id = `test-${randomBytes(5).toString('hex')}`;
  const time = new Date().toISOString();
  const window = slotsOf(DOWNLINK_700)[0];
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
    const [refusal] = await attempt(SYSTEM_CLOCK, destination, (signal) => output.send([body], signal));
    return { isSent: !refusal, said: refusal ? withoutSecrets(refusal.reason, secrets) : output.proof };
  } catch (error) {
    return { isSent: false, said: messageOf(error) };
  } finally {
    await output.close?.();
  }
}

/** Sends one through each alert output, and tells how it went. Returns whether all took it. */
export async function sendTestAlert(config: Config, tell: (line: string) => void): Promise<boolean> {
  const body = JSON.stringify(testAlert(config.probe.id, pageUrl(config.http)));
  const destinations = await createDestinations({ ...config, influx: undefined }, SYSTEM_CLOCK);
  const results = await Promise.all(destinations.map((destination) => tryOut(destination, body)));
  for (const [index, { isSent, said }] of results.entries())
    tell(`${isSent ? 'sent  ' : 'failed'}  ${destinations[index].queue}: ${said}`);
  return results.every(({ isSent }) => isSent);
}
