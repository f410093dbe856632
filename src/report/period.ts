import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Case } from '../exhibits/case.js';
import type { Incident } from '../incidents/incident.js';
import type { Cycle } from '../store/cycle.js';
import { type Period, SPANS_S } from '../store/history.js';
import type { Journal } from '../store/journal.js';
import type { SetUp } from '../store/pending.js';
import {
  addSummary,
  emptySummary,
  judgedOf,
  type OccupancySummary,
  type SignalSummary,
  type Summary,
  summarise,
  type WindowSummary,
} from '../store/summary.js';
import { formatRange, sameRange, toDb } from '../units.js';
import { LOAD_BASES, VERDICTS } from '../verdict/types.js';
import { changeWords, stateWords } from '../wording/cases.js';
import { headline, stationLabel } from '../wording/incidents.js';
import { citedExhibit, leadFinding } from '../wording/lead.js';
import { standingLines, stationStanding } from '../wording/standing.js';
import { coverageWords, lasting, periodWords, utc } from '../wording/times.js';
import {
  confirmationWords,
  counted,
  decimal,
  gravestWindow,
  LOAD_WORDS,
  listRanges,
  tableWords,
} from '../wording/verdicts.js';
import { unsignedHashes } from './exhibits.js';
import { type Content, facts, type Html, html, table } from './html.js';
import { reportPage } from './page.js';
import { plotFigure } from './plot.js';
import { hash, RULE, stationFacts, uncertaintySection, verdictMark } from './sections.js';
import { windowFigure } from './window-figure.js';

const HOUR_MS = 1000 * SPANS_S.hour;
const MOST_LISTED_INCIDENTS = 200;

interface Totals {
  all: Summary;
  /** For each hour of the day in UTC. */
  occupancy: Summary['occupancy'][];
}

/** The period as far as the journal can give it. Where only hourly summaries are left, it is widened to whole hours. */
function reachable(journal: Journal, { fromMs, toMs }: Period): Period {
  const extent = journal.history.extent();
  const isThinned = (timeMs: number): boolean =>
    !!extent && extent.fromMs < extent.cyclesFromMs && timeMs < extent.cyclesFromMs;
  return {
    fromMs: isThinned(fromMs) ? HOUR_MS * Math.floor(fromMs / HOUR_MS) : fromMs,
    toMs: isThinned(HOUR_MS * Math.floor(toMs / HOUR_MS)) ? HOUR_MS * Math.ceil(toMs / HOUR_MS) : toMs,
  };
}

/** The whole hours come from their summaries, and the ends from single cycles. */
function* partsOf({ history }: Journal, { fromMs, toMs }: Period): Generator<[startMs: number, summary: Summary]> {
  const firstMs = Math.min(toMs, HOUR_MS * Math.ceil(fromMs / HOUR_MS));
  const lastMs = Math.max(firstMs, HOUR_MS * Math.floor(toMs / HOUR_MS));
  if (firstMs < lastMs) yield* history.summaries({ fromMs: firstMs, toMs: lastMs }, SPANS_S.hour);
  for (const end of [
    { fromMs, toMs: firstMs },
    { fromMs: lastMs, toMs },
  ])
    for (const cycle of history.cycles(end)) yield [cycle.timeMs, summarise(cycle)];
}

async function addUp(journal: Journal, period: Period): Promise<Totals> {
  const all = emptySummary();
  const hours = Array.from({ length: 24 }, emptySummary);
  let rows = 0;
  for (const [startMs, summary] of partsOf(journal, period)) {
    addSummary(all, summary);
    addSummary(hours[new Date(startMs).getUTCHours()], { ...summary, stations: [], signals: [] });
    // The daemon may be the one that runs this.
    if (++rows % 24 === 0) await nextTurn();
  }
  return { all, occupancy: hours.map((hour) => hour.occupancy) };
}

/** What a report says of a period, before it is laid out. A desk asks each probe for it. */
export async function periodFacts(
  journal: Journal,
  asked: Period,
  nowMs: number,
): Promise<Totals & { period: Period; coverage: number | null; last?: Cycle }> {
  const period = reachable(journal, asked);
  const totals = await addUp(journal, period);
  // What is still to come has not been missed. Cycles that are stamped ahead of the clock are past all the same.
  const pastMs = Math.min(period.toMs, Math.max(nowMs, journal.history.extent()?.toMs ?? nowMs)) - period.fromMs;
  const coverage = pastMs > 0 ? Math.min(1, (1000 * totals.all.measuredS) / pastMs) : null;
  return { ...totals, period, coverage, last: journal.history.lastJudged(period) };
}

function occupancyTable({ all, occupancy }: Totals): Html {
  const cell = (block: OccupancySummary | undefined): Html => {
    const share = block ? block.sum / block.cycles : 0;
    return html`<td style="background:rgb(28 90 166/${(0.45 * share).toFixed(2)})">${block ? Math.round(100 * share) : '·'}</td>`;
  };
  const blocks = Object.entries(all.occupancy).sort(([, a], [, b]) => a.lowHz - b.lowHz);
  if (blocks.length === 0) return html`<p>No block was wholly measured.</p>`;
  return html`<table class="hours"><thead><tr><th>MHz</th>${occupancy.map((_, hour) => html`<th>${String(hour).padStart(2, '0')}</th>`)}<th>All</th></tr></thead>
<tbody>${blocks.map(([key, block]) => html`<tr><td>${key}</td>${occupancy.map((hour) => cell(hour[key]))}${cell(block)}</tr>\n`)}</tbody></table>`;
}

function signalRows({ cycles, unheard, partly, loads, cells }: SignalSummary): [string, Content][] {
  const share = (count: number): string => `in ${count.toLocaleString('en')} of ${counted(cycles, 'cycle')}`;
  const lines = (texts: string[]): Content => texts.length > 0 && texts.map((text) => html`<div>${text}</div>`);
  const cellLines = Object.entries(cells).map(
    ([name, { cycles: count, levels, sumDb }]) =>
      `${name} ${share(count)}${levels > 0 ? `, with a mean of ${decimal(sumDb / levels)} dB a reference element` : ''}`,
  );
  return [
    ['Cell', lines(cellLines)],
    [
      'Load',
      lines(LOAD_BASES.filter((basis) => loads[basis]).map((basis) => `${LOAD_WORDS[basis]} (${share(loads[basis])})`)),
    ],
    ['Not heard', unheard > 0 && share(unheard)],
    ['Partly judged', partly > 0 && `${share(partly)}: a window beside the block could not be judged`],
  ];
}

/** As of the period's last cycle with verdicts. Old cycles are thinned to summaries, which hold no standing. */
function standingTable(id: string, last: Cycle | undefined): Content {
  const windows = last?.stations.find((station) => station.id === id)?.windows;
  if (!last || !windows)
    return html`<p class="quiet">No cycle from the end of this period is kept to give its standing.</p>`;
  const standing = stationStanding(windows);
  return html`<h3>Standing at ${utc(new Date(last.timeMs).toISOString())}: ${standing.state}</h3>
${facts(standingLines(standing).map(({ state, text }) => [state, text]))}`;
}

function stationSection(
  id: string,
  byKey: Record<string, WindowSummary>,
  setUp: SetUp | undefined,
  signal: SignalSummary | undefined,
  last: Cycle | undefined,
): Html {
  const windows = Object.values(byKey)
    .filter(({ limitDbm }) => limitDbm !== null)
    .sort((a, b) => a.lowHz - b.lowHz);
  const station = setUp?.stations.find((one) => one.id === id);
  const commonest = ({ reasons }: WindowSummary): string =>
    Object.entries(reasons).sort((a, b) => b[1] - a[1])[0]?.[0] ?? '';
  const isJudged = ({ counts }: WindowSummary): boolean =>
    VERDICTS.some((verdict, index) => verdict !== 'inconclusive' && counts[index] > 0);
  const levelsOf = (window: WindowSummary): string[] => {
    const { levels, sumMw, highestDbm } = judgedOf(window);
    return [decimal(levels > 0 ? toDb(sumMw / levels) : null), decimal(highestDbm)];
  };
  const rows = windows
    .filter(isJudged)
    .map((window): Content[] => [
      formatRange(window),
      tableWords(last?.stations.find((one) => one.id === id)?.windows.find((one) => sameRange(one, window)) ?? window),
      window.limitDbm,
      ...levelsOf(window),
      ...window.counts.map((count, index) =>
        count > 0 && index > 1
          ? html`<b class="${VERDICTS[index]}">${count.toLocaleString('en')}</b>`
          : count.toLocaleString('en'),
      ),
      commonest(window),
    ]);
  const never = windows.filter((window) => !isJudged(window));
  return html`<h2>Station ${stationLabel(id, station?.name)}</h2>${facts([...(station ? stationFacts(station).slice(1) : []), ...(signal ? signalRows(signal) : [])])}
${standingTable(id, last)}
<h3>Over the whole period</h3>
${windowFigure(windows, station?.block)}
${rows.length > 0 && table(['MHz', 'Table', 'Limit, dBm', 'Estimated mean, dBm', 'Estimated highest, dBm', 'Pass', 'Inconclusive', 'Suspect', 'Violation', 'Mostly inconclusive for'], rows, [2, 3, 4, 5, 6, 7, 8])}
<h3>What could not be judged in any cycle</h3>
<ul>${[...new Set(never.map(commonest))].map((reason) => html`<li><b>${listRanges(never.filter((window) => commonest(window) === reason))}</b>: ${reason}</li>`)}
<li>Any window of the mask that is not named here was never covered.</li></ul>`;
}

export function incidentTable(incidents: readonly (Incident & { probeKey?: string })[]): Html {
  const listed = incidents.slice(-MOST_LISTED_INCIDENTS);
  const rows = listed.map((incident) => {
    const [lead, cited] = [leadFinding(incident), citedExhibit(incident)];
    return [
      html`${incident.id}${incident.probeKey !== undefined && html`<div class="quiet">probe ${incident.probeKey}</div>`}`,
      verdictMark(incident.verdict),
      html`${headline(incident)}${lead?.confirmed === false && html`<div class="quiet">${confirmationWords(lead)}</div>`}
${cited && html`<div class="quiet">Exhibit ${cited.number}: ${hash(`${cited.sha512.slice(0, 32)}…`)}</div>`}`,
      utc(incident.since),
      incident.resolvedAt ? `${utc(incident.resolvedAt)}, ${stateWords(incident)}` : stateWords(incident),
    ];
  });
  return html`${rows.length > 0 ? table(['Incident', 'Kind', 'What', 'Since', 'Until'], rows) : html`<p>There were none.</p>`}
${incidents.length > listed.length && html`<p>Only the last ${listed.length} of ${incidents.length} are listed. The CSV of incidents has them all.</p>`}`;
}

async function gravestSection(
  incidents: readonly Incident[],
  caseOf: (incident: Incident) => Promise<Case>,
): Promise<Content> {
  const leads = incidents.flatMap((incident) =>
    [leadFinding(incident)].flatMap((lead) => (lead ? { ...lead, incident } : [])),
  );
  if (leads.length === 0) return false;
  const { incident, cited, unsigned } = await caseOf(gravestWindow(leads).incident);
  const evidence = cited?.finding ?? unsigned;
  return (
    evidence &&
    html`<h3>The gravest: ${headline(incident)}</h3>${plotFigure(evidence)}
${unsigned && html`<h3>Its unsigned evidence, with its SHA-512</h3>${unsignedHashes(incident.id, unsigned)}`}`
  );
}

export async function periodReport(
  journal: Journal,
  asked: Period,
  writtenAt: string,
  caseOf: (incident: Incident) => Promise<Case>,
): Promise<string> {
  const totals = await periodFacts(journal, asked, Date.parse(writtenAt));
  const { period, coverage, last } = totals;
  const { cycles, measuredS, gapS, simulated, stations, signals } = totals.all;
  const incidents = [...journal.incidents.all(period)].reverse();
  const count = (verdict: Incident['verdict']): number =>
    incidents.filter((incident) => incident.verdict === verdict).length;
  const setUp = journal.setUp();
  const isWidened = period.fromMs !== asked.fromMs || period.toMs !== asked.toMs;
  const changes = journal
    .changes()
    .filter(({ time }) => Date.parse(time) >= period.fromMs && Date.parse(time) < period.toMs);
  const found = `${counted(count('violation'), 'violation')}, ${counted(count('suspect'), 'suspect emission')}${count('interference') > 0 ? `, ${counted(count('interference'), 'interferer')}` : ''} and ${counted(count('blind'), 'incident')} of the probe itself.`;
  const verdict = count('violation') > 0 ? 'violation' : count('suspect') > 0 ? 'suspect' : 'inconclusive';
  return reportPage(
    'Period report',
    `${setUp ? `Probe ${stationLabel(setUp.probe.id, setUp.probe.name)}, ` : ''}${periodWords(period)}`,
    simulated > 0,
    writtenAt,
    html`<p class="lead ${verdict}"><span>${cycles > 0 ? found : 'Nothing was measured in this period.'}</span></p>
${facts([
  [
    'Measured',
    `${counted(cycles, 'cycle')}, ${lasting(measuredS)}: ${coverageWords(coverage)}${period.toMs > Date.parse(writtenAt) + 1000 ? ' so far' : ''}`,
  ],
  ['Period', isWidened && 'It is widened to whole hours, since only summaries are kept of that time.'],
  ['Receiver or judge down', gapS > 0 ? lasting(gapS) : 'never while the daemon ran'],
  ['Place', setUp?.probe.latitude != null && `${setUp.probe.latitude}, ${setUp.probe.longitude}`],
])}
<h2>Incidents</h2>${incidentTable(incidents)}${await gravestSection(incidents, caseOf)}
${
  changes.length > 0 &&
  html`<h2>Changes and holds</h2>${table(
    ['When', 'Station', 'What'],
    changes.map((one) => [utc(one.time), one.station ?? 'all', changeWords(one)]),
  )}`
}
<h2>Occupancy by block and hour of the day</h2>
<p class="quiet">For the monitoring that Article 6 asks for. Per cent of the block's time and frequency in which a signal was 10 dB over the noise. Hours are in UTC.</p>
${occupancyTable(totals)}
${stations.map(([id, windows]) =>
  stationSection(
    id,
    windows,
    setUp,
    signals?.find((one) => one.id === id),
    last,
  ),
)}
<h2>Method</h2>${RULE}<p class="quiet">The stations and the uncertainty are given as they were last configured.</p>
${setUp && uncertaintySection(setUp)}`,
  );
}
