import type { Evidence } from '../incidents/evidence.js';
import { formatRange } from '../units.js';
import { isFinding } from '../verdict/types.js';
import { signalFacts, standing } from '../wording/incidents.js';
import { utc } from '../wording/times.js';
import { conclusion, confirmationWords } from '../wording/verdicts.js';
import { facts, html } from './html.js';
import { reportPage } from './page.js';
import { budgetSection, checkingSection, hash, measurementSections, methodSections, stationFacts } from './sections.js';

export interface CheckedFile {
  name: string;
  description: string;
  notes: readonly string[];
  startMs?: number;
  /** None for what came through a pipe. */
  hashes: [name: string, sha512: string][];
  /** That of its levels. */
  unit: string;
  bundle?: Parameters<typeof checkingSection>[0][number] & { statement: string };
}

export function recordingReport(evidence: Evidence, file: CheckedFile): string {
  const { windows, station, signal, software } = evidence;
  const findings = windows.filter(isFinding);
  const { bundle, unit } = file;
  return reportPage(
    'Report on a recording',
    `Block ${formatRange(station.block)} MHz in ${file.name}`,
    evidence.simulated,
    evidence.time,
    html`<p class="lead ${standing(windows).verdict}"><span>${[conclusion(windows), ...new Set(findings.map(confirmationWords))].join(' ')}</span></p>
${facts([
  ['Recording', file.description],
  ['Recorded', file.startMs !== undefined && utc(new Date(file.startMs).toISOString())],
  ['Assumed or noted', file.notes.join('\n')],
  ['Bundle', bundle?.statement],
])}
${measurementSections(evidence)}${budgetSection(evidence, findings, unit)}
${methodSections(evidence, [...stationFacts(station), ...signalFacts(signal, unit), ['Software', software]], findings)}
${bundle && checkingSection([bundle])}
<h2>Evidence, with its SHA-512</h2>
${file.hashes.length > 0 ? facts(file.hashes.map(([name, sha512]) => [name, hash(sha512)])) : html`<p>The input came through a pipe and was not kept.</p>`}`,
  );
}
