import type { JSX } from 'preact';
import type { Concern, Interferer, Overview, ProbeDetail } from '../../api/desk-shapes.js';
import { formatRange } from '../../units.js';
import { holdWords } from '../../wording/cases.js';
import { utc } from '../../wording/times.js';
import { counted } from '../../wording/verdicts.js';
import { useApi } from '../api.js';
import { incidentPath } from '../incidents-page.js';
import { Badge, Lead, Panel, type Tone } from '../parts.js';
import { Link } from '../router.js';
import { agoWords, ProbeLink, probePath, STATE_ORDER, Stale, StateBadge } from './states.js';

const KINDS: Readonly<Record<Concern['kind'], [Tone, string]>> = {
  key: ['violation', 'new key'],
  violation: ['violation', 'violation'],
  interference: ['interference', 'interference'],
  suspect: ['suspect', 'suspect'],
  blind: ['blind', 'blind'],
  unreachable: ['blind', 'unreachable'],
  output: ['blind', 'output down'],
  other: ['blind', 'probe'],
};

export function leadOf({ attention, more, counts }: Overview): { tone: Tone; title: string } {
  const [count, partly] = [attention.length + more, counts['partly-judged']];
  if (count > 0)
    return {
      tone: KINDS[attention[0].kind][0],
      title: `${counted(count, 'thing')} need${count === 1 ? 's' : ''} attention`,
    };
  return partly > 0
    ? { tone: 'inconclusive', title: `Nothing needs attention, but ${counted(partly, 'probe')} can judge only in part` }
    : { tone: 'pass', title: 'Nothing needs attention' };
}

function heardWords(overview: Overview): string {
  const { counts, heard } = overview;
  const all = Object.values(counts).reduce((sum, count) => sum + count);
  if (!heard) return `None of ${counted(all, 'probe')} is heard.`;
  const ends = new Set([heard.to, heard.from].map((time) => agoWords(time, overview)));
  return `${all - counts.unreachable} of ${counted(all, 'probe')} heard: ${[...ends].join(' to ')}, the last at ${utc(heard.to)}.`;
}

function Concerns({ concerns, overview }: { concerns: Concern[]; overview: Overview }): JSX.Element {
  return (
    <ul class="incidents" aria-label="What needs attention">
      {concerns.map(({ kind, probeKey, title, text, incident, since, staleSince }) => (
        <li key={`${probeKey} ${incident ?? title}`} class="open">
          <Badge tone={KINDS[kind][0]}>{KINDS[kind][1]}</Badge>
          <div>
            <Link to={incident ? incidentPath({ id: incident, probeKey }) : probePath(probeKey)}>{title}</Link>
            <small>
              {[
                `probe ${probeKey}`,
                text,
                since &&
                  `${kind === 'unreachable' ? 'last heard' : 'since'} ${utc(since)}, ${agoWords(since, overview)}`,
              ]
                .filter(Boolean)
                .join(' · ')}
              <Stale since={staleSince} overview={overview} />
            </small>
          </div>
        </li>
      ))}
    </ul>
  );
}

function Interferers({ overview, beat }: { overview: Overview; beat: string }): JSX.Element {
  const { data } = useApi<{ interferers: Interferer[] }>('interferers', beat);
  return (
    <>
      {data?.interferers
        .filter(({ hearings }) => hearings.length > 1)
        .map(({ hearings }) => (
          <Panel
            key={hearings[0].id}
            title={`${counted(hearings.length, 'probe')} seem to hear one interferer in ${formatRange(hearings[0])} MHz`}
          >
            <p class="quiet">
              They found the same kind on the same frequency, within five minutes. The strongest is first, and is likely
              the nearest.
            </p>
            {hearings.map(({ id, probeKey, riseDb, levelDb, unit, staleSince }) => (
              <p key={probeKey}>
                <Link to={incidentPath({ id, probeKey })}>Probe {probeKey}</Link>: an estimated {riseDb} dB over its
                learnt floor, at {levelDb} {unit}
                <Stale since={staleSince} overview={overview} />
              </p>
            ))}
          </Panel>
        ))}
    </>
  );
}

export function AttentionPage({ overview, beat }: { overview: Overview; beat: string }): JSX.Element {
  const { data } = useApi<{ holds: (ProbeDetail['holds'][number] & { probeKey: string })[] }>('holds', beat);
  const { tone, title } = leadOf(overview);
  const { counts, attention, more } = overview;
  return (
    <>
      <Lead tone={tone} title={title}>
        <p>{heardWords(overview)}</p>
      </Lead>
      <p class="counts">
        {STATE_ORDER.filter((state) => counts[state] > 0).map((state) => (
          <span key={state}>
            <StateBadge state={state} /> <Link to={`/probes?state=${state}`}>{counted(counts[state], 'probe')}</Link>
          </span>
        ))}
      </p>
      <Concerns concerns={attention} overview={overview} />
      {attention.some(({ kind }) => kind === 'interference') && <Interferers overview={overview} beat={beat} />}
      {more > 0 && (
        <p>
          {more} more are among the <Link to="/incidents?state=open">open incidents</Link> and the{' '}
          <Link to="/probes">probes</Link>.
        </p>
      )}
      {!!data?.holds.length && (
        <Panel title="On hold">
          {data.holds.map((hold) => (
            <p key={hold.probeKey + hold.id}>
              <ProbeLink probeKey={hold.probeKey} />, {hold.station ?? 'the whole probe'}, {holdWords(hold)}
            </p>
          ))}
        </Panel>
      )}
    </>
  );
}
