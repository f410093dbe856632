import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import { beforeAll, describe, expect, it } from 'vitest';
import { LOADED } from '../support/faults.mjs';
import { program, suiteWith } from '../support/needs.js';
import { PAGE, testProbe } from '../support/probe.ts';
import { finish, scratch, until } from '../support/processes.mjs';

const [OPERATOR, READER] = ['operator-token-0123456789', 'read-only-token-0123456789'];

async function served(more = {}, form = 'scripted') {
  const probe = await testProbe(
    'faulty',
    { stations: [{ ...LOADED, id: 'a "b"\n\\' }, LOADED], ...PAGE, ...more },
    form,
  );
  await probe.start();
  await probe.cycles(4);
  const { url } = probe;
  /** Unlike fetch, this sends any Host, and the path as it is. */
  const open = async (path, { body, ...options } = {}) => {
    const headers = { ...(body && { 'content-type': 'application/json' }), ...options.headers };
    return (
      await once(
        (url.startsWith('https') ? https : http)
          .request(url, { path, agent: false, method: body ? 'POST' : 'GET', ...options, headers })
          .end(body && JSON.stringify(body)),
        'response',
      )
    )[0];
  };
  const ask = async (path, options) => {
    const response = await open(path, options);
    return {
      status: response.statusCode,
      headers: response.headers,
      text: Buffer.concat(await response.toArray()).toString(),
    };
  };
  return { probe, open, ask, status: async (path, options) => (await ask(path, options)).status };
}

describe('on loopback', () => {
  let api: Awaited<ReturnType<typeof served>>;
  beforeAll(async () => {
    api = await served({}, 'scripted samples');
  });

  it('gives the latest line of run --json', async () => {
    expect((await api.probe.get('verdicts')).stations).toEqual(api.probe.lines.slice(-2));
  });

  it('describes every route, and each answers', async () => {
    const { paths } = await api.probe.get('openapi.json');
    const [{ id, station }] = (await api.probe.get('incidents')).incidents;
    expect(Object.keys(paths)).toEqual(
      expect.arrayContaining(['/healthz', '/metrics', '/api/v1/verdicts', '/api/v1/incidents', '/api/v1/events']),
    );
    for (const [path, { get }] of Object.entries(paths).filter(([name, { get }]) => get && !name.endsWith('events'))) {
      const query = get.parameters?.some(({ name, required }) => name === 'station' && required)
        ? `?${new URLSearchParams({ station })}`
        : '';
      expect([path, await api.status(path.replace('{id}', id) + query)]).toEqual([path, 200]);
    }
  });

  it('pages and filters incidents, and bounds each query', async () => {
    const first = await api.probe.get('incidents?limit=1');
    const second = await api.probe.get(`incidents?limit=1&cursor=${first.next}`);
    expect([[first, second].map(({ incidents }) => incidents[0].station).sort(), second.next]).toEqual([
      ['a "b"\n\\', 'mast-a'],
      null,
    ]);
    expect((await api.probe.get("incidents?station=' OR 1=1 --")).incidents).toEqual([]);
    for (const path of [
      'incidents?limit=9999',
      'incidents?stat=open',
      'waterfall?lines=9999',
      'margins?station=a&from=1990-01-01T00:00:00Z',
      'margins?station=a&from=yesterday',
    ]) {
      expect([path, await api.status(`/api/v1/${path}`)]).toEqual([path, 400]);
    }
    expect([await api.status('/api/v1/incidents/none'), await api.status('/assets/../../package.json')]).toEqual([
      404,
      expect.toBeOneOf([403, 404]),
    ]);
  });

  it('refuses other hosts, other sites, forms and large bodies', async () => {
    const path = `/api/v1/incidents/${(await api.probe.get('incidents')).incidents[0].id}/acknowledge`;
    const answers = [
      await api.status('/api/v1/verdicts', { headers: { host: 'rebound.example' } }),
      await api.status('/', { headers: { host: '127.0.0.1.rebound.example' } }),
      await api.status(path, { body: {}, headers: { origin: 'http://localhost:1' } }),
      await api.status(path, { body: {}, headers: { origin: 'null' } }),
      await api.status(path, { body: {}, headers: { 'content-type': 'text/plain' } }),
      await api.status(path, { body: { note: 'x'.repeat(20_000) } }),
      await api.status(path, { body: { note: 'seen' } }),
    ];
    expect(answers).toEqual([403, 403, 403, 403, 415, 413, 200]);
    expect((await api.ask('/')).headers['content-security-policy']).toContain("default-src 'none'");
    await api.probe.cycles(3);
    expect((await api.probe.get('incidents')).incidents[0].acknowledged.note).toBe('seen');
  });

  it('lets an operator close an incident, after which the emission opens a new one', async () => {
    const [{ id }] = (await api.probe.get('incidents?state=open')).incidents;
    expect(
      JSON.parse((await api.ask(`/api/v1/incidents/${id}/close`, { body: { by: 'x' } })).text).incident,
    ).toMatchObject({ state: 'resolved', resolution: 'operator' });
    await api.probe.cycles(5);
    expect((await api.probe.get('incidents')).incidents.map(({ state }) => state).sort()).toEqual([
      'open',
      'open',
      'resolved',
    ]);
  });

  it('streams events to a limited number of clients, and measures on while they read nothing', async () => {
    const streams = [];
    for (let count = 0; count < 33; count++) streams.push(await api.open('/api/v1/events'));
    expect(streams.map(({ statusCode }) => statusCode)).toEqual([...Array(32).fill(200), 503]);
    await api.probe.cycles(20);
    expect(String(streams[0].read())).toMatch(/^retry: \d+\n\n(:\n\n)?event: cycle\ndata: \{"stations"/);
    for (const stream of streams) stream.destroy();
    await until(async () => (await api.open('/api/v1/events')).destroy().statusCode === 200);
  });

  it('limits the rate of costly queries', async () => {
    const answers = new Set();
    for (let count = 0; count < 12; count++) answers.add(await api.status('/api/v1/report'));
    expect(answers).toEqual(new Set([200, 429]));
  });
});

suiteWith(program('promtool', 'prometheus'), 'its metrics', () => {
  it("pass Prometheus's own check, and are the ones that the rules use", async () => {
    const { text } = await (await served()).ask('/metrics');
    expect(await finish('promtool', ['check', 'metrics'], { input: text })).toMatchObject({ status: 0, err: '' });
    expect(text).toMatch(/^bemwatch_window_verdict\{station="a \\"b\\"\\n\\\\",window="763-768",probe="test"\} 3$/m);
    const used = readFileSync(new URL('../../config/prometheus/rules.yml', import.meta.url), 'utf8').match(
      /bemwatch_\w+/g,
    );
    expect(used.filter((name) => !text.includes(`\n${name}{`) && !/calibration|clock/.test(name))).toEqual([]);
  });
});

suiteWith(program('openssl', 'openssl'), 'with tokens and TLS', () => {
  it('lets a reader read and an operator act, and nobody else', async () => {
    const folder = scratch();
    const tls = { cert: `${folder}/cert.pem`, key: `${folder}/key.pem` };
    execFileSync(
      'openssl',
      `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=probe -addext subjectAltName=IP:127.0.0.1 -keyout ${tls.key} -out ${tls.cert}`.split(
        ' ',
      ),
      { stdio: 'ignore' },
    );
    const api = await served({ http: { listen: '127.0.0.1:0', token: OPERATOR, readToken: READER, tls } });
    const as = (token, more) => ({
      ca: readFileSync(tls.cert),
      headers: token ? { authorization: `Bearer ${token}` } : {},
      ...more,
    });
    const [{ id }] = JSON.parse((await api.ask('/api/v1/incidents', as(READER))).text).incidents;
    const each = (path, more) =>
      Promise.all([undefined, 'wrong', READER, OPERATOR].map((token) => api.status(path, as(token, more))));
    for (const path of ['/api/v1/verdicts', '/metrics', '/%61pi/v1/status'])
      expect(await each(path)).toEqual([401, 401, 200, 200]);
    expect(await each(`/api/v1/incidents/${id}/acknowledge`, { body: {} })).toEqual([401, 401, 403, 200]);
    expect([await each('/healthz'), /-token-/.test(api.probe.log)]).toEqual([[200, 200, 200, 200], false]);
  });
});
