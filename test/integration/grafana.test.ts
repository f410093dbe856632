import { readdirSync, readFileSync } from 'node:fs';
import { beforeAll, expect, it } from 'vitest';
import { air } from '../support/faults.mjs';
import { influxd, program, suiteWith } from '../support/needs.js';
import { configure, daemon, finish, ROOT, scratch } from '../support/processes.mjs';
import { influxdb } from '../support/servers.mjs';
import { encode, iqOf, looped, SITES, STATION, sigmf } from '../support/signals.mjs';

const json = (path) => JSON.parse(readFileSync(`${ROOT}/config/grafana/${path}`, 'utf8'));

/** As Grafana fills in its variables. */
function interpolate(query, fromS = 6 * 3600) {
  const values = {
    'data:raw': '!=',
    'probe:regex': 'roof\\/1',
    'station:regex': 'mast-a',
    '__to:date:seconds': Math.floor(Date.now() / 1000),
  };
  return query
    .replace(/\$\{(.*?)\}/g, (_, name) => values[name])
    .replaceAll('$timeFilter', `time >= now() - ${fromS}s AND time <= now()`)
    .replaceAll('$__interval', '10m');
}

suiteWith(influxd, 'the dashboards, on an InfluxDB that five daemons have filled', () => {
  let server: Awaited<ReturnType<typeof influxdb>>;
  const dashboards = () => readdirSync(`${ROOT}/config/grafana/dashboards`).map((name) => json(`dashboards/${name}`));
  const panel = (title, target = 0) =>
    server.query(
      interpolate(
        dashboards()
          .flatMap(({ panels }) => panels)
          .find((one) => one.title.startsWith(title)).targets[target].query,
      ),
    );

  beforeAll(async () => {
    server = await influxdb();
    const fill = (id, make) => {
      const folder = scratch();
      const config = {
        probe: { id, latitude: 52, longitude: 5 },
        stations: [STATION],
        influx: { url: server.url, database: 'bemwatch' },
        ...make(folder),
      };
      return daemon(configure(folder, config), { args: ['--cycles', '4'] }).ended;
    };
    const once = (global, agoMs) => (folder) => {
      const captures = [
        {
          'core:sample_start': 0,
          'core:frequency': 773e6,
          'core:datetime': new Date(Date.now() - agoMs).toISOString(),
        },
      ];
      return {
        source: { type: 'file', path: sigmf(folder, 'old', encode(iqOf(SITES.clean), 'cf32_le'), global, captures) },
      };
    };
    await fill('roof/1', (folder) => looped(folder, 'faulty'));
    await Promise.all([
      fill('clean', (folder) => looped(folder, 'clean')),
      fill('deaf', (folder) => {
        const config = looped(folder, 'clean');
        air(folder, 'silent', 'samples');
        return config;
      }),
      fill('gone', once({}, 3_600_000)),
      fill('made-up', once({ 'bemwatch:simulated': true }, 0)),
    ]);
  });

  it('get data from every query, but for the counts of what is not there', async () => {
    const empty = [];
    for (const { panels, templating } of dashboards()) {
      const queries = [
        ...panels.flatMap(({ title, targets }) => targets.map(({ query }) => [title, query])),
        ...templating.list.filter(({ type }) => type === 'query').map(({ name, query }) => [name, query]),
      ];
      for (const [title, query] of queries) {
        const rows = await server.query(interpolate(query));
        const columns = Object.keys(rows[0] ?? {}).filter((column) => rows.some((row) => row[column] !== null));
        expect(columns, title).toEqual(Object.keys(rows[0] ?? {}));
        if (rows.length === 0) empty.push(title);
      }
    }
    expect(empty.sort()).toEqual(['Open suspects', 'Probes in trouble']);
  });

  it('tell the silent probe from those that report, and leave the simulated one out', async () => {
    expect(
      [
        await panel('Probes reporting'),
        await panel('Probes silent'),
        await panel('Probes with a violation'),
        await panel('Open violations'),
        await panel('Probes that cannot judge'),
      ].map(([{ count }]) => count),
    ).toEqual([3, 1, 1, 2, 1]);
    expect(await panel('Silent probes')).toMatchObject([{ probe: 'gone' }]);
    expect((await panel('Open incidents')).map(({ window, verdict }) => `${window} ${verdict}`).sort()).toEqual([
      '763-768 violation',
      '778-783 violation',
    ]);
  });

  it('have alert rules that single out the right probes', async () => {
    const firing = {};
    for (const { title, data } of json('provisioning/alerting/bemwatch.json').groups[0].rules) {
      const [a, b] = await Promise.all(
        data
          .filter(({ model }) => model.query)
          .map(({ model, relativeTimeRange }) => server.query(interpolate(model.query, relativeTimeRange.from))),
      );
      const holds = new Function('$A_last', '$B_last', `return ${data.at(-1).model.expression}`);
      firing[title] = a.filter(({ last }) => holds(last, b?.[0].median)).map(({ probe }) => probe);
    }
    expect(firing).toEqual({
      'Probe silent': ['gone'],
      'Block edge mask violation': ['roof/1'],
      'Receiver down': [],
      'Probe blind': ['deaf'],
    });
  });
});

suiteWith([program('promtool', 'prometheus'), program('vmalert', 'victoria-metrics')], 'the alert rules', () => {
  it('are valid, and fire when they should', async () => {
    const rules = `${ROOT}/config/prometheus`;
    expect(
      await finish('promtool', ['check', 'rules', `${rules}/rules.yml`, `${rules}/victoria-metrics-rules.yml`]),
    ).toMatchObject({ status: 0 });
    expect(await finish('promtool', ['test', 'rules', `${ROOT}/test/project/rules-test.yml`])).toMatchObject({
      status: 0,
      err: '',
    });
    expect(await finish('vmalert', ['-dryRun', `-rule=${rules}/victoria-metrics-rules.yml`])).toMatchObject({
      status: 0,
    });
  });
});
