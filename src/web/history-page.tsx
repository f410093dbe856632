import type { JSX } from 'preact';
import { useEffect, useMemo } from 'preact/hooks';
import type { Status } from '../api/probe.js';
import type { Period } from '../store/history.js';
import type { Margins } from '../store/views.js';
import { stationLabel } from '../wording/incidents.js';
import { query, useApi } from './api.js';
import { Changes } from './changes.js';
import type { Feed } from './live-feed.js';
import { chosenStation } from './live-page.js';
import { MarginChart, mostTelling } from './margin-chart.js';
import { Download, Fault, Glossary, Panel, Select } from './parts.js';
import { fieldValue, PeriodForm } from './period-form.js';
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

/** Stands in the address for a choice of no window. */
const NONE = 'none';

const fieldMs = (name: string): number => Date.parse(`${parameter(name)}Z`);

/** The address has whole seconds. */
const showPeriod = ({ fromMs, toMs }: Period): void =>
  setParameters({ from: fieldValue(fromMs), to: fieldValue(1000 * Math.ceil(toMs / 1000)), last: '' });

export function HistoryPage({ feed, status }: { feed: Feed; status: Status }): JSX.Element {
  // A station that has left the configuration still has its history, and must not be taken for another.
  const id = parameter('station') || (status.stations.length > 0 ? chosenStation(feed, status).id : '');
  const station = status.stations.find((one) => one.id === id);
  const isFixed = fieldMs('from') < fieldMs('to');
  const last = isFixed ? '' : (PRESETS.find(([key]) => key && key === parameter('last'))?.[0] ?? '60');
  const { data: history } = useApi<{ extent: Period | null }>('history', status.lastCycle === null);
  const fromMs = last === 'all' ? history?.extent?.fromMs : Date.parse(status.time) - Number(last) * MINUTE_MS;
  // A long view is not worth fetching every cycle.
  const isShort = Date.parse(status.time) - (fromMs ?? 0) <= 120 * MINUTE_MS;
  const beat = isShort ? status.lastCycle?.time : status.time.slice(0, 16);
  const period = useMemo((): Period => {
    if (isFixed) return { fromMs: fieldMs('from'), toMs: fieldMs('to') };
    const nowMs = Date.parse(status.time) + 1;
    const { extent } = history ?? {};
    // A recording that was played once has times of its own.
    if (last === 'all' && extent)
      return { ...extent, toMs: Math.max(extent.toMs, Date.parse(status.lastCycle?.time ?? '') + 1 || 0) };
    // A young journal would be a sliver at the edge of the chart.
    const firstMs = Math.min(extent?.fromMs ?? 0, nowMs - 5 * MINUTE_MS);
    return { fromMs: Math.max(firstMs, nowMs - (Number(last) || 60) * MINUTE_MS), toMs: nowMs };
  }, [last, parameter('from'), parameter('to'), beat, history]);
  const subject = `${id} ${last} ${parameter('from')} ${parameter('to')}`;
  const selection = [query({ station: id }), periodQuery(period)].filter(Boolean).join('&');
  const { data: margins, fault } = useApi<Margins>(id ? `margins?${selection}` : undefined, undefined, subject);
  const windows = parameter('windows') || mostTelling(margins?.windows ?? [], station?.block).join();
  // The address says all that is shown, so that a link opens on the same view.
  useEffect(() => setParameters({ station: id, windows }, true), [id, windows, location.search]);
  const cycleS = Math.max(status.periodS, status.lastCycle?.durationS ?? 0);
  return (
    <>
      <h1>History</h1>
      <div class="filters">
        {id && (
          <Select
            label="Station"
            value={id}
            options={status.stations.map(({ id, name }) => [id, stationLabel(id, name)])}
            onChange={(station) => setParameters({ station, windows: '' })}
          />
        )}
        <Select
          label="Period"
          value={last}
          options={PRESETS}
          onChange={(key) => (key ? setParameters({ last: key, from: '', to: '' }) : showPeriod(period))}
        />
        <Download path={`report?${periodQuery(period)}`}>Download the report</Download>
      </div>
      {isFixed && <PeriodForm period={period} onChange={showPeriod} />}
      {margins?.simulated && !status.simulated && (
        <p class="notice simulated">
          <b>This period holds simulated data.</b>
        </p>
      )}
      {id && (
        <>
          <Panel title="Margin over time">
            {!station && <p>Station {id} is not in the configuration now.</p>}
            <Fault text={fault} />
            {margins?.windows.length === 0 && (
              <p class="quiet">Nothing was measured for this station in this period.</p>
            )}
            {margins && margins.windows.length > 0 && (
              <MarginChart
                key={id}
                margins={margins}
                keys={windows.split(',').filter((key) => key !== NONE)}
                onPick={(keys) => setParameters({ windows: keys.join() || NONE })}
                period={period}
                cycleS={cycleS}
                onZoom={showPeriod}
              />
            )}
            <Glossary terms={['margin', 'estimate', 'db', 'window', 'verdicts', 'cycle']} />
          </Panel>
          <Panel title="Waterfall">
            <Waterfall
              period={period}
              cycleS={cycleS}
              unit={status.receiver.unit}
              subject={subject}
              about={station?.block}
            />
          </Panel>
        </>
      )}
      {status.watches.map(({ id, range }) => (
        <Panel key={id} title={`Waterfall of watch ${id}`}>
          <Waterfall period={period} cycleS={cycleS} unit={status.receiver.unit} subject={subject} about={range} />
        </Panel>
      ))}
      <Changes
        path={`changes?${selection}`}
        version={feed.incidentVersion}
        subject={subject}
        none="Nothing that bears on this station was changed in this period."
      />
    </>
  );
}
