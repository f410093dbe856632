import type { JSX } from 'preact';
import type { Status } from '../api/probe.js';
import type { StationFacts } from '../incidents/evidence.js';
import type { Plot } from '../report/traces.js';
import type { VerdictLine } from '../store/cycle.js';
import { formatRange } from '../units.js';
import { isFinding, type WindowResult } from '../verdict/types.js';
import { signalFacts, standing } from '../wording/incidents.js';
import { cellName, counted, decimal, methodWords } from '../wording/verdicts.js';
import { query, useApi } from './api.js';
import { bandPlan } from './band-plan.js';
import { type Feed, isStale } from './live-feed.js';
import { Badge, Facts, Fault, Panel } from './parts.js';
import { parameter, setParameters } from './router.js';
import { SpectrumPlot } from './spectrum-plot.js';
import { Standing } from './standing.js';
import { mainMessage, Summary } from './summary.js';
import { Waterfall } from './waterfall.js';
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

function tally(windows: WindowResult[]): string {
  const findings = windows.filter(isFinding);
  if (findings.length > 0)
    return `${decimal(Math.max(...findings.map(({ marginDb }) => -(marginDb ?? 0))))} dB over, in ${counted(findings.length, 'window')}`;
  const measured = windows.filter(({ verdict, reason }) => verdict && reason !== 'not-covered');
  return `${measured.filter(({ verdict }) => verdict === 'pass').length} of ${measured.length} windows pass`;
}

function StationState({ line: { windows, signal } }: { line: VerdictLine }): JSX.Element {
  const { verdict, partly } = standing(windows);
  const unheard = signal?.heard === false && verdict === 'inconclusive' ? 'not heard' : undefined;
  return (
    <span>
      <Badge tone={verdict}>{verdict === 'pass' ? 'no violation' : partly ? 'partly judged' : unheard}</Badge>{' '}
      <small>{tally(windows)}</small>
    </span>
  );
}

export function LivePage({ feed, status }: { feed: Feed; status: Status }): JSX.Element {
  const station = chosenStation(feed, status);
  const lineOf = (id: string): VerdictLine | undefined => feed.verdicts.find((line) => line.station === id);
  const { windows, signal } = lineOf(station.id) ?? {};
  const { lastCycle, receiver } = status;
  const { data, fault } = useApi<{ plot: Plot }>(
    windows && `spectrum?${query({ station: station.id, points: 4000 })}`,
    lastCycle?.time,
  );
  const cycleS = Math.max(status.periodS, lastCycle?.durationS ?? 0);
  const toMs = Date.parse(lastCycle?.time ?? status.time) + 1;
  return (
    <>
      <Summary feed={feed} />
      {lastCycle && receiver.activity && feed.link === 'up' && (
        <p class="activity">The receiver is {receiver.activity}.</p>
      )}
      <div class={isStale(feed) ? 'old' : undefined}>
        <fieldset class="stations">
          <legend class="unseen">Station</legend>
          {status.stations.map(({ id, name, block }) => {
            const own = lineOf(id);
            return (
              <button
                key={id}
                type="button"
                aria-pressed={id === station.id}
                onClick={() => setParameters({ station: id })}
              >
                <b>{name ?? id}</b>
                <small>
                  {name && `${id} · `}
                  {formatRange(block)} MHz{own?.signal?.cell && ` · ${cellName(own.signal.cell)}`}
                </small>
                {own && <StationState line={own} />}
              </button>
            );
          })}
        </fieldset>
        {windows && (
          <>
            <Panel
              title={`Spectrum and mask of ${station.name ?? station.id}`}
              tools={<small>EIRP is {methodWords(station.method, station.antennas)}</small>}
            >
              {data ? (
                <SpectrumPlot
                  key={station.id}
                  plot={data.plot}
                  unit={receiver.unit}
                  overlay={{ station, windows, bands: bandPlan([station, ...status.stations], status.plan.operators) }}
                />
              ) : (
                <Fault text={fault} />
              )}
              {status.plan.source && <small>Operators' names are from: {status.plan.source}.</small>}
            </Panel>
            <Standing name={station.name ?? station.id} windows={windows} />
            <Panel title="Windows">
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
              />
            </Panel>
          </>
        )}
      </div>
    </>
  );
}
