// Real servers on loopback, each of which can be stopped and started again on the same port and data.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { connect } from 'node:net';
import { gunzipSync } from 'node:zlib';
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

export async function influxdb({ auth = false, more = '' } = {}) {
  const [folder, port] = [scratch(), await freePort()];
  const config = `reporting-enabled = false
reporting-disabled = true
bind-address = "127.0.0.1:${await freePort()}"
[meta]\ndir = "${folder}/meta"
[data]\ndir = "${folder}/data"\nwal-dir = "${folder}/wal"\nquery-log-enabled = false\n${more}
[monitor]\nstore-enabled = false
[logging]\nlevel = "error"
[http]\nbind-address = "127.0.0.1:${port}"\nlog-enabled = false\nauth-enabled = ${auth}\n`;
  const self = await server(
    'influxd',
    ['run', '-config', write(folder, 'influxdb.conf', config)],
    port,
    answers('/ping'),
  );
  self.folder = folder;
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

export async function victoriaMetrics() {
  const port = await freePort();
  return server(
    'victoria-metrics',
    [`-httpListenAddr=127.0.0.1:${port}`, `-storageDataPath=${scratch()}`],
    port,
    answers('/health'),
  );
}

export async function alertmanager() {
  const [folder, port] = [scratch(), await freePort()];
  const config = write(folder, 'alertmanager.yml', 'route: { receiver: nobody }\nreceivers: [{ name: nobody }]\n');
  const args = [
    `--config.file=${config}`,
    `--storage.path=${folder}`,
    `--web.listen-address=127.0.0.1:${port}`,
    '--cluster.listen-address=',
  ];
  return server('prometheus-alertmanager', args, port, answers('/-/ready'));
}

export async function accepts(port) {
  const socket = connect(port, '127.0.0.1');
  await once(socket, 'connect').finally(() => socket.destroy());
  return true;
}

export async function mosquitto() {
  const port = await freePort();
  return server(
    'mosquitto',
    ['-c', write(scratch(), 'mosquitto.conf', `listener ${port} 127.0.0.1\nallow_anonymous true\n`)],
    port,
    () => accepts(port),
  );
}

/** Keeps each request. `answer` gives [status, body, headers], or nothing to leave the request hanging. */
export async function httpSink(answer = () => [204]) {
  const sink = { requests: [], answer };
  const listener = createServer(async (request, response) => {
    const bytes = Buffer.concat(await request.toArray().catch(() => []));
    if (!request.complete) return;
    const body = (request.headers['content-encoding'] === 'gzip' ? gunzipSync(bytes) : bytes).toString();
    const seen = { url: request.url, headers: request.headers, body, atMs: performance.now() };
    const [status, text, headers] = sink.answer(seen) ?? [];
    sink.requests.push({ ...seen, status });
    if (status) response.writeHead(status, headers).end(text);
  }).listen(0, '127.0.0.1');
  await once(listener, 'listening');
  atEnd(() => listener.close().closeAllConnections());
  sink.url = `http://127.0.0.1:${listener.address().port}`;
  sink.accepted = () => sink.requests.filter(({ status }) => status < 300);
  sink.alerts = () => sink.accepted().map(({ body }) => JSON.parse(body));
  return sink;
}
