import type { JSX } from 'preact';
import type { Overview, ProbeState } from '../../api/desk-shapes.js';
import { lasting, utc } from '../../wording/times.js';
import { Badge, type Tone } from '../parts.js';
import { Link } from '../router.js';

/** The worst first. */
export const STATES: Readonly<Record<ProbeState, [tone: Tone, label: string]>> = {
  finding: ['violation', 'finding'],
  blind: ['blind', 'blind'],
  unreachable: ['blind', 'unreachable'],
  'partly-judged': ['inconclusive', 'partly judged'],
  ok: ['pass', 'no violation'],
};
export const STATE_ORDER = Object.keys(STATES) as ProbeState[];

export const StateBadge = ({ state }: { state: ProbeState }): JSX.Element => (
  <Badge tone={STATES[state][0]}>{STATES[state][1]}</Badge>
);

export const probePath = (key: string): string => `/probes/${encodeURIComponent(key)}`;

export const ProbeLink = ({ probeKey }: { probeKey: string }): JSX.Element => (
  <Link to={probePath(probeKey)}>{probeKey}</Link>
);

export const agoWords = (time: string | null, { time: now }: Overview): string =>
  time === null ? 'never' : `${lasting((Date.parse(now) - Date.parse(time)) / 1000)} ago`;

/** Marks what a probe said before it went out of reach. */
export const Stale = ({ since, overview }: { since: string | null; overview: Overview }): JSX.Element | null =>
  since === null ? null : (
    <b class="fault">
      {' '}
      · as last heard {agoWords(since, overview)}, {utc(since)}
    </b>
  );

/** In a large fleet something changes all the time, so the long lists are fetched only so often. */
const LARGE = { probes: 100, everyMs: 10_000 };

/** Changes when the lists are worth fetching again. */
export function beatOf({ version, time, counts }: Overview): string {
  const tick = Math.floor(Date.parse(time) / LARGE.everyMs);
  return Object.values(counts).reduce((sum, count) => sum + count) > LARGE.probes ? `${tick}` : `${version} ${tick}`;
}
