import { cpSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { beforeAll, describe, expect, it } from 'vitest';
import { LOADED, traced } from '../support/faults.mjs';
import { influxd, program, suiteWith } from '../support/needs.js';
import { PAGE, testProbe } from '../support/probe.ts';
import { configure, finish, freePort, ROOT, scratch, until, write } from '../support/processes.mjs';
import { httpSink, influxdb, victoriaMetrics, vmalert } from '../support/servers.mjs';
import { encode, iqOf, SITES, STATION, sigmf } from '../support/signals.mjs';

const RULES = `${ROOT}/config/prometheus`;
const victoria = [
  program('victoria-metrics', 'victoria-metrics'),
  program('vmalert', 'victoria-metrics'),
  program('prometheus-alertmanager', 'prometheus-alertmanager'),
];

const json = (path) => JSON.parse(readFileSync(`${ROOT}/config/grafana/${path}`, 'utf8'));
const dashboardsIn = (folder) =>
  readdirSync(`${ROOT}/config/grafana/${folder}`).map((name) => json(`${folder}/${name}`));
/** What the variable `data` stands for, for measured and for simulated points. */
const dataChoices = (folder) =>
  dashboardsIn(folder)[0]
    .templating.list[0].query.split(',')
    .map((choice) => choice.split(' : ')[1]);
const rulesIn = (folder) => json(`${folder}/provisioning/alerting/bemwatch.json`).groups[0].rules;
const nowS = () => Math.ceil(Date.now() / 1000);

/** As Grafana fills in its variables. */
function interpolate(query, more = {}, fromS = 6 * 3600) {
  const values = {
    'probe:regex': 'roof\\/1',
    'station:regex': 'mast-a',
    '__to:date:seconds': nowS(),
    ...more,
  };
  return query
    .replace(/\$\{(.*?)\}/g, (_, name) => values[name])
    .replaceAll('$timeFilter', `time >= now() - ${fromS}s AND time <= now()`)
    .replaceAll('$__range', `${fromS}s`)
    .replaceAll('$__interval', '10m');
}

/** Runs a daemon for each kind of probe that a fleet has. */
async function fill(influx) {
  // A fleet's policy includes its outputs.
  const staff = await httpSink();
  const settings = (id, more) => ({
    probe: { id, latitude: 52.25, longitude: 5 },
    influx,
    scan: { period: '50ms' },
    ...more,
  });
  async function ran(id, kind, more) {
    const probe = Object.assign(await testProbe(kind), { staff });
    probe.configure(settings(id, more));
    await probe.start({ cycles: 4 });
    await probe.ended();
    return probe;
  }
  const recorded = (global, agoMs) => {
    const time = new Date(Date.now() - agoMs).toISOString();
    const captures = [{ 'core:sample_start': 0, 'core:frequency': 773e6, 'core:datetime': time }];
    return { type: 'file', path: sigmf(scratch(), 'old', encode(iqOf(SITES.clean), 'cf32_le'), global, captures) };
  };
  const named = (...ids) => ({ stations: ids.map((id) => ({ ...LOADED, id })) });

  await ran('roof/1', 'faulty', { watch: [{ id: 'gap', range: '760-762', learn: '50ms' }] });
  await ran('unsure', 'faulty', { stations: [STATION] });
  await ran('deaf', 'silent', named('mast-a', 'unheard'));
  await ran('lax', 'clean', { incidents: { openAfter: 50 } });
  for (const [id, source, stations] of [
    ['gone', recorded({}, 3_600_000), named('mast-a', 'abandoned')],
    ['made-up', recorded({ 'bemwatch:simulated': true }, 0), named('imagined')],
  ])
    await ran(id, 'clean', { source, ...stations });

  // Its first station leaves the configuration without ever being judged, and then its receiver fails.
  const down = await ran('down', 'silent', named('removed'));
  down.air('clean');
  down.configure(settings('down'));
  await down.start();
  await down.cycles(7);
  down.fail('the receiver is gone');
  await down.told('opened no-samples');
  await down.stop();

  const older = scratch();
  cpSync(`${ROOT}/dist`, `${older}/dist`, { recursive: true });
  for (const name of ['node_modules', 'wasm']) symlinkSync(`${ROOT}/${name}`, `${older}/${name}`);
  write(older, 'package.json', JSON.stringify({ type: 'module', version: '0.0.9' }));
  const args = [
    'run',
    '--config',
    configure(older, {
      ...traced(older, 'clean'),
      ...settings('old'),
      alerts: [{ type: 'webhook', name: 'staff', url: staff.url }],
      http: { enabled: false },
    }),
    '--cycles',
    '2',
  ];
  // Version 0.1.0 did not send its version.
  const body = `probe_health,probe=oldest heartbeat_s=${nowS()},receiver_up=1,status_code=0,blind_incidents=0`;
  await fetch(`${influx.url}/write?db=bemwatch`, { method: 'POST', body });
  expect(await finish(process.execPath, [`${older}/dist/cli/main.js`, ...args])).toMatchObject({ status: 0 });
}

/** `open` fills a database and gives `rows(target, values)`, with any single value as `count`, and `choices` likewise. */
function checkDashboards(folder, open) {
  const dashboards = dashboardsIn(folder);
  const panels = dashboards.flatMap((dashboard) => dashboard.panels).filter(({ targets }) => targets);
  const variables = dashboards.flatMap(({ templating }) => templating.list.filter(({ type }) => type === 'query'));
  const [measured, simulated] = dataChoices(folder);
  const values = { 'data:raw': measured };
  let database: Awaited<ReturnType<typeof open>>;
  const panel = (title, more = {}, target = 0) =>
    database.rows(panels.find((one) => one.title.startsWith(title)).targets[target], { ...values, ...more });
  const ALL = { 'probe:regex': '.*' };

  beforeAll(async () => {
    database = await open();
    for (const { name, query } of variables.filter(({ hide }) => hide))
      [values[`${name}:raw`]] = await database.choices(query, values);
  });

  it('get data from every query', async () => {
    for (const { title, targets } of panels) {
      for (const target of targets) {
        const rows = await database.rows(target, { ...values, ...(/^(Open suspects|Open faults)/.test(title) && ALL) });
        const empty = Object.keys(rows[0] ?? { all: 0 }).filter((column) => rows.every((row) => row[column] === null));
        expect([title, target.refId, empty]).toEqual([title, target.refId, []]);
      }
    }
    const offered = await Promise.all(
      variables.filter(({ hide }) => !hide).map(({ query }) => database.choices(query, values)),
    );
    const probes = ['deaf', 'down', 'gone', 'lax', 'old', 'oldest', 'roof/1', 'unsure'];
    expect(offered.map((names) => names.sort())).toEqual([probes, probes, ['mast-a']]);
  });

  it.each([
    ['Probes silent', 'Silent probes', ['gone']],
    ['Probes that cannot judge', 'Deaf probes', ['deaf', 'down']],
    ['Probes behind', 'Behind', ['old', 'oldest']],
    ['Probes different', 'Different', ['lax']],
    ['Stations unjudged', 'Stations that no probe', ['abandoned', 'unheard']],
  ])('count and list %s', async (counted, listed, names) => {
    expect((await panel(listed)).map(({ probe, station }) => probe ?? station).sort()).toEqual(names);
    expect(await panel(counted)).toMatchObject([{ count: names.length }]);
  });

  it('count what is open, place each probe, and keep the simulated one apart', async () => {
    const counts = [
      await panel('Probes reporting'),
      await panel('Probes reporting', { 'data:raw': simulated }),
      await panel('Probes with a violation'),
      await panel('Open violations', ALL),
      await panel('Open suspects', ALL),
      await panel('Open faults', ALL),
      await panel('Not acknowledged'),
    ];
    expect(counts.map(([{ count }]) => count)).toEqual([7, 1, 1, 1, 1, 2, 1]);
    expect((await panel('Open incidents')).map(({ window }) => window)).toEqual([
      expect.toBeOneOf(['763-768', '778-783']),
    ]);
    const [, silent] = panels.find(({ type }) => type === 'geomap').targets;
    expect((await database.rows(silent, values)).map((row) => `${row.probe} ${row.latitude} ${row.longitude}`)).toEqual(
      ['gone 52.25 5'],
    );
  });
}

suiteWith(influxd, 'the dashboards, on an InfluxDB that daemons have filled', () => {
  let server: Awaited<ReturnType<typeof influxdb>>;

  beforeAll(async () => {
    server = await influxdb();
    await fill({ url: server.url, database: 'bemwatch' });
  });

  const database = {
    rows: ({ query }, values) => server.query(interpolate(query, values)),
    choices: async (query, values) => (await database.rows({ query }, values)).map((row) => Object.values(row)[1]),
  };
  describe.each(['dashboards', 'influxdb3/dashboards'])('in %s', (folder) => checkDashboards(folder, () => database));

  it.each(['.', 'influxdb3'])('have alert rules in %s that single out the right probes', async (folder) => {
    const firing = {};
    for (const { title, data } of rulesIn(folder)) {
      const [a, b] = await Promise.all(
        data
          .filter(({ model }) => model.query)
          .map(({ model, relativeTimeRange }) => server.query(interpolate(model.query, {}, relativeTimeRange.from))),
      );
      const holds = new Function('$A_last', '$B_last', `return ${data.at(-1).model.expression}`);
      firing[title] = a.filter(({ last }) => holds(last, b?.[0].median)).map(({ probe }) => probe);
    }
    expect(firing).toEqual({
      'Probe silent': ['gone'],
      'Block edge mask violation': ['roof/1'],
      'Receiver down': ['down'],
      'Probe blind': ['deaf', 'down'],
    });
  });
});

describe('the set for InfluxDB 3 Core', () => {
  const DAY_S = 86_400;
  const dashboards = dashboardsIn('influxdb3/dashboards');
  const rules = rulesIn('influxdb3');

  it('reads no table further back than its 432 files of ten minutes reach', () => {
    const shown = dashboards.flatMap(({ panels, templating, time }) => {
      const [, count, unit] = /^now-(\d+)([hd])$/.exec(time.from);
      return [...panels.flatMap(({ targets = [] }) => targets), ...templating.list.slice(1)].map(({ query }) =>
        interpolate(query, {}, count * (unit === 'd' ? DAY_S : 3600)),
      );
    });
    const evaluated = rules
      .flatMap(({ data }) => data.filter(({ model }) => model.query))
      .map(({ model, relativeTimeRange }) => interpolate(model.query, {}, relativeTimeRange.from));
    const files = (query) => {
      const [, count = Number.POSITIVE_INFINITY, unit] = /FROM "\w+".*time >=? now\(\) - (\d+)([sd])/.exec(query) ?? [];
      return (count * (unit === 'd' ? DAY_S : 1)) / 600;
    };
    expect(shown.length).toBeGreaterThan(30);
    expect([...shown, ...evaluated].filter((query) => files(query) > 400)).toEqual([]);
  });

  it("has Grafana keep a dead probe's alerts for as long as the other set finds it, and shows them", () => {
    const reachS = ({ data, missing_series_evals_to_resolve: minutes = 0 }) =>
      data[0].relativeTimeRange.from + 60 * minutes;
    expect(rules.map(reachS)).toEqual(rulesIn('.').map(reachS));
    const lists = dashboards.flatMap(({ panels }) => panels.filter(({ type }) => type === 'alertlist'));
    expect(lists).toHaveLength(2);
    for (const { labels } of rules)
      for (const { options } of lists) expect(options.alertInstanceLabelFilter).toBe(`{source="${labels.source}"}`);
  });
});

/** Waits until vmalert has raised just these alerts, which must name every rule of the file. */
async function expectAlerts(file, server, expected) {
  const rules = [...readFileSync(`${RULES}/${file}`, 'utf8').matchAll(/- alert: (\w+)/g)].map(([, name]) => name);
  expect(Object.keys(expected).sort()).toEqual(rules.sort());
  const alerter = await vmalert(`${RULES}/${file}`, server);
  const raised = async () => {
    await server.flush();
    const active = await alerter.active();
    const about = (rule) => active.filter(({ name }) => name === rule).map(({ labels }) => labels);
    const names = (rule) => about(rule).map(({ probe, station, instance }) => probe ?? station ?? instance);
    return Object.fromEntries(rules.map((rule) => [rule, names(rule).sort()]));
  };
  await expect.poll(raised, { timeout: 120_000, interval: 300 }).toEqual(expected);
  const isViolation = ({ labels }) => labels.alertname === 'BlockEdgeMaskViolation';
  expect((await until(async () => (await alerter.notified()).find(isViolation))).annotations.summary).toBe(
    'roof/1 has an open violation',
  );
}

/** By default it hides the last 30 s. */
const UNDELAYED = '-search.latencyOffset=1ms';

suiteWith(victoria, 'the dashboards, on a VictoriaMetrics that daemons have filled', () => {
  let server: Awaited<ReturnType<typeof victoriaMetrics>>;

  checkDashboards('promql/dashboards', async () => {
    server = await victoriaMetrics(UNDELAYED);
    await fill({ url: server.url, bucket: 'bemwatch' });
    const range = () => ({ start: nowS() - 6 * 3600, end: nowS() });
    // A point can be queried a moment after it is taken. The last probe's stand for all.
    const filledS = nowS();
    await until(async () => (await server.series('{probe="old"}')).length > 0 && nowS() > filledS + 1);
    return {
      async rows({ expr, instant }, values) {
        const query = interpolate(expr, values);
        const result = await (instant
          ? server.api('query', { query })
          : server.api('query_range', { query, ...range(), step: 600 }));
        return result.map(({ metric, value, values }) => ({ ...metric, count: Number((value ?? values.at(-1))[1]) }));
      },
      choices(query, values) {
        const [, match, label] = /^label_values\((.*), (\w+)\)$/.exec(interpolate(query, values));
        return server.api(`label/${label}/values`, { 'match[]': match, ...range() });
      },
    };
  });

  it('have alert rules that single out the right probes in vmalert', () =>
    expectAlerts('victoria-metrics-rules.yml', server, {
      ProbeSilent: ['gone'],
      BlockEdgeMaskViolation: ['roof/1'],
      ReceiverDown: ['down'],
      ProbeBlind: ['deaf', 'down'],
      StationUnjudged: ['abandoned', 'unheard'],
    }));
});

suiteWith(victoria, "the rules for probes' metrics", () => {
  it('single out the right daemons in vmalert, when VictoriaMetrics scrapes them', async () => {
    const dead = `127.0.0.1:${await freePort()}`;
    const targets = [dead];
    const expiring = { calibration: { state: 'valid', expiresAt: new Date(Date.now() + 86_400_000).toISOString() } };
    for (const [id, kind, station, tampered] of [
      ['roof/1', 'faulty', LOADED, expiring],
      ['unsure', 'faulty', STATION, {}],
      ['deaf', 'silent', LOADED, {}],
    ]) {
      const probe = await testProbe(kind, { probe: { id }, stations: [station], scan: { period: '300ms' }, ...PAGE });
      probe.tamper(tampered);
      if (id !== 'unsure') probe.clock.syncState = 'synchronised';
      await probe.start();
      await probe.cycles(4);
      targets.push(new URL(probe.url).host);
    }
    const job = { job_name: 'bemwatch', scrape_interval: '1s', static_configs: [{ targets }] };
    const scraping = write(scratch(), 'scrape.yml', JSON.stringify({ scrape_configs: [job] }));
    await expectAlerts('rules.yml', await victoriaMetrics(UNDELAYED, `-promscrape.config=${scraping}`), {
      ProbeSilent: [dead],
      ProbeBlind: ['deaf'],
      BlockEdgeMaskViolation: ['roof/1'],
      SuspectEmission: ['unsure'],
      CalibrationExpiring: ['roof/1'],
      ClockUnsynchronised: ['unsure'],
    });
  });
});

suiteWith(program('promtool', 'prometheus'), 'the alert rules', () => {
  it('are valid, and wait as long as they should', async () => {
    expect(
      await finish('promtool', ['check', 'rules', `${RULES}/rules.yml`, `${RULES}/victoria-metrics-rules.yml`]),
    ).toMatchObject({ status: 0 });
    expect(await finish('promtool', ['test', 'rules', `${ROOT}/test/project/rules-test.yml`])).toMatchObject({
      status: 0,
      err: '',
    });
  });
});
