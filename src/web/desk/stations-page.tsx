import type { JSX } from 'preact';
import type { Hearing, Overview, StationGroup } from '../../api/desk-shapes.js';
import type { VerdictLine } from '../../store/cycle.js';
import { formatRange } from '../../units.js';
import { isFinding } from '../../verdict/types.js';
import { stationLabel } from '../../wording/incidents.js';
import { utc } from '../../wording/times.js';
import { counted, overWords, signed } from '../../wording/verdicts.js';
import { useApi } from '../api.js';
import { incidentPath } from '../incidents-page.js';
import { Badge, Facts, Fault, Glossary, Panel, Table } from '../parts.js';
import { Link, parameter } from '../router.js';
import { useSearch } from './paging.js';
import { ProbeLink, probePath, Stale } from './states.js';

const TONES = ['violation', 'suspect', 'blind', 'inconclusive', 'pass'];
const gravityOf = ({ hearings }: StationGroup): number => Math.min(...hearings.map(({ tone }) => TONES.indexOf(tone)));

const given = ({ hearings }: StationGroup, key: 'operator' | 'site' | 'licence'): string | undefined =>
  hearings.find((one) => one[key])?.[key];

const titleOf = (group: StationGroup): string =>
  [given(group, 'operator'), given(group, 'site') ?? stationLabel(group.hearings[0].id, group.hearings[0].name)]
    .filter(Boolean)
    .join(', ');

function agreementWords({ hearings }: StationGroup): string {
  const live = hearings.filter(({ staleSince }) => staleSince === null);
  const having = (tone: string): number =>
    new Set(live.filter((one) => one.tone === tone).map((one) => one.probeKey)).size;
  if (having('violation') > 0 && having('pass') > 0)
    return 'The probes differ. A fault in one sector or antenna is not heard everywhere.';
  return having('violation') > 1 ? `${having('violation')} probes each find a violation.` : '';
}

/** Each fetch crosses the probe's uplink. */
const FRESH_MS = 30_000;

function Column({ hearing, overview }: { hearing: Hearing; overview: Overview }): JSX.Element {
  const { probeKey, id, name, tone, label, incident, staleSince } = hearing;
  const path = staleSince ? undefined : `${probePath(probeKey).slice(1)}/verdicts`;
  const { data, fault } = useApi<{ stations: VerdictLine[] }>(
    path,
    `${label} ${Math.floor(Date.parse(overview.time) / FRESH_MS)}`,
  );
  const line = data?.stations.find(({ station }) => station === id);
  return (
    <Panel title={`Probe ${probeKey}`} tools={<Badge tone={tone}>{label}</Badge>}>
      <p>
        <ProbeLink probeKey={probeKey} /> calls it {stationLabel(id, name)}.{' '}
        {incident && <Link to={incidentPath({ id: incident, probeKey })}>Open its incident</Link>}
        <Stale since={staleSince} overview={overview} />
      </p>
      <Fault text={fault} />
      {line && (
        <Table label={`Windows at ${probeKey}`} headings={['MHz', 'Verdict', `In the cycle of ${utc(line.time)}`]}>
          {line.windows
            .filter(({ verdict, reason }) => verdict && reason !== 'not-covered')
            .map((window) => (
              <tr key={window.lowHz} class={isFinding(window) ? `${window.verdict}-row` : undefined}>
                <th scope="row">{formatRange(window)}</th>
                <td>{window.verdict && <Badge tone={window.verdict} />}</td>
                <td class="wraps">
                  {isFinding(window)
                    ? overWords(window)
                    : window.verdict === 'pass'
                      ? `an estimated margin of ${signed(window.marginDb)} dB`
                      : window.reason}
                </td>
              </tr>
            ))}
        </Table>
      )}
    </Panel>
  );
}

function SideBySide({ group, overview }: { group: StationGroup; overview: Overview }): JSX.Element {
  const { block, hearings, matchedBy, unmatched } = group;
  const caveat = matchedBy === 'licence' ? ' One licence can cover many sites: name the site to be sure.' : '';
  return (
    <>
      <h1>{titleOf(group)}</h1>
      <Panel title={`Heard by ${counted(hearings.length, 'probe')}`}>
        <Facts
          rows={[
            ['Block', `${formatRange(block)} MHz`],
            ['Cell', hearings[0].pci !== null && `PCI ${hearings[0].pci}`],
            ['Licence', given(group, 'licence')],
            [
              'Matched',
              matchedBy
                ? `By ${matchedBy}, block and cell.${caveat}`
                : unmatched && `With no other probe. ${unmatched}`,
            ],
            ['Together', agreementWords(group)],
          ]}
        />
        <Glossary terms={['window', 'verdicts', 'proven', 'estimate', 'margin', 'db', 'cell']} />
      </Panel>
      <div class="columns">
        {hearings.map((hearing) => (
          <Column key={hearing.probeKey + hearing.id} hearing={hearing} overview={overview} />
        ))}
      </div>
    </>
  );
}

export function StationsPage({ overview, beat }: { overview: Overview; beat: string }): JSX.Element {
  const { data, fault } = useApi<{ stations: StationGroup[] }>('stations', beat);
  const groups = (data?.stations ?? []).toSorted((a, b) => gravityOf(a) - gravityOf(b));
  const { field, shown, more } = useSearch(groups, ({ block, hearings }) => [
    formatRange(block),
    ...hearings.flatMap(({ id, name, operator, site, licence, probeKey }) => [
      id,
      name,
      operator,
      site,
      licence,
      probeKey,
    ]),
  ]);
  const [probe, station] = [parameter('probe'), parameter('station')];
  const chosen = groups.find(({ hearings }) =>
    hearings.some(({ probeKey, id }) => probeKey === probe && id === station),
  );
  if (chosen) return <SideBySide group={chosen} overview={overview} />;
  return (
    <>
      <h1>Stations</h1>
      <div class="filters">{field}</div>
      <Fault text={fault} />
      {data && shown.length === 0 && (
        <p class="quiet">
          {groups.length > 0 ? 'No station matches this search.' : 'No probe has told of a station yet.'}
        </p>
      )}
      <ul class="incidents">
        {shown.map((group) => {
          const [{ probeKey, id, pci }] = group.hearings;
          return (
            <li key={`${probeKey} ${id}`}>
              <div>
                <Link to={`/stations?${new URLSearchParams({ probe: probeKey, station: id })}`}>{titleOf(group)}</Link>{' '}
                <span class="quiet">
                  {formatRange(group.block)} MHz{pci !== null && `, PCI ${pci}`}. {agreementWords(group)}
                </span>
                {group.hearings.map(({ probeKey, id, tone, label, staleSince }) => (
                  <small key={probeKey + id}>
                    <Badge tone={staleSince && tone === 'pass' ? 'inconclusive' : tone}>{label}</Badge> at probe{' '}
                    {probeKey}
                    <Stale since={staleSince} overview={overview} />
                  </small>
                ))}
              </div>
            </li>
          );
        })}
      </ul>
      {more}
    </>
  );
}
