import type { Evidence, StationFacts } from '../incidents/evidence.js';
import { formatRange, type Range, sameRange } from '../units.js';
import { type Doubt, isFinding, type Verdict, type WindowResult } from '../verdict/types.js';
import { calibrationWords, clockWords, standing, stationLabel } from '../wording/incidents.js';
import {
  atLeast,
  bandwidthWords,
  DOUBT_WORDS,
  decimal,
  gravestWindow,
  listRanges,
  maskName,
  methodWords,
  provenOverDb,
  signed,
  tableWords,
  VERDICT_SIGNS,
} from '../wording/verdicts.js';
import { type Explanation, explainWindow, WORKING_LEGEND } from '../wording/working.js';
import { type Content, facts, type Html, html, table } from './html.js';
import { plotFigure } from './plot.js';
import { whyFigures } from './why.js';

export const verdictMark = (verdict: Verdict | 'blind' | 'interference'): Html =>
  html`<b class="${verdict}">${verdict === 'blind' || verdict === 'interference' ? '!' : VERDICT_SIGNS[verdict]} ${verdict}</b>`;

/** A window without a verdict has no margin: its level may be anyone's. */
function windowTable(windows: readonly WindowResult[]): Html {
  const covered = windows.filter(({ reason }) => reason !== 'not-covered');
  const rows = covered.map((window): Content[] => {
    const { limitDbm, bandwidthHz, per, eirpDbm, marginDb, uncertaintyDb, verdict, reason } = window;
    const limit =
      limitDbm === null ? 'none' : `${limitDbm} / ${bandwidthWords(bandwidthHz)}${per === 'cell' ? ', cell' : ''}`;
    const provenDb = provenOverDb(window);
    const figures =
      verdict && verdict !== 'inconclusive'
        ? [decimal(eirpDbm), signed(marginDb), decimal(uncertaintyDb)]
        : ['', '', ''];
    return [
      formatRange(window),
      tableWords(window),
      limit,
      provenDb === undefined ? '' : html`<b>${atLeast(provenDb)}</b>`,
      ...figures,
      verdict
        ? html`<span class="whole">${verdictMark(verdict)} ${reason}</span>`
        : html`<span class="quiet">the block</span>`,
    ];
  });
  return table(
    [
      'MHz',
      'Table',
      'Limit, dBm',
      'Proven over, dB',
      'Estimated level, dBm',
      'Estimated margin, dB',
      '± dB',
      'Verdict',
    ],
    rows,
    [2, 3, 4, 5, 6],
  );
}

export const RULE = html`<p>In each window, what was received is shared out among noise, the receiver's own products, each station and what is
unexplained. Each kind of evidence bounds the station's share from above or below, with three standard errors against the claim. With U the uncertainty,
a window <b>passes</b> if an upper bound plus U is at or under the limit. It is a <b>violation</b> if a lower bound that is tied to the station,
shared equally among its antennas and less U, is still over the limit. It is <b>suspect</b> if only the best estimate is over the limit, or if nothing
ties the emission to the station. Anything else is <b>inconclusive</b>. Verdicts rest on mean power.</p>`;

export const isFindingIn = (ranges: readonly Range[], window: WindowResult): boolean =>
  isFinding(window) && ranges.some((range) => sameRange(range, window));

function sheet({ title, sections }: Explanation): Html {
  return html`<h3>${title}</h3>${sections
    .filter(({ steps }) => steps.length > 0)
    .map(
      ({
        heading,
        steps,
        remarks,
      }) => html`<table class="sheet"><thead><tr><th colspan="2">${heading}</th><th class="number">Power</th><th class="number" colspan="2">Level</th></tr></thead>
<tbody>${steps.map(({ sign, label, linear, db, unit }) => html`<tr><td>${sign}</td><td>${label}</td><td class="number">${linear}</td><td class="number">${db}</td><td>${unit}</td></tr>`)}</tbody></table>
<p class="quiet">${remarks.map((remark) => html`${remark}<br>`)}</p>`,
    )}`;
}

/** How the gravest of the findings came about, step by step. */
export function budgetSection({ station, byLoad }: Evidence, findings: readonly WindowResult[], unit: string): Content {
  const window = findings.length > 0 && gravestWindow(findings);
  const explanation = window && explainWindow({ ...window, advice: undefined, note: undefined }, { ...station, unit });
  return (
    explanation &&
    html`<h2>The budget</h2>${whyFigures(window, byLoad?.find((one) => sameRange(one, window))?.points)}<p class="quiet">${WORKING_LEGEND.join(' ')}</p>${sheet(explanation)}`
  );
}

export function stationFacts({
  id,
  name,
  block,
  method,
  antennas,
  conducted,
  terminal,
  mask,
}: StationFacts): [string, Content][] {
  return [
    ['Station', id && stationLabel(id, name)],
    [
      'Block',
      `${formatRange(block)} MHz, ${terminal ? 'terminal (part C of the annex), judged during its bursts' : mask ? 'base station' : 'base station (part B of the annex)'}`,
    ],
    ['Mask', maskName(mask)],
    ['EIRP', `${methodWords(method, antennas)}${conducted ? '; measured at a test port' : ''}`],
  ];
}

export function uncertaintySection(
  { uncertaintyDb, budget }: Pick<Evidence, 'uncertaintyDb' | 'budget'>,
  findings: readonly WindowResult[] = [],
): Html {
  const parts = findings.flatMap((window) => {
    const { setUpDb, pathDb, gainDb, totalDb } = window.working?.least?.uncertainty ?? {};
    return totalDb === undefined
      ? []
      : [[formatRange(window), ...[setUpDb, pathDb, gainDb, totalDb].map((db) => db?.toFixed(2))]];
  });
  return html`<h2>Uncertainty</h2>
<p>That of the set-up is ${uncertaintyDb} dB, ${budget ? 'from this budget, combined as independent components and expanded with k = 2' : 'as given by the user or by default; it was not derived from a budget'}.
For each window, U adds to it how far the path can differ between the carrier and the window, and how far the receiver's gain can. They add as the root of their squares.</p>
${parts.length > 0 && table(['MHz', 'Set-up, dB', 'Path, dB', 'Gain, dB', 'U, dB'], parts, [1, 2, 3, 4])}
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
  const { serial, ...settings } = receiver;
  const isReceiver = receiver.type !== undefined && receiver.type !== 'file';
  return [
    ['Serial number', serial ? String(serial) : isReceiver && 'The receiver reports none.'],
    [
      'Source',
      Object.entries(settings)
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

/** The plot, the windows, and what could not be judged. */
export function measurementSections(evidence: Evidence): Html {
  const { windows } = evidence;
  const { partly } = standing(windows);
  const open = (Object.keys(DOUBT_WORDS) as Doubt[]).flatMap((doubt) => {
    const some = windows.filter(({ reason }) => reason === doubt);
    return some.length > 0 ? html`<li><b>${listRanges(some)}</b> (${doubt}). ${DOUBT_WORDS[doubt]}</li>` : [];
  });
  const gated = windows.filter((window) => window.gated);
  return html`<h2>Spectrum</h2>${plotFigure(evidence)}
<h2>Windows</h2>${windowTable(windows)}
<p class="quiet">The margin is the limit less the level. Limits are per antenna unless marked.
${gated.length > 0 && `${listRanges(gated)}: read in the moments when nothing else was in the window.`}</p>
<h3>What could not be judged</h3>${partly && html`<p><b>${partly}</b></p>`}
${open.length === 0 ? html`<p>Every window was judged.</p>` : html`<ul>${open}</ul>`}`;
}

/** `about` are the facts of the station and the set-up. */
export const methodSections = (
  evidence: Evidence,
  about: [string, Content][],
  findings: readonly WindowResult[],
): Html => html`${uncertaintySection(evidence, findings)}<h2>Method</h2>${RULE}${facts(about)}`;

/** How to check a bundle, with our tool and without it. */
export const checkingSection = (bundles: readonly { fileName: string; sha512: string; key: string }[]): Html =>
  html`<h2>How to check this</h2>
<p>The bundle holds the samples, the settings and the verdicts, under one signature. This computes every verdict again, with no probe and no network:</p>
<pre>${bundles.map(({ fileName }) => `bemwatch verify ${fileName}`).join('\n')}</pre>
<p>In an empty folder, these check its files and its signature without bemwatch:</p>
<pre>tar -xf ${bundles[0].fileName}
sha512sum -c manifest.sha512
openssl pkeyutl -verify -pubin -inkey probe.pem -rawin -in manifest.sha512 -sigfile manifest.sig
sha512sum manifest.sha512
openssl pkey -pubin -in probe.pem -outform DER | sha256sum</pre>
<p>The last two must print these. The samples are SigMF recordings. The station's EIRP, the receiver's gains and its noise are taken as the bundle states them.</p>
${bundles.map(({ fileName, sha512, key }) =>
  facts([
    ['Bundle', fileName],
    ['Manifest', hash(sha512)],
    ['Key', hash(key)],
  ]),
)}`;

export const hash = (sha512: string): Html => html`<code>${sha512}</code>`;
