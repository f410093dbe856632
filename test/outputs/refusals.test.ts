// A server refuses a message, or says that it took one that it did not.

import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { describe, expect, it } from 'vitest';
import { gist, LOADED, PORTAL } from '../support/faults.mjs';
import { influxd, program, suiteWith } from '../support/needs.js';
import { BOTH, testProbe } from '../support/probe.ts';
import { atEnd, freePort, until } from '../support/processes.mjs';
import { httpSink, influxdb, mailServer, mosquitto, smtpError } from '../support/servers.mjs';
import { findings } from '../support/signals.mjs';

const ONLY = { verdicts: ['violation'] };
const tried = async (probe, name) => (await probe.command('alerts', 'test', '--name', name)).out;
const MATTERMOST_OFF = [400, '{"id":"web.incoming_webhook.disabled.app_error","status_code":400}'];
const TEAMS_FAILED = [
  200,
  'Webhook message delivery failed with error: Microsoft Teams endpoint returned HTTP error 429 with ContextId x',
];

describe('a webhook', () => {
  it.each([
    ['mattermost', MATTERMOST_OFF, 'undelivered', /HTTP 400 web\.incoming_webhook\.disabled/],
    ['teams', TEAMS_FAILED, 'undelivered', /HTTP 200, but the reply reports a failure \(HTTP error 429\)/],
    ['slack', [200, 'Please log in'], 'undelivered', /the reply is not that of slack/],
    ['json', PORTAL, 'output', /captive portal/],
  ])('in %s form is tried until it is mended, and the other outputs are told', async (format, reply, fault, says) => {
    const hook = await httpSink(() => reply);
    const probe = await testProbe('faulty', { ...BOTH, alerts: [{ type: 'webhook', url: hook.url, format, ...ONLY }] });
    await probe.start();
    expect((await probe.told(`opened ${fault}`)).incident).toMatchObject({
      subject: 'webhook',
      detail: expect.stringMatching(says),
    });
    expect(await tried(probe, 'webhook')).toMatch(/^failed {2}webhook: HTTP/);
    probe.air('clean');
    await probe.told('resolved violation', 1);
    const taken = [];
    hook.answer = ({ headers }) => taken.push(headers['x-bemwatch-id']) && [200, format === 'teams' ? '1' : 'ok'];
    await probe.told(`resolved ${fault}`);
    await probe.until(() => taken.length === 4);
    for (const { incident } of [await probe.told('opened violation'), await probe.told('opened violation', 1)])
      expect(taken.filter((id) => id.startsWith(incident.id))).toEqual([
        `${incident.id}-opened`,
        `${incident.id}-resolved`,
      ]);
  });

  it('that refuses one message gets those behind it, and that one later with the state of its incident by then', async () => {
    const isPoison = ({ body }) =>
      JSON.parse(body).event === 'opened' && JSON.parse(body).incident.station === 'mast-a';
    const hook = await httpSink((request) => [isPoison(request) ? 422 : 204]);
    const probe = await testProbe('faulty', { ...BOTH, alerts: [{ type: 'webhook', url: hook.url, ...ONLY }] });
    await probe.start();
    await probe.told('opened undelivered');
    probe.air('clean');
    await probe.until(() => hook.alerts().length === 3);
    await probe.kill();
    hook.answer = () => [204];
    await probe.start();
    const late = await probe.until(() => hook.alerts().find((alert) => isPoison({ body: JSON.stringify(alert) })));
    expect(late.incident.state).toBe('resolved');
  });

  it('counts as taken only with the reply that is expected', async () => {
    const hook = await httpSink(() => [200, '<html>stored</html>']);
    const alerts = ['stored', 'queued'].map((text) => ({ type: 'webhook', name: text, url: hook.url, expect: text }));
    expect((await (await testProbe('clean', { alerts })).command('alerts', 'test')).out).toMatch(
      /^sent +staff: HTTP 204, with no sign of an error.*\nsent +stored: .*shows that it was taken\nfailed +queued: /,
    );
  });
});

describe('mail', () => {
  const got = (mail, address) => mail.mails.filter(({ to }) => to.includes(address)).map(({ id }) => id);

  it('reaches a recipient who is greylisted, and the others once and at once', async () => {
    const mail = await mailServer({
      onRecipient: (address) => address.startsWith('grey') && smtpError(450, '4.2.0 Greylisted'),
    });
    const probe = await testProbe('faulty', {
      ...BOTH,
      alerts: [{ ...mail.alert, to: ['Duty <duty@example.org>, grey@example.org'] }],
    });
    await probe.start();
    expect((await probe.told('opened output')).incident.detail).toMatch(/<grey@example.org> .*450/);
    await probe.until(() => got(mail, 'duty@example.org').length === 3);
    mail.onRecipient = () => {};
    await probe.until(() => got(mail, 'grey@example.org').length >= 2);
    await probe.until(() => got(mail, 'duty@example.org').length === 4);
    expect(got(mail, 'grey@example.org').slice(0, 2)).toEqual(got(mail, 'duty@example.org').slice(0, 2));
    expect(new Set(got(mail, 'duty@example.org')).size).toBe(4);
  });

  it('is neither lost nor multiplied by a server that is slower than the timeout', async () => {
    let answer: () => void;
    const answered = new Promise<void>((resolve) => {
      answer = resolve;
    });
    const mail = await mailServer({ onMail: (_, hold) => hold(answered) });
    const probe = await testProbe('faulty', { ...BOTH, alerts: [{ ...mail.alert, ...ONLY }] });
    await probe.start();
    expect((await probe.told('opened output')).incident.detail).toContain('still waiting');
    await probe.advance('5m');
    answer();
    await probe.told('resolved output');
    await probe.drained();
    expect([mail.mails.length, new Set(got(mail, 'duty@example.org')).size]).toEqual([2, 2]);
  });

  it('that gets a 554 is tried again', async () => {
    const mail = await mailServer({ onMail: () => smtpError(554, '5.7.1 Rejected by policy') });
    const probe = await testProbe('faulty', { ...BOTH, alerts: [{ ...mail.alert, ...ONLY }] });
    await probe.start();
    expect((await probe.told('opened undelivered')).incident.detail).toMatch(/554.*tried until/);
    mail.onMail = () => {};
    await probe.told('resolved undelivered');
    await probe.drained();
    expect(mail.mails).toHaveLength(2);
  });

  it.each(['runs', 'is stopped'])(
    'to no mailbox is set aside, and a command sends it while the daemon %s',
    async (how) => {
      const mail = await mailServer({ onRecipient: () => smtpError(550, '5.1.1 No such user') });
      const probe = await testProbe('faulty', { ...BOTH, alerts: [{ ...mail.alert, ...ONLY }] });
      await probe.start();
      expect((await probe.told('opened undelivered')).incident.detail).toMatch(/No such user.*alerts resend/);
      await probe.until(() => probe.status().outputs[1].parked === 2);
      expect(probe.status().outputs[1]).toMatchObject({ depth: 0, failures: 0, setAside: 2 });
      if (how !== 'runs') await probe.stop();
      if (how !== 'runs')
        expect(await probe.command('alerts', 'resend')).toMatchObject({
          status: 4,
          out: expect.stringContaining('No such user'),
        });
      mail.onRecipient = () => {};
      expect(await probe.command('alerts', 'resend')).toMatchObject({
        status: 0,
        out: expect.stringContaining('queued  email: 2 messages'),
      });
      await probe.until(() => mail.mails.length === 2);
      if (how !== 'runs') await probe.start();
      await probe.told('resolved undelivered');
      await probe.drained();
      expect(mail.mails).toHaveLength(2);
    },
  );
});

suiteWith(influxd, 'InfluxDB at its limit on series', () => {
  it('takes what it can meanwhile, and gets every point once the limit is raised', async () => {
    const server = await influxdb();
    const probe = await testProbe('clean', { influx: { url: server.url, database: 'bemwatch' } });
    await probe.start();
    const timesIn = async (measurement) =>
      (await server.query(`SELECT eirp_dbm FROM ${measurement} WHERE "window" = '763-768'`)).map(({ time }) => time);
    await probe.until(async () => (await timesIn('bem_window')).length > 0);
    await server.reconfigure('max-series-per-database = 5');
    probe.air('faulty');
    expect((await probe.told('opened undelivered')).incident.detail).toMatch(/max-series-per-database/);
    await probe.cycles(2);
    const reported = probe.lines.map(({ time }) => Date.parse(time));
    const hasAll = (times) => reported.every((time) => times.includes(time));
    await probe.until(async () => hasAll(await timesIn('bem_window')));
    await probe.until(async () =>
      hasAll((await server.query('SELECT judging FROM probe_health')).map(({ time }) => time)),
    );
    expect(await timesIn('bem_violation')).toEqual([]);
    await server.reconfigure('');
    await probe.told('resolved undelivered');
    const over = probe.lines.filter(({ windows }) => findings(windows).length > 0).map((line) => Date.parse(line.time));
    await probe.until(async () => (await timesIn('bem_violation')).length >= over.length);
    expect((await timesIn('bem_violation')).slice(0, over.length)).toEqual(over);
  });
});

suiteWith(program('mosquitto', 'mosquitto'), "a broker's access list", () => {
  const alertsIn = (heard) =>
    heard.filter(([topic]) => topic.includes('/incidents/') && !topic.includes('test-station'));

  /** Refuses MQTT 5 as a broker that knows only 3.1.1 must (3.1.2.2), and passes all else on. */
  async function olderBroker({ port }) {
    const listener = createServer((socket) =>
      socket
        .on('error', () => {})
        .once('data', (first) => {
          if (first[first.indexOf('MQTT') + 4] === 5) return socket.end(Buffer.from([0x20, 2, 0, 1]));
          const onward = connect(port, '127.0.0.1').on('error', () => socket.destroy());
          onward.write(first);
          socket.pipe(onward).pipe(socket);
        }),
    );
    await once(listener.listen(0, '127.0.0.1'), 'listening');
    atEnd(() => listener.close());
    return `mqtt://127.0.0.1:${listener.address().port}`;
  }

  it.each([
    ['5', /Not authorized/, /accepted it under MQTT 5/],
    ['3.1.1', /did not pass it back/, /passed it back/],
  ])('cannot drop an alert unseen under MQTT %s', async (version, refused, verified) => {
    const broker = await mosquitto();
    const heard = await broker.listen();
    await broker.allow('topic read #\ntopic write bemwatch/test/status');
    const url = version === '5' ? broker.url : await olderBroker(broker);
    const probe = await testProbe('faulty', { ...BOTH, alerts: [{ type: 'mqtt', url, timeout: '2s', ...ONLY }] });
    // An echo that never comes can only be waited for.
    if (version !== '5') probe.time.patienceMs = 500;
    await probe.start();
    expect((await probe.told('opened undelivered')).incident.detail).toMatch(refused);
    expect([await tried(probe, 'mqtt'), alertsIn(heard)]).toEqual([expect.stringMatching(refused), []]);
    await probe.until(() => probe.status().outputs.some(({ refused, parked }) => refused + parked === 2));
    await broker.allow('topic readwrite #');
    probe.time.patienceMs = 60_000;
    if (version !== '5') await probe.command('alerts', 'resend');
    await probe.told('resolved undelivered');
    await probe.drained();
    await until(() => alertsIn(heard).length >= 2);
    expect([alertsIn(heard).length, await tried(probe, 'mqtt')]).toEqual([2, expect.stringMatching(verified)]);
    expect((await probe.command('doctor')).out).toContain(`takes the login under MQTT ${version};`);
  });
});

describe('renaming', () => {
  it('carries an incident over to the new id of its station, and unsent alerts to the new names of their outputs', async () => {
    const [a, b] = [await httpSink(() => [503]), await httpSink(() => [503])];
    const hook = ({ url }, more) => ({ type: 'webhook', url, ...ONLY, ...more });
    const probe = await testProbe('faulty', { alerts: [hook(a), hook(b, { verdicts: ['suspect'] })] });
    await probe.start();
    const opened = [await probe.told('opened violation')];
    await probe.reload({ alerts: [hook(b, { verdicts: ['suspect'] }), hook(a)] });
    await probe.cycles(2);
    await probe.kill();
    probe.configure({ alerts: [hook(a, { name: 'duty' })], stations: [{ ...LOADED, id: 'north' }] });
    for (const sink of [a, b]) sink.answer = () => [204];
    await probe.start();
    await probe.cycles(5);
    probe.air('clean');
    await probe.until(() => a.alerts().length === 2);
    expect(a.alerts().map(({ id, incident }) => `${id} ${incident.station}`)).toEqual([
      ...opened.map(({ id }) => `${id} mast-a`),
      ...opened.map(({ incident }) => `${incident.id}-resolved north`),
    ]);
    expect([a.alerts()[1].incident.developments[0].text, b.alerts()]).toEqual([
      'Station mast-a is now called north.',
      [],
    ]);
  });

  it('tells of alerts for an output that is gone, which a command sends elsewhere or drops', async () => {
    const url = `http://127.0.0.1:${await freePort()}`;
    const probe = await testProbe('faulty', {
      ...BOTH,
      alerts: ['one', 'two'].map((name) => ({ type: 'webhook', name, url: `${url}/${name}`, ...ONLY })),
    });
    await probe.start();
    await probe.told('opened violation', 1);
    await probe.reload(BOTH);
    expect((await probe.told('opened undelivered', 1)).incident.detail).toMatch(
      /no longer configured, and never got 2 messages/,
    );
    expect((await probe.command('alerts', 'resend', '--to', 'nobody')).status).toBe(2);
    expect((await probe.command('alerts', 'resend', '--name', 'one', '--to', 'staff')).out).toContain(
      'queued  one: 2 messages for staff',
    );
    expect((await probe.command('alerts', 'resend', '--name', 'two', '--discard')).out).toBe(
      'dropped two: 2 messages\n',
    );
    await probe.told('resolved undelivered', 1);
    expect(probe.staff.alerts().filter((alert) => gist(alert) === 'opened violation')).toHaveLength(4);
  });
});
