import type { JSX } from 'preact';
import type { Status } from '../api/probe.js';
import type { Incident } from '../incidents/incident.js';
import { headline, stationLabel } from '../wording/incidents.js';
import { utc } from '../wording/times.js';
import { query, useApi } from './api.js';
import type { Feed } from './live-feed.js';
import { Badge, Fault, Select } from './parts.js';
import { Link, parameter, setParameters } from './router.js';

export function IncidentsPage({ feed, status }: { feed: Feed; status: Status }): JSX.Element {
  const filter = {
    state: parameter('state'),
    verdict: parameter('verdict'),
    station: parameter('station'),
    cursor: parameter('cursor'),
  };
  const { data, fault } = useApi<{ incidents: Incident[]; next: number | null }>(
    `incidents?${query(filter)}`,
    feed.incidentVersion,
  );
  const choose = (label: string, key: keyof typeof filter, options: [string, string][]): JSX.Element => (
    <Select
      label={label}
      value={filter[key]}
      options={[['', 'All'], ...options]}
      onChange={(value) => setParameters({ [key]: value, cursor: '' })}
    />
  );
  return (
    <>
      <h1>Incidents</h1>
      <div class="filters">
        {choose('State', 'state', [
          ['open', 'Open'],
          ['resolved', 'Resolved'],
        ])}
        {choose('Kind', 'verdict', [
          ['violation', 'Violation'],
          ['suspect', 'Suspect'],
          ['blind', 'The probe itself'],
        ])}
        {choose(
          'Station',
          'station',
          status.stations.map(({ id, name }) => [id, stationLabel(id, name)]),
        )}
      </div>
      <Fault text={fault} />
      {data?.incidents.length === 0 && <p class="quiet">There is no such incident.</p>}
      <ul class="incidents">
        {data?.incidents.map((incident) => (
          <li key={incident.id} class={incident.state}>
            <Badge tone={incident.verdict} />
            <div>
              <Link to={`/incidents/${incident.id}`}>{headline(incident)}</Link>
              <small>
                <b>{incident.state === 'open' ? 'Open' : 'Resolved'}</b> · {utc(incident.since)}
                {incident.resolvedAt && ` to ${utc(incident.resolvedAt)}`}
                {incident.acknowledged && ' · acknowledged'}
                {incident.simulated && ' · simulated'}
              </small>
            </div>
          </li>
        ))}
      </ul>
      <div class="tools">
        {filter.cursor && (
          <button type="button" onClick={() => setParameters({ cursor: '' })}>
            Newest
          </button>
        )}
        {data?.next && (
          <button type="button" onClick={() => setParameters({ cursor: String(data.next) })}>
            Older
          </button>
        )}
      </div>
    </>
  );
}
