// What the dashboards show. `q` has the queries for it in one language.
import { FrameGeometrySourceBuilder, MapLayerOptionsBuilder } from '@grafana/grafana-foundation-sdk/common';
import { PanelBuilder as Geomap, MapViewConfigBuilder } from '@grafana/grafana-foundation-sdk/geomap';
import { PanelBuilder as Timeline } from '@grafana/grafana-foundation-sdk/statetimeline';
import {
  dashboard,
  fed,
  firingRules,
  queryVariable,
  STATUS_WORDS,
  series,
  stat,
  steps,
  table,
  VERDICT_WORDS,
  words,
} from './panels.mjs';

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

/** Where queries cannot look far back, only the alert rules remember a dead probe. They go above what leaves it out. */
const withLongSilent = ({ mostDays }, board) =>
  mostDays
    ? board.withPanel(firingRules(`Alerts. A probe that is silent for over ${mostDays} days is shown only here`))
    : board;

function fleet(q) {
  const board = withLongSilent(q, dashboard(q, 'fleet', 'fleet', 'now-24h'));
  // Hidden, and asked anew at each refresh.
  for (const [name, query] of Object.entries(q.fleetVariables))
    board.withVariable(queryVariable(q, name, query).hide(2).refresh(2));
  return board
    .withPanel(stat('Probes reporting', q.countProbes('reporting'), 'green', 3))
    .withPanel(stat('Probes silent', q.countProbes('silent'), 'red', 3))
    .withPanel(stat('Probes with a violation', q.countProbes('violating'), 'red', 4))
    .withPanel(stat('Probes that cannot judge', q.countProbes('deaf'), 'orange', 4))
    .withPanel(stat('Probes behind', q.countProbes('behind'), 'yellow', 3))
    .withPanel(stat('Probes different', q.countProbes('different'), 'yellow', 3))
    .withPanel(stat('Stations unjudged', q.countUnjudged, 'red', 4))
    .withPanel(
      fed(new Geomap(), 'Probes', q.places)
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
    .withPanel(table(q, 'Stations that no probe can judge', q.unjudged))
    .withPanel(
      table(q, 'Silent probes, and when each was last heard', q.listProbes('silent', 'receiver_up', 'outbox_depth')),
    )
    .withPanel(table(q, 'Deaf probes, which judge no station', q.listProbes('deaf', 'receiver_up', 'stations_heard')))
    .withPanel(table(q, "Behind the fleet's newest version", q.listProbes('behind', 'version')))
    .withPanel(
      table(
        q,
        "Different from the fleet's usual policy, or from their own file",
        q.listProbes('different', 'policy_hash', 'config_refused'),
      ),
    )
    .withPanel(
      table(
        q,
        'All probes',
        q.listProbes(
          'all',
          'status_code',
          'open_incidents',
          'receiver_up',
          'judged_windows',
          'outbox_depth',
          'clock_state',
          'version',
          'config_hash',
        ),
        24,
      ),
    )
    .withPanel(series('Least margin of findings', q.fleetMargins, 'dB').drawStyle('points').span(24).height(9));
}

function probe(q) {
  const health = (title, fields, unit) => series(title, q.health('max', fields), unit).span(8).height(6);
  const timeline = (title, query, mappings, height) =>
    fed(new Timeline(), title, query).interval('10s').mappings(mappings).mergeValues(true).span(24).height(height);
  return dashboard(q, 'probe', 'one probe', 'now-6h')
    .withVariable(queryVariable(q, 'probe', q.probeNames))
    .withVariable(queryVariable(q, 'station', q.stationNames))
    .withPanel(
      timeline('Receiver', q.health('min', { receiver_up: 'receiver' }), words(['down', 'red'], ['up', 'green']), 3),
    )
    .withPanel(
      timeline('Judging', q.health('min', { judging: 'judging' }), words(['no station', 'red'], ['yes', 'green']), 3),
    )
    .withPanel(timeline('Verdicts next to the block', q.verdicts, VERDICT_WORDS, 6))
    .withPanel(
      series('Margin of the windows that were judged', q.margins, 'dB')
        .thresholds(steps([null, 'red'], [0, 'transparent']))
        .thresholdsStyle({ build: () => ({ mode: 'line+area' }) })
        .height(9),
    )
    .withPanel(table(q, 'Latest verdicts', q.latestVerdicts))
    .withPanel(series('Occupancy by block', q.occupancy, 'percentunit').span(24))
    .withPanel(series('Floor of the watched ranges, per MHz', q.floor, 'dB').span(12))
    .withPanel(series('Floor over what was learnt', q.floorRise, 'dB').span(12))
    .withPanel(health('Clipped samples', { clipped_share: 'clipped' }, 'percentunit'))
    .withPanel(
      health('Overflows and restarts since the start', { overflows: 'overflows', restarts: 'restarts' }, 'none'),
    )
    .withPanel(health('Outbox', { outbox_depth: 'waiting', set_aside: 'set aside', dropped: 'dropped' }, 'none'));
}

const incidents = (q) =>
  withLongSilent(q, dashboard(q, 'incidents', 'incidents', `now-${q.mostDays ?? 7}d`))
    .withVariable(
      queryVariable(q, 'probe', q.probeNames)
        .multi(true)
        .includeAll(true)
        .allValue('.*')
        .current({ text: 'All', value: '$__all' }),
    )
    .withPanel(stat('Open violations', q.countOpen('violation'), 'red'))
    .withPanel(stat('Open suspects', q.countOpen('suspect'), 'orange'))
    .withPanel(stat('Open faults of probes', q.countOpen('blind'), 'yellow'))
    .withPanel(stat('Not acknowledged', q.countOpen('unacknowledged'), 'red'))
    .withPanel(
      table(
        q,
        `Open incidents, and when each ${q.mostDays ? 'was last reported' : 'last changed'}`,
        q.openIncidents,
        24,
      ),
    )
    .withPanel(table(q, 'Changes', q.changes))
    .withPanel(series('Margin of findings', q.findingMargins, 'dB').drawStyle('points').height(9));

export const dashboards = (q) =>
  Object.fromEntries(Object.entries({ fleet, probe, incidents }).map(([name, make]) => [name, make(q).build()]));
