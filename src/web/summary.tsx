import type { JSX } from 'preact';
import { isHeld } from '../incidents/holds.js';
import type { Incident } from '../incidents/incident.js';
import { sameRange } from '../units.js';
import { isFinding } from '../verdict/types.js';
import { holdWords } from '../wording/cases.js';
import { headline, standing, stationLabel } from '../wording/incidents.js';
import { citedExhibit, leadFinding } from '../wording/lead.js';
import { byGravity, stationState } from '../wording/standing.js';
import { lasting, utc } from '../wording/times.js';
import {
  conclusion,
  counted,
  decimal,
  gravestWindow,
  listRanges,
  overallVerdict,
  overWords,
  unconfirmedWords,
} from '../wording/verdicts.js';
import { watchWords } from '../wording/watches.js';
import { type Feed, isStale } from './live-feed.js';
import { Badge, Lead, type Tone } from './parts.js';
import { Link } from './router.js';

interface Message {
  tone: Tone;
  title: string;
  text: string;
  now?: string;
  incident?: Incident;
}

/** How an open incident stands in the latest cycle. Its own figures are older. */
function nowWords(incident: Incident, feed: Feed): string {
  const { status, verdicts } = feed;
  const ago = `${utc(incident.lastSeenAt)}, ${lasting((Date.parse(status?.time ?? '') - Date.parse(incident.lastSeenAt)) / 1000)} ago`;
  if (!status?.lastCycle || isStale(feed))
    return `Now: not known, since there is no fresh measurement. It was last seen ${ago}.`;
  if (incident.fault || incident.watch) return incident.phase === 'clearing' ? 'Now: it is clearing.' : '';
  const found = (verdicts.find(({ station }) => station === incident.station)?.windows ?? []).filter(
    (window) => isFinding(window) && incident.windows.some((range) => sameRange(range, window)),
  );
  if (found.length === 0)
    return `Now: ${incident.phase === 'clearing' ? 'it is clearing' : incident.phase === 'no-longer-seen' ? 'no longer seen' : 'not seen in the latest cycle'}. It was last seen ${ago}.`;
  const lead = gravestWindow(found);
  return `Now: ${overWords(lead)} in ${listRanges([lead])}.`;
}

function aboutIncident(incident: Incident, feed: Feed): Message {
  const { verdict, fault, detail, acknowledged, assignee, since } = incident;
  const [lead, cited] = [leadFinding(incident), citedExhibit(incident)];
  const source = cited
    ? `exhibit ${cited.number}, of ${utc(cited.time)}`
    : lead && `its worst cycle, ${utc(lead.time)}`;
  const estimate =
    verdict === 'violation' && lead ? `; the best estimate there is ${decimal(-lead.marginDb)} dB over` : '';
  const isOld = !fault && (!feed.status?.lastCycle || isStale(feed));
  const hands = [acknowledged && 'Acknowledged.', assignee && `Assigned to ${assignee}.`];
  return {
    tone: isOld ? 'inconclusive' : verdict,
    title: `${incident.simulated && !feed.status?.simulated ? 'Simulated: ' : ''}${isOld ? 'Not current: ' : ''}${headline(incident)}`,
    text: [detail ?? `That is the figure of ${source}${estimate}.`, `Open since ${utc(since)}.`, ...hands]
      .filter(Boolean)
      .join(' '),
    now: nowWords(incident, feed),
    incident,
  };
}

/** The one thing that a duty officer must know. */
export function mainMessage(feed: Feed): Message {
  const { status, verdicts } = feed;
  const [gravest] = (status?.openIncidents ?? []).toSorted(byGravity);
  if (gravest) return aboutIncident(gravest, feed);
  if (status?.receiver.state === 'down')
    return { tone: 'blind', title: 'Cannot tell: the receiver gives no samples', text: status.receiver.fault ?? '' };
  if (isStale(feed))
    return {
      tone: 'inconclusive',
      title: 'Cannot tell: there is no fresh measurement',
      text: 'What is shown below is old.',
    };
  const unsure = status?.watches.find(({ state, finds }) => state !== 'watching' || finds > 0);
  if (status?.lastCycle && status.stations.length === 0)
    return unsure
      ? { tone: 'inconclusive', title: `Cannot tell yet about watch ${unsure.id}`, text: watchWords(unsure) }
      : { tone: 'pass', title: 'No interference found', text: 'Every watched range is as it was learnt.' };
  if (verdicts.length === 0)
    return {
      tone: 'inconclusive',
      title: 'Waiting for the first cycle',
      text: `The receiver is ${status?.receiver.activity ?? 'being opened'}.`,
    };
  for (const tone of ['violation', 'suspect'] as const) {
    const line = verdicts.find(({ windows }) => overallVerdict(windows) === tone);
    if (!line) continue;
    const isNamed = stationState(line.station, line, []).tone === tone;
    const who = stationLabel(line.station, status?.stations.find(({ id }) => id === line.station)?.name);
    return {
      tone,
      title: !isNamed
        ? 'Now: a suspect emission of unknown origin'
        : `Now: ${tone === 'violation' ? 'a violation by' : 'a suspect emission near'} ${who}`,
      text: [
        conclusion(line.windows),
        ...unconfirmedWords(line.windows),
        isHeld({ station: line.station, fault: null, subject: null }, status?.holds ?? [])
          ? 'It is on hold, so no incident opens.'
          : 'It becomes an incident if it lasts.',
      ].join(' '),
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
    unsure &&
      `watch ${unsure.id} ${unsure.state === 'learning' ? 'is still learning' : unsure.state === 'unheard' ? 'cannot hear its range' : 'may have found something'}`,
  ].filter(Boolean);
  return {
    tone: buts.length > 0 ? 'inconclusive' : 'pass',
    title: `No violation found${buts.length > 0 ? `, but ${buts.join(' and ')}` : ''}`,
    text: `${passes} of ${counted(windows.length, 'measured window')} pass${passes < windows.length ? '; the others could not be judged' : ''}.`,
  };
}

export function Summary({ feed }: { feed: Feed }): JSX.Element {
  const { tone, title, text, now, incident } = mainMessage(feed);
  const others = (feed.status?.openIncidents ?? []).filter(({ id }) => id !== incident?.id);
  return (
    <Lead tone={tone} title={title}>
      <p>
        {text} {incident && <Link to={`/incidents/${incident.id}`}>Open the incident</Link>}
      </p>
      {now && <p class="now">{now}</p>}
      {others.slice(0, 4).map((other) => (
        <p key={other.id}>
          <Badge tone={other.verdict} /> <Link to={`/incidents/${other.id}`}>{headline(other)}</Link>
        </p>
      ))}
      {others.length > 4 && <Link to="/incidents?state=open">And {others.length - 4} more</Link>}
    </Lead>
  );
}

/** Shown on every page. */
export function Notices({ feed }: { feed: Feed }): JSX.Element {
  const age = feed.ageS === undefined ? '' : ` The last cycle was ${lasting(feed.ageS)} ago.`;
  return (
    <>
      {feed.status?.simulated && (
        <p class="notice simulated">
          <b>Simulated data.</b> Nothing here is a measurement of a real station.
        </p>
      )}
      {feed.status?.holds.map((hold) => (
        <p key={hold.id} class="notice held">
          <b>{hold.station === null ? 'The whole probe' : `Station ${hold.station}`} is on hold</b> {holdWords(hold)}
        </p>
      ))}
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
    </>
  );
}
