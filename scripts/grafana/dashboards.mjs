import { FrameGeometrySourceBuilder, MapLayerOptionsBuilder } from '@grafana/grafana-foundation-sdk/common';
import { PanelBuilder as Geomap, MapViewConfigBuilder } from '@grafana/grafana-foundation-sdk/geomap';
import { PanelBuilder as Timeline } from '@grafana/grafana-foundation-sdk/statetimeline';
import {
  DATASOURCE,
  dashboard,
  influxql,
  REAL,
  STATUS_WORDS,
  series,
  stat,
  steps,
  table,
  tagVariable,
  VERDICT_WORDS,
  variable,
  words,
} from './panels.mjs';

const SILENT_AFTER_S = 300;

/** Each probe's last heartbeat and the fields that came with it. A probe that is silent for 30 days drops out. */
const latest = (...fields) =>
  `(SELECT last("heartbeat_s") AS "seen"${fields.map((field) => `, "${field}"`).join('')} FROM "probe_health" WHERE time > now() - 30d AND ${REAL} GROUP BY "probe")`;
const heard = (comparison) => `"seen" ${comparison} ${variable('__to:date:seconds')} - ${SILENT_AFTER_S}`;
const [REPORTING, SILENT] = [heard('>='), heard('<')];

function fleet() {
  const places = (refId, which) =>
    influxql(
      `SELECT "probe", "latitude", "longitude", "status_code" FROM ${latest('latitude', 'longitude', 'status_code')} WHERE ${which}`,
      { refId, resultFormat: 'table' },
    );
  const markers = (name, refId, color, shape) =>
    new MapLayerOptionsBuilder()
      .type('markers')
      .name(name)
      .filterData({ id: 'byRefId', options: refId })
      .location(new FrameGeometrySourceBuilder().mode('coords').latitude('latitude').longitude('longitude'))
      .tooltip(true)
      .config({
        showLegend: true,
        style: {
          color,
          opacity: 0.9,
          size: { fixed: 8 },
          symbol: { mode: 'fixed', fixed: `img/icons/marker/${shape}.svg` },
        },
      });
  const count = (where, ...fields) => `SELECT count("seen") FROM ${latest(...fields)} WHERE ${where}`;
  return dashboard('fleet', 'fleet', 'now-24h')
    .withPanel(stat('Probes reporting', count(REPORTING), 'green'))
    .withPanel(stat('Probes silent', count(SILENT), 'red'))
    .withPanel(stat('Probes with a violation', count('"status_code" = 3', 'status_code'), 'red'))
    .withPanel(
      stat('Probes that cannot judge', count('"receiver_up" = 0 OR "judging" = 0', 'receiver_up', 'judging'), 'orange'),
    )
    .withPanel(
      new Geomap()
        .title('Probes')
        .datasource(DATASOURCE)
        .withTarget(places('A', REPORTING))
        .withTarget(places('B', SILENT))
        .view(new MapViewConfigBuilder().id('fit').allLayers(true))
        .thresholds(steps([null, 'green'], [1, 'yellow'], [2, 'orange'], [3, 'red']))
        .overrideByName('status_code', [{ id: 'mappings', value: STATUS_WORDS }])
        .layers([
          markers('Reporting', 'A', { field: 'status_code' }, 'circle'),
          markers('Silent', 'B', { fixed: 'purple' }, 'x-mark'),
        ])
        .span(12)
        .height(9),
    )
    .withPanel(
      table(
        'Silent probes, and when each was last heard',
        `SELECT "probe", "receiver_up", "outbox_depth" FROM ${latest('receiver_up', 'outbox_depth')} WHERE ${SILENT}`,
      ),
    )
    .withPanel(
      table(
        'All probes',
        `SELECT "probe", "status_code", "open_incidents", "receiver_up", "judged_windows", "outbox_depth", "clock_state" FROM ${latest('status_code', 'open_incidents', 'receiver_up', 'judged_windows', 'outbox_depth', 'clock_state')}`,
      ).overrideByName('status_code', [{ id: 'mappings', value: STATUS_WORDS }]),
    )
    .withPanel(
      series(
        'Least margin of findings',
        `SELECT min("margin_db") FROM "bem_violation" WHERE ${REAL} AND $timeFilter GROUP BY time($__interval), "probe" fill(none)`,
        'dB',
        '$tag_probe',
      )
        .drawStyle('points')
        .height(9),
    );
}

function probe() {
  const ofProbe = `"probe" =~ /^${variable('probe:regex')}$/`;
  const where = `WHERE ${ofProbe} AND ${REAL} AND $timeFilter`;
  const windows = `FROM "bem_window" ${where} AND "station" =~ /^${variable('station:regex')}$/`;
  const health = (title, select, unit) =>
    series(title, `SELECT ${select} FROM "probe_health" ${where} GROUP BY time($__interval) fill(null)`, unit, '$col')
      .span(8)
      .height(6);
  const timeline = (title, query, mappings, alias) =>
    new Timeline()
      .title(title)
      .datasource(DATASOURCE)
      .withTarget(influxql(query, { alias }))
      .interval('10s')
      .mappings(mappings)
      .mergeValues(true)
      .span(24);
  return dashboard('probe', 'one probe', 'now-6h')
    .withVariable(tagVariable('probe', `SHOW TAG VALUES FROM "probe_health" WITH KEY = "probe" WHERE ${REAL}`))
    .withVariable(tagVariable('station', `SHOW TAG VALUES FROM "bem_window" WITH KEY = "station" WHERE ${ofProbe}`))
    .withPanel(
      timeline(
        'Receiver',
        `SELECT min("receiver_up") FROM "probe_health" ${where} GROUP BY time($__interval) fill(null)`,
        words(['down', 'red'], ['up', 'green']),
        'receiver',
      ).height(3),
    )
    .withPanel(
      timeline(
        'Judging',
        `SELECT min("judging") FROM "probe_health" ${where} GROUP BY time($__interval) fill(null)`,
        words(['no station', 'red'], ['yes', 'green']),
        'judging',
      ).height(3),
    )
    .withPanel(
      timeline(
        'Verdicts next to the block',
        `SELECT max("verdict_code") ${windows} AND "element" = 'transitional' GROUP BY time($__interval), "window" fill(null)`,
        VERDICT_WORDS,
        '$tag_window MHz',
      ).height(6),
    )
    .withPanel(
      series(
        'Margin of the windows that were judged',
        `SELECT min("margin_db") ${windows} AND "verdict_code" != 1 GROUP BY time($__interval), "window" fill(null)`,
        'dB',
        '$tag_window MHz',
      )
        .thresholds(steps([null, 'red'], [0, 'transparent']))
        .thresholdsStyle({ build: () => ({ mode: 'line+area' }) })
        .height(9),
    )
    .withPanel(
      table(
        'Latest verdicts',
        `SELECT last("verdict") AS "verdict", "reason", "eirp_dbm", "limit_dbm", "margin_db" ${windows} GROUP BY "window"`,
      ),
    )
    .withPanel(
      series(
        'Occupancy by block',
        `SELECT mean("occupancy") FROM "band_occupancy" ${where} GROUP BY time($__interval), "window" fill(null)`,
        'percentunit',
        '$tag_window MHz',
      ).span(24),
    )
    .withPanel(health('Clipped samples', 'max("clipped_share") AS "clipped"', 'percentunit'))
    .withPanel(
      health(
        'Overflows and restarts since the start',
        'max("overflows") AS "overflows", max("restarts") AS "restarts"',
        'none',
      ),
    )
    .withPanel(
      health(
        'Outbox',
        'max("outbox_depth") AS "waiting", max("set_aside") AS "set aside", max("dropped") AS "dropped"',
        'none',
      ),
    );
}

function incidents() {
  const chosen = `"probe" =~ /^${variable('probe:regex')}$/ AND ${REAL}`;
  const last = `(SELECT last("open") AS "is_open", "id", "verdict", "worst_margin_db", "acknowledged" FROM "bem_incident" WHERE ${chosen} GROUP BY "probe", "station", "window")`;
  const open = (more) => `SELECT count("is_open") FROM ${last} WHERE "is_open" = 1 AND ${more}`;
  return dashboard('incidents', 'incidents', 'now-7d')
    .withVariable(
      tagVariable('probe', `SHOW TAG VALUES FROM "probe_health" WITH KEY = "probe" WHERE ${REAL}`)
        .multi(true)
        .includeAll(true)
        .allValue('.*')
        .current({ text: 'All', value: '$__all' }),
    )
    .withPanel(stat('Open violations', open(`"verdict" = 'violation'`), 'red'))
    .withPanel(stat('Open suspects', open(`"verdict" = 'suspect'`), 'orange'))
    .withPanel(stat('Probes in trouble', open(`"verdict" = 'blind'`), 'yellow'))
    .withPanel(stat('Not acknowledged', open('"acknowledged" = 0'), 'red'))
    .withPanel(
      table(
        'Open incidents, and when each last changed',
        `SELECT "probe", "station", "window", "verdict", "worst_margin_db", "acknowledged", "id" FROM ${last} WHERE "is_open" = 1`,
        { span: 24 },
      ),
    )
    .withPanel(
      table(
        'Changes',
        `SELECT "probe", "station", "window", "state", "verdict", "worst_margin_db", "id" FROM "bem_incident" WHERE ${chosen} AND $timeFilter ORDER BY time DESC LIMIT 500`,
      ),
    )
    .withPanel(
      series(
        'Margin of findings',
        `SELECT min("margin_db") FROM "bem_violation" WHERE ${chosen} AND $timeFilter GROUP BY time($__interval), "probe", "station" fill(none)`,
        'dB',
        '$tag_probe: $tag_station',
      )
        .drawStyle('points')
        .height(9),
    );
}

export const dashboards = () =>
  Object.fromEntries(Object.entries({ fleet, probe, incidents }).map(([name, make]) => [name, make().build()]));
