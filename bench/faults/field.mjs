// A probe with every kind of output on a real server, and a switch for each fault that it can meet.
import { rmSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { LOADED, PORTAL, site } from '../../test/support/faults.mjs';
import { CELL } from '../../test/support/journal.mjs';
import { write } from '../../test/support/processes.mjs';
import { alertmanager, httpSink, influxdb, mailServer, mosquitto, smtpError } from '../../test/support/servers.mjs';

export const OPEN_AFTER = 3;
const RECIPIENTS = ['duty@example.org', 'second@example.org'];

/** The first state of each is the healthy one. */
export const STATES = {
  air: ['clean', 'faulty', 'faulty', 'silent', 'neighbour'],
  aheadS: [0, 5, 3 * 3600, -48 * 3600],
  cell: ['same', 'same', 'other', 'none'],
  heartbeat: ['up', 'down'],
  config: ['good', 'bad'],
  names: ['first', 'other'],
  webhook: ['up', 'down', 'refuses', 'too large', 'portal', 'error in the body'],
  mail: ['up', 'greylists', 'refuses', 'has no mailbox', 'slow'],
  broker: ['up', 'drops'],
  alertmanager: ['up', 'down'],
  influx: ['up', 'down', 'series limit'],
};

const CELLS = { same: CELL, other: { ...CELL, pci: 7 }, none: null };
const RECIPIENT_ERRORS = { greylists: [450, '4.2.0 Greylisted'], 'has no mailbox': [550, '5.1.1 No such user'] };

const REPLIES = {
  up: [204],
  down: [503],
  refuses: [400],
  'too large': [413],
  portal: PORTAL,
  'error in the body': [200, 'Webhook message delivery failed'],
};

export async function field() {
  const [probe, database, manager, broker] = [
    await site('clean'),
    await influxdb(),
    await alertmanager(),
    await mosquitto(),
  ];
  const now = Object.fromEntries(Object.entries(STATES).map(([what, [healthy]]) => [what, healthy]));
  const [heard, beats] = [await broker.listen(), await httpSink(() => (now.heartbeat === 'up' ? [200, 'OK'] : [503]))];
  const mail = await mailServer({
    onRecipient: (address) =>
      address === RECIPIENTS[1] && now.mail in RECIPIENT_ERRORS && smtpError(...RECIPIENT_ERRORS[now.mail]),
    onMail: () => (now.mail === 'slow' ? sleep(300) : now.mail === 'refuses' && smtpError(554, '5.7.1 Refused')),
  });
  const hook = await httpSink(() => REPLIES[now.webhook]);

  const configure = () => {
    if (now.config === 'bad') return write(probe.folder, 'probe.yaml', 'stations: [\n');
    const named = (output) => ({ ...output, name: `${output.type} ${now.names}` });
    const alerts = [
      { type: 'webhook', url: hook.url },
      { ...mail.alert, to: RECIPIENTS },
      { type: 'mqtt', url: broker.url },
      { type: 'alertmanager', url: manager.url },
    ];
    probe.configure({
      scan: { period: '40ms' },
      stations: [{ ...LOADED, id: `mast ${now.names}` }],
      incidents: { openAfter: OPEN_AFTER, recurWithin: 0 },
      influx: { url: database.url, database: 'bemwatch' },
      heartbeat: { url: beats.url, every: '100ms' },
      alerts: alerts.map(named),
      http: { enabled: false },
    });
  };
  const tamper = () => probe.tamper({ aheadS: now.aheadS, signal: { searched: true, cell: CELLS[now.cell] } });
  const switches = {
    air: probe.air,
    aheadS: tamper,
    cell: tamper,
    config: configure,
    names: configure,
    broker: (state) => broker.allow(state === 'up' ? 'topic readwrite #' : 'topic read #'),
    alertmanager: (state) => (state === 'up' ? manager.up() : manager.down()),
    // A low limit keeps out the series of a new incident or a new name.
    influx: (state) =>
      state === 'down'
        ? database.down('SIGTERM')
        : database.reconfigure(state === 'up' ? '' : 'max-series-per-database = 5'),
  };
  configure();
  tamper();
  const mailed = (address) => mail.mails.filter(({ to }) => to[0] === address).map(({ id }) => id);
  return {
    probe,
    database,
    manager,
    beats,
    now,
    async set(what, state) {
      if (now[what] === state) return;
      now[what] = state;
      await switches[what]?.(state);
    },
    /** Takes the recording away for a while, as a receiver that gives no samples. */
    async unplug(ms) {
      rmSync(probe.air(now.air));
      await sleep(ms);
      probe.air(now.air);
    },
    /** For each receiver, the type of its output and the ids of the alerts that it has taken. */
    receivers: () => [
      ['a webhook that never fails', 'staff', probe.staff.alerts().map(({ id }) => id)],
      [
        'a webhook that does',
        'webhook',
        hook.requests.filter(({ status }) => status === 204).map(({ body }) => JSON.parse(body).id),
      ],
      ...RECIPIENTS.map((address) => [address, 'email', mailed(address)]),
      [
        'an MQTT subscriber',
        'mqtt',
        heard.filter(([topic]) => !topic.endsWith('/status')).map(([, text]) => JSON.parse(text).id),
      ],
    ],
  };
}
