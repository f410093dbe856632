// The parts of a report that are about an incident's exhibits.
import type { Filed } from '../exhibits/cabinet.js';
import type { Case } from '../exhibits/case.js';
import type { StoredEvidence } from '../incidents/evidence.js';
import { formatMHz, formatRange, sameRange } from '../units.js';
import { DROPPED_WORDS, EXHIBIT_CAUSE_WORDS, exhibitWords, outcomeWords } from '../wording/cases.js';
import { spanWords, utc } from '../wording/times.js';
import { counted, decimal, overWords } from '../wording/verdicts.js';
import { type Content, facts, type Html, html, table } from './html.js';
import { plotFigure } from './plot.js';
import { hash } from './sections.js';

export function unsignedHashes(id: string, { sha512, clip }: StoredEvidence): Html {
  return facts([
    [`${id}-evidence.json`, hash(sha512)],
    [
      `${id}.sigmf-data`,
      clip
        ? html`${hash(clip.sha512)}<br>${counted(clip.bytes, 'byte')} at ${formatMHz(clip.centerHz)} MHz and ${formatMHz(clip.sampleRateHz)} MS/s${clip.time && `, ${utc(clip.time)}`}`
        : 'No clip is kept.',
    ],
  ]);
}

/** What one exhibit is, and what has become of it. */
export function exhibitSection({ summary, faults, isDropped, finding, watch }: Filed): Html {
  const { number, time, cause } = summary;
  if (!finding && !watch)
    return html`<p class="warning">Exhibit ${number} no longer matches its signature: ${faults[0]}. Nothing of it is shown, and it must not be relied on.</p>`;
  return html`<p><b>Exhibit ${number}</b> was made on ${utc(time)}, because ${EXHIBIT_CAUSE_WORDS[cause]}. ${exhibitWords(summary)}</p>
${isDropped && html`<p class="warning">${DROPPED_WORDS}</p>`}`;
}

export function attemptsSection({ incident, dropped }: Case): Content {
  const rows = incident.exhibits.map((one) => [
    one.number,
    utc(one.time),
    `${EXHIBIT_CAUSE_WORDS[one.cause]}${one.attempt > 1 ? `, attempt ${one.attempt}` : ''}`,
    `${one.restsOn === 'sums' ? "the probe's sums" : 'its samples'}${one.spanS > 0 ? `, ${spanWords(one.spanS)}` : ''}${dropped.includes(one.number) ? '; dropped since' : ''}`,
    html`${outcomeWords(one)}${one.basis !== incident.basis && ', under settings that were changed later'}<br>${hash(`${one.sha512.slice(0, 32)}…`)}`,
  ]);
  return (
    rows.length > 0 &&
    html`<h2>Every exhibit of this incident</h2>
<p class="quiet">None is left out. Where the samples of one did not decide, the probe tried again with more.</p>
${table(['No.', 'Made', 'Because', 'Rests on', "Result, and its manifest's hash"], rows)}`
  );
}

export function repairSection({ incident, cited, unsigned, after }: Case): Content {
  if (!after) return false;
  const before = (cited?.finding ?? unsigned)?.windows ?? [];
  const rows = (after.finding?.repair ?? []).map(({ limitDbm, followingDbm, spanS, loadDb, faultLoadDb, ...range }) => {
    const was = before.find((window) => sameRange(window, range));
    const isFound = was?.verdict === 'violation' || was?.verdict === 'suspect';
    return [
      formatRange(range),
      limitDbm,
      isFound ? `${overWords(was)}; best estimate ${decimal(was.eirpDbm)} dBm` : 'no finding in this exhibit',
      followingDbm === undefined
        ? 'passes'
        : `at most ${followingDbm.toFixed(2)} dBm follows the traffic, over ${spanWords(spanS)}`,
      `${decimal(faultLoadDb)} and ${decimal(loadDb)}`,
    ];
  });
  return html`<h2>Before and after the repair</h2>${exhibitSection(after)}
${rows.length > 0 && table(['MHz', 'Limit, dBm', 'Before', 'After', 'Load then and now, dB'], rows, [1])}
<p class="quiet">The fault rose and fell with the station's traffic, and was last seen on ${utc(incident.lastSeenAt)}. Under a neighbour's carrier a window cannot pass.
So the figure after is an upper bound on only the part that follows the traffic, with the uncertainty added. The load is the station's mean power over its full load;
then it is the least at which the fault was seen. Where it is now lower, the bound is raised by three times the difference.</p>
${after.finding && html`<h3>The spectrum after</h3>${plotFigure(after.finding)}`}`;
}
