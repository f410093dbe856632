import { judgedOf, type WindowSummary } from '../store/summary.js';
import { formatMHz, MHZ, overlaps, type Range, round, span, toDb, widthHz } from '../units.js';
import { type Content, html } from './html.js';

const [WIDTH, HEIGHT, LEFT, TOP, BOTTOM] = [720, 190, 46, 8, 22];
const NEAR_HZ = 25 * MHZ;

/** Far over the limit lie other operators' carriers, and far under it nothing of interest. */
const [LOWEST_DB, HIGHEST_DB] = [-30, 30];

/** Each window's mean and highest level over a period, against its limit. */
export function windowFigure(all: readonly WindowSummary[], block: Range | undefined): Content {
  const windows = all
    .map((window) => ({ ...window, ...judgedOf(window) }))
    .filter(
      (window) =>
        window.levels + window.counts[1] > 0 &&
        (!block || overlaps(window, { lowHz: block.lowHz - NEAR_HZ, highHz: block.highHz + NEAR_HZ })),
    );
  if (windows.length === 0) return false;
  const range = span(block ? [...windows, block] : windows);
  const x = (hz: number): number => round(LEFT + ((WIDTH - LEFT - 14) * (hz - range.lowHz)) / widthHz(range), 1);
  const y = (db: number): number =>
    round(
      TOP +
        ((HEIGHT - TOP - BOTTOM) * (HIGHEST_DB - Math.max(LOWEST_DB, Math.min(HIGHEST_DB, db)))) /
          (HIGHEST_DB - LOWEST_DB),
      1,
    );
  const bars = windows.map(
    ({ lowHz, highHz, limitDbm, sumMw, levels, highestDbm, counts: [passes, , suspects, violations] }) => {
      const [colour, sign] =
        violations > 0
          ? ['#b3161b', '✕']
          : suspects > 0
            ? ['#9a5200', '!']
            : passes > 0
              ? ['#17693c', '✓']
              : ['#8793a0', '?'];
      const [mean, highest] = [toDb(sumMw / levels), highestDbm ?? 0].map((dbm) => y(dbm - (limitDbm ?? 0)));
      const [left, right] = [x(lowHz), x(highHz)];
      return html`${
        levels > 0 &&
        html`<rect x="${left + 0.5}" y="${highest}" width="${round(Math.max(0.5, right - left - 1), 1)}" height="${round(Math.max(0, mean - highest), 1)}" fill="${colour}" opacity=".3"/>
<path d="M${left + 0.5} ${mean}H${right - 0.5}" stroke="${colour}" stroke-width="2.5"/>`
      }
${right - left > 24 && html`<text x="${round((left + right) / 2, 1)}" y="${HEIGHT - BOTTOM - 4}" text-anchor="middle" font-weight="700" fill="${colour}">${sign}</text><text x="${left}" y="${HEIGHT - 6}" text-anchor="middle">${formatMHz(lowHz)}</text>`}`;
    },
  );
  return html`<figure><svg viewBox="0 0 ${WIDTH} ${HEIGHT}" role="img" aria-label="Levels against the limits" font-size="10.5" fill="#4d5a67">
${block && html`<rect x="${x(block.lowHz)}" y="${TOP}" width="${round(x(block.highHz) - x(block.lowHz), 1)}" height="${HEIGHT - TOP - BOTTOM}" fill="#e7eff8"/>`}
${[-30, -20, -10, 0, 10, 20, 30].map((db) => html`<path d="M${LEFT} ${y(db)}H${WIDTH - 14}" stroke="${db === 0 ? '#16202a' : '#dde2e7'}"/><text x="${LEFT - 5}" y="${y(db) + 3.5}" text-anchor="end">${db === 0 ? 'limit' : db}</text>`)}
${bars}</svg><figcaption>The estimated level over the limit in dB, by frequency in MHz, in the cycles that had a verdict: the mean as a line, shaded up to the highest. A window with ? never had one.</figcaption></figure>`;
}
