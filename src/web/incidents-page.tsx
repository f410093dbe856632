import type { JSX } from 'preact';
import { type Incident, RESOLUTIONS } from '../incidents/incident.js';
import { RESOLUTION_WORDS, stateWords } from '../wording/cases.js';
import { headline } from '../wording/incidents.js';
import { utc } from '../wording/times.js';
import { query, useApi } from './api.js';
import type { Caller } from './forms.js';
import { Badge, Download, Fault, Select } from './parts.js';
import { Link, parameter, setParameters } from './router.js';

/** A desk adds which probe it is from, and when that was last heard if it is out of reach. */
export type Listed = Incident & { probeKey?: string; staleSince?: string | null };

type Options = readonly (readonly [string, string])[];

export const incidentPath = ({ id, probeKey }: Pick<Listed, 'id' | 'probeKey'>): string =>
  `${probeKey === undefined ? '' : `/probes/${encodeURIComponent(probeKey)}`}/incidents/${id}`;

export function IncidentList({ incidents }: { incidents: readonly Listed[] }): JSX.Element {
  return (
    <ul class="incidents">
      {incidents.map((incident) => (
        <li key={incidentPath(incident)} class={incident.state}>
          <Badge tone={incident.verdict} />
          <div>
            <Link to={incidentPath(incident)}>{headline(incident)}</Link>
            <small>
              <b class="state">{stateWords(incident)}</b>
              {incident.probeKey !== undefined && ` · probe ${incident.probeKey}`} · {utc(incident.since)}
              {incident.resolvedAt && ` to ${utc(incident.resolvedAt)}`}
              {incident.assignee && ` · with ${incident.assignee}`}
              {incident.acknowledged && incident.state === 'open' && ' · acknowledged'}
              {incident.recurs && ' · has come back'}
              {incident.simulated && ' · simulated'}
              {incident.staleSince && <b class="fault"> · as last heard, {utc(incident.staleSince)}</b>}
            </small>
          </div>
        </li>
      ))}
    </ul>
  );
}

/** Stands in the address for the incidents that no one has. */
const NO_ONE = ' ';

const FILTERS = ['state', 'verdict', 'resolution', 'station', 'assignee', 'probe'] as const;

interface PageProps {
  caller: Caller;
  version: unknown;
  stations: Options;
  probes?: Options;
}

export function IncidentsPage({ caller, version, stations, probes }: PageProps): JSX.Element {
  const { assignee, ...others } = Object.fromEntries(FILTERS.map((key) => [key, parameter(key)]));
  const filter = query({ ...others, 'assignee=': assignee ? assignee.trim() : undefined });
  const cursor = parameter('cursor');
  const { data, fault } = useApi<{ incidents: Listed[]; next: number | null }>(
    `incidents?${[filter, query({ cursor })].filter(Boolean).join('&')}`,
    version,
  );
  const choose = (label: string, key: (typeof FILTERS)[number], options: Options): JSX.Element => (
    <Select
      label={label}
      value={parameter(key)}
      options={[['', 'All'], ...options]}
      onChange={(value) => setParameters({ [key]: value, cursor: '' })}
    />
  );
  const people = new Set([...caller.users, ...(data?.incidents ?? []).flatMap((one) => one.assignee ?? [])]);
  const clear = (): void => setParameters(Object.fromEntries([...FILTERS, 'cursor'].map((key) => [key, ''])));
  return (
    <>
      <h1>Incidents</h1>
      <div class="filters">
        {choose('State', 'state', [
          ['open', 'Open'],
          ['resolved', 'Ended'],
        ])}
        {choose('Kind', 'verdict', [
          ['violation', 'Violation'],
          ['suspect', 'Suspect'],
          ['interference', 'Interference'],
          ['blind', 'The probe itself'],
        ])}
        {choose(
          'How it ended',
          'resolution',
          RESOLUTIONS.map((one) => [one, RESOLUTION_WORDS[one]]),
        )}
        {probes && choose('Probe', 'probe', probes)}
        {choose('Station', 'station', stations)}
        {choose('Assigned to', 'assignee', [[NO_ONE, 'No one'], ...[...people].map((name) => [name, name] as const)])}
        <Download path={`incidents.csv?${filter}`}>Download as CSV</Download>
      </div>
      <Fault text={fault} />
      {data?.incidents.length === 0 &&
        (filter || cursor ? (
          <p class="quiet">
            No incident matches these filters.{' '}
            <button type="button" onClick={clear}>
              Show all
            </button>
          </p>
        ) : (
          <p class="quiet">There has been no incident.</p>
        ))}
      <IncidentList incidents={data?.incidents ?? []} />
      <div class="tools">
        {cursor && (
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
