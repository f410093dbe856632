import { randomBytes } from 'node:crypto';
import { loadConfig } from '../../config/load.js';
import { pageUrl } from '../../daemon/listener.js';
import { InputError, messageOf } from '../../errors.js';
import type { Alert } from '../../incidents/incident.js';
import { withoutSecrets } from '../../outputs/output.js';
import { attempt, createDestinations } from '../../outputs/registry.js';
import { rangeMHz } from '../../units.js';
import { EXIT } from '../exit.js';
import { print } from '../terminal.js';

/** It names no real station, so that nobody can act on it by mistake. */
function testAlert(probe: string, url: string | undefined): Alert {
  const id = `test-${randomBytes(5).toString('hex')}`;
  const time = new Date().toISOString();
  const window = rangeMHz(763, 768);
  const worst = {
    ...window,
    time,
    eirpDbm: 28,
    limitDbm: 22,
    marginDb: -6,
    uncertaintyDb: 3,
    bandwidthHz: 5e6,
    table: 4,
    reason: 'shoulder',
    confirmed: true,
  } as const;
  const times = { since: time, openedAt: time, lastSeenAt: time, resolvedAt: null, resolution: null };
  const rest = {
    stationName: null,
    fault: null,
    subject: null,
    recurs: null,
    acknowledged: null,
    simulated: false,
    cycles: 1,
    worstMarginDb: -6,
  };
  const detail = 'This is a test of the alerts. Nothing is wrong, and the figures are made up.';
  return {
    id: `${id}-opened`,
    event: 'opened',
    test: true,
    incident: {
      id,
      probe,
      station: 'test-station',
      ...window,
      windows: [window],
      verdict: 'violation',
      state: 'open',
      detail,
      worst,
      url,
      ...times,
      ...rest,
    },
  };
}

export async function run(flags: { config: string; name?: string }): Promise<number> {
  const config = loadConfig(flags.config);
  const alerts = config.alerts.filter(({ name }) => flags.name === undefined || name === flags.name);
  if (alerts.length === 0)
    throw new InputError(`${flags.config} has no alert output${flags.name ? ` named "${flags.name}"` : ''}`);
  const body = JSON.stringify(testAlert(config.probe.id, pageUrl(config.http)));
  const faults = await Promise.all(
    (await createDestinations({ probe: config.probe, alerts })).map((destination) =>
      attempt(destination, (signal) => destination.output.send([body], signal))
        .then(([refusal]) => refusal && withoutSecrets(refusal.reason, destination.output.secrets), messageOf)
        .finally(() => destination.output.close?.()),
    ),
  );
  print(...alerts.map(({ name }, index) => (faults[index] ? `failed  ${name}: ${faults[index]}` : `sent    ${name}`)));
  return faults.some(Boolean) ? EXIT.failure : EXIT.done;
}
