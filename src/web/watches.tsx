import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { Probe, Status, WatchStatus } from '../api/probe.js';
import type { Incident } from '../incidents/incident.js';
import { floorFigure } from '../report/floor-figure.js';
import { formatRange } from '../units.js';
import { watchWords } from '../wording/watches.js';
import { useApi } from './api.js';
import { type Caller, useActing } from './forms.js';
import { Badge, Fault, Glossary, Panel, type Tone } from './parts.js';
import { Waterfall } from './waterfall.js';

/** The waterfall reaches so many cycles to each side of an interferer's start. */
const AROUND_CYCLES = 30;

function stateOf({ id, state, finds }: WatchStatus, open: readonly Incident[]): [Tone, string] {
  if (open.some(({ watch }) => watch === id)) return ['interference', 'interference'];
  if (state !== 'watching') return state === 'learning' ? ['inconclusive', 'learning'] : ['blind', 'not heard'];
  return finds > 0 ? ['inconclusive', 'no incident yet'] : ['pass', 'as learnt'];
}

function Relearn({ id, caller }: { id: string; caller: Caller }): JSX.Element {
  const [isAsking, setAsking] = useState(false);
  const { nameField, isBusy, fault, act } = useActing(caller, () => {});
  const confirm = async (): Promise<void> => setAsking(!(await act(`watches/${encodeURIComponent(id)}/relearn`, {})));
  return (
    <div class="filters">
      {isAsking && <p class="wide">All that is in the range now will be taken for normal, and its incidents end.</p>}
      {isAsking && nameField}
      {isAsking && (
        <button type="button" class="primary" disabled={isBusy} onClick={confirm}>
          Learn it again now
        </button>
      )}
      <button type="button" onClick={() => setAsking(!isAsking)}>
        {isAsking ? 'Leave it' : 'Learn the range again…'}
      </button>
      <Fault text={fault} />
    </div>
  );
}

/** `only` names one watch. With a `caller` who may act, it can be had learnt again. */
export function Watches({ status, caller, only }: { status: Status; caller?: Caller; only?: string }): JSX.Element {
  type Reply = { watches: (WatchStatus & { steps: NonNullable<ReturnType<Probe['floor']>> })[] };
  const { data, fault } = useApi<Reply>('watches', `${status.lastCycle?.time} ${status.incidentChanges}`);
  return (
    <>
      <Fault text={fault} />
      {data?.watches
        .filter(({ id }) => id === (only ?? id))
        .map(({ steps, ...watch }) => {
          const { id, range, riseDb, unit } = watch;
          const [tone, label] = stateOf(watch, status.openIncidents);
          return (
            <Panel
              key={id}
              title={`Watch ${id}, ${formatRange(range)} MHz, now`}
              tools={<Badge tone={tone}>{label}</Badge>}
            >
              <p>{watchWords(watch)}</p>
              {/* The template escapes all that is put into it. */}
              {steps.length > 0 && (
                <div class="floor" dangerouslySetInnerHTML={{ __html: floorFigure(steps, range, riseDb, unit).text }} />
              )}
              {caller?.mayOperate && <Relearn id={id} caller={caller} />}
              <Glossary terms={['db', 'dbfs', 'cycle']} />
            </Panel>
          );
        })}
    </>
  );
}

export function InterferencePanels({ incident, status }: { incident: Incident; status: Status }): JSX.Element {
  const cycleS = Math.max(status.periodS, status.lastCycle?.durationS ?? 0);
  const [startMs, aroundMs] = [
    Date.parse(incident.since),
    1000 * AROUND_CYCLES * Math.max(0.1, Math.round(cycleS) || status.periodS),
  ];
  const isOver = Date.parse(status.lastCycle?.time ?? '') > startMs + aroundMs;
  return (
    <>
      <Panel title="The waterfall round its start">
        <Waterfall
          period={{
            fromMs: startMs - aroundMs,
            toMs: isOver
              ? startMs + aroundMs
              : Math.max(startMs + 1, Date.parse(status.lastCycle?.time ?? status.time) + 1),
          }}
          cycleS={cycleS}
          unit={status.receiver.unit}
          subject={incident.id}
          about={incident.windows[0]}
        />
      </Panel>
      {incident.state === 'open' && <Watches status={status} only={incident.watch} />}
    </>
  );
}
