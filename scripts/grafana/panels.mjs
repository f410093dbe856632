import { ReduceDataOptionsBuilder } from '@grafana/grafana-foundation-sdk/common';
import {
  CustomVariableBuilder,
  DashboardBuilder,
  DashboardLinkBuilder,
  PanelBuilder,
  QueryVariableBuilder,
  ThresholdsConfigBuilder,
} from '@grafana/grafana-foundation-sdk/dashboard';
import { PanelBuilder as Stat } from '@grafana/grafana-foundation-sdk/stat';
import { PanelBuilder as Table } from '@grafana/grafana-foundation-sdk/table';
import { PanelBuilder as TimeSeries } from '@grafana/grafana-foundation-sdk/timeseries';
import { REASON_CODES } from '../../dist/outputs/points.js';

/** A probe sends a point each period, 10 s by default, and its outbox waits a minute at most between attempts. */
export const SILENT_AFTER_S = 300;

/** A probe that is silent for this long drops out. */
export const KNOWN_DAYS = 30;

/** How the tag `simulated` is compared with "true", for each choice of data. */
export const OPERATORS = { measured: '!=', simulated: '=' };

/** A Grafana variable, which a plain string would make the linter take for a forgotten template. */
export const variable = (name) => `\${${name}}`;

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

const REASON_WORDS = [
  {
    type: 'value',
    options: Object.fromEntries(Object.entries({ '-': 0, ...REASON_CODES }).map(([text, code]) => [code, { text }])),
  },
];

/** A query is its `targets`, and the `transformations` that make one table of them. */
export function fed(panel, title, { targets, transformations = [] }) {
  panel.title(title).datasource(targets[0].build().datasource);
  for (const target of targets) panel.withTarget(target);
  for (const transformation of transformations) panel.withTransformation(transformation);
  return panel;
}

export const stat = (title, query, colour, span = 6) =>
  fed(new Stat(), title, query)
    .reduceOptions(new ReduceDataOptionsBuilder().calcs(['lastNotNull']))
    .graphMode('none')
    .noValue('0')
    .thresholds(steps([null, 'text'], [1, colour]))
    .span(span)
    .height(4);

export function table({ uid }, title, query, span = 12) {
  const link = {
    title: 'Open the probe',
    url: `/d/${uid}-probe?var-probe=${variable('__value.raw:percentencode')}&${variable('data:queryparam')}`,
  };
  const mapped = (value) => [{ id: 'mappings', value }];
  return fed(new Table(), title, query)
    .noValue('-')
    .span(span)
    .height(9)
    .overrideByName('probe', [{ id: 'links', value: [link] }])
    .overrideByName('status_code', mapped(STATUS_WORDS))
    .overrideByName('verdict_code', mapped(VERDICT_WORDS))
    .overrideByName('reason_code', mapped(REASON_WORDS))
    .overrideByRegexp('(id|config|policy)_number', [{ id: 'unit', value: 'hex' }])
    .overrideByRegexp('.*_ms', [{ id: 'unit', value: 'dateTimeAsIso' }]);
}

export const series = (title, query, unit) =>
  fed(new TimeSeries(), title, query).unit(unit).interval('10s').insertNulls(false).span(12).height(8);

/** The rules of ours that fire. The SDK has no builder for this panel. */
export const firingRules = (title) =>
  new PanelBuilder()
    .type('alertlist')
    .title(title)
    .options({
      viewMode: 'list',
      groupMode: 'default',
      showInstances: true,
      alertInstanceLabelFilter: '{source="bemwatch"}',
      stateFilter: { firing: true, error: true, pending: false, noData: false, normal: false },
    })
    .span(24)
    .height(7);

export const queryVariable = ({ datasource }, name, query) =>
  new QueryVariableBuilder(name)
    .label(name[0].toUpperCase() + name.slice(1))
    .datasource(datasource)
    .query(query)
    .refresh(1)
    .sort(1);

export const dashboard = ({ uid, title: prefix, dataChoices }, name, title, from) =>
  new DashboardBuilder(`${prefix}: ${title}`)
    .uid(`${uid}-${name}`)
    .tags([uid])
    .timezone('utc')
    .refresh('1m')
    .time({ from, to: 'now' })
    .link(new DashboardLinkBuilder('bemwatch').type('dashboards').tags([uid]).includeVars(true))
    .withVariable(
      new CustomVariableBuilder('data')
        .label('Data')
        .values(`measured : ${dataChoices.measured},simulated : ${dataChoices.simulated}`)
        .current({ text: 'measured', value: dataChoices.measured }),
    );
