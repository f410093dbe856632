// Real servers on loopback, each of which can be stopped and started again on the same port and data.
import { once } from 'node:events';
import { chmodSync } from 'node:fs';
import { createServer } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { connect } from 'node:net';
import { gunzipSync } from 'node:zlib';
import { SMTPServer } from 'smtp-server';
import { leftHanging } from './hanging.mjs';
import { atEnd, freePort, scratch, start, until, which, write } from './processes.mjs';

async function server(name, args, port, isReady) {
  const url = `http://127.0.0.1:${port}`;
  const self = {
    url,
    port,
    async up() {
      self.run = start(which(name), args);
      await until(() => isReady(url), `${name} to start`);
      return self;
    },
    down: (signal = 'SIGKILL') => self.run.stop(signal),
  };
  return self.up();
}

const answers = (path) => async (url) => (await fetch(url + path)).ok;

export async function influxdb({ auth = false, more = '', http = '' } = {}) {
  const [folder, port] = [scratch(), await freePort()];
  const config = `reporting-enabled = false
reporting-disabled = true
bind-address = "127.0.0.1:${await freePort()}"
[meta]\ndir = "${folder}/meta"
[data]\ndir = "${folder}/data"\nwal-dir = "${folder}/wal"\nquery-log-enabled = false\n${more}
[monitor]\nstore-enabled = false
[logging]\nlevel = "error"
[http]\nbind-address = "127.0.0.1:${port}"\nlog-enabled = false\nauth-enabled = ${auth}\n${http}\n`;
  const self = await server(
    'influxd',
    ['run', '-config', write(folder, 'influxdb.conf', config)],
    port,
    answers('/ping'),
  );
  self.folder = folder;
  /** Starts it again with other lines in its [data] section. */
  self.reconfigure = async (next) => {
    await self.down('SIGTERM');
    write(folder, 'influxdb.conf', config.replace(`${more}\n[monitor]`, `${next}\n[monitor]`));
    return self.up();
  };
  /** The rows of all series, with their tags. */
  self.query = async (q, { db = 'bemwatch', ...login } = {}) => {
    const reply = await (
      await fetch(`${self.url}/query?${new URLSearchParams(login)}`, {
        method: 'POST',
        body: new URLSearchParams({ q, db, epoch: 'ms' }),
      })
    ).json();
    const { series = [], error = reply.error } = reply.results?.[0] ?? {};
    if (error) throw new Error(`${error}: ${q}`);
    return series.flatMap(({ tags, columns, values = [] }) =>
      values.map((row) => ({ ...tags, ...Object.fromEntries(columns.map((column, index) => [column, row[index]])) })),
    );
  };
  return self;
}

export async function victoriaMetrics(...flags) {
  const [folder, port] = [scratch(), await freePort()];
  const args = [`-httpListenAddr=127.0.0.1:${port}`, `-storageDataPath=${folder}`, ...flags];
  const self = await server('victoria-metrics', args, port, answers('/health'));
  self.folder = folder;
  self.flush = () => fetch(`${self.url}/internal/force_flush`);
  /** Asks one of Prometheus's API routes, such as `query`. */
  self.api = async (route, values) => {
    const query = new URLSearchParams({ ...values, nocache: 1 });
    const { data, error } = await (await fetch(`${self.url}/api/v1/${route}?${query}`)).json();
    if (error) throw new Error(`${error}: ${JSON.stringify(values)}`);
    return data.result ?? data;
  };
  /** The series that match, each with its `metric`, `values` and `timestamps`. */
  self.series = async (match) => {
    // It reads text as a number where it can, so a hash such as 12e99999 comes back as +Inf, which is not JSON.
    await self.flush();
    const text = await (await fetch(`${self.url}/api/v1/export?${new URLSearchParams({ 'match[]': match })}`)).text();
    return text.split('\n').flatMap((line) => (line ? JSON.parse(line.replace(/\+?Inf(?=[,\]])/g, '1e999')) : []));
  };
  return self;
}

/** Runs a file of rules each second. `active` lists the alerts that fire or wait out their `for`. */
export async function vmalert(rules, { url }) {
  const [port, notifier] = [await freePort(), await alertmanager()];
  const args = [
    `-httpListenAddr=127.0.0.1:${port}`,
    `-rule=${rules}`,
    `-datasource.url=${url}`,
    `-notifier.url=${notifier.url}`,
    '-evaluationInterval=1s',
  ];
  const self = await server('vmalert', args, port, answers('/health'));
  self.active = async () => (await (await fetch(`${self.url}/api/v1/alerts`)).json()).data.alerts ?? [];
  self.notified = notifier.firing;
  return self;
}

/** With `notifyUrl`, it passes each alert on to that webhook within a second. */
export async function alertmanager(notifyUrl) {
  const [folder, port] = [scratch(), await freePort()];
  const route = "route: { receiver: staff, group_by: ['...'], group_wait: 0s, group_interval: 1s }";
  const hooks = notifyUrl ? `[{ url: '${notifyUrl}' }]` : '[]';
  const args = [
    `--config.file=${write(folder, 'alertmanager.yml', `${route}\nreceivers: [{ name: staff, webhook_configs: ${hooks} }]\n`)}`,
    `--storage.path=${folder}`,
    `--web.listen-address=127.0.0.1:${port}`,
    '--cluster.listen-address=',
  ];
  const self = await server('prometheus-alertmanager', args, port, answers('/-/ready'));
  self.firing = async () => (await fetch(`${self.url}/api/v2/alerts`)).json();
  return self;
}

async function accepts(port) {
  const socket = connect(port, '127.0.0.1');
  await once(socket, 'connect').finally(() => socket.destroy());
  return true;
}

/** `allow` replaces its access list, which at first lets anyone do anything. */
export async function mosquitto(more = '') {
  const [folder, port] = [scratch(), await freePort()];
  // Started by root, it reads its files as another user.
  chmodSync(folder, 0o755);
  const acl = (lines) => write(folder, 'acl', `${lines}\nuser staff\ntopic read #\n`);
  const config = `listener ${port} 127.0.0.1\nallow_anonymous true\nacl_file ${acl('topic readwrite #')}\n${more}\n`;
  const self = await server('mosquitto', ['-c', write(folder, 'mosquitto.conf', config)], port, () => accepts(port));
  self.url = `mqtt://127.0.0.1:${port}`;
  self.allow = async (lines) => {
    const reloads = () => self.run.err.split('Reloading config').length;
    const before = reloads();
    acl(lines);
    self.run.child.kill('SIGHUP');
    await until(() => reloads() > before);
  };
  /** Subscribes to all, and returns a list that grows by [topic, payload]. */
  self.listen = async () => {
    const client = await (await import('mqtt')).default.connectAsync(self.url, { username: 'staff' });
    atEnd(() => client.end(true));
    const heard = [];
    await client
      .on('message', (topic, payload) => heard.push([topic, String(payload)]))
      .subscribeAsync('#', { qos: 1 });
    return heard;
  };
  return self;
}

export const smtpError = (responseCode, text) => Object.assign(new Error(text), { responseCode });

/** Keeps each mail that it accepts. `onRecipient` and `onMail` may give an error. `onMail(mail, hold)` may `await hold(promise)`. */
export async function mailServer(hooks = {}, options = {}) {
  const self = { mails: [], onRecipient() {}, onMail() {}, ...hooks };
  const listener = new SMTPServer({
    disabledCommands: options.cert ? [] : ['STARTTLS'],
    allowInsecureAuth: true,
    disableReverseLookup: true,
    closeTimeout: 100,
    onAuth: ({ password }, _, done) =>
      password === 'mail-secret' ? done(null, { user: 'probe' }) : done(new Error(`${password} is wrong`)),
    onRcptTo: async ({ address }, _, done) => done(await self.onRecipient(address)),
    async onData(stream, { envelope, remotePort }, done) {
      const to = envelope.rcptTo.map(({ address }) => address);
      const chunks = await stream.toArray().catch(() => undefined);
      // The sender was killed.
      if (!chunks) return;
      const [head, ...body] = Buffer.concat(chunks).toString().split('\r\n\r\n');
      const id = /^Message-ID:\s+<(.*)@/im.exec(head)[1];
      const mail = { to, id, head, body: body.join('\n').replaceAll('=\r\n', '') };
      const error = await self.onMail(mail, (wait) => leftHanging(remotePort, wait));
      if (!error) self.mails.push(mail);
      done(error);
    },
    ...options,
  });
  await once(listener.on('error', () => {}).listen(0, '127.0.0.1'), 'listening');
  atEnd(() => listener.close());
  const login = { username: 'probe', password: 'mail-secret', from: 'probe@example.org', to: 'duty@example.org' };
  self.alert = { type: 'email', host: '127.0.0.1', port: listener.server.address().port, tls: 'none', ...login };
  return self;
}

/** Keeps each request. `answer` gives [status, body, headers], or nothing to leave the request hanging. */
export async function httpSink(answer = () => [204], tls = undefined) {
  const sink = { requests: [], answer };
  const listener = (tls ? createSecureServer : createServer)(tls ?? {}, async (request, response) => {
    const bytes = Buffer.concat(await request.toArray().catch(() => []));
    if (!request.complete) return;
    const body = (request.headers['content-encoding'] === 'gzip' ? gunzipSync(bytes) : bytes).toString();
    const seen = { url: request.url, headers: request.headers, body, atMs: performance.now() };
    const [status, text, headers] = sink.answer(seen) ?? [];
    sink.requests.push({ ...seen, status });
    if (status) response.writeHead(status, headers).end(text);
    else leftHanging(request.socket.remotePort);
  }).listen(0, '127.0.0.1');
  await once(listener, 'listening');
  atEnd(() => listener.close().closeAllConnections());
  sink.url = `${tls ? 'https' : 'http'}://127.0.0.1:${listener.address().port}`;
  sink.accepted = () => sink.requests.filter(({ status }) => status < 300);
  sink.alerts = () => sink.accepted().map(({ body }) => JSON.parse(body));
  return sink;
}
