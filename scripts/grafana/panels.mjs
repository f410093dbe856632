import { ReduceDataOptionsBuilder } from '@grafana/grafana-foundation-sdk/common';
import {
  CustomVariableBuilder,
  DashboardBuilder,
  DashboardLinkBuilder,
  QueryVariableBuilder,
  ThresholdsConfigBuilder,
} from '@grafana/grafana-foundation-sdk/dashboard';
import { PanelBuilder as Stat } from '@grafana/grafana-foundation-sdk/stat';
import { PanelBuilder as Table } from '@grafana/grafana-foundation-sdk/table';
import { PanelBuilder as TimeSeries } from '@grafana/grafana-foundation-sdk/timeseries';

export const DATASOURCE = { type: 'influxdb', uid: 'bemwatch' };

/** A Grafana variable, which a plain string would make the linter take for a forgotten template. */
export const variable = (name) => `\${${name}}`;

/** Simulated points never mix with measured ones. */
export const REAL = `"simulated" ${variable('data:raw')} 'true'`;

/** The SDK has no builder for InfluxQL. */
export const influxql = (query, { refId = 'A', resultFormat = 'time_series', alias } = {}) => ({
  build: () => ({ refId, datasource: DATASOURCE, rawQuery: true, query, resultFormat, alias }),
});

export const steps = (...pairs) =>
  new ThresholdsConfigBuilder().mode('absolute').steps(pairs.map(([value, color]) => ({ value, color })));

export const words = (...pairs) => [
  { type: 'value', options: Object.fromEntries(pairs.map(([text, color], index) => [index, { text, color, index }])) },
];

export const VERDICT_WORDS = words(
  ['pass', 'green'],
  ['inconclusive', 'gray'],
  ['suspect', 'orange'],
  ['violation', 'red'],
);
export const STATUS_WORDS = words(
  ['no incident', 'green'],
  ['probe in trouble', 'yellow'],
  ['suspect', 'orange'],
  ['violation', 'red'],
);

export const stat = (title, query, colour) =>
  new Stat()
    .title(title)
    .datasource(DATASOURCE)
    .withTarget(influxql(query))
    .reduceOptions(new ReduceDataOptionsBuilder().calcs(['lastNotNull']))
    .graphMode('none')
    .noValue('0')
    .thresholds(steps([null, 'text'], [1, colour]))
    .span(6)
    .height(4);

export const table = (title, query, { hideTime = false, span = 12 } = {}) => {
  const panel = new Table()
    .title(title)
    .datasource(DATASOURCE)
    .withTarget(influxql(query, { resultFormat: 'table' }))
    .noValue('-')
    .span(span)
    .height(9);
  const link = {
    title: 'Open the probe',
    url: `/d/bemwatch-probe?var-probe=${variable('__value.raw:percentencode')}&${variable('data:queryparam')}`,
  };
  panel.overrideByName('probe', [{ id: 'links', value: [link] }]);
  return hideTime ? panel.withTransformation({ id: 'organize', options: { excludeByName: { Time: true } } }) : panel;
};

export const series = (title, query, unit, alias) =>
  new TimeSeries()
    .title(title)
    .datasource(DATASOURCE)
    .withTarget(influxql(query, { alias }))
    .unit(unit)
    .interval('10s')
    .insertNulls(false)
    .span(12)
    .height(8);

export const tagVariable = (name, query) =>
  new QueryVariableBuilder(name)
    .label(name[0].toUpperCase() + name.slice(1))
    .datasource(DATASOURCE)
    .query(query)
    .refresh(1)
    .sort(1);

export const dashboard = (name, title, from) =>
  new DashboardBuilder(`bemwatch: ${title}`)
    .uid(`bemwatch-${name}`)
    .tags(['bemwatch'])
    .timezone('utc')
    .refresh('1m')
    .time({ from, to: 'now' })
    .link(new DashboardLinkBuilder('bemwatch').type('dashboards').tags(['bemwatch']).includeVars(true))
    .withVariable(
      new CustomVariableBuilder('data')
        .label('Data')
        .values('measured : !=,simulated : =')
        .current({ text: 'measured', value: '!=' }),
    );
