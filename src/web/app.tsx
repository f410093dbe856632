import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { stationLabel } from '../wording/incidents.js';
import { HealthPage } from './health-page.js';
import { HistoryPage } from './history-page.js';
import { IncidentPage } from './incident-page.js';
import { IncidentsPage } from './incidents-page.js';
import { type Feed, isStale, useFeed } from './live-feed.js';
import { LivePage } from './live-page.js';
import { sign } from './parts.js';
import { usePath } from './router.js';
import { Shell } from './shell.js';
import { mainMessage, Notices } from './summary.js';

function Page({ path, feed }: { path: string; feed: Feed }): JSX.Element {
  const { status, incidentVersion: version } = feed;
  const [, section, id] = path.split('/');
  if (!status) return <p class="quiet">Connecting…</p>;
  if (section === 'history') return <HistoryPage feed={feed} status={status} />;
  if (section === 'health') return <HealthPage status={status} isLost={feed.link === 'lost'} />;
  if (section !== 'incidents') return <LivePage feed={feed} status={status} />;
  const stations = status.stations.map(({ id, name }) => [id, stationLabel(id, name)] as const);
  if (!id) return <IncidentsPage caller={status} version={version} stations={stations} />;
  const live = status.openIncidents.find((open) => open.id === id);
  return <IncidentPage key={id} id={id} caller={status} version={version} live={live} status={status} />;
}

export function App(): JSX.Element {
  const [session, setSession] = useState(0);
  const feed = useFeed(session);
  const path = usePath();
  const { status } = feed;
  const name = status?.probe.name ?? status?.probe.id;
  const open = status?.openIncidents.length ?? 0;
  return (
    <Shell
      what="probe"
      name={name}
      title={name ? `${isStale(feed) ? 'Stale:' : sign(mainMessage(feed).tone)} ${name} · bemwatch` : 'bemwatch'}
      pages={[
        ['/', 'Live'],
        ['/history', 'History'],
        ['/incidents', open > 0 ? `Incidents (${open})` : 'Incidents'],
        ['/health', 'Health'],
      ]}
      link={feed.link}
      user={status?.user}
      notices={<Notices feed={feed} />}
      onSignIn={() => setSession(session + 1)}
    >
      <Page path={path} feed={feed} />
    </Shell>
  );
}
