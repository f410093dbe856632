import { VERSION } from '../version.js';
import { utc } from '../wording/times.js';
import { type Content, Html, html } from './html.js';

/** A report is one file: it loads nothing and runs nothing. */
export const REPORT_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:";

const STYLE = new Html(`
@page { size: A4; margin: 16mm }
body { font: 10.5pt/1.45 system-ui, sans-serif; color: #16202a; background: #fff; max-width: 180mm; margin: 2em auto; padding: 0 1em; print-color-adjust: exact }
h1 { font-size: 17pt; line-height: 1.25; margin: .2em 0 .6em; overflow-wrap: anywhere }
h2 { font-size: 12pt; margin: 1.6em 0 .5em; padding-bottom: .2em; border-bottom: 1px solid #b9c2cb; break-after: avoid; overflow-wrap: anywhere }
h3 { font-size: 10.5pt; margin: 1.2em 0 .4em; break-after: avoid; overflow-wrap: anywhere }
table { border-collapse: collapse; width: 100%; font-size: 9pt; font-variant-numeric: tabular-nums }
th, td { text-align: left; padding: 2px 6px; border-bottom: 1px solid #dde2e7; vertical-align: top }
td:first-child { white-space: nowrap } tr, figure, dl, li { break-inside: avoid } .number { text-align: right } td.number { white-space: nowrap }
dl { display: grid; grid-template-columns: 11em 1fr; gap: 2px 1em; margin: .6em 0 } dt { color: #4d5a67 } dd { margin: 0; overflow-wrap: anywhere; white-space: pre-wrap }
figure { margin: .6em 0 } figcaption, footer, .quiet { color: #4d5a67; font-size: 9pt } footer { margin-top: 2em } svg { width: 100%; height: auto }
code { font: 8pt/1.3 ui-monospace, monospace } ul { padding-left: 1.2em }
.lead { font-size: 11.5pt; padding: .6em .9em; border-left: 4px solid; background: #f4f6f8 } .lead span { color: #16202a }
.whole { white-space: nowrap } .why { display: grid; grid-template-columns: 1fr 1fr; gap: 0 1em }
.warning { padding: .5em .9em; border: 2px solid #9a5200; font-weight: 600 }
pre { font: 8pt/1.4 ui-monospace, monospace; padding: .5em .9em; background: #f4f6f8; white-space: pre-wrap; overflow-wrap: anywhere; break-inside: avoid }
.sheet { margin-top: .6em; break-inside: avoid } .sheet td:first-child { width: 1em } .sheet td:last-child { width: 3em } .sheet + p { margin: .3em 0 }
.sign { break-inside: avoid } .sign p { margin: 3.2em 0 0; width: 60%; border-top: 1px solid #16202a; color: #4d5a67; font-size: 9pt }
.simulated { padding: .5em .9em; border: 2px dashed #6b3fa0; color: #6b3fa0; font-weight: 700 }
.pass { color: #17693c } .inconclusive { color: #56616d } .suspect, .blind, .interference { color: #9a5200 } .violation { color: #b3161b } td b { white-space: nowrap }
.hours th, .hours td { padding: 2px 0; text-align: center; font-size: 7pt } .hours td:first-child, .hours th:first-child { text-align: left; font-size: 8.5pt }
@media print { body { margin: 0; padding: 0; max-width: none } }
`);

export function reportPage(kind: string, title: string, simulated: boolean, writtenAt: string, body: Content): string {
  return html`<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="${REPORT_POLICY}"><link rel="icon" href="data:,">
<title>${title}</title><style>${STYLE}</style></head>
<body><p class="quiet">${kind} · Block edge mask</p>
<h1>${title}</h1>
${simulated && html`<p class="simulated">This report holds simulated data. It is no evidence about any real station.</p>`}
${body}
<footer>Written by bemwatch ${VERSION} on ${utc(writtenAt)}. Where a Decision is silent, its mask follows bemwatch's own readings,
which have been checked against no licence. No conformity with ECC Recommendation (11)06 is claimed.</footer>
</body></html>
`.text;
}
