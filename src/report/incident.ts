import type { Case } from '../exhibits/case.js';
import type { Evidence } from '../incidents/evidence.js';
import type { Incident } from '../incidents/incident.js';
import { formatRange } from '../units.js';
import { noteWords, repairWords, stateWords } from '../wording/cases.js';
import { endingWords, findingWords, headline, signalFacts, stationLabel } from '../wording/incidents.js';
import { namesStation } from '../wording/lead.js';
import { utc } from '../wording/times.js';
import { counted, decimal, listRanges, methodWords } from '../wording/verdicts.js';
import { attemptsSection, exhibitSection, repairSection, unsignedHashes } from './exhibits.js';
import { type Content, facts, type Html, html } from './html.js';
import { interferenceSection } from './interference.js';
import { reportPage } from './page.js';
import {
  budgetSection,
  checkingSection,
  isFindingIn,
  measurementSections,
  methodSections,
  setUpFacts,
  stationFacts,
} from './sections.js';

const NOT_GIVEN = html`<span class="quiet">not given</span>`;

/** What a letter needs. What is missing says so, and can be filled in by hand. */
function stationSection({ station, signal }: Evidence, unit: string | undefined): Html {
  const { operator, licence, site, heightM, azimuthDeg, eirpSource } = station;
  return html`<h2>The station</h2>${facts([
    ['Operator', operator ?? NOT_GIVEN],
    ['Licence', licence ?? NOT_GIVEN],
    ['Site', site ?? NOT_GIVEN],
    ['Antenna height', heightM === undefined ? NOT_GIVEN : `${heightM} m`],
    ['Antenna azimuth', azimuthDeg === undefined ? NOT_GIVEN : `${azimuthDeg}°`],
    ...stationFacts(station),
    ['Source of the EIRP', eirpSource ?? "the probe's configuration, which names no source"],
    ...signalFacts(signal, unit),
  ])}`;
}

const untiedSection = ({ station: { block, method, antennas } }: Evidence): Html =>
  html`<h2>Whose it is</h2><p>That is not known, and this report names no one. For a measure of its size, it is held against the mask of the block
${formatRange(block)} MHz, as if it came from the same place: ${methodWords(method, antennas)}.</p>`;

function historySection(incident: Incident, isNamed: boolean): Html {
  const { notes, resolvedAt, worst, windows, lastSeenAt, cycles } = incident;
  const developments = incident.developments.filter(({ cause }) => isNamed || cause !== 'renamed');
  return html`<h2>The incident</h2>${facts([
    ['Windows', windows.length > 0 && listRanges(windows)],
    ['First seen', utc(incident.since)],
    ['Last seen', `${utc(lastSeenAt)}, in ${counted(cycles, 'cycle')} in all`],
    [
      'At its worst',
      worst &&
        `an estimated ${decimal(-worst.marginDb)} dB over the limit in ${formatRange(worst)} MHz, in the cycle of ${utc(worst.time)}`,
    ],
    ['State', resolvedAt ? `resolved ${utc(resolvedAt)}${endingWords(incident)}` : stateWords(incident)],
    ['Follows', incident.recurs && `incident ${incident.recurs}`],
    ['Assigned to', incident.assignee],
    [
      'Since it opened',
      developments.length > 0 && developments.map(({ time, text }) => html`<div>${utc(time)}: ${text}</div>`),
    ],
    ['Notes', notes.length > 0 && notes.map((one) => html`<div>${noteWords(one)} ${one.note}</div>`)],
  ])}`;
}

const SIGNATURE = html`<section class="sign"><h2>For the authority</h2>${['Name and function', 'Place and date', 'Signature'].map((what) => html`<p>${what}</p>`)}</section>`;

const UNSIGNED = html`<p class="warning">This evidence is unsigned. It was kept by an earlier release: its hashes are of what is stored now, and its clip was taken after the verdict and need not bear it out.</p>`;

/** The incident as it reads with one chosen exhibit, which may be an earlier one than it cites by itself. */
function citing({ incident, cited }: Case): Incident {
  const { summary } = cited ?? {};
  if (!summary?.finding) return incident;
  const verdict = incident.verdict === 'violation' ? summary.finding.verdict : incident.verdict;
  return { ...incident, verdict, basis: summary.basis, exhibits: [summary] };
}

export function incidentReport(file: Case, writtenAt: string): string {
  const { incident, cited, after, unsigned } = file;
  const { id, detail, simulated, windows } = incident;
  const read = citing(file);
  const evidence = cited ? cited.finding : unsigned;
  const unit = cited?.finding?.unit;
  const isNamed = namesStation(read);
  const findings = evidence?.windows.filter((window) => isFindingIn(windows, window)) ?? [];
  const { probe } = evidence ?? {};
  const place = probe?.latitude != null && probe.longitude !== null ? `, at ${probe.latitude}, ${probe.longitude}` : '';
  const repair = after?.finding?.repair?.map(repairWords);
  const isWorstOnly = !detail && !cited?.summary.finding;
  const about: [string, Content][] = [
    ['Incident', id],
    ['Probe', stationLabel(incident.probe, probe?.name) + place],
  ];
  const checked = [cited, after].flatMap((one) =>
    (one?.finding ?? one?.watch) && one && !one.isDropped ? one.summary : [],
  );
  return reportPage(
    'Incident report',
    `${repair ? 'Repaired: ' : ''}${headline(read)}`,
    simulated,
    writtenAt,
    html`${repair && html`<p class="lead pass"><span>${repair.join(' ')}</span></p>`}
<p class="lead ${read.verdict}"><span>${repair && 'Before: '}${detail ?? findingWords(read).join(' ')}${isWorstOnly && ' These are the figures of its worst cycle.'}</span></p>
${cited ? exhibitSection(cited) : unsigned ? UNSIGNED : !detail && html`<p class="warning">No evidence is kept of this incident.</p>`}
${facts(about)}
${evidence && (isNamed ? stationSection(evidence, unit) : untiedSection(evidence))}
${interferenceSection(file)}${repairSection(file)}
${evidence && html`${measurementSections(evidence)}${unit && budgetSection(evidence, findings, unit)}${methodSections(evidence, setUpFacts(evidence), findings)}`}
${historySection(incident, isNamed || detail !== null)}
${attemptsSection(file)}
${checked.length > 0 && checkingSection(checked.map(({ number, sha512, key }) => ({ fileName: `${id}-exhibit-${number}.tar`, sha512, key })))}
${unsigned && html`<h2>Unsigned evidence, with its SHA-512</h2>${unsignedHashes(id, unsigned)}`}
${evidence && SIGNATURE}`,
  );
}
