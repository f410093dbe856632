import type { JSX } from 'preact';
import type { Overview, ProbeRow } from '../../api/desk-shapes.js';
import { useApi } from '../api.js';
import { Fault, Panel, Select, Table } from '../parts.js';
import { parameter, setParameters } from '../router.js';
import { ProbeMap } from './map.js';
import { useSearch } from './paging.js';
import { agoWords, ProbeLink, STATE_ORDER, STATES, StateBadge } from './states.js';

const notesOf = ({ reason, keyChanged, simulated, lacks }: ProbeRow): string =>
  [
    reason,
    keyChanged && 'its signing key has changed',
    simulated && 'simulated',
    lacks.length > 0 && `its release lacks ${lacks.join(', ')}`,
  ]
    .filter(Boolean)
    .join(' · ');

export function ProbesPage({ overview, beat }: { overview: Overview; beat: string }): JSX.Element {
  const { data, fault } = useApi<{ probes: ProbeRow[] }>('probes', beat);
  const state = parameter('state');
  const probes = (data?.probes ?? [])
    .filter((one) => !state || one.state === state)
    .sort((a, b) => STATE_ORDER.indexOf(a.state) - STATE_ORDER.indexOf(b.state));
  const { field, matching, shown, more } = useSearch(probes, ({ key, name, url, version }) => [
    key,
    name,
    url,
    version,
  ]);
  return (
    <>
      <h1>Probes</h1>
      <div class="filters">
        <Select
          label="State"
          value={state}
          options={[['', 'All'], ...STATE_ORDER.map((one) => [one, STATES[one][1]] as const)]}
          onChange={(value) => setParameters({ state: value })}
        />
        {field}
      </div>
      <Fault text={fault} />
      {data && matching.length === 0 && <p class="quiet">No probe matches these filters.</p>}
      {matching.length > 0 && (
        <>
          <Panel title="Map">
            <ProbeMap probes={matching} />
          </Panel>
          <Panel title="The worst first">
            <Table
              label="Probes"
              headings={['Probe', 'State', 'Last heard', 'Open incidents', 'Version', 'Notes']}
              numeric={[3]}
            >
              {shown.map((probe) => (
                <tr key={probe.url}>
                  <th scope="row">
                    <ProbeLink probeKey={probe.key} /> <small>{probe.name}</small>
                  </th>
                  <td>
                    <StateBadge state={probe.state} />
                  </td>
                  <td data-label="Last heard">{agoWords(probe.lastSeenAt, overview)}</td>
                  <td class="number" data-label="Open incidents">
                    {probe.openIncidents}
                  </td>
                  <td data-label="Version">{probe.version}</td>
                  <td class="prose">{notesOf(probe)}</td>
                </tr>
              ))}
            </Table>
            {more}
          </Panel>
        </>
      )}
    </>
  );
}
