import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { expect, it } from 'vitest';
import { sendTestAlert } from '../../dist/cli/test-alert.js';
import { loadConfig } from '../../dist/config/load.js';
import { checkOutputs } from '../../dist/doctor/outputs.js';
import { program, suiteWith } from '../support/needs.js';
import { gist, testProbe } from '../support/probe.ts';
import { atEnd, until } from '../support/processes.mjs';
import { mosquitto } from '../support/servers.mjs';

async function onBroker(limits, settings = {}, kind = 'faulty', through = (broker) => broker) {
  const broker = await mosquitto(limits);
  const heard = await broker.listen();
  const probe = await testProbe(kind, { alerts: [{ type: 'mqtt', url: (await through(broker)).url, ...settings }] });
  const on = (part) => heard.filter(([topic]) => topic.includes(part)).map(([, text]) => text);
  /** What `doctor` and `alerts test` say of the broker. */
  const checks = async () => {
    const config = loadConfig(probe.config);
    const mqtt = { ...config, alerts: config.alerts.slice(1) };
    const lines = (await checkOutputs(mqtt)).map(({ state, detail }) => `${state} ${detail}`);
    await sendTestAlert(mqtt, (line) => lines.push(line));
    return lines;
  };
  return { broker, probe, on, checks };
}

/** Stands before a broker. `answer` sees each CONNECT, and gives bytes to hang up with instead of passing it on. */
const gate =
  (answer) =>
  async ({ port }) => {
    const listener = createServer(async (client) => {
      const [first] = await once(
        client.on('error', () => {}),
        'data',
      );
      const refusal = answer(first);
      if (refusal) return client.end(Buffer.from(refusal));
      const broker = connect(port, '127.0.0.1').on('error', () => client.destroy());
      broker.write(first);
      client.pipe(broker).pipe(client);
    }).listen(0, '127.0.0.1');
    await once(listener, 'listening');
    atEnd(() => listener.close());
    return { url: `mqtt://127.0.0.1:${listener.address().port}` };
  };

/** Where the flags stand in a CONNECT, after the protocol's name and level. */
const flagsAt = (packet) => packet.indexOf('MQTT') + 5;

suiteWith(program('mosquitto', 'mosquitto'), 'a broker with limits', () => {
  it.each([
    ['retain_available false', 'auto', /MQTT 5.*retains nothing/],
    ['retain_available false', '3.1.1', /MQTT 3.1.1.*retains nothing/],
    ['max_qos 0', 'auto', /MQTT 5.*only QoS 0(?!.*retains)/],
    ['max_qos 0\nretain_available false', '3.1.1', /only QoS 0.*retains nothing/],
  ])('gets each alert once with %j under %s, and the checks say so', async (limits, protocol, said) => {
    const { probe, on, checks } = await onBroker(limits, { protocol, retain: true });
    await (await probe.start()).told('opened violation');
    await probe.drained();
    expect(await checks()).toEqual([expect.stringMatching(said), expect.stringMatching(said)]);
    await probe.stop();
    await until(() => on('/status').includes('offline'));
    expect([on('mast-a').map((text) => gist(JSON.parse(text))), on('test-station').length, on('/status')]).toEqual([
      ['opened violation'],
      1,
      ['online', 'offline'],
    ]);
  });

  it('is not taken to have what it drops without a word at QoS 0', async () => {
    const { checks } = await onBroker('max_qos 0\nmessage_size_limit 300', { timeout: 0.4 });
    const said = await checks();
    expect(said[1]).toMatch(/^failed.*did not pass it back/);
  });

  it.each([
    ['max_packet_size 900', 'auto', /Maximum Packet Size 900/],
    ['max_packet_size 900', '3.1.1', /hangs up on this alert/],
    ['message_size_limit 900', 'auto', /hangs up on this alert|too large/i],
  ])('has an alert that is over its %s under %s step aside, and staff are told why', async (limits, protocol, why) => {
    const { probe } = await onBroker(limits, { protocol });
    expect((await (await probe.start()).told('opened undelivered')).incident.detail).toMatch(why);
  });

  it('fails the checks where it takes no last will, as it fails the daemon', async () => {
    const NOT_AUTHORIZED = [0x20, 2, 0, 5];
    const noWill = gate((packet) => packet[flagsAt(packet)] & 0x04 && NOT_AUTHORIZED);
    const { probe, checks } = await onBroker('', { protocol: '3.1.1' }, 'clean', noWill);
    expect(await checks()).toEqual(Array(2).fill(expect.stringMatching(/^failed.*Not authorized/)));
    await (await probe.start()).told('opened output');
  });

  it('gets a short client id where it takes no other', async () => {
    const ID_REJECTED = [0x20, 2, 0, 2];
    const shortIds = gate((packet) => packet.readUInt16BE(flagsAt(packet) + 3) > 23 && ID_REJECTED);
    const { probe, on } = await onBroker('', { protocol: '3.1.1' }, 'faulty', shortIds);
    await (await probe.start()).until(() => on('mast-a').length === 1);
  });

  it('is not asked for less because it hung up once', async () => {
    let connections = 0;
    const once = gate(() => connections++ === 0 && []);
    const { broker, probe } = await onBroker('', { protocol: '3.1.1' }, 'clean', once);
    await (await probe.start()).cycles(1);
    const late = await broker.listen();
    expect(await until(() => late[0])).toEqual(['bemwatch/test/status', 'online']);
  });
});
