import type { JSX } from 'preact';
import type { Verdict, WindowResult } from '../verdict/types.js';
import { type StandingState, standingLines, stationStanding } from '../wording/standing.js';
import { Badge, Panel } from './parts.js';

const TONES: Record<StandingState, Verdict> = { over: 'violation', undecided: 'inconclusive', complies: 'pass' };

export function Standing({ name, windows }: { name: string; windows: WindowResult[] }): JSX.Element {
  const standing = stationStanding(windows);
  return (
    <Panel title={`Standing of ${name}`} tools={<Badge tone={TONES[standing.state]}>{standing.state}</Badge>}>
      <dl>
        {standingLines(standing).flatMap(({ state, text }) => [
          <dt key={`state ${text}`}>
            <Badge tone={TONES[state]}>{state}</Badge>
          </dt>,
          <dd key={text}>{text}</dd>,
        ])}
      </dl>
    </Panel>
  );
}
