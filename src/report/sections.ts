import type { Evidence, StationFacts } from '../incidents/evidence.js';
import { formatRange } from '../units.js';
import type { Verdict, WindowResult } from '../verdict/types.js';
import { calibrationWords, clockWords, signalFacts, standing, stationLabel } from '../wording/incidents.js';
import {
  adviceByCause,
  bandwidthWords,
  counted,
  decimal,
  foldUncovered,
  listRanges,
  methodWords,
  signed,
  tableWords,
  VERDICT_SIGNS,
} from '../wording/verdicts.js';
import { type Content, facts, type Html, html, table } from './html.js';
import { plotFigure } from './plot.js';

export const verdictMark = (verdict: Verdict | 'blind'): Html =>
  html`<b class="${verdict}">${verdict === 'blind' ? '!' : VERDICT_SIGNS[verdict]} ${verdict}</b>`;

function windowTable(windows: readonly WindowResult[]): Html {
  const rows = foldUncovered(windows).map(({ first: window, count, ...range }): Content[] => {
    const { element, limitDbm, bandwidthHz, per, eirpDbm, marginDb, floorDbm, uncertaintyDb, verdict, reason } = window;
    if (reason === 'not-covered')
      return [
        formatRange(range),
        html`<span class="quiet">${counted(count, 'window')}</span>`,
        '',
        '',
        '',
        '',
        '',
        '',
        html`<span class="quiet">not covered</span>`,
      ];
    const limit =
      limitDbm === null ? 'none' : `${limitDbm} / ${bandwidthWords(bandwidthHz)}${per === 'cell' ? ', cell' : ''}`;
    return [
      formatRange(range),
      element,
      tableWords(window),
      limit,
      decimal(eirpDbm),
      signed(marginDb),
      decimal(uncertaintyDb),
      decimal(floorDbm),
      verdict && html`${verdictMark(verdict)} ${reason}`,
    ];
  });
  return table(
    ['MHz', 'Element', 'Table', 'Limit, dBm', 'Level, dBm', 'Margin, dB', '± dB', 'Floor, dBm', 'Verdict'],
    rows,
    [3, 4, 5, 6, 7],
  );
}

export const RULE = html`<p>With U the uncertainty, a window <b>passes</b> if all the power in it, noise and other signals included, plus U is at or under the limit.
It is a <b>violation</b> if the power less the noise, less whatever the receiver may have made, less U, is over the limit and is tied to the station;
and <b>suspect</b> if it is over the limit but falls short of that proof, and no one else accounts for it. Anything else is <b>inconclusive</b>. Verdicts rest on mean power.</p>`;

export function stationFacts({
  id,
  name,
  block,
  method,
  antennas,
  conducted,
  terminal,
}: StationFacts): [string, Content][] {
  return [
    ['Station', id && stationLabel(id, name)],
    [
      'Block',
      `${formatRange(block)} MHz, ${terminal ? 'terminal (part C of the annex), judged during its bursts' : 'base station (part B of the annex)'}`,
    ],
    ['EIRP', `${methodWords(method, antennas)}${conducted ? '; measured at a test port' : ''}`],
  ];
}

export function uncertaintySection({ uncertaintyDb, budget }: Pick<Evidence, 'uncertaintyDb' | 'budget'>): Html {
  return html`<h2>Uncertainty</h2>
<p>U is ${uncertaintyDb} dB, ${budget ? 'from this budget, combined as independent components and expanded with k = 2' : 'as given by the user or by default; it was not derived from a budget'}.
It is widened for a window where the path slopes across the carrier or a gain step is uncertain.</p>
${
  budget &&
  table(
    ['Component', '± dB', 'Distribution'],
    budget.map(({ name, db, distribution }) => [name, db, distribution]),
    [1],
  )
}`;
}

export function setUpFacts({ receiver, calibration, clock, chain, software }: Evidence): [string, Content][] {
  return [
    [
      'Source',
      Object.entries(receiver)
        .flatMap(([key, value]) => (value === null ? [] : `${key} ${value}`))
        .join(', '),
    ],
    [
      'Receive chain',
      [
        chain.lossDb && `loss ${chain.lossDb} dB`,
        chain.antennaFactorDb && `antenna factor ${chain.antennaFactorDb} dB/m`,
      ]
        .filter(Boolean)
        .join(', '),
    ],
    ['Calibration', calibrationWords(calibration)],
    ['Clock', clockWords(clock)],
    ['Software', software],
  ];
}

/** The plot, the windows, what could not be judged, the method and the uncertainty of one measurement. */
export function measurementSections(evidence: Evidence, setUp: [string, Content][]): Html {
  const open = adviceByCause(evidence.windows);
  const { partly } = standing(evidence.windows);
  const noted = (note: string): WindowResult[] => evidence.windows.filter((window) => window.note === note);
  const notes = [...new Set(evidence.windows.flatMap((window) => window.note ?? []))];
  return html`<h2>Spectrum</h2>${plotFigure(evidence)}
<h2>Windows</h2>${windowTable(evidence.windows)}
${notes.length > 0 && html`<ul>${notes.map((note) => html`<li><b>${listRanges(noted(note))}</b>. ${note}</li>`)}</ul>`}
<p class="quiet">The floor is the lowest EIRP that this set-up could have seen. Limits are per antenna unless marked.</p>
<h2>What could not be judged</h2>${partly && html`<p><b>${partly}</b></p>`}
${open.length === 0 ? html`<p>Every window was judged.</p>` : html`<ul>${open.map(({ reason, advice, windows }) => html`<li><b>${listRanges(windows)}</b> (${reason}). ${advice}</li>`)}</ul>`}
<h2>Method</h2>${facts([...stationFacts(evidence.station), ...signalFacts(evidence.signal), ...setUp])}${RULE}
${uncertaintySection(evidence)}`;
}

export const hash = (sha512: string): Html => html`<code>${sha512}</code>`;
