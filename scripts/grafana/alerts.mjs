import { QueryBuilder, RuleBuilder } from '@grafana/grafana-foundation-sdk/alerting';
import { DATASOURCE, influxql } from './influxql.mjs';

const MEASURED = `"simulated" != 'true'`;

const data = (refId, query, fromS) =>
  new QueryBuilder(refId)
    .datasourceUid(DATASOURCE.uid)
    .relativeTimeRange({ from: fromS, to: 0 })
    .model(influxql(query, { refId }));
const step = (refId, model) =>
  new QueryBuilder(refId)
    .datasourceUid('__expr__')
    .relativeTimeRange({ from: 0, to: 0 })
    .model({ build: () => ({ refId, datasource: { type: '__expr__', uid: '__expr__' }, ...model }) });
const lastOf = (refId) => step(`${refId}_last`, { type: 'reduce', reducer: 'last', expression: refId });

function rule(uid, title, severity, summary, queries, expression, noData = 'OK') {
  const builder = new RuleBuilder(title)
    .uid(`bemwatch-${uid}`)
    .condition('firing')
    .forDuration('2m')
    .noDataState(noData)
    .execErrState('Error')
    .labels({ severity })
    .annotations({ summary });
  for (const [refId, [query, fromS]] of Object.entries(queries))
    builder.withQuery(data(refId, query, fromS)).withQuery(lastOf(refId));
  // The SDK builds the HTTP API's form. A provisioning file has these on the group.
  const {
    folderUID: _folder,
    orgID: _org,
    ruleGroup: _group,
    ...built
  } = builder.withQuery(step('firing', { type: 'math', expression })).build();
  return built;
}

const latest = (field, fromS) => [
  `SELECT last("${field}") FROM "probe_health" WHERE ${MEASURED} AND $timeFilter GROUP BY "probe"`,
  fromS,
];

export function alertRules() {
  // An expression cannot tell the time, so the fleet's recent heartbeats stand in for it. With none, all are silent.
  const present = [`SELECT median("heartbeat_s") FROM "probe_health" WHERE ${MEASURED} AND $timeFilter`, 300];
  const rules = [
    rule(
      'silent',
      'Probe silent',
      'critical',
      'No heartbeat from {{ $labels.probe }}',
      { A: latest('heartbeat_s', 30 * 86_400), B: present },
      '$A_last < $B_last - 300',
      'Alerting',
    ),
    rule(
      'violation',
      'Block edge mask violation',
      'critical',
      '{{ $labels.probe }} has an open violation',
      { A: latest('status_code', 30 * 86_400) },
      '$A_last == 3',
    ),
    rule(
      'receiver',
      'Receiver down',
      'warning',
      '{{ $labels.probe }} gets no samples',
      { A: latest('receiver_up', 600) },
      '$A_last == 0',
    ),
    rule(
      'blind',
      'Probe blind',
      'warning',
      '{{ $labels.probe }} hears no station, or has other trouble of its own',
      { A: latest('blind_incidents', 600) },
      '$A_last > 0',
    ),
  ];
  return { apiVersion: 1, groups: [{ orgId: 1, name: 'bemwatch', folder: 'bemwatch', interval: '1m', rules }] };
}
