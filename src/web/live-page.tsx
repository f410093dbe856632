import type { JSX } from 'preact';
import type { Status } from '../api/probe.js';
import type { StationFacts } from '../incidents/evidence.js';
import { isHeld } from '../incidents/holds.js';
import type { LoadPoint } from '../report/load-curve.js';
import type { Plot } from '../report/traces.js';
import type { VerdictLine } from '../store/cycle.js';
import { formatRange } from '../units.js';
import { isFinding, type WindowResult } from '../verdict/types.js';
import { signalFacts, standing, stationLabel } from '../wording/incidents.js';
import { type StationState, stationState } from '../wording/standing.js';
import { cellName, maskName, methodWords } from '../wording/verdicts.js';
import { query, useApi } from './api.js';
import { bandPlan } from './band-plan.js';
import { Holds } from './holds.js';
import { type Feed, isStale, type OwnStatus } from './live-feed.js';
import { Badge, Facts, Fault, Panel } from './parts.js';
import { parameter, setParameters } from './router.js';
import { SpectrumPlot } from './spectrum-plot.js';
import { Standing } from './standing.js';
import { mainMessage, Summary } from './summary.js';
import { Watches } from './watches.js';
import { Waterfall } from './waterfall.js';
import { chosenWindow, Why } from './why.js';
import { WindowTable } from './window-table.js';

const WATERFALL_CYCLES = 60;

/** The one in the address; otherwise the one in trouble. */
export function chosenStation(feed: Feed, status: Status): StationFacts {
  const troubled =
    mainMessage(feed).incident?.station ?? feed.verdicts.find(({ windows }) => windows.some(isFinding))?.station;
  return (
    status.stations.find(({ id }) => id === parameter('station')) ??
    status.stations.find(({ id }) => id === troubled) ??
    status.stations[0]
  );
}

export function LivePage({ feed, status }: { feed: Feed; status: OwnStatus }): JSX.Element {
  const { lastCycle, receiver, stations, watches } = status;
  return (
    <>
      <Summary feed={feed} />
      {lastCycle && receiver.activity && feed.link === 'up' && stations.length > 0 && (
        <p class="activity">The receiver is {receiver.activity}.</p>
      )}
      <div class={isStale(feed) || !lastCycle ? 'old' : undefined}>
        {stations.length > 0 && <Stations feed={feed} status={status} />}
        {watches.length > 0 && <Watches status={status} caller={status} />}
      </div>
      <Holds
        base=""
        holds={status.holds}
        caller={status}
        stations={stations.map(({ id, name }) => [id, stationLabel(id, name)])}
      />
    </>
  );
}

function Stations({ feed, status }: { feed: Feed; status: OwnStatus }): JSX.Element {
  const station = chosenStation(feed, status);
  const lineOf = (id: string): VerdictLine | undefined => feed.verdicts.find((line) => line.station === id);
  const { windows, signal } = lineOf(station.id) ?? {};
  const { lastCycle, receiver } = status;
  const { data, fault } = useApi<{ plot: Plot }>(
    windows && `spectrum?${query({ station: station.id, points: 4000 })}`,
    lastCycle?.time,
  );
  const stateOf = (id: string): StationState => stationState(id, lineOf(id), status.openIncidents);
  const lowHz = chosenWindow(windows ?? [])?.lowHz;
  const why = useApi<{ window: WindowResult; points: LoadPoint[] }>(
    lowHz === undefined ? undefined : `why?${query({ station: station.id, lowHz })}`,
    lastCycle?.time,
  );
  const cycleS = Math.max(status.periodS, lastCycle?.durationS ?? 0);
  const toMs = Date.parse(lastCycle?.time ?? status.time) + 1;
  return (
    <>
      <fieldset class="stations">
        <legend class="unseen">Station</legend>
        {status.stations.map(({ id, name, block }) => {
          const own = lineOf(id);
          const { tone, label, detail } = stateOf(id);
          return (
            <button
              key={id}
              type="button"
              aria-pressed={id === station.id}
              onClick={() => setParameters({ station: id, window: '' })}
            >
              <b>{name ?? id}</b>
              <small>
                {name && `${id} · `}
                {formatRange(block)} MHz{own?.signal?.cell && ` · ${cellName(own.signal.cell)}`}
              </small>
              <span>
                <Badge tone={tone}>{label}</Badge> <small>{detail}</small>
                {isHeld({ station: id, fault: null, subject: null }, status.holds) && <small> · on hold</small>}
              </span>
            </button>
          );
        })}
      </fieldset>
      {windows && (
        <>
          <Panel
            title={`Spectrum and mask of ${station.name ?? station.id}, now`}
            tools={
              <small>
                {maskName(station.mask)}; EIRP is {methodWords(station.method, station.antennas)}
              </small>
            }
          >
            <Fault text={fault} />
            {data && (
              <SpectrumPlot
                key={station.id}
                plot={data.plot}
                unit={receiver.unit}
                overlay={{ station, windows, bands: bandPlan([station, ...status.stations], status.plan.operators) }}
              />
            )}
          </Panel>
          <Why title="Why, now" windows={windows} window={why.data?.window} points={why.data?.points}>
            <Fault text={why.fault} />
          </Why>
          <Standing name={station.name ?? station.id} state={stateOf(station.id)} windows={windows} />
          <Panel title="Windows, now">
            <Facts rows={[...signalFacts(signal, receiver.unit), ['Doubt', standing(windows).partly]]} />
            <WindowTable windows={windows} />
          </Panel>
          <Panel title="Waterfall">
            <Waterfall
              period={{
                fromMs: toMs - 1000 * WATERFALL_CYCLES * Math.max(1, status.periodS, Math.floor(cycleS / 10) * 10),
                toMs,
              }}
              cycleS={cycleS}
              unit={receiver.unit}
              subject="live"
              about={station.block}
            />
          </Panel>
        </>
      )}
    </>
  );
}
