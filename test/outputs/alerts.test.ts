import { once } from 'node:events';
import mqtt from 'mqtt';
import { expect, it } from 'vitest';
import { LOADED, traced } from '../support/faults.mjs';
import { program, suiteWith } from '../support/needs.js';
import { PAGE, testProbe } from '../support/probe.ts';
import { atEnd, configure, daemon, freePort, scratch, until } from '../support/processes.mjs';
import { alertmanager, httpSink, mailServer, mosquitto, smtpError, victoriaMetrics } from '../support/servers.mjs';

const HOSTILE = 'a, "b"/+#\r\nBcc: evil@example.org <!channel> @all [x](y)';

const watch = (more, id = LOADED.id) => testProbe('faulty', { stations: [{ ...LOADED, id }], ...PAGE, ...more });

it('mails the start and the end in one thread, after a greylisting, and a name adds no header', async () => {
  let tries = 0;
  const { mails, alert } = await mailServer({
    onRecipient: () => (tries++ === 0 ? smtpError(451, 'later') : undefined),
  });
  const probe = await watch({ alerts: [alert] }, HOSTILE);
  await probe.start();
  await probe.until(() => mails.length === 1);
  probe.air('clean');
  await probe.until(() => mails.length === 2);
  expect(mails.map(({ to, head }) => [to, /^bcc:/im.test(head)])).toEqual(Array(2).fill([['duty@example.org'], false]));
  expect(mails[0].body).toMatch(/dB over the limit in (763-768|778-783) MHz.*Since 20.*\/incidents\/\d{8}-/s);
  expect(mails[1].head).toContain(`References: ${/^Message-ID: (.*)$/im.exec(mails[0].head)[1]}`);
});

it('writes text that chat services take as text', async () => {
  const sink = await httpSink();
  const probe = await watch(
    {
      alerts: ['slack', 'mattermost', 'teams'].map((format) => ({
        type: 'webhook',
        url: `${sink.url}/${format}`,
        format,
      })),
    },
    HOSTILE,
  );
  await probe.start();
  await probe.until(() => sink.requests.length === 3);
  const [slack, mattermost, teams] = ['slack', 'mattermost', 'teams'].map((format) =>
    JSON.parse(sink.requests.find(({ url }) => url === `/${format}`).body),
  );
  expect(slack.text).toMatch(/^Violation by .*&lt;!channel&gt; @\u200ball.*\nhttp:\/\/127/s);
  expect(mattermost.text).toContain('@\u200ball \\[x\\](y)');
  expect(teams.attachments[0].content.body[0].inlines).toEqual([
    expect.objectContaining({ type: 'TextRun', text: expect.stringContaining('[x](y)') }),
  ]);
});

it('tries each output on request, and names the ones that fail without their secrets', async () => {
  const [sink, { mails, alert }] = [await httpSink(), await mailServer()];
  const dead = { type: 'webhook', url: `http://me:hook-secret@127.0.0.1:${await freePort()}/path-secret` };
  const probe = await watch({
    alerts: [
      { type: 'webhook', url: sink.url },
      dead,
      alert,
      { ...alert, password: 'wrong-secret' },
      { ...alert, tls: 'auto' },
    ],
  });
  const { status, out, err } = await probe.command('alerts', 'test');
  expect(
    out
      .trimEnd()
      .split('\n')
      .map((line) => line.replace(/:.*/, '')),
  ).toEqual([
    'sent    staff',
    'sent    webhook',
    'failed  webhook-2',
    'sent    email',
    'failed  email-2',
    'failed  email-3',
  ]);
  expect([status, (out + err).includes('-secret'), sink.alerts()[0].test, mails[0].head]).toEqual([
    4,
    false,
    true,
    expect.stringContaining('[TEST]'),
  ]);
});

suiteWith(program('mosquitto', 'mosquitto'), 'MQTT', () => {
  it('gets each alert under one topic level a name, and the last will when the probe dies', async () => {
    const broker = await mosquitto();
    const [{ url }, heard] = [broker, await broker.listen()];
    const folder = scratch();
    const stations = [{ ...LOADED, id: HOSTILE }];
    const run = daemon(configure(folder, { ...traced(folder, 'faulty'), stations, alerts: [{ type: 'mqtt', url }] }));
    await until(() => heard.length === 2);
    await run.stop('SIGKILL');
    await until(() => heard.at(-1)[1] === 'offline');
    expect([heard[0], heard.at(-1)]).toEqual([
      ['bemwatch/test/status', 'online'],
      ['bemwatch/test/status', 'offline'],
    ]);
    expect([heard[1][0].split('/').map(decodeURIComponent), JSON.parse(heard[1][1]).event]).toEqual([
      ['bemwatch', 'test', 'incidents', HOSTILE],
      'opened',
    ]);
  });

  it('gets what was raised while the broker was down', async () => {
    const broker = await mosquitto();
    await broker.down();
    const { url } = broker;
    const probe = await watch({ alerts: [{ type: 'mqtt', url, retain: true }] });
    await probe.start();
    await probe.until(() => probe.status().outputs[1].depth === 1);
    await broker.up();
    await probe.drained();
    const client = await mqtt.connectAsync(url);
    atEnd(() => client.end(true));
    client.subscribe('bemwatch/test/incidents/+');
    expect(JSON.parse((await once(client, 'message'))[1]).incident.verdict).toBe('violation');
  });
});

suiteWith(program('prometheus-alertmanager', 'prometheus-alertmanager'), 'Alertmanager', () => {
  it('fires while an incident is open, again after both have restarted, and not once it is resolved', async () => {
    const server = await alertmanager();
    const firing = async () => (await server.firing()).filter(({ labels }) => labels.station);
    const probe = await watch(
      { alerts: [{ type: 'alertmanager', url: server.url }], scan: { period: '50ms' } },
      HOSTILE,
    );
    await probe.start();
    await probe.until(async () => (await firing()).length === 1);
    expect((await firing())[0]).toMatchObject({
      labels: { alertname: 'BlockEdgeMaskViolation', station: HOSTILE, severity: 'critical' },
      generatorURL: expect.stringContaining('/incidents/'),
    });
    await Promise.all([probe.stop(), server.down()]);
    await server.up();
    await probe.start();
    await probe.until(async () => (await firing()).length === 1);
    probe.air('clean');
    await probe.until(async () => (await firing()).length === 0);
  });
});

suiteWith(program('victoria-metrics', 'victoria-metrics'), 'VictoriaMetrics', () => {
  it('takes the points through the v2 API', async () => {
    const server = await victoriaMetrics();
    const influx = { url: server.url, org: 'o', bucket: 'b', token: 't' };
    const probe = await watch({ influx, scan: { period: '50ms' } }, 'a b,"c"');
    await probe.start({ cycles: 3 });
    await probe.ended();
    const series = await until(async () => {
      const [found] = await server.series('bem_violation_margin_db{window="763-768"}');
      return found.values.length === 3 && found;
    });
    expect(series).toMatchObject({
      metric: { station: 'a b,"c"' },
      timestamps: probe.lines.map(({ time }) => Date.parse(time)),
      values: probe.lines.map(({ windows }) => windows.find(({ lowHz }) => lowHz === 763e6).marginDb),
    });
  });
});
