// The field's faults, for the tests and for the benchmark.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, renameSync } from 'node:fs';
import { createServer, request } from 'node:http';
import { connect } from 'node:net';
import { join } from 'node:path';
import { atEnd, configure, daemon, scratch, until, write } from './processes.mjs';
import { httpSink } from './servers.mjs';
import { CARRIER, db, encode, flat, floor, iqOf, looped, SITES, STATION, spectrumOf, sum } from './signals.mjs';

const replace = (folder, name, bytes) => renameSync(write(folder, `${name}.next`, bytes), join(folder, name));

export const AIR = {
  ...SITES,
  silent: floor(-90),
  pair: sum(flat(...CARRIER), flat(783.5, 787.5, -25), floor(-90)),
  /** A clean station at 700 MHz, and a faulty one in 1462-1472 MHz, where the receiver has more noise. */
  bands: (mhz) => (mhz < 1000 ? SITES.clean(mhz) : SITES.faulty(mhz - 694) + floor(-75)(mhz)),
  neighbour: sum(flat(783.5, 787.5, -25), floor(-90)),
};
const contents = new Map();

/** A trace costs a daemon a tenth of what samples do, but gives an exhibit no samples, and no sign of the station's load. */
const FORMS = {
  trace: {
    name: 'site.csv',
    of(density) {
      const { lowHz, binHz, power } = spectrumOf(density, 748, 798, 0.1);
      const rows = Array.from(power, (level, bin) => `${lowHz + (bin + 0.5) * binHz},${db(level).toFixed(2)}\n`);
      return `# RBW: ${binHz} Hz\n# Detector: RMS\nFrequency (Hz),Level (dBFS)\n${rows.join('')}`;
    },
  },
  samples: { name: 'site_773M_50000k.cf32', of: (density) => encode(iqOf(density, { samples: 1 << 15 }), 'cf32_le') },
};

/** Sets what a daemon that loops over the returned file receives. `silent` is an antenna that is off. */
export function air(folder, kind, form = 'trace') {
  const { name, of } = FORMS[form];
  if (!contents.has(name + kind)) contents.set(name + kind, of(AIR[kind]));
  replace(folder, name, contents.get(name + kind));
  return join(folder, name);
}

export const LOADED = { ...STATION, fullLoad: true };

/** Two stations on one signal, so that a faulty air opens two incidents. */
export const BOTH = { stations: [LOADED, { ...LOADED, id: 'mast-b' }] };

/** The configuration of a daemon that loops over a trace. */
export const traced = (folder, kind, period = '50ms') => ({
  source: { type: 'file', path: air(folder, kind), loop: true },
  scan: { period },
  stations: [LOADED],
});

/**
 * `set` takes `aheadS` and `sync` for the clock, and fields to lay over each `signal`, the `observation`, the
 * `calibration`, and the `windows` by their lower edge in MHz.
 */
function tampering(folder) {
  const set = (wanted) => replace(folder, 'tamper.json', JSON.stringify(wanted));
  set({});
  const env = {
    NODE_OPTIONS: `--import ${new URL('tamper.mjs', import.meta.url)}`,
    TAMPER: join(folder, 'tamper.json'),
  };
  return { set, env };
}

/** Makes every write to a file fail in a process, as when its disk has turned read-only, or lets them work again. */
export const failWrites = (run, fails) =>
  execFileSync('prlimit', [`--pid=${run.child.pid}`, `--fsize=${fails ? 0 : 'unlimited'}:`]);

export const PORTAL = [200, '<!DOCTYPE html><html><title>Guest Wi-Fi</title></html>', { 'content-type': 'text/html' }];

/** A probe on a looped recording, with a webhook named `staff` as its first output. */
export async function site(kind, more = {}, form = 'trace') {
  const [folder, staff] = [scratch(), await httpSink()];
  const [base, { set, env }] = [(form === 'trace' ? traced : looped)(folder, 'clean', '50ms'), tampering(folder)];
  const self = { folder, staff, dataDir: join(folder, 'data'), tamper: set, air: (next) => air(folder, next, form) };
  self.configure = ({ alerts = [], ...rest } = more) => {
    self.config = configure(folder, {
      ...base,
      alerts: [{ type: 'webhook', name: 'staff', url: staff.url }, ...alerts],
      ...rest,
    });
  };
  self.start = (options = {}) => {
    self.run = daemon(self.config, { ...options, env: { ...env, ...options.env } });
    return self.run;
  };
  self.reload = async (config) => {
    const reloads = () => self.run.err.split(/is reloaded|is not used/).length;
    const before = reloads();
    if (config) self.configure(config);
    self.run.child.kill('SIGHUP');
    await until(() => reloads() > before);
  };
  /** Waits for an alert at the webhook, such as `opened disk` or `resolved violation`. A repeat does not count. */
  const distinct = () => [...new Map(staff.alerts().map((alert) => [alert.id, alert])).values()];
  self.told = (what, nth = 0) =>
    until(() => distinct().filter((alert) => gist(alert) === what)[nth], what).catch((error) =>
      Promise.reject(new Error(`${error.message}; got ${staff.alerts().map(gist)}\n${self.run.err}`)),
    );
  self.air(kind);
  self.configure();
  return self;
}

export const gist = ({ event, incident }) => `${event} ${incident.fault ?? incident.verdict}`;

/** A private authority, with a certificate for servers on loopback and one for a client. */
export function authority() {
  const folder = scratch();
  const make = (name, more) => {
    const paths = { cert: join(folder, `${name}.pem`), key: join(folder, `${name}.key`) };
    const args = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=${name} -keyout ${paths.key} -out ${paths.cert}`;
    execFileSync('openssl', `${args} ${more}`.trim().split(' '), { stdio: 'ignore' });
    return paths;
  };
  const ca = make('authority', '');
  const signed = `-CA ${ca.cert} -CAkey ${ca.key} -addext basicConstraints=CA:FALSE`;
  const server = { ...make('server', `${signed} -addext subjectAltName=IP:127.0.0.1,DNS:hook.test`), ca: ca.cert };
  const texts = Object.fromEntries(Object.entries(server).map(([key, path]) => [key, readFileSync(path)]));
  return {
    server,
    client: { ...make('client', signed), ca: ca.cert },
    /** The options of a server that lets only that client in. */
    strict: { ...texts, requestCert: true, rejectUnauthorized: true },
  };
}

/** An HTTP proxy that wants a login, and takes every host for this machine. `targets` lists what it was asked for. */
export async function proxy() {
  const targets = [];
  const isKnown = ({ headers }) => headers['proxy-authorization'] === `Basic ${btoa('probe:proxy-secret')}`;
  const listener = createServer((incoming, response) => {
    if (!isKnown(incoming)) return response.writeHead(407).end();
    const { host, port, pathname, search } = new URL(incoming.url);
    const { method, headers } = incoming;
    targets.push(host);
    const onward = request({ host: '127.0.0.1', port, path: pathname + search, method, headers }, (reply) =>
      reply.pipe(response.writeHead(reply.statusCode, reply.headers)),
    );
    incoming.pipe(onward.on('error', () => response.destroy()));
  });
  listener.on('connect', (incoming, socket) => {
    socket.on('error', () => {});
    if (!isKnown(incoming)) return socket.end('HTTP/1.1 407 Proxy Authentication Required\r\n\r\n');
    targets.push(incoming.url);
    const onward = connect(incoming.url.split(':').at(-1), '127.0.0.1', () => {
      socket.write('HTTP/1.1 200 Connection established\r\n\r\n');
      socket.pipe(onward).pipe(socket);
    });
    onward.on('error', () => socket.destroy());
  });
  await once(listener.listen(0, '127.0.0.1'), 'listening');
  atEnd(() => listener.close().closeAllConnections());
  return { targets, url: `http://probe:proxy-secret@127.0.0.1:${listener.address().port}` };
}
