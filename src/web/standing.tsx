import type { JSX } from 'preact';
import type { Verdict, WindowResult } from '../verdict/types.js';
import { type StandingState, type StationState, standingLines, stationStanding } from '../wording/standing.js';
import { Badge, Panel } from './parts.js';
import { Link } from './router.js';

const TONES: Record<StandingState, Verdict> = { over: 'violation', undecided: 'inconclusive', complies: 'pass' };

export function Standing({
  name,
  state,
  windows,
}: {
  name: string;
  state: StationState;
  windows: WindowResult[];
}): JSX.Element {
  return (
    <Panel title={`Standing of ${name}`} tools={<Badge tone={state.tone}>{state.label}</Badge>}>
      {state.incident && (
        <p>
          It stands so until <Link to={`/incidents/${state.incident.id}`}>its incident</Link> has ended. Its windows
          now:
        </p>
      )}
      <dl>
        {standingLines(stationStanding(windows)).flatMap(({ state, text }) => [
          <dt key={`state ${text}`}>
            <Badge tone={TONES[state]}>{state}</Badge>
          </dt>,
          <dd key={text}>{text}</dd>,
        ])}
      </dl>
    </Panel>
  );
}
