// One report over all probes.

import { groupBy } from '../collections.js';
import type { Incident } from '../incidents/incident.js';
import { type Content, facts, html, table } from '../report/html.js';
import { reportPage } from '../report/page.js';
import { incidentTable } from '../report/period.js';
import { RULE } from '../report/sections.js';
import type { Row } from '../report/tables.js';
import type { Period } from '../store/history.js';
import { formatRange, MHZ, round } from '../units.js';
import { stationLabel } from '../wording/incidents.js';
import { namesStation } from '../wording/lead.js';
import { periodWords, utc } from '../wording/times.js';
import { counted } from '../wording/verdicts.js';
import { type Surveyed, UNNAMED } from './survey.js';

const percent = (share: number | null): string => (share === null ? 'not known' : `${(100 * share).toFixed(1)} %`);
const mean = (values: number[]): number | null =>
  values.length > 0 ? values.reduce((a, b) => a + b) / values.length : null;
const count = (incidents: readonly Incident[], verdict: Incident['verdict']): number =>
  incidents.filter((one) => one.verdict === verdict).length;
const nameOf = ({ probe }: Surveyed): string => stationLabel(probe.key, probe.name);
const incidentsOf = ({ incidents }: Pick<Surveyed, 'incidents'>): Incident[] => incidents.map((one) => one.incident);

function gapSection(surveyed: readonly Surveyed[]): Content {
  const unreached = surveyed.filter(({ isReached }) => !isReached);
  const partial = surveyed.flatMap((one) => [
    ...(one.isReached && one.missing ? [[nameOf(one), one.missing]] : []),
    ...(one.isCut ? [[nameOf(one), 'the desk does not hold all its incidents of this period']] : []),
  ]);
  const rows = unreached.map((one) => [
    nameOf(one),
    one.probe.url,
    one.probe.lastSeenAt ? utc(one.probe.lastSeenAt) : 'never',
    one.missing,
  ]);
  return [
    rows.length > 0 &&
      html`<h2>Probes that could not be reached</h2><p>Their coverage and standings are missing. Their incidents are given as they were last heard.</p>
${table(['Probe', 'Address', 'Last heard', 'Why'], rows)}`,
    partial.length > 0 && html`<h2>Probes that are given in part</h2>${table(['Probe', 'Why'], partial)}`,
  ];
}

function operatorSection(surveyed: readonly Surveyed[]): Content {
  const findings = surveyed.flatMap(({ incidents }) => incidents.filter(({ operator }) => operator !== null));
  const groups = [...groupBy(findings, ({ operator }) => operator ?? '')]
    .sort(([a], [b]) => a.localeCompare(b))
    .map(([operator, incidents]) => ({
      operator,
      incidents: incidents.map(({ incident }) => incident),
    }));
  if (groups.length === 0) return html`<p>None is known.</p>`;
  const rows = groups.map(({ operator, incidents }) => [
    operator,
    count(incidents, 'violation'),
    count(incidents, 'suspect') + count(incidents, 'interference'),
    incidents.filter(({ resolution }) => resolution === 'repaired' || resolution === 'clean').length,
    incidents.filter(({ state }) => state === 'open').length,
  ]);
  return html`${table(['Operator', 'Violations', 'Suspect, or interference', 'Shown to be over', 'Still open'], rows, [1, 2, 3, 4])}
<p class="quiet">Each probe keeps its own incidents, so a fault that two probes hear counts twice.</p>
${groups.map(({ operator, incidents }) => html`<h3>${operator}</h3>${incidentTable(incidents.sort((a, b) => a.since.localeCompare(b.since)))}`)}`;
}

function standingTable(surveyed: readonly Surveyed[]): Content {
  const rows = surveyed.flatMap(({ probe, stations }) =>
    stations.map(({ id, name, operator = UNNAMED, block, standing, standingAt, windows }) => [
      operator,
      stationLabel(id, name),
      block && formatRange(block),
      probe.key,
      standing ?? 'not known',
      ...(standingAt ? [utc(standingAt), windows.over, windows.undecided, windows.complies] : ['', '', '', '']),
    ]),
  );
  rows.sort((a, b) => String(a[0]).localeCompare(String(b[0])));
  const headings = ['Operator', 'Station', 'MHz', 'Probe', 'Standing', 'At', 'Windows over', 'Undecided', 'Comply'];
  return table(headings, rows, [6, 7, 8]);
}

function occupancyTable(surveyed: readonly Surveyed[]): Content {
  const blocks = surveyed.flatMap(({ occupancy }) => occupancy).sort((a, b) => a.lowHz - b.lowHz);
  const rows = [...groupBy(blocks, formatRange)].map(([range, some]) => {
    const shares = some.map(({ share }) => share);
    return [range, some.length, ...[Math.min(...shares), mean(shares), Math.max(...shares)].map(percent)];
  });
  return rows.length > 0
    ? table(['MHz', 'Probes', 'Lowest', 'Mean', 'Highest'], rows, [1, 2, 3, 4])
    : html`<p>No block was wholly measured.</p>`;
}

export function fleetReport(surveyed: readonly Surveyed[], period: Period, writtenAt: string): string {
  const incidents = surveyed.flatMap(incidentsOf);
  const [violations, suspects] = [count(incidents, 'violation'), count(incidents, 'suspect')];
  const unreached = surveyed.filter(({ isReached }) => !isReached).length;
  const coverages = surveyed.flatMap(({ coverage }) => coverage ?? []);
  const standings = surveyed.flatMap(({ stations }) => stations.map(({ standing }) => standing ?? 'not known'));
  const coverageRows = surveyed.map((one) => [
    nameOf(one),
    one.probe.latitude !== null && `${one.probe.latitude}, ${one.probe.longitude}`,
    one.probe.version,
    percent(one.coverage),
    count(incidentsOf(one), 'blind'),
  ]);
  return reportPage(
    'Report on all probes',
    `${counted(surveyed.length, 'probe')}, ${periodWords(period)}`,
    surveyed.some(({ probe }) => probe.simulated),
    writtenAt,
    html`<p class="lead ${violations > 0 ? 'violation' : suspects > 0 ? 'suspect' : 'inconclusive'}"><span>${counted(violations, 'violation')} and ${counted(suspects, 'suspect emission')}.
${unreached > 0 && `${counted(unreached, 'probe')} of ${surveyed.length} could not be reached.`}</span></p>
${facts([
  [
    'Coverage',
    coverages.length > 0
      ? `${percent(mean(coverages))} of the period so far, as the mean of ${counted(coverages.length, 'probe')}`
      : 'not known',
  ],
  ['Standings', [...groupBy(standings, String)].map(([state, some]) => `${state}: ${some.length}`).join('; ')],
])}
${gapSection(surveyed)}
<h2>Incidents by operator</h2>${operatorSection(surveyed)}
<h2>The stations' standings</h2><p class="quiet">Each is that of the probe's last cycle in the period. A station complies if both windows beside its block do, and none is over or suspect. The undecided windows include those that the probe does not cover.</p>${standingTable(surveyed)}
<h2>Use of the band</h2>
<p class="quiet">For the monitoring that Article 6 asks for. The share of each block's time and frequency in which a signal was 10 dB over the noise.</p>
${occupancyTable(surveyed)}
<h2>Coverage</h2>${table(['Probe', 'Place', 'Version', 'Measured', 'Incidents of its own'], coverageRows, [3, 4])}
<h2>Method</h2>${RULE}`,
  );
}

export const REPORT_COLUMNS = [
  ...[
    'probe',
    'url',
    'reached',
    'missing',
    'coverage',
    'station',
    'name',
    'operator',
    'licence',
    'site',
    'low_mhz',
    'high_mhz',
  ],
  ...[
    'standing',
    'standing_at',
    'windows_over',
    'windows_undecided',
    'windows_complying',
    'violations',
    'suspects',
    'simulated',
  ],
];

/** One for each station of each probe, and one for a probe of which none is known. */
export function* reportRows(surveyed: readonly Surveyed[]): Generator<Row> {
  for (const { probe, isReached, missing, coverage, stations, incidents } of surveyed) {
    const { key, url, simulated } = probe;
    const own = { probe: key, url, reached: isReached, missing, coverage: coverage && round(coverage, 4), simulated };
    if (stations.length === 0) yield own;
    for (const { id, name = null, operator = null, licence = null, site = null, block, ...rest } of stations) {
      const its = incidentsOf({ incidents }).filter((one) => one.station === id && namesStation(one));
      yield {
        ...own,
        ...{ station: id, name, operator, licence, site },
        ...(block && { low_mhz: block.lowHz / MHZ, high_mhz: block.highHz / MHZ }),
        ...(rest.standing && {
          standing: rest.standing,
          standing_at: rest.standingAt,
          windows_over: rest.windows.over,
          windows_undecided: rest.windows.undecided,
          windows_complying: rest.windows.complies,
        }),
        violations: count(its, 'violation'),
        suspects: count(its, 'suspect'),
      };
    }
  }
}
