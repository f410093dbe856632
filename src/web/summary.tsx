import type { JSX } from 'preact';
import type { Incident } from '../incidents/incident.js';
import { findingWords, headline, standing, stationLabel } from '../wording/incidents.js';
import { lasting, utc } from '../wording/times.js';
import { conclusion, counted, overallVerdict, unconfirmedWords } from '../wording/verdicts.js';
import { type Feed, isStale } from './live-feed.js';
import { Badge, sign, type Tone } from './parts.js';
import { Link } from './router.js';

interface Message {
  tone: Tone;
  title: string;
  text: string;
  incident?: Incident;
}

const GRAVITY = ['violation', 'suspect', 'blind'];

function aboutIncident(incident: Incident, feed: Feed): Message {
  const windows = feed.verdicts.find(({ station }) => station === incident.station)?.windows ?? [];
  const isQuiet =
    !isStale(feed) &&
    windows.length > 0 &&
    !windows.some((window) => window.emission && incident.windows.some(({ lowHz }) => lowHz === window.lowHz));
  const state = `Since ${utc(incident.since)}${isQuiet ? '; not seen in the last cycle' : ''}. ${incident.acknowledged ? 'Acknowledged.' : ''}`;
  return {
    tone: incident.verdict,
    title: headline(incident),
    text: `${incident.detail ?? findingWords(incident).join(' ')} ${state}`,
    incident,
  };
}

/** The one thing that a duty officer must know. */
export function mainMessage(feed: Feed): Message {
  const { status, verdicts } = feed;
  const [gravest] = (status?.openIncidents ?? []).toSorted(
    (a, b) =>
      GRAVITY.indexOf(a.verdict) - GRAVITY.indexOf(b.verdict) || (a.worstMarginDb ?? 0) - (b.worstMarginDb ?? 0),
  );
  if (gravest) return aboutIncident(gravest, feed);
  if (status?.receiver.state === 'down')
    return { tone: 'blind', title: 'Cannot tell: the receiver gives no samples', text: status.receiver.fault ?? '' };
  if (isStale(feed))
    return {
      tone: 'inconclusive',
      title: 'Cannot tell: there is no fresh measurement',
      text: 'What is shown below is old.',
    };
  if (verdicts.length === 0)
    return {
      tone: 'inconclusive',
      title: 'Waiting for the first cycle',
      text: `The receiver is ${status?.receiver.activity ?? 'being opened'}.`,
    };
  for (const tone of ['violation', 'suspect'] as const) {
    const line = verdicts.find(({ windows }) => overallVerdict(windows) === tone);
    if (!line) continue;
    const who = stationLabel(line.station, status?.stations.find(({ id }) => id === line.station)?.name);
    return {
      tone,
      title: `Over the limit in the last cycle: ${who}`,
      text: [conclusion(line.windows), ...unconfirmedWords(line.windows), 'It becomes an incident if it lasts.'].join(
        ' ',
      ),
    };
  }
  const windows = verdicts
    .flatMap((line) => line.windows)
    .filter(({ verdict, reason }) => verdict && reason !== 'not-covered');
  const passes = windows.filter(({ verdict }) => verdict === 'pass').length;
  const standings = verdicts.map((line) => standing(line.windows));
  const partly = standings.filter((one) => one.partly).length;
  const unjudged = standings.filter(({ verdict }) => verdict === 'inconclusive').length - partly;
  if (passes === 0)
    return {
      tone: 'inconclusive',
      title: 'Cannot tell: no window could be judged',
      text: 'The table of windows says what would settle each.',
    };
  const buts = [
    unjudged > 0 && `${counted(unjudged, 'station')} cannot be judged`,
    partly > 0 && `${counted(partly, 'station')} ${partly === 1 ? 'is' : 'are'} only partly judged`,
  ].filter(Boolean);
  return {
    tone: buts.length > 0 ? 'inconclusive' : 'pass',
    title: `No violation found${buts.length > 0 ? `, but ${buts.join(' and ')}` : ''}`,
    text: `${passes} of ${counted(windows.length, 'measured window')} pass${passes < windows.length ? '; the others could not be judged' : ''}.`,
  };
}

export function Summary({ feed }: { feed: Feed }): JSX.Element {
  const { tone, title, text, incident } = mainMessage(feed);
  const others = (feed.status?.openIncidents ?? []).filter(({ id }) => id !== incident?.id);
  return (
    <section class={`summary ${tone}`} aria-label="Summary">
      <span class="sign" aria-hidden="true">
        {sign(tone)}
      </span>
      <div>
        <h1 aria-live="polite">{title}</h1>
        <p>
          {text} {incident && <Link to={`/incidents/${incident.id}`}>Open the incident</Link>}
        </p>
        {others.slice(0, 4).map((other) => (
          <p key={other.id}>
            <Badge tone={other.verdict} /> <Link to={`/incidents/${other.id}`}>{headline(other)}</Link>
          </p>
        ))}
        {others.length > 4 && <Link to="/incidents?state=open">And {others.length - 4} more</Link>}
      </div>
    </section>
  );
}

/** Shown on every page. */
export function Notices({ feed }: { feed: Feed }): JSX.Element {
  const age = feed.ageS === undefined ? '' : ` The last cycle was ${lasting(feed.ageS)} ago.`;
  return (
    <div role="status">
      {feed.status?.simulated && (
        <p class="notice simulated">
          <b>Simulated data.</b> Nothing here is a measurement of a real station.
        </p>
      )}
      {feed.status?.configRefusal && (
        <p class="notice stale">
          <b>The configuration was refused.</b> The probe runs on the last good one.
        </p>
      )}
      {isStale(feed) && (
        <p class="notice stale">
          <b>{feed.link === 'lost' ? 'The probe cannot be reached; trying again.' : 'Stale data.'}</b>
          <span aria-live="off">{age}</span>
        </p>
      )}
    </div>
  );
}
