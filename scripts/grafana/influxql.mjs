// The dashboards' queries for InfluxDB.
import { KNOWN_DAYS, OPERATORS, SILENT_AFTER_S, variable } from './panels.mjs';

export const DATASOURCE = { type: 'influxdb', uid: 'bemwatch' };

/** The SDK has no builder for InfluxQL. */
export const influxql = (query, { refId = 'A', resultFormat = 'time_series', alias } = {}) => ({
  build: () => ({ refId, datasource: DATASOURCE, rawQuery: true, query, resultFormat, alias }),
});

const plot = (query, alias) => ({ targets: [influxql(query, { alias })] });
const rows = (...queries) => ({
  targets: queries.map((query, index) => influxql(query, { refId: 'AB'[index], resultFormat: 'table' })),
});
const columns = (fields) => [...new Set(fields)].map((field) => `, "${field}"`).join('');

const RECENT_S = `${variable('__to:date:seconds')} - ${SILENT_AFTER_S}`;
const REPORTING = `"seen" >= ${RECENT_S}`;

/** A condition, and the fields that it needs. */
const PROBES = {
  all: ['"seen" > 0'],
  reporting: [REPORTING],
  silent: [`"seen" < ${RECENT_S}`],
  violating: ['"status_code" = 3', 'status_code'],
  deaf: [`${REPORTING} AND ("receiver_up" = 0 OR "judging" = 0)`, 'receiver_up', 'judging'],
  // Unlike "less than", this holds for a probe that is too old to send its version.
  behind: [`${REPORTING} AND ("version_number" = ${variable('newest:raw')}) = false`, 'version_number'],
  different: [
    `${REPORTING} AND ("policy_number" != ${variable('usual:raw')} OR "config_refused" = 1)`,
    'policy_number',
    'config_refused',
  ],
};

const OF_PROBE = `"probe" =~ /^${variable('probe:regex')}$/`;
const BY_WINDOW = 'GROUP BY time($__interval), "window" fill(null)';

/** `isSimulated` makes a condition of one of `dataChoices`. With `mostDays`, no query may look back any further. */
function queries(server) {
  const { isSimulated, mostDays } = server;
  /** Simulated points never mix with measured ones. */
  const REAL = isSimulated(variable('data:raw'));
  const KNOWN = `time > now() - ${mostDays ?? KNOWN_DAYS}d`;
  const IF_BOUNDED = mostDays ? ` AND ${KNOWN}` : '';

  /** Each probe's last heartbeat and the fields that came with it. */
  const latest = (fields) =>
    `(SELECT last("heartbeat_s") AS "seen"${columns(fields)} FROM "probe_health" WHERE ${KNOWN} AND ${REAL} GROUP BY "probe")`;

  function ofProbes(which, select, fields = []) {
    const [condition, ...needed] = PROBES[which];
    return `SELECT ${select} FROM ${latest([...fields, ...needed])} WHERE ${condition}`;
  }
  const listed = (which, ...fields) => ofProbes(which, `"probe"${columns(fields)}`, fields);

  /** InfluxQL has no join, so what the probes are compared with comes from a variable. */
  const ofFleet = (pick, field) =>
    `SELECT ${pick}("value") FROM (SELECT last("${field}") AS "value" FROM "probe_health" WHERE time > now() - ${SILENT_AFTER_S}s AND ${REAL} GROUP BY "probe")`;

  const BY_PROBE = `(SELECT last("watched") AS "watched", last("judged_s") AS "judged_s" FROM "station_health" WHERE ${KNOWN} AND ${REAL} GROUP BY "probe", "station" fill(0))`;
  const UNJUDGED = `FROM (SELECT sum("watched") AS "probes", max("judged_s") AS "judged_s" FROM ${BY_PROBE} GROUP BY "station") WHERE "probes" > 0 AND "judged_s" < ${RECENT_S}`;

  const CHOSEN = `WHERE ${OF_PROBE} AND ${REAL}`;
  const SHOWN = `${CHOSEN} AND $timeFilter`;
  const WINDOWS = `FROM "bem_window" ${SHOWN} AND "station" =~ /^${variable('station:regex')}$/`;
  // An incident that has not changed for long is within a bound only in the measurement that repeats it.
  const OPEN = `FROM (SELECT last("open") AS "is_open", "id", "verdict", "worst_margin_db", "acknowledged" FROM "${mostDays ? 'open_incident' : 'bem_incident'}" ${CHOSEN}${IF_BOUNDED} GROUP BY "probe", "station", "window") WHERE "is_open" = 1`;

  return {
    ...server,
    uid: 'bemwatch',
    title: 'bemwatch',
    datasource: DATASOURCE,

    fleetVariables: { newest: ofFleet('max', 'version_number'), usual: ofFleet('mode', 'policy_number') },
    countProbes: (which) => plot(ofProbes(which, 'count("seen")')),
    listProbes: (which, ...fields) => rows(listed(which, ...fields)),
    places: rows(...['reporting', 'silent'].map((which) => listed(which, 'latitude', 'longitude', 'status_code'))),
    countUnjudged: plot(`SELECT count("probes") ${UNJUDGED}`),
    unjudged: {
      ...rows(`SELECT "station", "probes" ${UNJUDGED}`),
      transformations: [{ id: 'organize', options: { excludeByName: { Time: true } } }],
    },
    fleetMargins: plot(
      `SELECT min("margin_db") FROM "bem_violation" WHERE ${REAL} AND $timeFilter GROUP BY time($__interval), "probe" fill(none)`,
      '$tag_probe',
    ),

    probeNames: mostDays
      ? ofProbes('all', '"probe", "seen"')
      : `SHOW TAG VALUES FROM "probe_health" WITH KEY = "probe" WHERE ${REAL}`,
    stationNames: `SHOW TAG VALUES FROM "bem_window" WITH KEY = "station" WHERE ${OF_PROBE}${IF_BOUNDED}`,
    health(pick, names) {
      const select = Object.entries(names).map(([field, name]) => `${pick}("${field}") AS "${name}"`);
      return plot(
        `SELECT ${select.join(', ')} FROM "probe_health" ${SHOWN} GROUP BY time($__interval) fill(null)`,
        '$col',
      );
    },
    verdicts: plot(
      `SELECT max("verdict_code") ${WINDOWS} AND "element" = 'transitional' ${BY_WINDOW}`,
      '$tag_window MHz',
    ),
    margins: plot(`SELECT min("margin_db") ${WINDOWS} AND "verdict_code" != 1 ${BY_WINDOW}`, '$tag_window MHz'),
    latestVerdicts: rows(
      `SELECT last("verdict") AS "verdict", "reason", "eirp_dbm", "limit_dbm", "margin_db" ${WINDOWS} GROUP BY "window"`,
    ),
    floorRise: plot(`SELECT max("rise_db") FROM "band_floor" ${SHOWN} ${BY_WINDOW}`, '$tag_window MHz'),
    floor: plot(`SELECT mean("floor_db") FROM "band_floor" ${SHOWN} ${BY_WINDOW}`, '$tag_window MHz'),
    occupancy: plot(`SELECT mean("occupancy") FROM "band_occupancy" ${SHOWN} ${BY_WINDOW}`, '$tag_window MHz'),

    countOpen: (kind) =>
      plot(
        `SELECT count("is_open") ${OPEN} AND ${kind === 'unacknowledged' ? '"acknowledged" = 0' : `"verdict" = '${kind}'`}`,
      ),
    openIncidents: rows(
      `SELECT "probe", "station", "window", "verdict", "worst_margin_db", "acknowledged", "id" ${OPEN}`,
    ),
    changes: rows(
      `SELECT "probe", "station", "window", "state", "verdict", "worst_margin_db", "id" FROM "bem_incident" ${SHOWN} ORDER BY time DESC LIMIT 500`,
    ),
    findingMargins: plot(
      `SELECT min("margin_db") FROM "bem_violation" ${SHOWN} GROUP BY time($__interval), "probe", "station" fill(none)`,
      '$tag_probe: $tag_station',
    ),
  };
}

export const INFLUXQL = queries({
  folder: 'grafana',
  isSimulated: (operator) => `"simulated" ${operator} 'true'`,
  dataChoices: OPERATORS,
});

export const INFLUXQL_3 = queries({
  folder: 'grafana/influxdb3',
  // Core opens at most 432 files for a query, and makes one every ten minutes. A third is left for backlogs, which add files.
  mostDays: 2,
  // Where a table has never had the tag, InfluxDB 3 makes every comparison with it null, but a match false.
  isSimulated: (answer) => `("simulated" =~ /true/) = ${answer}`,
  dataChoices: { measured: 'false', simulated: 'true' },
});
