import type { Evidence } from '../incidents/evidence.js';
import { formatRange } from '../units.js';
import { standing, utc } from '../wording/incidents.js';
import { conclusion, unconfirmedWords } from '../wording/verdicts.js';
import { facts, html } from './html.js';
import { reportPage } from './page.js';
import { hash, measurementSections } from './sections.js';

export interface CheckedFile {
  name: string;
  description: string;
  notes: readonly string[];
  startMs?: number;
  /** None for what came through a pipe. */
  hashes: [name: string, sha512: string][];
}

export function recordingReport(evidence: Evidence, file: CheckedFile): string {
  const { windows, station } = evidence;
  return reportPage(
    'Report on a recording',
    `Block ${formatRange(station.block)} MHz in ${file.name}`,
    evidence.simulated,
    evidence.time,
    html`<p class="lead ${standing(windows).verdict}"><span>${[conclusion(windows), ...unconfirmedWords(windows)].join(' ')}</span></p>
${facts([
  ['Recording', file.description],
  ['Recorded', file.startMs !== undefined && utc(new Date(file.startMs).toISOString())],
  ['Assumed or noted', file.notes.join('\n')],
])}
${measurementSections(evidence, [['Software', evidence.software]])}
<h2>Evidence, with its SHA-512</h2>
${file.hashes.length > 0 ? facts(file.hashes.map(([name, sha512]) => [name, hash(sha512)])) : html`<p>The input came through a pipe and was not kept.</p>`}`,
  );
}
