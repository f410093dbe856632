// The dashboards' queries for VictoriaMetrics, which names each field measurement_field and keeps no text.
import { DataqueryBuilder } from '@grafana/grafana-foundation-sdk/prometheus';
import { KNOWN_DAYS, OPERATORS, SILENT_AFTER_S, variable } from './panels.mjs';

const DATASOURCE = { type: 'prometheus', uid: 'bemwatch-promql' };

const NUMBER_FOR = {
  version: 'version_number',
  config_hash: 'config_number',
  policy_hash: 'policy_number',
  clock_state: 'clock_synced',
};

const target = (expr, refId) => new DataqueryBuilder().datasource(DATASOURCE).refId(refId).expr(expr);
const count = (expr) => ({ targets: [target(`count(${expr})`, 'A').instant()] });
const plot = (byLegend) => ({
  targets: Object.entries(byLegend).map(([legend, expr], at) => target(expr, 'ABC'[at]).range().legendFormat(legend)),
});
const renamed = (regex, renamePattern) => ({ id: 'renameByRegex', options: { regex, renamePattern } });

/** A query a column. Grafana joins them on their labels, and calls each "Value #" and its id. */
function rows(byColumn) {
  const names = Object.keys(byColumn);
  const renameByName = Object.fromEntries(names.map((name) => [names.length > 1 ? `Value #${name}` : 'Value', name]));
  return {
    targets: names.map((name) => target(byColumn[name], name).instant().format('table')),
    transformations: [
      { id: 'merge', options: {} },
      { id: 'organize', options: { excludeByName: { Time: true }, renameByName } },
    ],
  };
}
const each = (fields, exprOf) => Object.fromEntries(fields.map((field) => [field, exprOf(field)]));

/** Simulated points never mix with measured ones. */
const REAL = `simulated${variable('data:raw')}"true"`;
const RECENT = `${SILENT_AFTER_S}s`;

const KNOWN = `${KNOWN_DAYS}d`;

const last = (field, span) => `max by (probe) (last_over_time(probe_health_${field}{${REAL}}[${span}]))`;
const POLICY = last('policy_number', RECENT);
const VERSION = last('version_number', RECENT);
const REPORTING = last('heartbeat_s', RECENT);

/** The probes of each kind, and how far back their last point may lie. */
const PROBES = {
  all: [last('heartbeat_s', KNOWN), KNOWN],
  reporting: [REPORTING, RECENT],
  silent: [`${last('heartbeat_s', KNOWN)} unless ${REPORTING}`, KNOWN],
  violating: [`${last('status_code', KNOWN)} == 3`, KNOWN],
  deaf: [`${last('receiver_up', RECENT)} == 0 or ${last('judging', RECENT)} == 0`, RECENT],
  behind: [`${REPORTING} unless ${VERSION} == scalar(max(${VERSION}))`, RECENT],
  different: [
    `count_values by (probe) ("policy", ${POLICY}) unless on (policy) topk(1, count_values("policy", ${POLICY})) or on (probe) ${last('config_refused', RECENT)} == 1`,
    RECENT,
  ],
};
const ofProbes = (which, field) => `${last(field, PROBES[which][1])} and on (probe) (${PROBES[which][0]})`;

/** A layer of the map takes one query, so the place goes into labels. */
const place = (which) =>
  ['latitude', 'longitude'].reduce(
    (expr, field) =>
      `${expr} * on (probe) group_left (${field}) count_values by (probe) ("${field}", ${last(field, PROBES[which][1])})`,
    `(${ofProbes(which, 'status_code')})`,
  );

const UNJUDGED = `sum by (station) (last_over_time(station_health_watched{${REAL}}[${KNOWN}])) > 0 unless on (station) last_over_time(station_health_judged_s{${REAL}}[${RECENT}])`;

/** In a raw string, since Grafana's escapes for a regular expression are not PromQL's for a quoted one. */
const chosen = (label) => `${label}=~\`${variable(`${label}:regex`)}\``;
const OF_PROBE = `${chosen('probe')},${REAL}`;
const OF_STATION = `${OF_PROBE},${chosen('station')}`;
const stepped = (pick, by, selector) => `${pick} by (${by}) (${pick}_over_time(${selector}[$__interval]))`;
const VERDICT_CODES = `bem_window_verdict_code{${OF_STATION}}`;

const BY_INCIDENT = 'probe, station, window';
const incident = (field, pick = 'last', span = '1y') =>
  `max by (${BY_INCIDENT}) (${pick}_over_time(bem_incident_${field}{${OF_PROBE}}[${span}]))`;
const OPEN = `${incident('open')} == 1`;
const OPEN_KINDS = {
  violation: `${incident('verdict_code')} == 3`,
  suspect: `${incident('verdict_code')} == 2`,
  blind: `${incident('verdict_code')} == 1`,
  unacknowledged: `${incident('acknowledged')} == 0`,
};

export const PROMQL = {
  uid: 'bemwatch-promql',
  title: 'bemwatch (PromQL)',
  folder: 'grafana/promql',
  dataChoices: OPERATORS,
  datasource: DATASOURCE,

  fleetVariables: {},
  countProbes: (which) => count(PROBES[which][0]),
  listProbes: (which, ...fields) =>
    rows({
      heard_ms: `1000 * ${ofProbes(which, 'heartbeat_s')}`,
      ...each(
        fields.map((field) => NUMBER_FOR[field] ?? field),
        (field) => ofProbes(which, field),
      ),
    }),
  places: {
    targets: ['reporting', 'silent'].map((which, at) => target(place(which), 'AB'[at]).instant().format('table')),
    transformations: [
      {
        id: 'convertFieldType',
        options: {
          conversions: ['latitude', 'longitude'].map((targetField) => ({ targetField, destinationType: 'number' })),
        },
      },
      renamed('Value.*', 'status_code'),
    ],
  },
  countUnjudged: count(UNJUDGED),
  unjudged: rows({ probes: UNJUDGED }),
  fleetMargins: plot({ '{{probe}}': stepped('min', 'probe', `bem_violation_margin_db{${REAL}}`) }),

  probeNames: `label_values(probe_health_heartbeat_s{${REAL}}, probe)`,
  stationNames: `label_values(bem_window_eirp_dbm{${OF_PROBE}}, station)`,
  health: (pick, names) =>
    plot(
      Object.fromEntries(
        Object.entries(names).map(([field, name]) => [
          name,
          stepped(pick, 'probe', `probe_health_${field}{${OF_PROBE}}`),
        ]),
      ),
    ),
  verdicts: plot({
    '{{window}} MHz': stepped('max', 'window', `bem_window_verdict_code{${OF_STATION},element="transitional"}`),
  }),
  // Fields are separate series here, so a step is shown or left out whole, by its gravest verdict.
  margins: plot({
    '{{window}} MHz': `${stepped('min', 'window', `bem_window_margin_db{${OF_STATION}}`)} and ${stepped('max', 'window', VERDICT_CODES)} != 1`,
  }),
  latestVerdicts: rows(
    each(
      ['verdict_code', 'reason_code', 'eirp_dbm', 'limit_dbm', 'margin_db'],
      (field) => `max by (window) (last_over_time(bem_window_${field}{${OF_STATION}}[${RECENT}]))`,
    ),
  ),
  floorRise: plot({ '{{window}} MHz': stepped('max', 'window', `band_floor_rise_db{${OF_PROBE}}`) }),
  floor: plot({ '{{window}} MHz': stepped('avg', 'window', `band_floor_floor_db{${OF_PROBE}}`) }),
  occupancy: plot({ '{{window}} MHz': stepped('avg', 'window', `band_occupancy_occupancy{${OF_PROBE}}`) }),

  countOpen: (kind) => count(`${OPEN} and ${OPEN_KINDS[kind]}`),
  openIncidents: rows({
    // PromQL itself has no function for the time of a series' last point.
    changed_ms: `1000 * ${incident('open', 'tlast')} and ${OPEN}`,
    ...each(
      ['verdict_code', 'worst_margin_db', 'acknowledged', 'id_number'],
      (field) => `${incident(field)} and ${OPEN}`,
    ),
  }),
  changes: rows({
    changes: incident('open', 'count', '$__range'),
    ...each(['open', 'verdict_code', 'worst_margin_db', 'id_number'], (field) => incident(field, 'last', '$__range')),
  }),
  findingMargins: plot({
    '{{probe}}: {{station}}': stepped('min', 'probe, station', `bem_violation_margin_db{${OF_PROBE}}`),
  }),
};
