import type { JSX } from 'preact';
import { useMemo } from 'preact/hooks';
import type { Status } from '../api/probe.js';
import type { Period } from '../store/history.js';
import type { Margins } from '../store/views.js';
import { stationLabel } from '../wording/incidents.js';
import { query, useApi } from './api.js';
import type { Feed } from './live-feed.js';
import { chosenStation } from './live-page.js';
import { MarginChart } from './margin-chart.js';
import { Download, Fault, Panel, Select } from './parts.js';
import { parameter, setParameters } from './router.js';
import { periodQuery } from './time.js';
import { Waterfall } from './waterfall.js';

const MINUTE_MS = 60_000;
const PRESETS = [
  ['15', '15 minutes'],
  ['60', 'Hour'],
  ['1440', 'Day'],
  ['10080', 'Week'],
  ['43200', '30 days'],
  ['all', 'All'],
  ['', 'From and to'],
] as const;

const fieldValue = (timeMs: number): string => new Date(timeMs).toISOString().slice(0, 19);
const fieldMs = (name: string): number => Date.parse(`${parameter(name)}Z`);
const showPeriod = ({ fromMs, toMs }: Period): void =>
  setParameters({ from: fieldValue(fromMs), to: fieldValue(toMs), last: '' });

export function HistoryPage({ feed, status }: { feed: Feed; status: Status }): JSX.Element {
  const station = chosenStation(feed, status);
  const isFixed = fieldMs('from') < fieldMs('to');
  const last = isFixed ? '' : (PRESETS.find(([key]) => key && key === parameter('last'))?.[0] ?? '60');
  const { data: history } = useApi<{ extent: Period | null }>('history', last);
  // A long view is not worth fetching every cycle.
  const beat = last === '15' || last === '60' ? status.lastCycle?.time : status.time.slice(0, 16);
  const period = useMemo((): Period => {
    if (isFixed) return { fromMs: fieldMs('from'), toMs: fieldMs('to') };
    const toMs = Date.parse(status.time) + 1;
    if (last === 'all' && history?.extent) return history.extent;
    // A young journal would be a sliver at the edge of the chart.
    const firstMs = Math.min(history?.extent?.fromMs ?? 0, toMs - 5 * MINUTE_MS);
    return { fromMs: Math.max(firstMs, toMs - (Number(last) || 60) * MINUTE_MS), toMs };
  }, [location.search, beat, history]);
  const subject = `${station.id} ${last} ${parameter('from')} ${parameter('to')}`;
  const { data: margins, fault } = useApi<Margins>(
    `margins?${query({ station: station.id })}&${periodQuery(period)}`,
    undefined,
    subject,
  );
  const cycleS = Math.max(status.periodS, status.lastCycle?.durationS ?? 0);
  const field = (label: string, key: keyof Period): JSX.Element => (
    <label>
      {label}
      <input
        type="datetime-local"
        step="1"
        value={fieldValue(period[key])}
        onChange={({ currentTarget: { value } }) => {
          const next = { ...period, [key]: Date.parse(`${value}Z`) };
          if (next.fromMs > 0 && next.fromMs < next.toMs) showPeriod(next);
        }}
      />
    </label>
  );
  return (
    <>
      <h1>History</h1>
      <div class="filters">
        <Select
          label="Station"
          value={station.id}
          options={status.stations.map(({ id, name }) => [id, stationLabel(id, name)])}
          onChange={(id) => setParameters({ station: id })}
        />
        <Select
          label="Period"
          value={last}
          options={PRESETS}
          onChange={(key) => (key ? setParameters({ last: key, from: '', to: '' }) : showPeriod(period))}
        />
        {isFixed && field('From, UTC', 'fromMs')}
        {isFixed && field('To, UTC', 'toMs')}
        <Download path={`report?${periodQuery(period)}`}>Download the report</Download>
      </div>
      <Panel title="Margin over time">
        <Fault text={fault} />
        {margins?.windows.length === 0 && <p class="quiet">Nothing was measured for this station in this period.</p>}
        {margins && margins.windows.length > 0 && (
          <MarginChart
            key={station.id}
            margins={margins}
            block={station.block}
            period={period}
            cycleS={cycleS}
            onZoom={showPeriod}
          />
        )}
      </Panel>
      <Panel title="Waterfall">
        <Waterfall period={period} cycleS={cycleS} unit={status.receiver.unit} subject={subject} />
      </Panel>
    </>
  );
}
